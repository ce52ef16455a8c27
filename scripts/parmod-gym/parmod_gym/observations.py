"""Turns observations into the protocol's states, and describes and names their numbers."""

from collections.abc import Callable
from operator import itemgetter
from typing import Any

import numpy as np

from parmod_gym import UsageError
from parmod_gym.conditions import Floats
from parmod_gym.spaces import Kind, Leaf, Path, Space, follow, leaves, spell
from parmod_gym.wire import Message

MOST_NUMBERS = 1 << 20  # in a list of the protocol
SINGLE, DOUBLE = np.dtype(np.float32), np.dtype(np.float64)
NARROW: dict[str, np.dtype[Any]] = {name: np.dtype(name) for name in ("float16", "float32")}


class Observations:
    def __init__(self, space: Space) -> None:
        self.leaves, others = leaves(space)
        self.notes = []
        for path, other in others:
            what = f"the observation's {spell(path)!r}" if path else "the observation"
            if np.dtype(getattr(other, "dtype", None)).kind not in "US":
                raise UsageError(
                    f"{what} is in {other}, not a fixed list of numbers; "
                    "drop or encode it with a gymnasium.ObservationWrapper"
                )
            self.notes.append(f"{what} is text, and is left out")
        self.columns: dict[Path, slice] = {}
        self.size = 0
        for leaf in self.leaves:
            self.columns[leaf.path] = slice(self.size, self.size + leaf.size)
            self.size += leaf.size
        if not self.size:
            raise UsageError("the observation has no numbers; encode it with a gymnasium.ObservationWrapper")
        if self.size > MOST_NUMBERS:
            raise UsageError(
                f"the observation has {self.size} numbers, but the limit is {MOST_NUMBERS}; "
                "shrink a picture with gymnasium.wrappers.ResizeObservation(env, (84, 84))"
            )
        self.flatten = flattener([leaf.path for leaf in self.leaves])
        whole = [leaf for leaf in self.leaves if leaf.kind is not Kind.REAL and leaf.size]
        fits = all(max(-leaf.low.min(), leaf.high.max()) <= 2**24 for leaf in whole)
        self.real_paths = [leaf.path for leaf in self.leaves if leaf.kind is Kind.REAL and fits]
        self.least_precision = SINGLE if whole and self.real_paths else None
        self.is_real_array = self.real_paths == [()]

    def state(self, observation: Any) -> Floats:
        """Returns an observation as a new vector. A discrete value stays one number."""
        try:
            state = self.flatten(observation)
        except (LookupError, TypeError, ValueError):
            state = np.empty(0)
        if state.size != self.size:
            raise UsageError(
                f"observation_space declares {self.size} numbers, which the observation does not fit; "
                f"make them agree. It is {observation!r:.200}"
            )
        return state if state.ndim == 1 else state.ravel()

    def precision(self, observation: Any) -> np.dtype[Any]:
        """Returns the type in which the user's own code would compute with an observation.

        That is the widest of its floats, whatever the space declares. Whole numbers must stay exact in it.
        """
        widest: np.dtype[Any] | None = self.least_precision
        for path in self.real_paths:
            own = getattr(follow(observation, path) if path else observation, "dtype", DOUBLE)
            if own is DOUBLE:
                return DOUBLE
            if own is not widest:
                own = own if isinstance(own, np.dtype) else NARROW.get(str(own).rpartition(".")[2], DOUBLE)
                if own.kind != "f" or own.itemsize >= 8:
                    return DOUBLE
                widest = own if widest is None or own.itemsize > widest.itemsize else widest
        return DOUBLE if widest is None else widest

    def for_labels(self, state: Floats, observation: Any) -> Floats:
        """Returns a state in the precision of its observation, in which 0.7 >= 0.7 holds."""
        if self.is_real_array and type(observation) is np.ndarray:  # the usual cases, quickly
            if (own := observation.dtype) is SINGLE:
                return observation.flatten()
            if own is DOUBLE:
                return state
        return state.astype(self.precision(observation), copy=False) if self.real_paths else state

    def describe(self) -> Message:
        low = np.concatenate([leaf.low for leaf in self.leaves])
        high = np.concatenate([leaf.high for leaf in self.leaves])
        groups: list[int] = []
        for leaf in self.leaves:
            groups += (_groups(leaf) + max(groups, default=-1) + 1).tolist()
        description: Message = {
            "discrete": all(leaf.kind is Kind.CATEGORY for leaf in self.leaves),
            "kinds": [int(leaf.kind) for leaf in self.leaves for _ in range(leaf.size)],
            "state_low": low.tolist(),
            "state_high": high.tolist(),
            "groups": groups,
        }
        if np.all(np.abs([low, high]) < 1e6) and np.all(low < high):  # a huge bound stands for none
            description |= {"center": ((low + high) / 2).tolist(), "scale": ((high - low) / 2).tolist()}
        return description

    def keys(self) -> dict[str, int]:
        """Returns the names that a Dict's keys give to columns: goal[1], or x for a lone number."""
        names = {}
        for leaf in self.leaves:
            if leaf.path and isinstance(leaf.path[0], str):
                key, first = spell(leaf.path), self.columns[leaf.path].start
                if leaf.size == 1:
                    names[key] = first
                names |= {f"{key}[{i}]": first + i for i in range(leaf.size)}
        return names

    def name(self, given: list[str] | None) -> list[str]:
        """Returns the names of the variables. A name that is a key goes to it, and the rest in order."""
        if not given:
            return [f"s[{i}]" for i in range(self.size)]
        keys = self.keys()
        if len(given) < self.size:  # a key may stand for all its numbers
            spread = {spell(leaf.path): leaf.size for leaf in self.leaves if leaf.path and leaf.size > 1}
            lists = [[f"{n}[{i}]" for i in range(spread[n])] if n in spread else [n] for n in given]
            given = [name for names in lists for name in names]
        if len(given) != self.size or len(set(given)) != self.size:
            raise UsageError(f"--state needs {self.size} different names, but got {given}")
        placed = {keys[name]: name for name in given if name in keys}
        rest = [name for name in given if name not in placed.values()]
        unplaced = [spell(path) for path, at in self.columns.items() if at.start not in placed]
        if keys and len(unplaced) > 1:
            self.notes.append(f"--state names the observation's parts in this order: {', '.join(unplaced)}")
        return [placed.get(column) or rest.pop(0) for column in range(self.size)]


def flattener(paths: list[Path]) -> Callable[[Any], Floats]:
    """Returns what copies the numbers at those paths of a value into a new array."""
    if paths == [()]:
        return lambda value: np.array(value, np.float64)
    if len(paths) > 1 and all(len(path) == 1 for path in paths):
        pick = itemgetter(*(path[0] for path in paths))
        return lambda value: np.concatenate(pick(value), axis=None, dtype=np.float64, casting="unsafe")
    return lambda value: np.concatenate(
        [follow(value, path) for path in paths], axis=None, dtype=np.float64, casting="unsafe"
    )


def _groups(leaf: Leaf) -> Any:
    """Numbers the sets of variables that take the same kind of values, from 0."""
    index, shape = np.arange(leaf.size), leaf.space.shape
    if leaf.kind is not Kind.WHOLE:
        return index
    if len(shape) < 3 or not leaf.size:
        return np.zeros_like(index)
    return index // (leaf.size // shape[0]) if shape[0] < shape[-1] else index % shape[-1]
