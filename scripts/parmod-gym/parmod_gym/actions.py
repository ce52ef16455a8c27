"""Describes an action as a row of numbers, and builds the environment's actions from such rows."""

import math
from collections.abc import Callable, Iterator
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parmod_gym import UsageError
from parmod_gym.layers import is_a
from parmod_gym.spaces import Kind, Leaf, Space, leaves, parts, spell
from parmod_gym.wire import Message

Table = NDArray[Any]  # a row for each action
Builder = Callable[[Table], list[Any]]

MAX_LEVELS = 64  # a Box of whole numbers that has more is taken as real, and rounded
NO_BOUND = 1e18


class Actions:
    def __init__(self, space: Space, unbounded_range: float) -> None:
        self.leaves, others = leaves(space)
        if others or not sum(leaf.size for leaf in self.leaves):
            raise UsageError(
                f"actions in {space} are not a fixed list of numbers; "
                "make them from a Box or from discrete spaces with a gymnasium.ActionWrapper"
            )
        self.notes: list[str] = []
        for leaf in self.leaves:
            self.bound(leaf, unbounded_range)
        self.low = np.concatenate([leaf.low for leaf in self.leaves])
        self.high = np.concatenate([leaf.high for leaf in self.leaves])
        self.levels = [count for leaf in self.leaves for count in levels(leaf)]
        self.size = len(self.levels)
        self.first_choice = int(self.low[0]) if is_a(space, "Discrete") else None

        # The narrowest type that loses nothing, which keeps a history of actions small.
        self.dtype: np.dtype[Any] = np.dtype("<f8")
        if self.first_choice is not None and self.levels[0] <= 256:
            self.dtype = np.dtype("u1")
        elif all(leaf.space.dtype == np.float32 for leaf in self.leaves):
            self.dtype = np.dtype("<f4")
        self.width = self.size * self.dtype.itemsize

        self.build: Builder
        if (first := self.first_choice) is not None:
            self.build = lambda table: [first + int(index) for index in table.ravel().tolist()]
        else:
            starts = accumulate((leaf.size for leaf in self.leaves), initial=0)
            self.build = _builder(space, zip(self.leaves, starts, strict=False))

    def bound(self, leaf: Leaf, reach: float) -> None:
        """Gives a leaf the bounds that it lacks."""
        no_low, no_high = leaf.low <= -NO_BOUND, leaf.high >= NO_BOUND
        if no_low.any() or no_high.any():
            reach = reach if leaf.kind is Kind.REAL else math.ceil(reach)
            leaf.low = np.where(no_low, np.minimum(leaf.high, 0) - reach, leaf.low)
            leaf.high = np.where(no_high, np.maximum(leaf.low, 0) + reach, leaf.high)
            at, what = np.argmax(no_low | no_high), f"'s {spell(leaf.path)!r}" if leaf.path else ""
            self.notes.append(
                f"the action{what} is unbounded, so it is kept from {leaf.low[at]:g} to {leaf.high[at]:g}; "
                "change that with parmod-gym's --action-range"
            )

    def describe(self) -> Message:
        if self.first_choice is not None:
            return {"choices": self.levels[0], "first_choice": self.first_choice}
        bounds = {"low": self.low.tolist(), "high": self.high.tolist()}
        return bounds | ({"levels": self.levels} if any(self.levels) else {})

    def table(self, packed: bytes) -> Table:
        """Returns the actions of a request, in the narrow type."""
        return np.frombuffer(packed, "<f8").astype(self.dtype).reshape(-1, self.size)

    def draw(self, random: np.random.Generator, mask: bytes) -> Table:
        """Returns a table with one random action that the mask allows, if there is a mask."""
        row, at = random.uniform(self.low, self.high), 0
        for i, count in enumerate(self.levels):
            if count:
                allowed = [choice for choice in range(count) if not mask or mask[at + choice]]
                row[i] = allowed[random.integers(len(allowed))] + self.low[i] - (self.first_choice or 0)
                at += count
        return self.table(row.astype("<f8").tobytes())


def levels(leaf: Leaf) -> list[int]:
    """Returns how many values each number takes, or 0 where it is real."""
    counts = (leaf.high - leaf.low + 1).tolist()
    most = {Kind.REAL: 0, Kind.WHOLE: MAX_LEVELS, Kind.CATEGORY: math.inf}[leaf.kind]
    return [int(count) if count <= most else 0 for count in counts]


def _builder(space: Space, placed: Iterator[tuple[Leaf, int]]) -> Builder:
    """Takes the space's leaves, each with its first column, from the iterator."""
    inner = parts(space)
    if inner is None:
        return _leaf_builder(*next(placed))
    keys, builders = [key for key, _ in inner], [_builder(part, placed) for _, part in inner]
    is_dict = is_a(space, "Dict")

    def build(table: Table) -> list[Any]:
        rows = list(zip(*[builder(table) for builder in builders], strict=True)) or [()] * len(table)
        return [dict(zip(keys, row, strict=True)) for row in rows] if is_dict else rows

    return build


def _leaf_builder(leaf: Leaf, first: int) -> Builder:
    columns, shape, dtype = slice(first, first + leaf.size), leaf.space.shape, leaf.space.dtype
    is_number, is_whole = is_a(leaf.space, "Discrete"), leaf.kind is not Kind.REAL

    def build(table: Table) -> list[Any]:
        numbers = np.rint(table[:, columns]) if is_whole else table[:, columns]
        values = numbers.astype(dtype).reshape(len(table), *shape)
        return list(values.tolist()) if is_number else [values[i, ...] for i in range(len(table))]

    return build
