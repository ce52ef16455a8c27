"""Gives each lane its own draws from the global generators, and reseeds an environment's generators.

The functions of `random` and `numpy.random` are replaced by ones that draw from a generator of the
running lane. So an environment that never calls them pays nothing, and one that first calls them deep
in an episode still repeats. For code that goes to a global generator directly, as SciPy does, the
lanes' states are swapped in and out of it, which is slower.
"""

import functools
import random
from abc import ABC, abstractmethod
from collections.abc import Callable
from types import MethodType, ModuleType
from typing import Any

import numpy as np

from parmod_gym.layers import Env, search

PYTHON: Any = random.random.__self__  # type: ignore[attr-defined]
NUMPY: Any = np.random.mtrand._rand


class Streams:
    """A lane's share of the global generators: a seed, and the state of each that it has drawn from."""

    __slots__ = ("live", "seed", "states")

    def __init__(self, seed: int, states: dict[str, Any] | None = None) -> None:
        self.seed, self.states = seed, states or {}
        self.live: dict[str, Any] = {}  # generators, whose states are newer than those kept

    def save(self) -> tuple[int, dict[str, Any]]:
        """Returns the arguments that make an equal one, as plain data."""
        live = {kind.name: kind.get(self.live[kind.name]) for kind in GLOBALS if kind.name in self.live}
        return self.seed, self.states | live


running = Streams(0)  # whoever calls into the user's code sets this first


class Global(ABC):
    """One global generator."""

    name: str
    module: ModuleType
    generator: Any
    helpers: tuple[tuple[str, str], ...] = ()  # functions that are not its methods, and the methods for them
    direct = False  # the lanes take turns with the generator itself
    holder: Streams | None = None  # whose turn it is
    intercepted = False

    @abstractmethod
    def get(self, generator: Any) -> Any: ...

    @abstractmethod
    def put(self, generator: Any, state: Any) -> None: ...

    def claim(self) -> Any:
        """Returns the generator of the running lane."""
        if self.name in running.live:
            return running.live[self.name]
        generator = self.generator if self.direct else type(self.generator)(0)
        if self.direct:
            if self.holder:
                self.holder.states[self.name] = self.get(self.holder.live.pop(self.name))
            self.holder = running
        if self.name in running.states:
            self.put(generator, running.states[self.name])
        else:
            _seed(generator, running.seed, 0)
        running.live[self.name] = generator
        return generator

    def intercept(self) -> None:
        """The new functions are bound methods, as the old were, so that a class can hold one."""
        if self.intercepted:
            return
        self.intercepted, members = True, vars(self.module)
        methods = {n: n for n, f in members.items() if getattr(f, "__self__", None) is self.generator}
        for name, method in (methods | dict(self.helpers)).items():
            drawing = functools.wraps(getattr(type(self.generator), method))(self.drawing(method))
            members[name] = MethodType(drawing, self.generator)

    def drawing(self, method: str) -> Callable[..., Any]:
        return lambda _, /, *arguments, **keywords: getattr(self.claim(), method)(*arguments, **keywords)


class PythonGlobal(Global):
    name, module, generator = "random", random, PYTHON

    def get(self, generator: Any) -> Any:
        return generator.getstate()

    def put(self, generator: Any, state: Any) -> None:
        generator.setstate((state[0], tuple(state[1]), state[2]))


class NumpyGlobal(Global):
    name, module, generator = "numpy", np.random, NUMPY
    helpers = ("seed", "seed"), ("sample", "random_sample"), ("ranf", "random_sample")

    def get(self, generator: Any) -> Any:
        kind, key, *rest = generator.get_state()
        return kind, key.tolist(), *rest

    def put(self, generator: Any, state: Any) -> None:
        generator.set_state(tuple(state))


GLOBALS: tuple[Global, ...] = (PythonGlobal(), NumpyGlobal())


def intercept() -> None:
    """Replaces the modules' functions. It comes before the user's imports."""
    for shared in GLOBALS:
        shared.intercept()
    start_afresh()


def start_afresh() -> None:
    """Makes what is drawn next the same every time, by whichever way, as for making an environment."""
    global running
    running = Streams(0)
    for shared in GLOBALS:
        shared.direct, direct = True, shared.direct
        shared.claim()
        shared.direct = direct


def bypassed(run: Callable[[], object]) -> list[Global]:
    """Returns the generators that a run draws from directly. From then on they must be claimed."""
    start_afresh()
    for shared in GLOBALS:
        shared.direct = False
    before = [shared.get(shared.generator) for shared in GLOBALS]
    run()
    for shared, state in zip(GLOBALS, before, strict=True):
        shared.direct = shared.get(shared.generator) != state
    return [shared for shared in GLOBALS if shared.direct]


KINDS = (np.random.Generator, np.random.RandomState, random.Random)


def find(env: Env) -> list[tuple[str, ...]]:
    """Returns the chains of attributes that lead from an environment to its own generators."""
    found = search(env, lambda thing: isinstance(thing, KINDS))
    return [chain for chain, generator in found.items() if generator not in (PYTHON, NUMPY)]


def reseed(env: Env, chains: list[tuple[str, ...]], seed: int) -> None:
    """Reseeds generators in place, so that all who hold one see it."""
    for number, chain in enumerate(chains, 1):
        found = env
        for name in chain:
            found = getattr(found, name, None)
        _seed(found, seed, number)


def _seed(generator: object, seed: int, stream: int) -> None:
    if isinstance(generator, np.random.Generator):
        generator.bit_generator.state = type(generator.bit_generator)(stream << 64 | seed).state
    elif isinstance(generator, np.random.RandomState):
        generator.seed([seed & 0xFFFFFFFF, seed >> 32, stream, 1])  # the 1 sets it apart from Python's
    elif isinstance(generator, random.Random):
        generator.seed(stream << 64 | seed)
