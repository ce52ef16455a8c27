#!/usr/bin/env python3
"""Trains each task of a suite until it is solved, and prints where the processor time went, as a Markdown table.

It finds the tools on PATH. The shares hold on a busy machine too, but "cores busy" and "of bare copies" need an
idle one. The Python processes are sampled by metered.py, and the rest of the time is the tool's own.

simulator       the environment's own reset and step, in training
bridge          all else in Python after its start: labels, encoding, start states, and the pipes
learner         parmod-train itself: updates, acting, and its end of the pipes
evaluation      the part of Python's time for steps that went to validations and tests, by their number
start           Python's imports, making environments, and looking at them
validations     their share of all steps, without the last test
of bare copies  the simulator's time, evaluation included, against that of a bare copy on each core
"""

import argparse
import json
import os
import shlex
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import suite
from common import Record, call, cpu_seconds, note, percent, table

COLUMNS = (
    "task",
    "seconds",
    "simulator",
    "bridge",
    "learner",
    "evaluation",
    "start",
    "validations",
    "cores busy",
    "of bare copies",
)


def measure(task: Record, seed: int, scratch: Path) -> list[str]:
    ranks = call(["tpc"], call(["ltlf2dfa", "-f", task["formula"]]))
    flag, command = suite.environment(task)
    meter = [sys.executable, str(Path(__file__).with_name("metered.py")), str(scratch)]
    command = command.replace(shlex.join([sys.executable, "-m", "parmod_gym"]), shlex.join(meter), 1)
    began, before = time.monotonic(), cpu_seconds()
    call(["parmod-train", flag, command, "-o", str(scratch / "run"), *suite.until_solved(task, seed)], ranks)
    seconds, total = time.monotonic() - began, cpu_seconds() - before

    parts = Counter[str]()
    for file in scratch.glob("*.json"):
        parts.update(json.loads(file.read_text()))
    run = json.loads((scratch / "run/summary.json").read_text())
    note(
        f"{task['name']}: {run['steps']} steps, {total:.1f} s in all, "
        + ", ".join(f"{p} {s:.1f}" for p, s in parts.items())
    )
    evaluated = run["evaluation_steps"] / (run["evaluation_steps"] + run["steps"])
    validations = run["evaluation_steps"] - run["episodes"] * (
        run["mean_length"] or 0
    )  # a failure counts as a success would
    stepping = parts["labels"] + parts["bridge"]
    shares = [
        parts["simulator"] * (1 - evaluated),
        stepping * (1 - evaluated) + parts["copies"],
        total - parts.total(),
        (parts["simulator"] + stepping) * evaluated,
        parts["start"],
    ]

    return [
        task["name"] + ("" if run["solved"] else ", unsolved"),
        f"{seconds:.1f}",
        *(f"{share / total:.0%}" for share in shares),
        percent(validations / (validations + run["steps"])),
        f"{total / seconds:.2f}",
        f"{parts['simulator'] / seconds / (os.cpu_count() or 1):.0%}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("suite", nargs="?", default="gym", help=f"a file, or one of {', '.join(suite.SUITES)}")
    parser.add_argument("--tasks", help="their names, with commas between (default: all)")
    parser.add_argument("--seed", type=int, default=1)
    chosen = parser.parse_args()
    tasks, rows = suite.load(suite.SUITES.get(chosen.suite) or Path(chosen.suite)), []
    for name in chosen.tasks.split(",") if chosen.tasks else tasks:
        if "env" not in tasks.get(name, {}):
            parser.error(f"the suite has no task {name} on a Python environment")
        with tempfile.TemporaryDirectory() as scratch:
            rows.append(measure(tasks[name], chosen.seed, Path(scratch)))
    table(COLUMNS, rows)


if __name__ == "__main__":
    main()
