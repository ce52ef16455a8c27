"""A task: the automaton of a formula, with its states sorted into phases."""

import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

from parmod import drawing, guards, tools
from parmod.errors import InputError
from parmod.labels import Labels, Reader

REMEMBERED = 100_000  # transitions

# A formula or the text of a requirements file; the path of either; or requirements, in a list or by name.
Written = str | os.PathLike[str] | Sequence[str] | Mapping[str, str | float]
NAMED = re.compile(r"\s*(?:step\s*=[^=>]|\w[\w.\- ]*:)")


class Task:
    """The result of `ltlf2dfa -f FORMULA | tpc`, to which further keywords go as flags, as in n=3.

    It also takes the path of a file, or requirements: a dict by name, in which "step" is the time
    between two steps, or a list of a file's lines, in which a name may be left out.

    A notebook shows it as a picture.
    """

    def __init__(self, formula: Written, *, syntax: str | None = None, **options: Any) -> None:
        command = [tools.find("ltlf2dfa"), *tools.flags({"syntax": syntax}), *_arguments(formula)]
        dfa = tools.run(command, warn="")
        self._adopt(json.loads(tools.run([tools.find("tpc"), *tools.flags(options, to="json")], dfa)))

    @classmethod
    def from_ranks(cls, ranks: dict[str, Any]) -> "Task":
        """Returns the task of a parmod.ranks document: the JSON that tpc prints. It runs no tool."""
        task = cls.__new__(cls)
        try:
            task._adopt(ranks)
        except (LookupError, TypeError) as error:
            raise InputError(f"expected the output of tpc, but found no {error}") from None
        return task

    def _adopt(self, ranks: dict[str, Any]) -> None:
        self.ranks, dfa = ranks, ranks["dfa"]
        self.formula: str = dfa["formula"]
        self.propositions: list[str] = list(dfa["propositions"] or ())
        self.monitors: dict[str, Any] | None = dfa.get("monitors")  # None but for requirements
        self.conditions: list[str] = list(dfa.get("conditions") or ())
        atoms = self.monitors["atoms"] if self.monitors else self.propositions
        self.labels = [name for name in atoms or () if name not in self.conditions]  # the user's to give
        self.initial: int = dfa["initial"]
        self.kinds: list[str] = [state["kind"] for state in ranks["states"]]  # phase, accepting or error
        self.accept: str = ranks.get("accept", "first")  # the rule by which episodes are accepted
        self.is_machine: bool = dfa.get("kind") == "machine"  # it does not read the labels of the reset
        targets = [self.initial, *(edge["to"] for state in dfa["states"] for edge in state["edges"])]
        targets += [state["resume"] for state in dfa["states"] if "resume" in state]
        if len(dfa["states"]) != len(self.kinds) or not all(q in range(len(self.kinds)) for q in targets):
            raise InputError("the automaton names a state that it does not have")
        self._guards: dict[str, guards.Guard] = {}
        self._moves: dict[tuple[int, ...], int] = {}

    def guard(self, text: str) -> guards.Guard:
        """Returns a guard over this task's propositions."""
        if text not in self._guards:
            try:
                self._guards[text] = guards.parse(text, self.propositions)
            except RecursionError:
                raise InputError(f"the guard {text!r:.60} is nested too deeply") from None
        return self._guards[text]

    def step(self, q: int, margins: Sequence[float]) -> int:
        """Returns the state that follows q where the propositions with a margin of at least 0 hold."""
        move = (q, *[1 if margin >= 0 else -1 for margin in margins])
        if (known := self._moves.get(move)) is not None:
            return known
        if len(self._moves) >= REMEMBERED:
            self._moves.clear()
        for edge in self.ranks["dfa"]["states"][q]["edges"]:
            if self.guard(edge["guard"])(move[1:]) > 0:
                return self._moves.setdefault(move, edge["to"])
        raise InputError(f"state {q} of the automaton has no edge for these labels")

    def resume(self, q: int) -> int:
        """Returns the state in which an episode stands once it has reached q. A task that lasts moves on."""
        return int(self.ranks["dfa"]["states"][q].get("resume", q))

    def is_breakable(self) -> bool:
        """Says whether a trace that has been accepted can go on to one that is not."""
        accepting = [state for state in self.ranks["dfa"]["states"] if state["accepting"]]
        return any(self.kinds[edge["to"]] != "accepting" for state in accepting for edge in state["edges"])

    def verdict(self, q: int, laps: int) -> bool:
        """Says whether an episode is accepted if it ends on reaching q, after so many acceptances."""
        if self.accept == "again":
            return laps > 0 and self.kinds[q] != "error"
        return self.kinds[q] == "accepting"

    def accepts(self, trace: Iterable[Labels]) -> bool:
        """Says whether the labels of an episode, from its reset to its end, satisfy the formula.

        With conditions, each step is a dict that also has their variables.
        """
        if self.monitors or self.conditions:
            from parmod.monitor import Monitor

            monitor = Monitor(self)
            return [monitor.step(values) for values in trace][-1:] in (["holding"], ["met"])
        q, laps, reader = self.initial, 0, Reader(self.propositions)
        for labels in islice(trace, int(self.is_machine), None):
            q = self.step(self.resume(q), reader.margins(labels))
            laps += self.kinds[q] == "accepting"
        return self.verdict(q, laps)

    def __reduce__(self) -> tuple[Any, ...]:
        return Task.from_ranks, (self.ranks,)

    def __repr__(self) -> str:
        return f"<Task {self.formula!r}: {len(self.kinds)} states>"

    def _repr_svg_(self) -> str:
        return drawing.svg(drawing.draw(self.ranks))


def _arguments(task: Written) -> list[str]:
    """Returns those by which ltlf2dfa reads a task. No formula ends as a file's name does."""
    if isinstance(task, os.PathLike) or (
        isinstance(task, str) and re.fullmatch(r"[^\n#]*\.(?:spec|ltlf|txt)", task)
    ):
        return [os.path.join(os.curdir, task)]
    if isinstance(task, str):
        return ["-f", task]
    if isinstance(task, Mapping):
        task = [_line(name, value) for name, value in task.items()]
    if not isinstance(task, Sequence) or not task or not all(isinstance(line, str) for line in task):
        raise InputError(
            "a task must be a formula such as 'F goal', a path, a list or a dict of requirements, "
            f"or a parmod.Task, not {task!r:.80}"
        )
    lines = [line.strip() if NAMED.match(line) else f"r{i}: {line}" for i, line in enumerate(task, 1)]
    return ["-f", "\n".join(line.replace("\n", "\n ") for line in lines)]


def _line(name: str, value: str | float) -> str:
    if name == "step":
        return f"step = {value}" if isinstance(value, str) else f"step = {value} s"
    if not isinstance(value, str) or not re.fullmatch(r"\w[\w.\- ]*", str(name)):
        raise InputError(
            f"expected a name of letters, digits and _.- with a formula, not {name!r}: {value!r}"
        )
    return f"{name}: {value}"


def as_task(task: Written | Task) -> Task:
    return task if isinstance(task, Task) else Task(task)
