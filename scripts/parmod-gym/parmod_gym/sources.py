"""Where labels come from, other than conditions: a user's function, or the environment itself."""

import inspect
from collections.abc import Callable, Mapping
from inspect import Parameter
from itertools import islice
from operator import itemgetter
from typing import Any, Protocol

import numpy as np

from parmod_gym import UsageError, layers, rows
from parmod_gym.conditions import Floats
from parmod_gym.errors import CallError, calling
from parmod_gym.importing import load_function
from parmod_gym.interface import Info
from parmod_gym.layers import Env

KEY = "propositions"
DECLARATION = "get_propositions"

# The state before a step, and the action. A reset has none.
Step = tuple[Floats, Any] | None

# What a label function can be given. A parameter is given one of them by its name, or else by its place.
STATE, INFO, ENV, BEFORE, ACTION = range(5)
NAMED = {"info": INFO, "env": ENV}
ACTION_NAMES = ("action", "act", "a")
FORMS = "(state), (state, info), (state, info, env) or (state, action, next_state)"


class Source(Protocol):
    name: str  # for messages

    def read(self, state: Floats, info: Info, env: Env, step: Step = None) -> Any:
        """Returns a dict of bools and margins, or the names of what holds. It may change the state."""


class Function:
    """A user's function of (state), or of (state, action, next_state), and then of info and env if it likes.

    A parameter that has a default keeps it, unless it is called info or env.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.name = "the label function"
        self.function = function
        parameters = list(inspect.signature(function).parameters.values())
        self.by_place, self.by_name = _arguments(parameters)
        self.takes = {*self.by_place, *self.by_name.values()}
        self.only_state = self.by_place == [STATE] and not self.by_name
        self.pick = itemgetter(*self.by_place) if len(self.by_place) > 1 and not self.by_name else None
        # A decorator may hide the parameters. What is behind it gets the info only if it needs that.
        self.hidden = [p.kind for p in parameters] == [Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD]
        self.notes = [
            f"the label function's {p.name} has a default, so it is not given the step's; "
            "to label a step, take (state, action, next_state) with no defaults"
            for p in parameters
            if p.name in ("action", "next_state") and p.default is not p.empty
        ]

    def read(self, state: Floats, info: Info, env: Env, step: Step = None) -> Any:
        try:
            if self.only_state:
                return self.function(state)
            given = [state, info, getattr(env, "unwrapped", env) if ENV in self.takes else None]
            if ACTION in self.takes:
                given += step or (state.copy(), None)
            if self.pick:
                return self.function(*self.pick(given))
            named = {name: given[what] for name, what in self.by_name.items()}
            return self.function(*[given[what] for what in self.by_place], **named)
        except Exception as error:
            if self.hidden and self.only_state and "required positional argument" in str(error):
                self.only_state, self.by_place, self.takes = False, [STATE, INFO], {STATE, INFO}
                return self.read(state, info, env)
            raise CallError(self.name, error, self.hint(error, step)) from error

    def hint(self, error: Exception, step: Step) -> str:
        if isinstance(error, KeyError) and INFO in self.takes:
            return "it is also called with the info of a reset, so use info.get()"
        if ACTION in self.takes and not step:
            return "it is also called after a reset, where the action is None"
        return ""


def _arguments(parameters: list[Parameter]) -> tuple[list[int], dict[str, int]]:
    """Returns what a label function is given by place, and what by name."""
    placed = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    required = [p.name for p in placed if p.default is p.empty] or [p.name for p in placed[:1]]
    of_step = len(required) >= 3 and required[2] not in NAMED
    of_step = of_step and (required[1] in ACTION_NAMES or required[2].startswith("next"))
    usual = [BEFORE, ACTION, STATE, INFO, ENV] if of_step else [STATE, INFO, ENV]
    named = {p.name: NAMED[p.name] for p in parameters if p.name in NAMED and p.kind is not p.VAR_POSITIONAL}
    unnamed = iter(what for what in usual if what not in named.values())
    by_place = []
    for name in required:
        what = named.pop(name) if name in named else next(unnamed, None)
        if what is None or (name == "action" and what != ACTION):
            raise UsageError(f"the label function cannot be given {name!r} there; it must take {FORMS}")
        by_place.append(what)
    for p in placed[len(required) :]:
        if p.kind is p.POSITIONAL_ONLY and p.name in named and placed.index(p) == len(by_place):
            by_place.append(named.pop(p.name))
    if len(placed) == len(by_place) and any(p.kind is p.VAR_POSITIONAL for p in parameters):
        by_place += islice(unnamed, 1)
    return by_place, named


class Batched(Function):
    """A user's function of (states) or (states, infos), with a row for each lane. It has batched = True."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        if not self.takes <= {STATE, INFO}:
            raise UsageError("a batched label function must take (states) or (states, infos)")

    def read(self, state: Floats, info: Info, env: Env, step: Step = None) -> Any:
        infos = rows.infos([info]) if INFO in self.takes or self.hidden else {}
        return {name: column[0] for name, column in self.read_batch(state[None], infos).items()}

    def read_batch(self, states: Floats, infos: Info) -> dict[str, Any]:
        values = super().read(states, infos, None)
        columns = (
            {name: np.asarray(column) for name, column in values.items()}
            if isinstance(values, Mapping)
            else {}
        )
        if not columns or any(column.shape != (len(states),) for column in columns.values()):
            raise UsageError(
                f"a batched label function must return a dict of arrays, each with an entry for each of its "
                f"{len(states)} states, not {values!r:.80}"
            )
        return columns


class Method:
    """A method of the environment that says what holds."""

    def __init__(self, method: str, depth: int) -> None:
        self.name, self.method, self.depth = f"{method}()", method, depth

    def read(self, state: Floats, info: Info, env: Env, step: Step = None) -> Any:
        try:
            return layers.call(env, self.depth, self.method)
        except Exception as error:
            raise CallError(self.name, error) from error


class InInfo:
    name = f'info["{KEY}"]'

    def read(self, state: Floats, info: Info, env: Env, step: Step = None) -> Any:
        return info.get(KEY)


def function(given: str | Callable[..., Any] | None) -> Function | None:
    """Returns the source for a function, or for FILE.py:NAME or MODULE:NAME of one."""
    if not given:
        return None
    found = load_function(given) if isinstance(given, str) else given
    return Batched(found) if getattr(found, "batched", False) is True else Function(found)


def own_sources(env: Env) -> list[Source]:
    """Returns the ways in which an environment may label itself, the likeliest first."""
    depths = {method: layers.owner(env, method) for method in ("get_events", DECLARATION)}
    return [InInfo(), *(Method(method, depth) for method, depth in depths.items() if depth is not None)]


def choose(samples: dict[Source, list[Any]]) -> tuple[Source | None, list[str] | None]:
    """Returns how an environment labels itself, given what each way gave, and the names that it declares.

    As a rule get_propositions() lists all the names. If it changes or is empty, it says what holds.
    """
    declared, given = None, []
    for source, values in samples.items():
        lists_names = isinstance(source, Method) and source.method == DECLARATION
        first = values[0] if values else None
        if lists_names and first and not isinstance(first, Mapping) and values == [first] * len(values):
            with calling(source.name):
                names = [str(name) for name in first]
            declared = sorted(names) if isinstance(first, set | frozenset) else names
        elif any(value is not None for value in values) or (values and isinstance(source, Method)):
            given.append(source)
    return given[0] if given else InInfo() if declared else None, declared
