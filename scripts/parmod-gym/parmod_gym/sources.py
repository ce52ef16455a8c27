"""Where labels come from, other than conditions: a user's function, or the environment itself."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, Protocol

from parmod_gym import layers
from parmod_gym.conditions import Floats
from parmod_gym.errors import CallError, calling
from parmod_gym.interface import Info
from parmod_gym.layers import Env
from parmod_gym.loading import load_function

KEY = "propositions"
DECLARATION = "get_propositions"


class Source(Protocol):
    name: str  # for messages

    def read(self, state: Floats, info: Info, env: Env) -> Any:
        """Returns a dict of bools and margins, or the names of what holds. It may change the state."""


class Function:
    """A user's function of (state), (state, info) or (state, info, env)."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.name = "the label function"
        self.function = function
        self.arity = len(inspect.signature(self.function).parameters)

    def read(self, state: Floats, info: Info, env: Env) -> Any:
        try:
            if self.arity >= 3:
                return self.function(state, info, getattr(env, "unwrapped", env))
            if self.arity == 1:
                return self.function(state)
            return self.function(*(state, info)[: self.arity])
        except Exception as error:
            hint = "it is also called with the info of a reset, so use info.get()"
            lacks_key = isinstance(error, KeyError) and self.arity > 1
            raise CallError(self.name, error, hint if lacks_key else "") from error


class Method:
    """A method of the environment that says what holds."""

    def __init__(self, method: str, depth: int) -> None:
        self.name, self.method, self.depth = f"{method}()", method, depth

    def read(self, state: Floats, info: Info, env: Env) -> Any:
        try:
            return layers.call(env, self.depth, self.method)
        except Exception as error:
            raise CallError(self.name, error) from error


class InInfo:
    name = f'info["{KEY}"]'

    def read(self, state: Floats, info: Info, env: Env) -> Any:
        return info.get(KEY)


def function(given: str | Callable[..., Any] | None) -> Function | None:
    """Returns the source for a function, or for FILE.py:NAME of one."""
    return Function(load_function(given) if isinstance(given, str) else given) if given else None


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
