"""Closed loops, models, and counterexamples that replay in a plain loop."""

import json
import subprocess
import sys
from pathlib import Path

import gymnasium
import numpy as np
import onnx
import pytest
from client import Client, here

import parmod
from parmod_gym import UsageError, models
from parmod_gym.importing import load_function

LEVEL = Path(__file__).parents[3] / "examples/level/level.py"
LOOP = f"{sys.executable} -m parmod_gym {LEVEL}:Level --state level --controller {LEVEL}:regulate"


class Integral:
    def __init__(self):
        self.total = 0.0

    def __call__(self, observation):
        self.total += observation[0]
        return np.array([-0.1 * self.total])


class Resetting(Integral):
    def reset(self):
        self.total = 0.0

    def act(self, observation, info):
        assert info == {}
        return super().__call__(observation)


integral = Integral()


def silent(observation):
    return None


def plain_level():
    return load_function(f"{LEVEL}:Level")()


def own_loop(controller, seed, steps):
    env, states = plain_level(), []
    observation, _ = env.reset(seed=seed)
    for _ in range(steps):
        observation, *_ = env.step(controller(observation))
        states.append(observation.tolist())
    return states


@pytest.mark.parametrize("name", ["Integral", "Resetting", "integral"])
def test_a_controller_starts_each_episode_afresh_and_its_state_is_in_snapshots(name):
    client = Client(f"{LEVEL}:Level", "--controller", here(f"test_controllers.py:{name}"))
    for seed in 1, 2:
        client.reset(seed)
        first = client.walk([[1]] * 4)
        client.restore(client.snapshot(), lane=1)
        rest = client.walk([[1]] * 4, lane=1)
        assert [frame.state for frame in first + rest] == own_loop(Integral(), seed, 8)


def test_a_bad_action_is_named():
    with pytest.raises(UsageError, match="the controller gave None, which is not an action of Box"):
        Client(f"{LEVEL}:Level", "--controller", here("test_controllers.py:silent"))


def test_an_onnx_model_is_a_controller(tmp_path):
    make, number = onnx.helper, onnx.TensorProto.FLOAT
    x, y = (make.make_tensor_value_info(name, number, ["batch", 1]) for name in "xy")
    graph = make.make_graph([make.make_node("Neg", ["x"], ["y"])], "", [x], [y])
    onnx.save(
        make.make_model(graph, opset_imports=[make.make_opsetid("", 13)], ir_version=8), tmp_path / "c.onnx"
    )
    client = Client(f"{LEVEL}:Level", "--controller", str(tmp_path / "c.onnx"))
    client.reset(1)
    assert [frame.state for frame in client.walk([[1]] * 4)] == own_loop(
        lambda x: -x.astype(np.float32), 1, 4
    )


@pytest.mark.parametrize(
    ("algorithm", "name"),
    [("PPO", "CartPole-v1"), ("DQN", "CartPole-v1"), ("SAC", "Pendulum-v1"), ("TD3", "Pendulum-v1")],
)
def test_a_saved_sb3_model_acts_as_it_did(tmp_path, algorithm, name):
    kind = getattr(pytest.importorskip("stable_baselines3"), algorithm)
    shape = {"net_arch": [8], "activation_fn": pytest.importorskip("torch").nn.ELU}
    model, env = kind("MlpPolicy", name, seed=1, policy_kwargs=shape), gymnasium.make(name)
    model.save(tmp_path / "model.zip")
    client = Client(name, "--controller", str(tmp_path / "model.zip"))
    observation, _ = env.reset(seed=1)
    client.reset(1)
    for frame in client.walk([[0]] * 6):
        observation, *_ = env.step(model.predict(observation, deterministic=True)[0])
        assert frame.state == observation.tolist()


def test_a_controller_is_scored_on_the_episodes_of_its_trace(tmp_path):
    trace, flags = tmp_path / "t.jsonl", {"state": "level", "accept": "end", "episodes": 12}
    result = parmod.evaluate(Integral, f"{LEVEL}:Level", task="G(level < 0.8)", trace=trace, **flags)
    rows = [json.loads(line) for line in trace.read_text().splitlines()]
    peaks = [max(own_loop(Integral(), row["seed"], 50))[0] for row in rows if row["t"] == 0]
    assert 0 < result["success_rate"] == np.mean(np.less(peaks, 0.8)) < 1
    assert rows[2]["action"] == [-0.1 * rows[1]["state"][0]]


def test_the_gate_fails_with_a_counterexample_that_replays_in_a_plain_loop(tmp_path):
    (tmp_path / "low.spec").write_text("low: always(level < 0.9)\n")
    gate = [LEVEL.parents[1] / "pipelines/safety-gate.sh", "low.spec", LOOP, "0.5", "3e4"]
    done = subprocess.run(gate, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 3, done.stderr
    assert (tmp_path / "safety-gate/counterexample.png").read_bytes().startswith(b"\x89PNG")
    cases = [json.loads(path.read_text()) for path in tmp_path.glob("safety-gate/falsify/*.json")]
    assert any(case["reseeds"] for case in cases)
    for case in cases:
        env, reseeds = plain_level(), {r["step"]: r["seed"] for r in case["reseeds"]}
        env.reset(seed=case["seed"])
        for t, action in enumerate(case["actions"]):
            if t in reseeds:
                env.unwrapped.np_random = np.random.default_rng(1 << 64 | reseeds[t])
            observation, *_ = env.step(np.array(action, env.action_space.dtype))
            assert observation.tolist() == case["states"][t + 1]
        assert case["states"][case["step"]][0] >= 0.9


def coin_model():
    """From state 0, action 0 wins with chance 1/4, and action 1 loses."""
    choices = [{0: ([1, 2], [0.25, 0.75]), 1: ([2], [1.0])}, {1: ([1], [1.0])}, {1: ([2], [1.0])}]
    models._built.append(
        models.Model(["s"], np.arange(3)[:, None], ["won"], [[], ["won"], []], choices, 2, [0])
    )
    return models.ModelEnv(len(models._built) - 1)


def test_a_model_gives_the_optimum_beside_what_a_controller_does():
    result = parmod.evaluate(
        lambda _: 0, here("test_controllers.py:coin_model"), task="F won", horizon=2, episodes=100
    )
    assert result["optimal_probability"] == 0.25
    assert result["success_interval"][0] < 0.25 < result["success_interval"][1]


def test_a_prism_model_has_its_commands_as_masked_actions(tmp_path):
    pytest.importorskip("stormpy")
    (path := tmp_path / "walk.prism").write_text(
        "mdp\nconst int N;\nmodule m\nx : [0..N] init 0;\n[up] x < N -> 0.5 : (x' = x + 1) + 0.5 : true;\n"
        '[down] x > 0 -> (x\' = 0);\nendmodule\nlabel "top" = x = N;\n'
    )
    with pytest.raises(UsageError, match="leaves N open"):
        Client(str(path))
    client = Client(str(path), "--kwarg", "N=1", task=["top"])
    assert client.reset().mask == [1, 0]
    rows = np.frombuffer(client.ask(op="model")["transitions"]).reshape(-1, 4).tolist()
    assert rows == [[0, 0, 0, 0.5], [0, 0, 1, 0.5], [1, 1, 0, 1]]
