"""A restored lane goes on like its original, whether from a keeper, a copy or a replay."""

import json
import pickle
from pathlib import Path

import gymnasium
import msgpack
import numpy as np
import pytest
from client import Client, here

from parmod_gym import audits

pytestmark = pytest.mark.filterwarnings("ignore")
SUITE_LABELS = Path(__file__).parents[3] / "examples/gymnasium/labels.py"


@pytest.fixture(autouse=True)
def _copies_are_used_from_the_first(monkeypatch):
    monkeypatch.setattr(audits, "FIRST", 0)


def odd(name, *arguments):
    return [here(name), "--horizon", "200", *arguments]


def public(name, labels):
    return [name, "--label-function", f"{SUITE_LABELS}:{labels}"]


# The arguments, how many steps to take, and whether copies are exact.
WORLDS = {
    "taxi": ([*public("Taxi-v4", "taxi"), "--kwarg", "is_rainy=true"], 30, True),
    "minigrid": (public("minigrid:MiniGrid-KeyCorridorS3R3-v0", "minigrid"), 50, True),
    "maze": (public("gymnasium_robotics:PointMaze_Medium-v3", "maze"), 60, True),
    "fetch": (public("gymnasium_robotics:FetchPickAndPlace-v4", "fetch"), 12, True),
    "kitchen": (["gymnasium_robotics:FrankaKitchen-v1"], 3, True),
    "lander": (public("LunarLander-v3", "lander"), 15, False),
    "biped": (["BipedalWalker-v3"], 10, False),
    "tangled": (odd("oddities.py:Tangled"), 45, True),
    "outside": (odd("oddities.py:Outside"), 10, False),
    "tally": (odd("oddities.py:Tally", "--label-function", here("oddities.py:tally")), 10, True),
    "global": (odd("habits.py:GlobalDice"), 30, True),
    "late": (odd("oddities.py:LateDice"), 45, True),
    "direct": (odd("oddities.py:DirectDice"), 30, True),
    "own": (odd("oddities.py:OwnDice"), 30, True),
}


@pytest.mark.parametrize("world", WORLDS)
def test_copy_and_replay_go_on_like_the_original(world):
    arguments, steps, copies = WORLDS[world]
    client, uncached = Client(*arguments), Client(*arguments, "--cache", "0")
    actions = client.random_actions(3 * steps)
    first, second, third = np.split(actions, 3)
    client.reset(11)
    client.walk(first)
    client.restore(client.snapshot(), seed=12)
    shown = client.walk(second)[-1]
    shown.reward = 0
    snapshot = client.snapshot()
    wanted = client.walk(third)

    for other, replays in ((client, 0 if copies else 2 * steps), (uncached, 2 * steps)):
        other.reset(13, lane=1)
        other.walk(third, lane=1)
        for lane in (1, 2, 1):
            assert other.restore(snapshot, lane=lane) == shown
            assert other.replayed == replays
            assert other.snapshot(lane) == snapshot
            assert other.walk(third, lane) == wanted
    assert client.restore(snapshot, seed=14) == uncached.restore(snapshot, seed=14) == shown
    assert client.walk(third) == uncached.walk(third)


def test_a_copied_episode_is_gymnasiums():
    name = "gymnasium_robotics:FetchPickAndPlace-v4"
    client, env = Client(name), gymnasium.make(name)
    client.reset(3)
    env.reset(seed=3)
    for t in range(20):
        action = np.float32([0, 0, -1, -1])  # into the table
        client.restore(client.snapshot(t % 2), lane=(t + 1) % 2)
        wanted = gymnasium.spaces.flatten(env.observation_space, env.step(action)[0])
        assert (client.replayed, client.step(action, (t + 1) % 2).state) == (0, wanted.tolist())


def test_a_copy_has_what_a_reset_changed_in_the_model():
    client = Client("gymnasium_robotics:PointMaze_Medium-v3")
    goal = client.reset(1).state[2:4]
    assert client.reset(2, lane=1).state[2:4] != goal
    client.restore(client.snapshot(), lane=1)
    env = client.server.lanes[1].env
    assert env.model.site_pos[env.target_site_id][:2].tolist() == goal


