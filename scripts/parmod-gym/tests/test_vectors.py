"""Vector environments show what a single one does, and so do labels that take a batch."""

import numpy as np
import pytest
import vectors
from client import Client, here

from parmod_gym import UsageError

# To the goal, to the time limit, and past the alarm.
WALKS = [[1, 1, 1, 1], [1, 0, 1, 0, 1, 0], [0, 0, 0, 1]]


def serve(env, labels, *more):
    return Client(here(f"vectors.py:{env}"), "--label-function", here(f"vectors.py:{labels}"), *more)


def episodes(client):
    """Plays each walk in a lane of its own, by turns."""
    shown = [[client.reset(7 + lane, lane)] for lane in range(len(WALKS))]
    for t in range(6):
        for lane, walk in enumerate(WALKS):
            shown[lane] += client.walk(walk[t : t + 1], lane)
    return shown


@pytest.mark.parametrize("kind", ["watched", "async", "NEXT_STEP", "SAME_STEP", "DISABLED", "VecEnv"])
def test_a_vector_shows_the_episodes_of_a_single_environment(kind):
    client, wanted = serve("vector", "labels", "--kwarg", f"kind={kind}"), episodes(serve("Walk", "labels"))
    assert wanted[0][3].terminated and "far" in wanted[0][3].holds and wanted[1][6].truncated
    assert episodes(client) == episodes(client) == wanted
    assert client.description["horizon"] == 6
    assert ("each lane has a vector" in client.notes) == (kind not in ("watched", "async"))
    client.restore(client.snapshot(2), lane=0)
    assert client.step(1, lane=0) == client.step(1, lane=2)


def test_no_environment_of_a_vector_serves_two_lanes():
    with pytest.raises(UsageError, match="the same vector every time"):
        episodes(serve("only", "labels"))


def step_all(client, actions):
    return client.ask(op="step", lanes=list(range(len(actions))), actions=np.array(actions, "<f8").tobytes())


def test_a_batched_function_labels_the_lanes_of_a_request_in_one_call():
    batched, single = serve("Walk", "in_batches", "--horizon", "6"), serve("Walk", "labels", "--horizon", "6")
    for client in batched, single:
        client.ask(op="reset", lanes=[0, 1, 2], seeds=[1, 2, 3])
    vectors.sizes.clear()
    for actions in [1, 1, 0], [1, 0, 0], [1, 1, 0]:
        assert step_all(batched, actions) == step_all(single, actions)
    assert vectors.sizes == [3, 2, 1, 2, 1]  # the last lane's info has gained a key


def test_a_batched_function_that_fails_costs_only_the_lane_at_fault():
    client = serve("Walk", "fragile", "--horizon", "2")
    client.ask(op="describe", takes_faults=True)
    client.ask(op="reset", lanes=[0, 1], seeds=[1, 2])
    *_, reply = [step_all(client, [action, 0]) for action in (1, 0, 1)]
    assert [bool(cause) for cause in reply["faults"]] == [False, True]


def test_a_batched_function_must_return_arrays():
    with pytest.raises(UsageError, match="a dict of arrays"):
        serve("Walk", "unbatched")


@pytest.mark.parametrize("labels", [("--label-function", here("vectors.py:tilted")), ()])
def test_lanes_of_envpool_show_what_its_own_loop_does(labels):
    envpool = pytest.importorskip("envpool")
    client = Client("envpool:CartPole-v1", *labels or ("--label", "tilted: abs(s[2]) >= 0.1"))
    assert client.description["first_seed"] and not client.description["snapshots"]
    client.ask(op="reset", lanes=[0, 1, 2], seeds=[4, 5, 6])
    pool = envpool.make("CartPole-v1", env_type="gymnasium", seed=5)
    pool.reset()
    for _ in range(2):
        ended = False
        while not ended:
            reply = step_all(client, [0, 1])
            (state,), _, (ended,), _, _ = pool.step(np.array([1]))
            assert np.frombuffer(reply["state"])[4:].tolist() == state.tolist()
            assert (reply["labels"][1], reply["terminated"][1]) == (abs(state[2]) >= 0.1, ended)
        assert client.reset(99, lane=1).state == pool.reset()[0][0].tolist()
