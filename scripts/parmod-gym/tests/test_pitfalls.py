"""The environments of pitfalls.py go as they do in a plain loop, or the user is told why not."""

import gymnasium
import numpy as np
import pitfalls
import pytest
from client import Client, here

from parmod_gym import UsageError, audits

pytestmark = pytest.mark.filterwarnings("ignore")


def serve(name, *arguments, **keywords):
    spelled = [part for key, value in keywords.items() for part in ("--kwarg", f"{key}={value!r}")]
    return Client(here(f"pitfalls.py:{name}"), *arguments, *spelled)


def episode(client, action, lane=0):
    """Returns the states up to where a tool ends the episode."""
    states = []
    while len(states) < client.description["horizon"]:
        frame = client.step(action, lane)
        states.append(frame.state)
        if frame.truncated:
            break
    return states


@pytest.mark.parametrize("horizon", [(), ("--horizon", "50")])
@pytest.mark.parametrize(
    ("keywords", "longest"),
    [
        ({}, 2),
        ({"repeats": (3, 3)}, 3),
        ({"repeats": (9, 9)}, 1),
        ({"repeats": (1, 4)}, 8),
        ({"repeats": (1, 1), "idle": 3}, 5),
        ({"outer": 6}, 2),
    ],
)
def test_a_limit_beneath_skipped_frames_keeps_its_meaning(keywords, longest, horizon):
    client, env = serve("skipped", *horizon, **keywords), pitfalls.skipped(**keywords)
    assert client.description["horizon"] == (50 if horizon else longest)
    assert "stays in force" in client.notes
    for action in (0, 1):
        env.reset()
        wanted, over = [], False
        while not over:
            state, _, _, over, _ = env.step(action)
            wanted.append(state.tolist())
        client.reset(lane=action)
        assert episode(client, action, lane=action) == wanted


def test_a_horizon_replaces_a_limit_that_counts_steps():
    client = serve("skipped", "--horizon", "20", repeats=(1, 1))
    for lane in (0, 1):
        client.reset(lane=lane)
        assert len(episode(client, 1, lane)) == 20
    assert client.notes == ""


def test_a_snapshot_has_the_count_of_a_limit():
    client = serve("skipped", "--horizon", "50", repeats=(2, 2), saves=True)
    client.reset()
    client.walk([1] * 3)
    client.restore(client.snapshot(), lane=1)
    assert not client.description["replay"] and episode(client, 1, lane=1) == [[8]]


def test_spaces_are_read_after_the_first_reset():
    client = serve("Reconfigured", "--horizon", "9")
    assert (client.description["choices"], client.description["state_high"], client.notes) == (5, [9, 9], "")
    assert "change between episodes" in serve("Restless", "--horizon", "9").notes


def test_a_wrapper_that_forwards_a_snapshot_is_replayed():
    client = serve("stacked", "--horizon", "9")
    client.reset()
    client.walk([1] * 3)
    client.restore(client.snapshot(), lane=1)
    assert client.step(1, lane=1).state == [2, 3, 4]


@pytest.mark.parametrize(
    ("name", "keywords", "audited", "copied"),
    [
        ("Coins", {}, 0, False),
        ("Coins", {"nested": True}, 0, False),
        ("Wearing", {}, audits.FIRST, False),
        ("Walled", {}, 2, True),
        ("drawing", {}, 2, True),
    ],
)
def test_a_run_with_copies_is_one_without(name, keywords, audited, copied, monkeypatch, capsys):
    monkeypatch.setattr(audits, "FIRST", audited)

    def run(client):
        client.reset(3)
        client.walk([1, 0] * 20)
        snapshot = client.snapshot()
        return [
            [client.restore(snapshot, seed, seed % 2), *client.walk(client.random_actions(9, seed), seed % 2)]
            for seed in range(12)
        ]

    client = serve(name, "--horizon", "99", **keywords)
    assert run(client) == run(serve(name, "--horizon", "99", "--cache", "0", **keywords))
    assert (client.server.snapshots.copier is not None) == copied
    assert capsys.readouterr().err == ""


def test_a_late_audit_gives_copies_up_and_says_so(monkeypatch, capsys):
    monkeypatch.setattr(audits, "FIRST", 0)
    client = serve("Wearing", "--horizon", "99")
    client.reset()
    client.walk([1, 0] * 20)
    snapshot = client.snapshot()
    for _ in range(audits.EVERY + 1):
        client.restore(snapshot)
        frame = client.step(1)
    assert frame.state == [1 + 11]
    assert "--cache 0" in capsys.readouterr().err


def test_a_wrapped_box2d_environment_repeats_and_keeps_its_wrappers():
    client = serve("wrapped_walker")
    for seed in range(12):
        actions = np.random.default_rng(seed).uniform(-1, 1, (120, 4)).astype(np.float32)
        env = gymnasium.make("BipedalWalker-v3")
        assert client.reset(seed).state == env.reset(seed=seed)[0].tolist()
        for action in actions:
            state, _, fallen, _, _ = env.step(action)
            assert client.step(action).state == state.tolist()
            if fallen:
                break
    assert client.server.lanes[0].env.resets > 12


def test_running_statistics_get_a_note():
    notes = serve("normalised", "--horizon", "9").notes
    assert notes.startswith("NormalizeObservation") and "not saved" in notes and "drop it" in notes
    assert serve("normalised", "--horizon", "9", frozen=True).notes == ""


@pytest.mark.parametrize(
    ("env", "message"),
    [
        ("pettingzoo.utils.env:ParallelEnv", "a PettingZoo environment.*give a gymnasium.Env"),
        ("pettingzoo.utils.env:AECEnv", "a PettingZoo environment.*give a gymnasium.Env"),
        (here("pitfalls.py:OneAtOnce"), "max-nondef-actions.*ActionWrapper"),
    ],
)
def test_what_cannot_be_served_is_named(env, message):
    with pytest.raises(UsageError, match=message) as refusal:
        Client(env, "--horizon", "9")
    assert type(refusal.value) is UsageError  # which has no traceback
