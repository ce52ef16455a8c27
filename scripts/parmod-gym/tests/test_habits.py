"""The corridors of habits.py, and the environments of envs.py."""

import numpy as np
import pytest
from client import Client, here

from parmod_gym import UsageError

LABELS = ["--label-function", here("habits.py:labels")]
TASK = ["left", "right"]


def corridor(name, *arguments, file="habits", task=TASK):
    return Client(here(f"{file}.py:{name}"), "--horizon", "60", *arguments, task=task)


def crosses(client, left=0, right=2):
    """Walks to the left end and then to the right one, where the labels must hold and nowhere else."""
    frames = [client.reset(), *client.walk([left] * 4 + [right] * 8)]
    return [frame.holds for frame in frames] == [set()] * 4 + [{"left"}] + [set()] * 7 + [{"right"}]


@pytest.mark.parametrize(
    ("name", "described", "left", "right"),
    [
        ("Corridor", {"choices": 3, "first_choice": 0, "kinds": [0], "masks": False}, 0, 2),
        ("Shifted", {"choices": 3, "first_choice": -1}, 0, 2),
        ("TwoDials", {"low": [0, 0], "high": [2, 1], "levels": [3, 2]}, [0, 1], [2, 1]),
        ("Buttons", {"low": [0, 0], "high": [1, 1], "levels": [2, 2]}, [1, 0], [0, 1]),
        ("Mixed", {"low": [0, 0], "high": [1, 1], "levels": [2, 0]}, [0, 0.9], [1, 0.9]),
        ("Unbounded", {"low": [-1], "high": [1], "levels": None}, -0.5, 0.5),
        ("Masked", {"masks": True}, 0, 2),
        ("OldGym", {}, 0, 2),
        ("WithCost", {}, 0, 2),
        ("WithText", {"state": ["s[0]"], "kinds": [2], "state_high": [8], "discrete": True}, 0, 2),
        ("Camera", {"kinds": [1] * 64 * 72 * 3, "groups": [0, 1, 2] * 64 * 72}, 0, 2),
        ("Blind", {"state_high": [np.inf] * 2, "groups": [0, 1]}, 0, 2),
        ("OwnClock", {}, 0, 2),
    ],
)
def test_a_corridor_is_described_crossed_and_restored(name, described, left, right):
    client = corridor(name, *LABELS)
    assert {key: client.description.get(key) for key in described} == described
    assert crosses(client, left, right)
    other = corridor(name, *LABELS)
    assert other.restore(client.snapshot()).holds == {"right"}
    assert other.walk([left] * 8)[-1].holds == {"left"}


def test_what_is_left_out_or_made_up_is_noted():
    assert "'mission' is text" in corridor("WithText").notes
    wide = corridor("Unbounded", "--action-range", "2.5")
    assert "from -2.5 to 2.5" in wide.notes and "--action-range" in wide.notes
    assert (wide.description["low"], wide.description["high"]) == ([-2.5], [2.5])
    assert corridor("Corridor", *LABELS).notes == ""


def test_an_infinite_reading_is_sent_as_a_huge_one():
    frame = corridor("Blind", "--label", "clear: s[1] > 100", task=None).reset()
    assert (frame.state, frame.holds) == ([4, 1e30], {"clear"})


@pytest.mark.parametrize(
    "function",
    [
        "habits.py:label_set",
        "oddities.py:label_list",
        "oddities.py:label_string",
        "oddities.py:int_flags",
        "oddities.py:float_flags",
    ],
)
def test_labels_in_any_form(function):
    client = corridor("Corridor", "--label-function", here(function))
    assert client.description["propositions"] == TASK
    assert crosses(client)


def test_an_environment_labels_itself():
    assert crosses(corridor("SelfLabelled"))
    assert crosses(corridor("SelfLabelled", task=None))
    assert crosses(corridor("Undeclared", file="oddities"))
    assert crosses(corridor("HoldingDict", file="oddities"))
    assert "has not yet said what holds" in corridor("OnlyNames", file="oddities").notes
    events = corridor("Events", file="oddities", task=["b", "a"])
    assert [frame.holds for frame in [events.reset(), *events.walk([0] * 4)][::2]] == [
        set(),
        {"a"},
        {"a", "b"},
    ]
    holding = corridor("Holding", file="oddities")
    assert (holding.reset().holds, holding.step(0).holds) == (set(), {"left"})


def test_the_names_are_the_tasks_unless_the_environment_knows_better():
    def names(*arguments, task):
        return corridor(*arguments, task=task).description["propositions"]

    assert names("SelfLabelled", task=["right"]) == ["right"]
    assert names("SelfLabelled", task=["rihgt"]) == TASK
    assert names("SelfLabelled", "--label", "mid: s[0] == 4", task=["right", "mid"]) == ["mid", "right"]
    assert names("SelfLabelled", "--label", "mid: s[0] == 4", task=None) == ["mid"]
    assert names("Corridor", task=TASK) == []
    strings = ["Corridor", "--label-function", here("oddities.py:label_string")]
    assert "always" in names(*strings, task=None)
    assert "'always', but so far not the task's 'alwys'" in corridor(*strings, task=["alwys"]).notes


