#!/usr/bin/env python3
"""Trains long tasks and tasks with choices, and prints Markdown tables. It finds the tools on PATH.

    scripts/bench/long_tasks.py methods --seeds 1-3
    scripts/bench/long_tasks.py craft --plot craft.svg

methods  Sixteen rooms under parmod, base and mod, until 95% success. The other two stop at three times
         ParMod's median steps.
craft    Tasks of 2 to 16 letters under the same three methods, until success.
ways     Task 4, which can be driven either way round the track, until convergence.

Each run takes one core, and is tested on 200 fresh episodes. Its result is appended to a file as soon as it
is known. A run that the file already has is not repeated, so delete the file after a change to the tools.
"""

import argparse
import json
import math
import os
import statistics
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from common import ROOT, Record, append_line, call, numbers, read_lines

METHODS = {"parmod": "#0072b2", "base": "#d55e00", "mod": "#009e73"}
LETTERS = [2, 4, 8, 16]


class Bench:
    """Runs a setting on every seed, and keeps the results."""

    def __init__(self, args: argparse.Namespace) -> None:
        self.args = args

    def runs(self, task: str, flags: str, phases: str = "") -> list[Record]:
        with ThreadPoolExecutor(self.args.jobs) as pool:
            return list(pool.map(lambda seed: self.run(task, f"{flags} --seed {seed}", phases), self.args.seeds))

    def run(self, task: str, flags: str, phases: str) -> Record:
        key = " ".join([task, *phases.split(), *flags.split(), *self.args.flags.split()])
        if found := [record for record in read_lines(self.args.results) if record["run"] == key]:
            return found[-1]
        ranks = call(["tpc", *phases.split()], call(["ltlf2dfa", f"examples/tasks/{task}.ltlf"]))
        with tempfile.TemporaryDirectory() as run:
            call(["parmod-train", "-o", run, "--workers", "1", *flags.split(), *self.args.flags.split()], ranks)
            summary, test = json.loads(Path(run, "summary.json").read_text()), json.loads(call(["parmod-eval", run]))
        record = {key: summary[key] for key in ("steps", "stopped", "seconds")}
        record |= {"run": key, "success": test["success_rate"], "length": test["mean_length"]}
        append_line(self.args.results, record)
        return record


def row(*cells: str, head: bool = False) -> None:
    print(f"| {' | '.join(cells)} |" + ("\n|" + " --- |" * len(cells) if head else ""), flush=True)


def thousands(steps: float) -> str:
    return f"{steps / 1e3:.0f}k" if math.isfinite(steps) else "never"


def to_success(runs: list[Record]) -> list[float]:
    return [run["steps"] if run["stopped"] == "success" else math.inf for run in runs]


def spread(values: list[float], show: Callable[[float], str] = thousands) -> str:
    return f"{show(statistics.median(values))} [{show(min(values))}, {show(max(values))}]"


def in_rooms(scene: str, steps: float, method: str) -> str:
    return f"--env examples/scenes/{scene}.json --method {method} --until success --min-success .95 --steps {steps:.0f}"


def methods(bench: Bench) -> None:
    row("method", "budget", "seeds solved", "steps", head=True)
    budget = 2e6
    for method in METHODS:
        steps = to_success(bench.runs("rooms-16", in_rooms("rooms-16", budget, method)))
        row(f"`{method}`", thousands(budget), f"{sum(map(math.isfinite, steps))} of {len(steps)}", spread(steps))
        if method == "parmod":
            budget = min(budget, 3 * statistics.median(steps))


def craft(bench: Bench) -> None:
    row("letters", *(f"`{method}`" for method in METHODS), head=True)
    flags = "--env examples/scenes/craft.json --until success --steps 3e6 --method "
    medians: dict[str, list[float]] = {method: [] for method in METHODS}
    for n in LETTERS:
        steps = {method: to_success(bench.runs(f"craft-{n:02}", flags + method)) for method in METHODS}
        row(str(n), *map(spread, steps.values()))
        for method, values in steps.items():
            medians[method].append(statistics.median(values))
    if bench.args.plot:
        bench.args.plot.write_text(plot(medians))


def plot(medians: dict[str, list[float]]) -> str:
    """Returns an SVG picture of steps against letters, with a line for each method."""
    most = max(steps for line in medians.values() for steps in line if math.isfinite(steps))
    tick = 10 ** math.floor(math.log10(most / 2))
    tick *= 1 if most / tick <= 8 else 2 if most / tick <= 16 else 5
    ticks = [tick * i for i in range(math.ceil(most / tick) + 1)]

    def place(letters: float, steps: float) -> tuple[float, float]:
        return round(70 + 400 * letters / LETTERS[-1], 1), round(290 - 250 * steps / ticks[-1], 1)

    def text(x: float, y: float, words: object, anchor: str = "middle", colour: str = "black") -> str:
        return f'<text x="{x}" y="{y}" text-anchor="{anchor}" fill="{colour}">{words}</text>'

    parts = [text(270, 20, "Median steps to success on Craft"), text(270, 330, "subgoals in the task")]
    parts += [text(place(n, 0)[0], 308, n) for n in LETTERS]
    for steps in ticks:
        x, y = place(0, steps)
        parts += [f'<path d="M{x} {y}h400" stroke="#ddd"/>', text(x - 8, y + 4, thousands(steps), "end")]
    for i, (method, line) in enumerate(medians.items()):
        points = [place(n, steps) for n, steps in zip(LETTERS, line, strict=True) if math.isfinite(steps)]
        path, colour = "L".join(f"{x} {y}" for x, y in points), METHODS[method]
        parts += [f'<path d="M{path}" fill="none" stroke="{colour}" stroke-width="2"/>']
        parts += [f'<circle cx="{x}" cy="{y}" r="3" fill="{colour}"/>' for x, y in points]
        parts += [text(90, 62 + 18 * i, method, "start", colour)]
    head = '<svg xmlns="http://www.w3.org/2000/svg" width="500" height="345" font-family="sans-serif" font-size="13">'
    return "\n".join([head, '<rect width="100%" height="100%" fill="white"/>', *parts, "</svg>\n"])


def ways(bench: Bench) -> None:
    short = 55  # between the lengths of the two ways
    lengths = [run["length"] or math.inf for run in bench.runs("task04", "--env racecar", "-n 10")]
    row("seeds on the short way", "length", head=True)
    row(f"{sum(n < short for n in lengths)} of {len(lengths)}", spread(lengths, "{:.0f}".format))


def main() -> None:
    tables = {table.__name__: table for table in (methods, craft, ways)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("tables", nargs="*", metavar="TABLE", help="those to print (default: all)")
    add("--seeds", type=numbers, default="1-10", help="as in 1-3,7 (default: %(default)s)")
    add("--jobs", type=int, default=2, help="runs at a time (default: %(default)s)")
    add("--flags", default="", help="more flags for parmod-train, as in --flags='--scout 0'")
    add("--results", type=Path, default=ROOT / ".cache" / "long-tasks.jsonl", help="the file of results")
    add("--plot", type=Path, help="where to write the picture of craft")
    args = parser.parse_args()
    if strangers := [name for name in args.tables if name not in tables]:
        parser.error(f"{strangers[0]!r} is none of {', '.join(tables)}")
    args.results, args.plot = args.results.resolve(), args.plot and args.plot.resolve()
    os.chdir(ROOT)
    for name in args.tables or tables:
        print(f"\n#### {name}\n")
        tables[name](Bench(args))


if __name__ == "__main__":
    main()
