"""Tasks, their labels and their pictures, and TaskWrapper. interop/python_test.go checks its rewards."""

import json
import pickle
from itertools import product
from pathlib import Path
from xml.etree import ElementTree

import gymnasium
import habits
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from labels import lander, minigrid, taxi
from lines import Line

import parmod
from parmod import guards
from parmod.labels import Reader

CONFORMANCE = Path(__file__).parents[3] / "internal/logic/dfa/testdata/conformance.jsonl"
TASK = "F(left & F right)"


def test_tasks_judge_traces_as_mona_does():
    judged = 0
    for case in map(json.loads, CONFORMANCE.read_text().splitlines()[:40]):
        if case["accepts"]:
            task = parmod.Task(case["formula"])
            assert all(map(task.accepts, case["accepts"])) and not any(map(task.accepts, case["rejects"]))
            judged += 1
    assert judged > 20


def test_guards_bind_as_formulas_do():
    guard = guards.parse(r'!a && "b \"c" || ~(a => false) <-> a -> true', ["a", 'b "c'])
    for a, b in product([False, True], repeat=2):
        assert (guard([1 if a else -1, 1 if b else -1]) > 0) == (a or b)
    for bad in ("a &", "(a", "a a", "z", ""):
        with pytest.raises(parmod.InputError, match="cannot read the guard"):
            guards.parse(bad, ["a"])


def test_a_zero_is_false_until_its_label_has_shown_a_margin():
    reader = Reader(["Goal"])
    given = [0.0, 1, 0, False, 0.0, -0.5, 0.0, np.True_]
    assert [reader.margins({"goal": value})[0] for value in given] == [-1, 1, -1, -1, -1, -0.5, 0, 1]


def test_a_task_draws_each_state_and_edge():
    picture = ElementTree.fromstring(parmod.Task('!"a<b!" U goal')._repr_svg_())
    texts = {element.text for element in picture}
    assert {'not "a<b!" U goal', "phase 0, start", "accepted", "violated", "0", "1", "2"} <= texts
    assert any(text and text.endswith('on "a<b!" & not goal') for text in texts)
    assert "and 40 more states" in parmod.Task("F a & F b & F c & F d & F e & F f")._repr_svg_()


def test_a_bad_formula_raises_the_tools_message():
    with pytest.raises(parmod.InputError, match=r'1:12: expected a formula after "U"\n.*\n +\^'):
        parmod.Task("F(red & b U)")


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped version")
@pytest.mark.parametrize(
    ("name", "task", "labels"),
    [
        ("Taxi-v4", "F(aboard & F delivered)", taxi),
        ("LunarLander-v3", "F(west & F landed)", lander),
        ("minigrid:MiniGrid-DoorKey-5x5-v0", "F(key & F goal)", minigrid),
        ("CartPole-v1", TASK, {"left": "s[0] < -1", "right": "s[0] > 1"}),
    ],
)
def test_the_wrapper_passes_gymnasiums_checker(name, task, labels):
    check_env(parmod.TaskWrapper(gymnasium.make(name), task, labels), skip_render_check=True)


@pytest.mark.parametrize(
    ("make", "labels"),
    [
        (habits.WithText, habits.label_set),
        (habits.SelfLabelled, None),
        (habits.Corridor, {"left": "s[0] <= 0", "right": "not s[0] < 8"}),
    ],
)
def test_the_wrapper_ends_with_the_task_or_the_time(make, labels):
    env = parmod.TaskWrapper(
        make(), TASK, labels, horizon=12, guide=0, reward_scale=1, reward=7, potential=10
    )
    env = pickle.loads(pickle.dumps(env))
    env.reset(seed=0)
    observations, rewards, terminated, truncated, infos = zip(*map(env.step, [0] * 4 + [2] * 8), strict=True)
    assert all(map(env.observation_space.contains, observations))
    assert [observation["automaton"] for observation in observations] == [0] * 3 + [1] * 8 + [2]
    assert rewards == (0, 0, 0, 5, 0, 0, 0, 0, 0, 0, 0, 12)
    assert terminated == (False,) * 11 + (True,) and not any(truncated)
    assert infos[-1]["is_success"] and infos[-1]["labels"] == {"right"}
    env.reset()
    assert [env.step(1)[2:4] for _ in range(12)] == [(False, False)] * 11 + [(False, True)]


def test_measuring_the_reach_leaves_no_trace_in_an_episode():
    def wrapped():
        return parmod.TaskWrapper(gymnasium.make("CartPole-v1"), "F far", {"far": "s[0] > 2"})

    plain, _ = gymnasium.make("CartPole-v1").reset(seed=5)
    assert np.array_equal(wrapped().reset(seed=5)[0]["observation"], plain)
    assert not np.array_equal(wrapped().reset()[0]["observation"], wrapped().reset()[0]["observation"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"horizon": None}, "states no time limit"),
        ({"horizon": 0}, "horizon must be a whole number above 0"),
        ({"penalti": 1}, "did you mean --penalty"),
        ({"shaping": "spectrl"}, "depends on the margins"),
        ({"labels": lambda state: {"left": True}}, "the task uses 'right'"),
        ({"labels": lambda state: 1 / 0}, "label function failed: ZeroDivisionError"),
    ],
)
def test_the_wrapper_names_what_is_wrong(arguments, message):
    with pytest.raises(parmod.InputError, match=message):
        parmod.TaskWrapper(
            habits.Corridor(), TASK, **{"labels": habits.labels, "horizon": 9} | arguments
        ).reset()


@pytest.mark.parametrize(
    ("task", "accept", "actions", "ending", "laps"),
    [
        ("G !bad", "end", [0, 0, 0, 0], "success", 5),
        ("G !bad", "end", [1, 1], "violation", 2),
        ("F G left", "end", [0, 0, 1, 1], "timeout", 3),
        ("G !bad & F left", "again", [0, 1, 0, 1], "success", 2),
        ("G !bad & F left", "again", [0, 1, 1, 1], "violation", 1),
    ],
)
def test_the_wrapper_judges_a_task_that_lasts_at_the_end(task, accept, actions, ending, laps):
    env = parmod.TaskWrapper(Line(), task, {"bad": "s[0] >= 2", "left": "s[0] < 0"}, accept=accept, horizon=4)
    env.reset(seed=0)
    *earlier, last = [(step[2], step[3], step[4]["is_success"]) for step in map(env.step, actions)]
    assert not np.any(earlier) and env.laps == laps
    assert last == (ending == "violation", ending != "violation", ending == "success")


def test_the_wrapper_warns_of_a_task_that_holds_too_soon():
    with pytest.warns(UserWarning, match='accept="end" keeps it'):
        parmod.TaskWrapper(Line(), "G !bad", {"bad": "s[0] >= 2"}, horizon=4)
