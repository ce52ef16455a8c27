"""Gives each lane its own draws from the global generators, and reseeds an environment's generators.

The functions of `random` and `numpy.random` are replaced by ones that first put the state of the
running lane into the global generator. So an environment that never calls them pays nothing, and one
that first calls them deep in an episode still repeats.
"""

import functools
import random
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

from parmod_gym.layers import Env

PYTHON: Any = random.random.__self__  # type: ignore[attr-defined]
NUMPY: Any = np.random.mtrand._rand


class Streams:
    """A lane's share of the global generators: a seed, and the state of each that it has drawn from."""

    __slots__ = ("seed", "states")

    def __init__(self, seed: int, states: dict[str, Any] | None = None) -> None:
        self.seed, self.states = seed, states or {}

    def save(self) -> tuple[int, dict[str, Any]]:
        """Returns the arguments that make an equal one, as plain data."""
        for shared in GLOBALS:
            if shared.holder is self:
                self.states[shared.name] = shared.get()
        return self.seed, dict(self.states)


running = Streams(0)  # whoever calls into the user's code sets this first


class Global:
    """One global generator."""

    name: str
    module: ModuleType
    generator: Any
    holder: Streams | None = None  # whose state it has

    def get(self) -> Any:
        raise NotImplementedError

    def put(self, state: Any) -> None:
        raise NotImplementedError

    def claim(self) -> None:
        """Hands the generator to the running lane."""
        if self.holder is running:
            return
        if self.holder:
            self.holder.states[self.name] = self.get()
        self.holder = running
        if self.name in running.states:
            self.put(running.states[self.name])
        else:
            _seed(self.generator, running.seed, 0)

    def intercept(self) -> None:
        for name, function in list(vars(self.module).items()):
            is_method = getattr(function, "__self__", None) is self.generator
            if is_method or (function is getattr(np.random.mtrand, name, None) and name in NUMPY_HELPERS):
                setattr(self.module, name, self.claiming(function))

    def claiming(self, function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def draw(*arguments: Any, **keywords: Any) -> Any:
            self.claim()
            return function(*arguments, **keywords)

        return draw


class PythonGlobal(Global):
    name, module, generator = "random", random, PYTHON

    def get(self) -> Any:
        return PYTHON.getstate()

    def put(self, state: Any) -> None:
        PYTHON.setstate((state[0], tuple(state[1]), state[2]))


class NumpyGlobal(Global):
    name, module, generator = "numpy", np.random, NUMPY

    def get(self) -> Any:
        kind, key, *rest = NUMPY.get_state()
        return kind, key.tolist(), *rest

    def put(self, state: Any) -> None:
        NUMPY.set_state(tuple(state))


NUMPY_HELPERS = ("seed", "sample", "ranf")  # these use the global generator, but are not its methods
GLOBALS = (PythonGlobal(), NumpyGlobal())


def intercept() -> None:
    """Replaces the modules' functions, and starts from a fixed seed. It comes before the user's imports."""
    global running
    running = Streams(0)
    for shared in GLOBALS:
        shared.intercept()


def bypassed(run: Callable[[], object]) -> list[Global]:
    """Returns the generators that a run draws from directly, as SciPy does. They must be claimed for it."""
    global running
    running = bystander = Streams(0)
    for shared in GLOBALS:
        shared.claim()
    before = bystander.save()[1]
    run()
    after = bystander.save()[1]
    return [shared for shared in GLOBALS if after[shared.name] != before[shared.name]]


KINDS = (np.random.Generator, np.random.RandomState, random.Random)
DEPTH = 4


def find(thing: object, depth: int = DEPTH, seen: set[int] | None = None) -> list[tuple[str, ...]]:
    """Returns the chains of attributes that lead from an environment to its own generators."""
    seen = {id(PYTHON), id(NUMPY)} if seen is None else seen
    if id(thing) in seen or isinstance(thing, type | ModuleType):
        return []
    if isinstance(thing, KINDS):
        return [()]
    if not depth or not isinstance(attributes := getattr(thing, "__dict__", None), dict):
        return []
    return [
        (name, *rest)
        for name, value in sorted(attributes.items())
        for rest in find(value, depth - (name != "env"), seen | {id(thing)})  # wrappers are not counted
    ]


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
