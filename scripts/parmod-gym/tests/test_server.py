import subprocess
import sys
from pathlib import Path
from typing import Any

import gymnasium
import msgpack
import numpy as np
import pytest

from parmod_gym import UsageError
from parmod_gym.options import parse
from parmod_gym.server import Server
from parmod_gym.wire import Message

WALKER = str(Path(__file__).with_name("walker.py"))
WALK = [f"{WALKER}:Walker", "--horizon", "5"]


def serve(*arguments: str) -> Server:
    return Server(parse(arguments))


def reset(lane: int, seed: int = 0) -> Message:
    return {"op": "reset", "lanes": [lane], "seeds": [seed]}


def step(lane: int, action: Any) -> Message:
    return {"op": "step", "lanes": [lane], "actions": np.asarray(action, "<f8").tobytes()}


def numbers(packed: bytes) -> Any:
    return np.frombuffer(packed, "<f8").tolist()


@pytest.mark.parametrize(
    "name",
    [
        *("CartPole-v1", "Acrobot-v1", "MountainCar-v0", "MountainCarContinuous-v0", "Pendulum-v1"),
        *("FrozenLake-v1", "CliffWalking-v1", "Ant-v5", "Hopper-v5", "Humanoid-v5", "Reacher-v5"),
        *("Pusher-v5", "Swimmer-v5", "Walker2d-v5", "InvertedDoublePendulum-v5"),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_an_episode_that_moves_to_a_new_lane_at_each_step_is_gymnasiums(name: str) -> None:
    server, env = serve(name, "--horizon", "100"), gymnasium.make(name)
    observation, _ = env.reset(seed=2**64 - 1)
    env.action_space.seed(1)
    assert numbers(server.answer(reset(0, 2**64 - 1))["state"]) == np.ravel(observation).tolist()
    for t in range(30):
        snapshots = server.answer({"op": "snapshot", "lanes": [t % 3]})
        restored = server.answer({"op": "restore", "lanes": [(t + 1) % 3], **snapshots})
        assert numbers(restored["state"]) == np.ravel(observation).tolist()
        action = env.action_space.sample()
        observation, reward, terminated, _, _ = env.step(action)
        reply = server.answer(step((t + 1) % 3, action))
        assert numbers(reply["state"]) == np.ravel(observation).tolist()
        assert (numbers(reply["reward"]), reply["terminated"]) == ([reward], [terminated])
        if terminated:
            break


def test_a_restore_with_a_seed_gives_fresh_randomness() -> None:
    server = serve("FrozenLake-v1")
    server.answer(reset(0))
    snapshots = server.answer({"op": "snapshot", "lanes": [0]})
    reached = set()
    for seed in range(20):
        server.answer({"op": "restore", "lanes": [0], "seeds": [seed], **snapshots})
        reached.add(numbers(server.answer(step(0, 1))["state"])[0])
    assert reached == {0, 1, 4}
    with pytest.raises(ValueError, match="not a snapshot of CartPole-v1"):
        serve("CartPole-v1").answer({"op": "restore", "lanes": [0], **snapshots})


def test_the_time_limit_is_the_horizon_and_ends_nothing() -> None:
    server = serve("Pendulum-v1", "--kwarg", "max_episode_steps=2", "--state", "cos,sin,spin")
    description = server.answer({"op": "describe"})
    assert [description[key] for key in ("horizon", "scale", "high")] == [2, [1, 1, 8], [2]]
    server = serve("Pendulum-v1", "--kwarg", "max_episode_steps=2", "--horizon", "1e3")
    server.answer(reset(7))
    assert [server.answer(step(7, [0]))["terminated"] for _ in range(4)] == [[False]] * 4


def test_an_unknown_wrapper_is_replayed() -> None:
    description = serve(f"{WALKER}:wrapped").describe(None)
    assert (description["replay"], description["horizon"], len(description["state"])) == (True, 500, 8)
    assert not serve("CartPole-v1").describe(None)["replay"]
    assert not serve(f"{WALKER}:wrapped", "--no-snapshots").describe(None)["snapshots"]


def test_a_users_own_code_may_print() -> None:
    requests = [{"op": "describe"}, reset(1), step(1, 2), step(1, 2), step(2, 0)]
    bodies = [msgpack.packb(request) for request in requests]
    options = ["--kwarg", "start=1", "--label", "far: s[0] >= 3", "--label-function", f"{WALKER}:labels"]
    run = subprocess.run(
        [sys.executable, "-m", "parmod_gym", *WALK, *options],
        input=b"".join(len(body).to_bytes(4, "little") + body for body in bodies),
        capture_output=True,
        cwd=Path(__file__).parents[1],
        check=True,
    )
    replies, rest = [], run.stdout
    while rest:
        end = 4 + int.from_bytes(rest[:4], "little")
        replies.append(msgpack.unpackb(rest[4:end]))
        rest = rest[end:]
    description, *frames, error = replies
    assert (description["propositions"], description["choices"]) == (["far", "moved", "right"], 3)
    assert description["discrete"] and description["snapshots"]
    assert [numbers(frame["state"]) for frame in frames] == [[1, 0, 1], [2, 0, 1], [3, 0, 1]]
    assert [frame["labels"] for frame in frames] == [[0b100], [0b110], [0b111]]
    assert [frame["terminated"] for frame in frames] == [[False], [False], [True]]
    assert numbers(frames[0]["margins"]) == [-2, -1, 0.5]
    assert error == {"error": "ValueError: lane 2 has had no reset or restore"}
    assert run.stderr.startswith(b"imported\nprinted\nwritten\n")


def test_a_label_function_must_keep_its_keys() -> None:
    with pytest.raises(UsageError, match="at first it gave"):
        serve(*WALK, "--label-function", f"{WALKER}:fickle")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["CartPol-v1"], "Did you mean"),
        (["CartPole-v1", "--kwarg", "colour=red"], "colour"),
        (["CartPole-v1", "--state", "x,v"], "needs 4 different names"),
        (["CartPole-v1", "--label", "s[0] > 1"], "NAME: CONDITION"),
        (["CartPole-v1", "--label", "a: x > 1"], "the label 'a': the state has no variable 'x'"),
        (["CartPole-v1", "--label", "a: s[0] > 1", "--label", "a: s[1] > 1"], "different names"),
        (["missing.py:Env"], "a file that exists"),
        ([str(WALKER)], "expected FILE.py:NAME"),
        ([f"{WALKER}:Runner"], "no function or class 'Runner'"),
        ([f"{WALKER}:Walker"], "--horizon"),
        ([*WALK, "--label-function", f"{WALKER}:as_a_number"], "must return a dict"),
        ([*WALK, "--label-function", f"{WALKER}:with_a_count"], "expected a bool or a float"),
    ],
)
def test_bad_usage_is_explained(arguments: list[str], message: str) -> None:
    with pytest.raises(UsageError, match=message):
        serve(*arguments)
