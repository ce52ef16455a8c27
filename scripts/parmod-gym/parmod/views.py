"""Makes an actor's input from a state and a state of the automaton, as internal/product/observe.go does."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from parmod.actors import singles
from parmod.memory import Memory
from parmod.pictures import Singles
from parmod_gym.conditions import Floats

FARTHEST = 10  # of a scaled variable
LARGEST = 1 << 16  # of a view, and of a code
ODD = 0x9E3779B97F4A7C15  # which scatters the codes of states


class View:
    """A state has the environment's variables, and then so many numbers that monitors show."""

    def __init__(
        self, document: dict[str, Any], network: list[int], atoms: list[str], shown: int = 0
    ) -> None:
        self.kind, self.view_size, self.code_size = (document[k] for k in ("view", "view_size", "code_size"))
        if self.kind not in ("raw", "relative", "encoded") or max(self.view_size, self.code_size) > LARGEST:
            raise ValueError(f"it has a {self.kind} view of size {self.view_size}")
        self.size: int = self.view_size + self.code_size
        self.center, self.inverse = singles(document["center"]), 1 / singles(document["scale"])
        self.variables: int = self.view_size if self.kind == "relative" else len(self.center) - shown

        self.numbers = np.array(document.get("numbers", []), np.intp)
        folded = [name.lower() for name in atoms]
        self.margins = [
            atoms.index(name) if name in atoms else folded.index(name.lower())
            for name in document.get("margins", [])
        ]
        self.coded, self.first, counts = (
            np.array([category[key] for category in document.get("categories", [])], np.intp)
            for key in ("variable", "first", "count")
        )
        self.last = self.first + counts - 1
        self.own, hot = len(self.numbers) + len(self.margins), int(counts.sum())
        self.memory = Memory(document["memory"], self.own, hot) if document.get("memory") else None
        self.hot = slice(self.own + (self.memory.size if self.memory else 0), self.view_size)
        self.offsets = self.hot.start + np.cumsum(counts) - counts - self.first

        self.network, self.counts, self.indices = network, Counter[int](), []
        for net in network:
            self.indices.append(self.counts[net])
            self.counts[net] += 1
        self.blanks: dict[int, Singles] = {}

    def blank(self, q: int) -> Singles:
        """Returns an input that holds only the code which tells q from the other states of its actor."""
        x, index = np.zeros(self.size, np.float32), self.indices[q]
        if self.counts[self.network[q]] <= self.code_size:
            x[self.view_size + index] = 1
        else:
            x[self.view_size :] = [(index * ODD >> bit % 64 & 1) / 2 - 0.25 for bit in range(self.code_size)]
        return x

    def observe(self, state: Floats, margins: Sequence[float], q: int) -> Singles:
        if q not in self.blanks:
            self.blanks[q] = self.blank(q)
        x = self.blanks[q].copy()
        if self.kind == "relative":
            x[: self.view_size] = state
        elif self.kind == "raw":
            scaled = (state.astype(np.float32) - self.center) * self.inverse
            x[: self.view_size] = np.minimum(np.maximum(scaled, -FARTHEST), FARTHEST)
        else:
            n = len(self.numbers)
            x[:n] = state[self.numbers]
            if self.margins:
                x[n : n + len(self.margins)] = [margins[i] for i in self.margins]
            if len(self.coded):
                values = np.minimum(np.maximum(state[self.coded], self.first), self.last)
                x[(values + self.offsets).astype(np.intp)] = 1
            if self.memory:
                x[self.own : self.hot.start] = self.memory.recall(x[: self.own], x[self.hot])
        return x