def test_a_float_flag_is_not_a_margin():
    client = corridor("Line", "--label-function", here("envs.py:success"), file="envs", task=["done"])
    client.reset()
    assert [bool(frame.holds) for frame in client.walk([1] * 5)] == [False] * 4 + [True]
    assert "'done'" in client.notes


def test_a_margin_of_zero_holds():
    client = corridor("Corridor", "--label-function", here("oddities.py:grid_margin"))
    assert (client.reset().holds, client.step(0).holds, client.notes) == ({"beyond"}, set(), "")


def test_a_flag_that_turns_out_to_be_a_margin_stops_the_run():
    client = corridor("Corridor", "--label-function", here("oddities.py:flag_then_margin"))
    client.reset()
    client.server.lanes[0].env.surprise = -0.5
    with pytest.raises(UsageError, match=r"'odd' seemed to be a flag.*-0\.5"):
        client.step(1)


def test_the_cost_is_open_to_labels_through_gymnasiums_wrappers():
    client = Client("oddities:Costly-v0", "--label-function", here("oddities.py:hurt"))
    frames = [client.reset(), *client.walk([2, 2])]
    assert [(frame.holds, frame.reward) for frame in frames] == [(set(), 0), ({"hurt"}, 1), (set(), 1)]
    assert client.description["horizon"] == 9


def test_a_new_lane_of_safety_gymnasium_is_like_a_used_one():
    client = corridor("BuiltLate", file="oddities")
    assert [client.reset(lane=lane).state for lane in (0, 1, 1)] == [[4]] * 3


def test_old_gyms_seed_and_time_limit():
    client = corridor("OldWithDice", file="oddities")
    client.reset(2**40 + 7)
    moves = np.cumsum(np.random.RandomState(7).rand(50) < 0.5)
    frames = client.walk([2] * (list(moves).index(4) + 1))
    assert [frame.state[0] for frame in frames] == list(4 + moves[: len(frames)])
    assert frames[-1].truncated
    client.reset(7)
    assert [(f.terminated, f.truncated) for f in client.walk([0] * len(frames))][-1] == (True, False)


def test_an_environment_need_not_be_gymnasiums():
    client = corridor("Foreign", "--label", "left: s[0] == 0", "--label", "right: s[0] == 8", file="oddities")
    assert (client.description["low"], client.description["high"]) == ([-1], [8])
    assert crosses(client, -1, 1)
    assert client.step(-1).reward == 2
    assert client.restore(client.snapshot(), lane=1).state == [7]


def test_a_seed_is_cut_only_where_it_is_refused():
    assert corridor("OldGenerator", file="envs").reset(2**64 - 1).state == [0]
    for bits in (64, 63, 32, 31):
        client = corridor("Seeded", "--kwarg", f"bits={bits}", file="oddities")
        assert client.reset(2**bits - 2).state == [(2**bits - 2) % 10_000]
        assert client.reset(2**64 - 1).state == [(2**bits - 1) % 10_000]


def test_an_environments_own_time_limit_is_found():
    client = Client(here("habits.py:OwnClock"))
    assert client.description["horizon"] == 40
    client.reset()
    assert [(f.terminated, f.truncated) for f in client.walk([1] * 40)] == [(False, False)] * 39 + [
        (False, True)
    ]
    assert Client("minigrid:MiniGrid-LavaCrossingS9N1-v0").description["horizon"] == 4 * 9 * 9
    with pytest.raises(UsageError, match="no time limit; give one with --horizon"):
        Client(here("envs.py:Line"))


def test_an_episode_is_never_stepped_after_its_truncation():
    client = Client(here("envs.py:Clock"), "--horizon", "20")
    client.reset()
    client.walk([0.1] * 18)
    client.restore(client.snapshot(), seed=1, lane=1)
    frames = client.walk([0.1] * 4, lane=1)
    assert [(f.terminated, f.truncated) for f in frames] == [
        (False, False),
        (False, True),
        *[(True, True)] * 2,
    ]
    assert frames[1].state == frames[3].state
    client.restore(client.snapshot(1), seed=2)
    assert client.step(0.1).terminated


@pytest.mark.parametrize(
    ("names", "state"),
    [("x,goal", ["goal", "x"]), ("x,target", ["target", "x"]), ("a,b", ["a", "b"])],
)
def test_names_follow_keys(names, state):
    client = corridor("TwoKeys", "--state", names, "--label", "far: goal - x > 4.5", file="envs")
    frame = client.reset()
    assert (client.description["state"], frame.state, frame.margins) == (state, [5, 0], [0.5])
    assert ("in this order: goal, x" in client.notes) == (names == "a,b")
