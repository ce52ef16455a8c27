"""A label function is given what it asks for, and sees what it would in the user's own loop."""

import numpy as np
import pitfalls
import pytest
from client import Client, here

import parmod
from parmod_gym import UsageError
from parmod_gym.readings import Values
from parmod_gym.sources import Function


def line(function, *arguments, env="Line"):
    labels = ["--label-function", here(f"pitfalls.py:{function}")] if function else []
    return Client(here(f"pitfalls.py:{env}"), "--horizon", "30", *labels, *arguments)


def hidden(function):
    return lambda *arguments, **keywords: function(*arguments, **keywords)


@pytest.mark.parametrize(
    ("function", "given"),
    [
        (lambda s, i, e: s + i + e, "SIE"),
        (lambda s, strict="-": s + strict, "S-"),
        (lambda s, info, radius="-": s + info + radius, "SI-"),
        (lambda s, strict="-", info=None, env=None: s + strict + info + env, "S-IE"),
        (lambda s, info=None, /: s + info, "SI"),
        (lambda s, *, env, strict="-": s + env + strict, "SE-"),
        (lambda s, env: s + env, "SE"),
        (lambda s, env, i: s + env + i, "SEI"),
        (lambda s=None, **rest: s, "S"),
        (lambda s, *rest: s + "".join(rest), "SI"),
        (lambda s, strict="-", *rest: s + strict, "S-"),
        (hidden(lambda s, strict="-": s + strict), "S-"),
        (hidden(lambda s, info: s + info), "SI"),
        (lambda s, action, t: s + action + t, "BAS"),
        (lambda s, u, next_s, info, env=None: s + u + next_s + info + env, "BASIE"),
    ],
)
def test_each_parameter_gets_its_own(function, given):
    assert Function(function).read("S", "I", "E", ("B", "A")) == given


@pytest.mark.parametrize("function", [lambda s, action: 0, lambda s, info, action: 0, lambda s, i, e, x: 0])
def test_a_parameter_that_cannot_be_given_is_refused(function):
    with pytest.raises(UsageError, match=r"cannot be given.*\(state, action, next_state\)"):
        Function(function)


@pytest.mark.parametrize(("env", "cache"), [("Line", "0"), ("Line", "64"), ("Saving", "0")])
def test_a_step_is_labelled_through_a_restore(env, cache):
    client = line("of_a_step", "--cache", cache, env=env)
    assert client.reset().margins == [-1, 0.5, -0.5]
    assert [frame.margins for frame in client.walk([1, 1, 0])] == [
        [1, 0.5, 0.5],
        [1, 1.5, 0.5],
        [-1, 2.5, -1.5],
    ]
    snapshot = client.snapshot()
    for _ in range(10):
        assert client.restore(snapshot, lane=1).margins == [-1, 2.5, -1.5]
        assert client.step(1, lane=1).margins == [1, 1.5, 0.5]
    with pytest.raises(UsageError, match="after a reset, where the action is None"):
        line("needs_an_action")


@pytest.mark.parametrize(
    ("function", "variable"),
    [
        *(("remembering", "BEFORE"), ("by_a_helper", "BEFORE"), ("bound", "BEFORE"), ("counting", "calls")),
        *(("sticky", "SEEN"), ("in_a_default", "past")),
        *(("tracker", "last"), ("method", "last"), ("closure", "last")),
    ],
)
def test_a_function_that_remembers_is_refused(function, variable):
    with pytest.raises(UsageError, match=rf"the label function remembers earlier calls in \S*{variable},"):
        line(function)


def test_a_cache_and_randomness_are_no_memory():
    for function, note in (("cached", True), ("noisy", False)):
        client = line(function)
        client.reset()
        assert ["far" in frame.holds for frame in client.walk([1, 1, 0])] == [False, True, False]
        assert ("the label function changes" in client.notes) == note


@pytest.mark.parametrize("kind", ["float16", "float32", "float64"])
@pytest.mark.parametrize("nested", [False, True])
def test_labels_compute_in_the_precision_of_the_observation(kind, nested):
    if nested and kind == "float16":
        kind = "float32"  # as whole numbers beside it need
    arguments = "--kwarg", f"kind={kind}", "--kwarg", f"nested={nested}"
    env = pitfalls.Tenths(kind)
    env.reset()
    wanted = [{n for n, holds in pitfalls.at_limit(env.step(1)[0]).items() if holds} for _ in range(8)]
    conditions = "--label", "full: s[0] >= 0.7", "--label", "begun: s[0] > 0.1"
    for client in (
        line("at_limit", *arguments, env="Tenths"),
        line("", *arguments, *conditions, env="Tenths"),
    ):
        client.reset()
        assert [frame.holds for frame in client.walk([1] * 8)] == wanted


class Tensor:
    """It has what PyTorch's has, whose size is a method."""

    def __init__(self, values):
        self.values = np.array(values)
        self.shape, self.item, self.size = self.values.shape, self.values.item, lambda: self.shape

    def __array__(self, dtype=None, copy=None):
        raise RuntimeError("Can't call numpy() on Tensor that requires grad")


def test_a_tensor_of_one_number_is_a_label():
    labels = {"bool": Tensor(False), "margin": Tensor([[-0.25]]), "flag": Tensor([0.0]), "int": Tensor(1)}
    assert Values("it", [labels]).margins(labels) == [-1, -0.25, -1, 1]
    with pytest.raises(UsageError, match="expected a bool or a float"):
        Values("it", [{"pair": Tensor([0.5, 1])}])


def test_the_task_wrapper_labels_alike():
    def held(env, task, labels):
        env = parmod.TaskWrapper(env, task, labels, horizon=9)
        env.reset(seed=0)
        return [env.step(1)[4]["labels"] for _ in range(7)]

    assert held(pitfalls.Tenths(), "F full", pitfalls.at_limit) == [set()] * 6 + [{"full"}]
    assert held(pitfalls.Line(), "F(right & moved & !before)", pitfalls.of_a_step)[0] == {
        "right",
        "moved",
        "before",
    }
