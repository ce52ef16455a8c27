"""Reads what a user says holds, for the propositions of one task."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from parmod.errors import InputError
from parmod_gym import UsageError
from parmod_gym.readings import Names, Values

# The names of what holds; or, for each name, a bool or a margin that is at least 0 where it holds.
Labels = Mapping[str, Any] | Iterable[str] | None


class Reader:
    """Follows the bridge's rules, but has no samples to start from: it judges by what it has read."""

    def __init__(self, propositions: Sequence[str]) -> None:
        self.propositions = list(propositions)
        self.names = Names("the labels", [], None)
        self.names.choose(self.propositions, [])
        self.values = Values("the labels", [{}])
        self.numeric: set[str] = set()  # have given a number other than 0 and 1, so 0.0 is no flag

    def margins(self, labels: Labels) -> list[float]:
        """Returns a margin for each proposition, which is 1 or -1 where there is only a bool or a name."""
        try:
            if isinstance(labels, Mapping):
                return [self.margin(name, labels) for name in self.propositions]
            return self.names.margins(labels)
        except UsageError as error:
            raise InputError(str(error)) from None

    def margin(self, name: str, labels: Mapping[str, Any]) -> float:
        value = labels[name if name in labels else self.key(name, labels)]
        if value is False or value is np.False_:
            return -1.0
        margin = self.values.margin(name, value)
        if margin == 0:
            return margin if name in self.numeric or np.signbit(margin) else -1.0
        if margin != 1 and value != 0:
            self.numeric.add(name)
        return margin

    def key(self, name: str, labels: Mapping[str, Any]) -> str:
        """As in the tools, letter case may differ where that is unambiguous."""
        keys, rivals = (
            [other for other in names if str(other).lower() == name.lower()]
            for names in (labels, self.propositions)
        )
        if len(keys) != 1 or len(rivals) != 1:
            raise InputError(f"the task uses {name!r}, but the labels have only {list(labels)}")
        return keys[0]
