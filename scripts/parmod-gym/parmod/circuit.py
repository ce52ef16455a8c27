"""Steps the monitors of some requirements, as formats/monitors.go defines them."""

from collections import deque
from collections.abc import Sequence
from math import inf
from typing import Any, NamedTuple

FAR = 1e9  # the margin of a step that could not have broken a requirement
SETTLED = ("met", "violated")


class Standing(NamedTuple):
    """How a requirement stands after a step. What does not apply is None."""

    status: str  # "holding" or "owing", as it would be met or not if the trace ended; or "met" or "violated"
    margin: float | None = None  # by which this step keeps to it
    distance: float | None = None  # to what it waits for
    left: int | None = None  # the steps to its nearest deadline
    spent: float = 0  # the share of that deadline's time which has gone
    breaks: bool = False  # this step breaks it, whatever earlier ones did


def overall(standings: Sequence[Standing]) -> str:
    """Returns the status of all the requirements together."""
    statuses = {standing.status for standing in standings}
    return next(status for status in ("violated", "owing", "holding", "met") if status in statuses)


def _certain(value: bool) -> float:
    return inf if value else -inf


class Circuit:
    def __init__(self, document: dict[str, Any]) -> None:
        self.nodes: list[dict[str, Any]] = document["nodes"]
        self.requirements: list[dict[str, Any]] = document["requirements"]
        self.reset()

    def reset(self) -> None:
        self.counts = [0] * len(self.nodes)  # the counter or the state of each node
        self.delays = {i: deque[bool]() for i, node in enumerate(self.nodes) if node["op"] == "delay"}

    def step(self, holds: Sequence[bool], margins: Sequence[float]) -> list[Standing]:
        """Reads the truth and the margin of each atom."""
        values, slacks = list[bool](), list[float]()
        for i, node in enumerate(self.nodes):
            args, x = ([of[arg] for arg in node.get("args", ())] for of in (values, slacks))
            match node["op"]:
                case "atom":
                    value, slack = holds[node.get("atom", 0)], margins[node.get("atom", 0)]
                case "not":
                    value, slack = not args[0], -x[0]
                case "and":
                    value, slack = all(args), min(x, default=inf)
                case "or":
                    value, slack = any(args), max(x, default=-inf)
                case "since" | "timer":
                    value, slack = self._count(i, args, x)
                case _:
                    slack = _certain(value := self._recall(i, args))
            values.append(value)
            slacks.append(slack)
        return [self._standing(requirement, values, slacks) for requirement in self.requirements]

    def _count(self, i: int, args: Sequence[Any], slacks: Sequence[float]) -> tuple[bool, float]:
        (hold, event), c, n = args, self.counts[i], self.nodes[i].get("steps", 0)
        if self.nodes[i]["op"] == "since":
            running = c > 0 and not c > n >= 0
            self.counts[i] = 1 if event else c + (n >= 0) if running and hold else 0
            return self.counts[i] > 0, max(slacks[1], min(slacks[0], _certain(running)))
        self.counts[i] = min(c, n) + 1 if hold and (c > 0 or event) else 0
        return self.counts[i] > n, min(slacks[0], _certain(c >= n), inf if c else slacks[1])

    def _recall(self, i: int, args: Sequence[Any]) -> bool:
        node = self.nodes[i]
        if node["op"] == "in":
            return bool(self.counts[node["args"][0]] == node.get("state", 0))
        if node["op"] == "delay":
            self.delays[i].append(args[0])
            return len(self.delays[i]) > node["steps"] and self.delays[i].popleft()
        states = node["states"]
        to = states[self.counts[i]]["next"]
        for _ in node.get("decisions", ()):  # which bounds the walk through a damaged file
            if to < len(states):
                break
            decision = node["decisions"][to - len(states)]
            to = decision["then" if args[decision["arg"]] else "else"]
        self.counts[i] = to
        return bool(states[to].get("accepting"))

    def _standing(self, r: dict[str, Any], values: list[bool], slacks: list[float]) -> Standing:
        signals = {"lost": "violated", "met": "met", "holds": "holding"}
        status = next((status for signal, status in signals.items() if values[r[signal]]), "owing")
        waits = [wait for wait in r.get("waits", ()) if values[wait["while"]]]
        gaps = [max(0, -slacks[wait["for"]]) for wait in waits if -slacks[wait["for"]] < FAR]
        timers = [
            (self.nodes[t].get("steps", 0) + 1, self.counts[t]) for w in waits if (t := w["timer"]) >= 0
        ]
        left, spent = min(((n - c, c / n) for n, c in timers if c), key=lambda t: t[0], default=(None, 0))
        margin = 0 - slacks[r["breaks"]]
        distance = sum(gaps) if waits else None
        return Standing(
            status, margin if abs(margin) < FAR else None, distance, left, spent, values[r["breaks"]]
        )

    def inputs(self) -> list[float]:
        """Returns the numbers that a policy is given after the environment's own."""
        shown: list[float] = []
        for node, c in zip(self.nodes, self.counts, strict=True):
            if not node.get("shown"):
                continue
            if node["op"] == "automaton":
                shown += node["states"][c]["inputs"] or ()
            elif (n := node.get("steps", 0)) > 0:
                shown += [1, (n + 1 - c) / n] if c else [0, 0]
            else:
                shown.append(c)
        return shown