def test_a_keeper_has_the_goal_that_a_reset_drew():
    client = Client("Reacher-v5")
    goal = client.reset(1).state[4:6]
    client.reset(2, lane=1)
    client.restore(client.snapshot(), seed=3, lane=1)
    assert client.server.lanes[1].env.goal.tolist() == goal


RANDOM = ["habits.py:GlobalDice", *(f"oddities.py:{kind}Dice" for kind in ("Late", "Direct", "Kept", "Own"))]


@pytest.mark.parametrize("name", RANDOM)
def test_a_lane_has_its_own_randomness(name):
    client, actions = Client(*odd(name)), [0, 2] * 45
    client.reset(5)
    wanted = client.walk(actions)
    client.reset(5, lane=1)
    client.reset(6, lane=2)
    pairs = [(client.step(action, 1), client.step(action, 2)) for action in actions[:46]]
    assert [one for one, _ in pairs] == wanted[:46]
    snapshot, other = client.snapshot(1), Client(*odd(name))
    other.restore(snapshot)
    assert other.walk(actions[46:]) == wanted[46:]
    futures = []
    for seed in (1, 2, 1):
        other.restore(snapshot, seed)
        futures.append(other.walk(actions[46:]))
    assert futures[0] == futures[2] != futures[1]
    client.reset(6)
    assert client.walk(actions) != wanted


def test_a_replay_that_ends_too_soon_stays_at_its_end(monkeypatch):
    client = Client(*odd("oddities.py:Unrepeatable", "--cache", "0"))
    client.reset()
    client.walk([0] * 4)
    snapshot = client.snapshot()
    monkeypatch.setattr("oddities.Unrepeatable.length", 2)
    assert (client.restore(snapshot).state, client.replayed) == ([2], 2)
    assert client.step(0).terminated


def test_a_replay_resumes_from_the_latest_copy():
    source, client = Client("Taxi-v4"), Client("Taxi-v4")
    source.reset()
    snapshots = []
    for leg in range(4):
        source.walk(source.random_actions(10, leg))
        snapshots.append(source.snapshot())
        if leg % 2:
            source.restore(snapshots[-1], seed=leg)
    for index, replays in ((0, 10), (1, 10), (3, 20), (3, 0), (2, 10)):
        assert client.restore(snapshots[index]) == source.restore(snapshots[index])
        assert client.replayed == replays


def test_the_cache_drops_what_was_used_longest_ago():
    client = Client(*odd("habits.py:Corridor", "--cache", "0.05"))
    snapshots = []
    for seed in range(200):
        client.reset(seed)
        client.step(0)
        snapshots.append(client.snapshot())
        client.restore(snapshots[0])
        assert client.replayed == 0
    cache = client.server.snapshots.cache
    assert len(cache.branches) == len(cache.entries) < 0.05 * 2**20 / 1000
    assert (client.restore(snapshots[1]).state, client.replayed) == ([3], 1)
    assert (client.restore(snapshots[-1]).state, client.replayed) == ([3], 0)


@pytest.mark.parametrize(
    "parts",
    [
        ["CartPole-v1", 0, [], b""],
        ["Taxi-v4", "0", [], b""],
        ["Taxi-v4", 0, [[2, 1]], b"\0"],
        ["Taxi-v4", 0, [3], b""],
        ["Taxi-v4", 0, [], "text"],
        "Taxi",
        None,
    ],
)
def test_other_data_is_not_a_snapshot(parts):
    with pytest.raises(ValueError, match="not a snapshot of Taxi-v4"):
        Client("Taxi-v4").restore(msgpack.packb(parts) if parts else pickle.dumps(["Taxi-v4", 0, [], b""]))


RELEASED = json.loads(Path(__file__).with_name("released_snapshots.json").read_text())


@pytest.mark.parametrize("name", RELEASED)
def test_a_snapshot_of_version_0_1_goes_on_as_it_did(name):
    """The file has what that version gave: a snapshot, and the states at it and after these actions."""
    client, record = Client(name), RELEASED[name]
    client.reset(9)
    frames = [client.restore(bytes.fromhex(record["snapshot"])), *client.walk(record["actions"])]
    assert np.allclose([frame.state for frame in frames], record["states"], rtol=0, atol=1e-6)
