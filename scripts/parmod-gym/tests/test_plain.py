"""The plain server shows what a loop over Gymnasium's own interface sees."""

import gymnasium
import numpy as np
import pytest
from client import Client, here

from parmod_gym import generators
from parmod_gym.options import parse
from parmod_gym.plain import Plain


@pytest.fixture(autouse=True)
def _global_generators_as_they_were(monkeypatch):
    for shared in generators.GLOBALS:
        monkeypatch.setattr(shared, "direct", shared.direct)


def plain(*arguments):
    client = Client(*arguments)
    client.server = Plain(parse(arguments), client.description["plain"])
    names = client.description["propositions"]
    assert client.ask(op="describe", propositions=names)["propositions"] == names
    return client


def test_it_keeps_the_time_limit_as_written():
    client = plain("MountainCar-v0", "--kwarg", "max_episode_steps=7", "--label", "fast: s[1] > 0.003")
    env = gymnasium.make("MountainCar-v0", max_episode_steps=7)
    assert client.reset(5).state == env.reset(seed=5)[0].tolist()
    for step in range(1, 8):
        state, reward, _, truncated, _ = env.step(2)
        frame = client.step(2)
        assert (frame.state, frame.reward, frame.truncated) == (state.tolist(), reward, truncated)
        assert frame.holds == ({"fast"} if state[1] > 0.003 else set())
        assert truncated == (step == 7)


def test_a_given_horizon_replaces_the_limit():
    client = plain("MountainCar-v0", "--horizon", "300", "--label", "fast: s[1] > 0.003")
    client.reset()
    assert not any(frame.truncated for frame in client.walk([1] * 250))


def test_it_reads_labels_masks_and_global_draws_as_the_usual_server_does(tmp_path):
    (tmp_path / "dice_for_plain.py").write_text("""
import random, gymnasium, numpy as np
class Dice(gymnasium.Env):
    observation_space, action_space = gymnasium.spaces.Box(0, 1, (2,), float), gymnasium.spaces.Discrete(2)
    def reset(self, seed=None):
        return np.zeros(2), {"action_mask": [0, 1]}
    def step(self, action):
        return np.array([random.random(), np.random.random()]), 0, False, False, {}
def labels(state):
    return {"flag": float(state[0] > 0.5), "margin": state[1]}
""")
    file = tmp_path / "dice_for_plain.py"
    arguments = f"{file}:Dice", "--label-function", f"{file}:labels", "--horizon", "9"
    usual = Client(*arguments)
    wanted = [usual.reset(3), *usual.walk(np.ones(8))]
    client = plain(*arguments)
    frames = client.ask(op="reset", lanes=[0], seeds=[3]), client.step(1)
    assert frames[0]["labels"] == [0b10]  # 0 is false for the flag, and true for the margin
    assert [frames[1], *client.walk(np.ones(7))] == wanted[1:]


def test_a_label_of_a_step_gets_the_state_before_in_the_users_own_precision(tmp_path):
    (tmp_path / "steps_for_plain.py").write_text("""
def labels(state, action, next_state):
    return {"rose": bool(action == 1 and next_state[0] > state[0]), "narrow": state.dtype == "float32"}
""")
    function = f"{tmp_path}/steps_for_plain.py:labels"
    client = plain(here("mishaps.py:Line"), "--horizon", "9", "--label-function", function)
    frames = [client.reset(), *client.walk([1, 0])]
    assert [frame.holds for frame in frames] == [{"narrow"}, {"rose", "narrow"}, {"narrow"}]


@pytest.mark.parametrize(
    "arguments",
    [
        (here("pitfalls.py:Line"), "--label-function", here("pitfalls.py:of_a_step")),
        (here("pitfalls.py:Tenths"), "--label-function", here("pitfalls.py:at_limit")),
        (here("pitfalls.py:Tenths"), "--label", "full: s[0] >= 0.7"),
        (here("pitfalls.py:skipped"), "--kwarg", "repeats=[true, 1]", "--label", "far: s[0] > 8"),
    ],
)
def test_it_agrees_on_steps_precision_and_inner_limits(arguments):
    usual, client = Client(*arguments, "--horizon", "20"), plain(*arguments, "--horizon", "20")
    assert [client.reset(), *client.walk([1] * 10)] == [usual.reset(), *usual.walk([1] * 10)]
