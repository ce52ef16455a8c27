"""Reads what a source of labels gives as margins, which are at least 0 where a proposition holds."""

import difflib
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from parmod_gym import UsageError
from parmod_gym.conditions import MAX_MARGIN

FLOATS = (float, np.floating)


class Values:
    """Reads a dict that has the same keys every time, and a bool, a flag or a margin for each.

    A flag is 0 or 1. A margin of 0 holds and a flag of 0 does not, so a float is taken for a flag only
    if that label gave nothing but flags and bools in the samples.
    """

    def __init__(self, source: str, samples: Sequence[Any]) -> None:
        self.source = source
        self.names: list[str] = list(samples[0])
        if not all(isinstance(name, str) for name in self.names):
            raise UsageError(f"{source} must return a dict like {{'goal': True}}, not {samples[0]!r}")
        self.keys = set(self.names)
        for sample in samples:
            self.check(sample)
        self.flags = {name for name in self.names if all(_may_be_flag(sample[name]) for sample in samples)}
        self.zeros: set[str] = set()  # flags that were read as false from a float
        self.others: dict[str, float] = {}  # supposed flags that gave some other number
        for sample in samples:
            self.margins(sample)
        self.notes = [
            f"the label {name!r} gives 0.0 and seems to be a flag, so 0 is read as false; "
            "return a bool to be sure"
            for name in sorted(self.zeros)
        ]

    def check(self, values: Any) -> None:
        if not isinstance(values, Mapping) or values.keys() != self.keys:
            gave = list(values) if isinstance(values, Mapping) else values
            raise UsageError(f"{self.source} gave {gave!r}, but at first it gave a dict of {self.names}")

    def margins(self, values: Any) -> list[float]:
        if type(values) is not dict or values.keys() != self.keys:
            self.check(values)
        margins, flags = [], self.flags
        for name in self.names:
            value = values[name]
            if value is False or value is np.False_:
                margins.append(-1.0)
            elif isinstance(value, FLOATS) and abs(number := float(value)) < MAX_MARGIN and name not in flags:
                margins.append(number)
            else:
                margins.append(self.margin(name, value))
        return margins

    def table(self, columns: Mapping[str, Any]) -> list[list[float]]:
        """Returns the margins of each row of some arrays."""
        self.check(columns)
        margins = []
        for name in self.names:
            column = columns[name]
            if column.dtype == np.bool_:
                margins.append([1.0 if holds else -1.0 for holds in column.tolist()])
            elif column.dtype.kind == "f" and name not in self.flags and np.abs(column).max() < MAX_MARGIN:
                margins.append(column.tolist())
            else:
                margins.append([self.margin(name, value) for value in column])
        return [list(row) for row in zip(*margins, strict=True)]

    def margin(self, name: str, value: Any) -> float:
        kind = type(value)
        if kind is bool or kind is np.bool_:
            return 1.0 if value else -1.0
        if (lone := _lone(value)) is not value:
            return self.margin(name, lone)
        is_float = isinstance(value, FLOATS)
        if not is_float and isinstance(value, int | np.integer) and value in (0, 1):
            return 1.0 if value else -1.0
        if not (is_float or (isinstance(value, Real) and not isinstance(value, int | np.integer))) or (
            value != value
        ):
            raise UsageError(
                f"{self.source} gave {value!r} for {name}; expected a bool or a float, "
                "such as count > 0 or a margin that is at least 0 where it holds"
            )
        number = min(max(float(value), -MAX_MARGIN), MAX_MARGIN)
        return self.flag(name, number) if name in self.flags else number

    def flag(self, name: str, number: float) -> float:
        is_false = number == 0 and _may_be_flag(number)
        if is_false:
            self.zeros.add(name)
        elif number != 1:
            self.others[name] = number
        if name in self.zeros and name in self.others:
            raise UsageError(
                f"the label {name!r} seemed to be a flag, where 0.0 is false, but also gave "
                f"{self.others[name]}, like a margin, where 0.0 holds; return a bool, or add 1e-9 to a margin"
            )
        return -1.0 if is_false else number


def _lone(value: Any) -> Any:
    """Returns the number in an array or a tensor of one, and any other value as it is."""
    if isinstance(value, np.generic) or not hasattr(value, "__array__") or math.prod(np.shape(value)) != 1:
        return value
    return value.item() if hasattr(value, "item") else np.asarray(value).item()


def _may_be_flag(value: Any) -> bool:
    value = _lone(value)
    return isinstance(value, Real | np.bool_) and value in (0, 1) and math.copysign(1, value) > 0


class Names:
    """Reads the names of what holds: a set or a list of them, a string, or None for nothing.

    A string has names with spaces or commas between. Where all names are single letters, as in the code
    of reward machines, "ab" is a and b.
    """

    def __init__(self, source: str, samples: Sequence[Any], declared: list[str] | None) -> None:
        self.source, self.declared = source, declared
        self.seen = sorted({name for sample in samples for name in self.held(sample)})
        self.names: list[str] = []
        self.notes: list[str] = []
        self.letters = False

    def choose(self, task: Sequence[str] | None, taken: Sequence[str]) -> None:
        """Takes the task's names, less those that are taken. Without a task, those declared or seen."""
        wanted = [name for name in task or self.declared or self.seen if name not in taken]
        if self.declared and not set(wanted) <= set(self.declared):  # the tool names the stranger
            wanted = [name for name in self.declared if name not in taken]
        self.names = wanted
        self.letters = all(len(name) == 1 for name in self.declared or wanted)
        strangers = [] if self.declared or self.letters else [n for n in self.seen if n not in wanted]
        self.notes = [
            f"{self.source} gave {close[0]!r}, but so far not the task's {name!r}; is one a typo?"
            for name in wanted
            if name not in self.seen and (close := difflib.get_close_matches(name, strangers, 1, 0.75))
        ]

    def held(self, value: Any) -> list[str]:
        if value is None:
            return []
        if isinstance(value, str):
            return re.findall(r"[^\s,;&]+", value)
        if isinstance(value, Mapping) and all(_may_be_flag(flag) for flag in value.values()):
            value = [name for name, holds in value.items() if holds]
        if isinstance(value, Iterable) and not isinstance(value, Mapping):
            names = list(value)
            if all(isinstance(name, str) for name in names):
                return names
        raise UsageError(
            f"{self.source} must return a dict like {{'goal': True}} or names like {{'goal'}}, "
            f"not {value!r:.80}"
        )

    def margins(self, value: Any) -> list[float]:
        held = self.held(value)
        if self.letters and isinstance(value, str):
            held = [letter for word in held if len(set(word)) == len(word) for letter in word]
        return [1.0 if name in held else -1.0 for name in self.names]
