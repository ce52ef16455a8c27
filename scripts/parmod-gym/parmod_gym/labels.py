"""All the propositions: those of --label, and then those of a function or of the environment."""

import re
import struct
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from parmod_gym import UsageError
from parmod_gym.conditions import Condition, Floats, compile_condition
from parmod_gym.interface import Info
from parmod_gym.readings import Names, Values
from parmod_gym.sources import ACTION, Batched, Function, InInfo, Source
from parmod_gym.wire import Message

MAX_PROPOSITIONS = 64


class Labels:
    def __init__(self, definitions: Sequence[str], variables: Sequence[str], keys: Mapping[str, int]) -> None:
        self.defined: list[str] = []
        self.conditions: list[Condition] = []
        for definition in definitions:
            parts = re.fullmatch(r"\s*(\w+)\s*:(.*)", definition, re.DOTALL)
            if not parts:
                raise UsageError(f"expected --label 'NAME: CONDITION', but got {definition!r}")
            try:
                self.conditions.append(compile_condition(parts[2], variables, keys))
            except UsageError as error:
                raise UsageError(f"the label {parts[1]!r}: {error}") from None
            self.defined.append(parts[1])
        self.source: Source = InInfo()  # which is read only if there is a reader
        self.drawn_on = False
        self.of_steps = False  # it needs the action and the state before
        self.batched = False  # it takes many lanes at once
        self.samples: Sequence[Any] = ()
        self.declared: list[str] | None = None
        self.reader: Values | Names | None = None
        self.names = self.defined
        self.precision: np.dtype[Any] = np.dtype(np.float64)  # in which the conditions are judged

    def draw_on(self, source: Source, samples: Sequence[Any], declared: list[str] | None) -> None:
        """Adds a source, with what it gave in a probe and the names that the environment declares."""
        self.source, self.samples, self.declared = source, samples, declared
        self.drawn_on, self.of_steps = True, isinstance(source, Function) and ACTION in source.takes
        self.batched = isinstance(source, Batched)

    def choose(self, task: Sequence[str] | None) -> None:
        """Settles the names, given those of the task if there is one."""
        self.reader = None
        conditions_suffice = bool(self.defined) and set(task or ()) <= set(self.defined)
        if self.drawn_on and (isinstance(self.source, Function) or not conditions_suffice):
            dicts = self.samples if isinstance(self.source, Function) else _alike(self.samples)
            if dicts and isinstance(dicts[0], Mapping):
                self.reader = Values(self.source.name, dicts)
            else:
                self.reader = Names(self.source.name, self.samples, self.declared)
                self.reader.choose(task, self.defined)
        self.names = self.defined + (self.reader.names if self.reader else [])
        if len(set(self.names)) < len(self.names):
            raise UsageError(f"labels need different names: {self.names}")
        if len(self.names) > MAX_PROPOSITIONS:
            if task or not isinstance(self.reader, Names) or len(self.defined) > MAX_PROPOSITIONS:
                raise UsageError(f"there can be {MAX_PROPOSITIONS} labels at most, not {len(self.names)}")
            del self.names[MAX_PROPOSITIONS:], self.reader.names[MAX_PROPOSITIONS - len(self.defined) :]

    def of_batch(self, states: Floats, infos: Info) -> list[list[float]]:
        """Returns the margins that a batched function gives to each of some states."""
        assert isinstance(self.source, Batched) and isinstance(self.reader, Values)
        return self.reader.table(self.source.read_batch(states, infos))

    def judge(self, states: Floats, rows: list[list[float]]) -> Message:
        """Returns the labels and margins of a reply, given the source's margins for each lane."""
        labels = []
        for row in rows:
            bits, bit = 0, 1 << len(self.conditions)
            for margin in row:
                if margin >= 0:
                    bits |= bit
                bit <<= 1
            labels.append(bits)
        if not self.conditions:
            packed = struct.pack(f"<{len(rows) * len(self.names)}d", *chain.from_iterable(rows))
            return {"labels": labels, "margins": packed}
        margins = np.empty((len(rows), len(self.names)), "<f8")
        if self.reader:
            margins[:, len(self.conditions) :] = rows
        states = states.astype(self.precision, copy=False)
        for i, condition in enumerate(self.conditions):
            holds, margins[:, i] = condition(states)
            labels = [bits | held << i for bits, held in zip(labels, holds.tolist(), strict=True)]
        return {"labels": labels, "margins": margins.tobytes()}


def _alike(samples: Sequence[Any]) -> Sequence[Any]:
    """Returns the samples if all are dicts with the same keys, and otherwise none."""
    same = all(
        isinstance(sample, Mapping) and sample and sample.keys() == samples[0].keys() for sample in samples
    )
    return samples if same else ()
