#!/usr/bin/env python3
"""Compares parmod, crm and hrm, in tables, by the steps until the policy takes a shortest way.

usage: scripts/bench/machines.py ENV TASK... [--rename LIST] [--seeds N] [--methods LIST] [-- FLAGS]

The flags go to parmod-train. A task is a formula's file (*.ltlf) or a reward machine. The shortest
way is found by breadth-first search, on the moves that `envsim run` shows. The tools must be on the PATH.
"""

import argparse
import json
import re
import statistics
import subprocess
import sys
import tempfile
from collections import deque
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

MOVES = 4

Cell = tuple[float, ...]
Labels = list[str]


def run(*command: str, given: str | None = None, check: bool = True) -> str:
    return subprocess.run(command, input=given, capture_output=True, text=True, check=check).stdout


@cache
def walk(env: str, start: Cell | None, actions: tuple[int, ...]) -> list[tuple[Cell, Labels]]:
    """Returns the cell and the labels at the start and after each of some moves."""
    flags = ["--start", json.dumps(start)] if start else []
    trace = run("envsim", "run", "--env", env, *flags, given="".join(f"{a}\n" for a in actions))
    return [(tuple(row["state"]), row["labels"]) for row in map(json.loads, trace.splitlines())]


@cache
def grid(env: str) -> tuple[Cell, dict[Cell, Labels], dict[Cell, dict[int, Cell]]]:
    """Returns the start, the labels of each cell, and the cells that each leads to."""
    ((start, held),) = walk(env, None, ())
    labels, queue = {start: held}, deque([start])
    moves: dict[Cell, dict[int, Cell]] = {}
    while queue:
        cell = queue.popleft()
        while len(moves.setdefault(cell, {})) < MOVES:
            # A long run of one move shows that move from every cell on the way.
            move = min(set(range(MOVES)) - set(moves[cell]))
            rows = walk(env, cell, (move,) * 64)
            for (before, _), (after, held) in pairwise(rows):
                moves.setdefault(before, {})[move] = after
                if after not in labels:
                    labels[after] = held
                    queue.append(after)
    return start, labels, moves


def shortest(env: str, dfa: dict[str, Any]) -> int:
    @cache
    def step(q: int, held: tuple[str, ...]) -> int:
        return next(int(edge["to"]) for edge in dfa["states"][q]["edges"] if holds(edge["guard"], held))

    start, labels, moves = grid(env)
    q = dfa["initial"] if dfa.get("kind") == "machine" else step(dfa["initial"], tuple(labels[start]))
    steps, queue = {(start, q): 0}, deque([(start, q)])
    while not dfa["states"][queue[0][1]]["accepting"]:
        cell, q = here = queue.popleft()
        for after in moves[cell].values():
            if (there := (after, step(q, tuple(labels[after])))) not in steps:
                steps[there] = steps[here] + 1
                queue.append(there)
    return steps[queue[0]]


def holds(guard: str, held: tuple[str, ...]) -> bool:
    """Evaluates a guard whose names need no quotes, by rewriting it to 0 or 1."""
    text = re.sub(r"\w+", lambda name: str(int(name[0] in (*held, "true"))), guard).replace(" ", "")
    while len(text) > 1:
        text = re.sub(r"\((\d)\)", r"\1", text).replace("!0", "1").replace("!1", "0")
        text = re.sub(r"\d(&\d)+", lambda m: min(m[0][::2]), text)
        text = re.sub(r"(?<![&!])\d(\|\d)+(?!&)", lambda m: max(m[0][::2]), text)
    return text == "1"


def steps_to(length: int, ranks: str, flags: list[str]) -> tuple[int | None, float | None]:
    """Returns the steps until a validation first had that length, or None; and the best length."""
    with tempfile.TemporaryDirectory() as folder:
        run("parmod-train", "--algo", "q", "-o", folder, *flags, given=ranks, check=False)
        rows = [json.loads(line) for line in Path(folder, "metrics.jsonl").read_text().splitlines()]
    best = min((row["mean_length"] for row in rows if row["mean_length"]), default=None)
    return next((row["steps"] for row in rows if row["mean_length"] == length), None), best


def main() -> None:
    split = [*sys.argv, "--"].index("--")
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("env")
    parser.add_argument("tasks", nargs="+")
    parser.add_argument("--rename")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--methods", default="parmod,crm,hrm")
    args = parser.parse_args(sys.argv[1:split])
    for task in args.tasks:
        automaton = run("ltlf2dfa", task) if task.endswith(".ltlf") else Path(task).read_text()
        ranks = run("tpc", *(["--rename", args.rename] if args.rename else []), given=automaton)
        length = shortest(args.env, json.loads(ranks)["dfa"])
        for method in args.methods.split(","):
            common = ["--env", args.env, "--method", method, *sys.argv[split + 1 :]]
            runs = [steps_to(length, ranks, [*common, "--seed", str(s + 1)]) for s in range(args.seeds)]
            found, lengths = zip(*runs, strict=True)
            median = None if None in found else statistics.median(found)
            row = {"task": Path(task).stem, "shortest": length, "method": method, "median": median}
            print(json.dumps(row | {"steps": found, "lengths": lengths}), flush=True)


if __name__ == "__main__":
    main()
