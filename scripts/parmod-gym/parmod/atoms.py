"""The atoms of a task: propositions that the user gives, and conditions that are worked out from numbers."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from parmod.errors import InputError
from parmod.labels import Labels, Reader
from parmod_gym import UsageError
from parmod_gym.conditions import Floats, compile_condition

# A number, the start of a call, a word of the language, or else a variable.
TOKEN = re.compile(r"\d[\d.]*(?:e[-+]?\d+)?|\w+\(|\b(?:and|or|not)\b(?![.\[])|([^\W\d][\w.]*(?:\[\d+\])?)")


class Atoms:
    """Known has names that are variables even though the language has a use for them, as for pi."""

    def __init__(self, dfa: dict[str, Any], known: Sequence[str] = ()) -> None:
        monitors, conditions = dfa.get("monitors"), dfa.get("conditions") or ()
        self.names: list[str] = list((monitors["atoms"] if monitors else dfa["propositions"]) or ())
        self.labels = [name for name in self.names if name not in conditions]
        found = [name for text in conditions for name in TOKEN.findall(text)]
        self.variables = [name for name in dict.fromkeys(found) if name and (name != "pi" or name in known)]
        self.sources = {text: TOKEN.sub(self._numbered, text) for text in conditions}
        self._reader = Reader(self.labels)
        self._compile()

    def _numbered(self, token: re.Match[str]) -> str:
        """A variable's own name may be a keyword of Python's."""
        return f"s[{self.variables.index(token[1])}]" if token[1] in self.variables else token[0]

    def _compile(self) -> None:
        names = [f"s[{i}]" for i in range(len(self.variables))]
        try:
            self._conditions = {
                text: compile_condition(source, names) for text, source in self.sources.items()
            }
        except UsageError as error:
            raise InputError(f"a condition of the task: {error}") from None

    def read(self, numbers: Floats, labels: Labels) -> tuple[list[bool], list[float]]:
        """Returns the truth and the margin of each atom, given a number for each variable."""
        given = dict(zip(self.labels, self._reader.margins(labels), strict=True))
        holds, margins, row = [], [], np.asarray(numbers, np.float64)[None]
        for name in self.names:
            if name in given:
                truth, margin = given[name] >= 0, given[name]
            else:
                (truth,), (margin,) = self._conditions[name](row)
            holds.append(bool(truth))
            margins.append(float(margin))
        return holds, margins

    def have_margins(self) -> bool:
        """Says whether any atom is known to give more than true or false."""
        return bool(self.sources or self._reader.numeric)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_conditions"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._compile()
