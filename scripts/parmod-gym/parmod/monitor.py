"""Watches a task with no policy."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from parmod.atoms import Atoms
from parmod.circuit import Circuit, Standing, overall
from parmod.errors import InputError
from parmod.labels import Labels
from parmod.task import Task, Written, as_task


class Monitor:
    """Says after each step how a task stands, as `ltlf2dfa --check - --follow` does.

    `variables` and `labels` have the names that a step needs. `requirements` has a Standing for each
    requirement, or one named "task" for a formula.
    """

    def __init__(self, task: Written | Task) -> None:
        self.task = as_task(task)
        self._dfa = dfa = self.task.ranks["dfa"]
        self._atoms = Atoms(dfa)
        self._circuit = Circuit(dfa["monitors"]) if dfa.get("monitors") else None
        self.variables, self.labels = self._atoms.variables, self._atoms.labels
        self._names = [r["name"] for r in self._circuit.requirements] if self._circuit else ["task"]
        self.reset()

    def reset(self) -> None:
        """Starts a trace."""
        self.status = "owing"
        self.requirements = dict.fromkeys(self._names, Standing("owing"))
        self._q, self._laps, self._reads = self.task.initial, 0, not self.task.is_machine
        if self._circuit:
            self._circuit.reset()

    def step(self, values: Labels, labels: Labels = None) -> str:
        """Reads a dict of numbers and flags by name, and returns the status of all requirements together.

        The names that hold may be given apart, or alone.
        """
        numbers = np.array([_number(values, name) for name in self.variables])
        holds, margins = self._atoms.read(numbers, values if labels is None else labels)
        standings = self._circuit.step(holds, margins) if self._circuit else [Standing(self._follow(holds))]
        self.status, self.requirements = overall(standings), dict(zip(self._names, standings, strict=True))
        return self.status

    def _follow(self, holds: list[bool]) -> str:
        task = self.task
        if self._reads:
            self._q = task.step(task.resume(self._q), [1 if truth else -1 for truth in holds])
        self._reads, kind = True, task.kinds[self._q]
        self._laps += kind == "accepting"
        if kind == "error" or not task.verdict(self._q, self._laps):
            return "violated" if kind == "error" else "owing"
        stays = all(edge["to"] == self._q for edge in self._dfa["states"][self._q]["edges"])
        return "met" if stays and task.accept != "again" else "holding"


def _number(values: Any, name: str) -> float:
    """Finds a variable under its name, or along it: arm.joints[1] is values["arm"]["joints"][1]."""
    if not isinstance(values, Mapping):
        raise InputError(f"the task has conditions, so a step is a dict with {name!r}, not {values!r:.80}")
    try:
        value = values
        for key, index in [(name, "")] if name in values else re.findall(r"([^.\[\]]+)|\[(\d+)\]", name):
            value = value[key or int(index)]
        number = float(value)  # type: ignore[arg-type]
    except LookupError:
        raise InputError(f"the task uses {name!r}, but the step has only {list(values)}") from None
    except (TypeError, ValueError):
        number = math.nan
    if math.isnan(number):
        raise InputError(f"{name} is {value!r:.80}, which is not a number")
    return number
