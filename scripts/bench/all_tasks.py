#!/usr/bin/env python3
"""Trains a policy for all tasks in each world, and tests it on formulas that it has never seen.

usage: scripts/bench/all_tasks.py [TABLE...] [--seeds LIST] [--worlds LIST] [--keep DIR] [-- FLAGS]

The tables are published, random, waterworld, zones and from. The flags go to parmod-train --all-tasks. Runs and
searches that are in the folder of --keep are used again. Run it from the top of the checkout, with the
tools on the PATH.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from common import cpu_seconds

TASKS = Path("examples/tasks")
MISSED = 3  # the exit status of a run that falls short

# Success in percent and mean length, from the results in DeepLTL's repository: the means of five seeds.
DEEPLTL = {
    "letters": [(99.9, 9.66), (98.2, 7.26), (100, 12.23), (96.9, 12.13), (99.7, 9.48)],
    "flatworld": [(100, 79.7), (99.9, 52.8), (97.8, 71.8), (86.0, 43.9), (99.6, 37.0)],
}
COLORS = "red+blue+green+purple+black+white+grey+yellow"
SCENES = {"waterworld": f"waterworld:maps=random,size=30,horizon=300,colors={COLORS}"}
WATERWORLD_TESTS = {
    "task01": "waterworld:maps=random,size=20,horizon=200",
    "task02": "waterworld:maps=random,size=30,horizon=300",
    "task03": "waterworld:maps=random,size=30,horizon=300",
}
HELD_OUT = {"letters": "letters-4", "flatworld": "flatworld-2"}


def run(*command: object, given: str | None = None) -> str:
    done = subprocess.run(list(map(str, command)), input=given, capture_output=True, text=True, check=False)
    if done.returncode not in (0, MISSED):
        raise RuntimeError(done.stderr.strip())
    return done.stdout


@cache
def ranks(formula: str) -> str:
    return run("tpc", "--distance", "shortest", given=run("ltlf2dfa", "-f", formula))


def formula_of(task: str) -> str:
    return (TASKS / f"{task}.ltlf").read_text().strip()


def table(title: str, head: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n")
    for row in (head, ["---"] * len(head), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def listed(numbers: Iterable[float], form: str) -> str:
    return ", ".join(format(n, form) for n in numbers)


class Bench:
    def __init__(self, folder: Path, worlds: list[str], seeds: list[int], flags: list[str]) -> None:
        self.folder, self.worlds, self.seeds, self.flags = folder, worlds, seeds, flags

    def kept(self, name: str, make: Callable[[], str]) -> str:
        if not (path := self.folder / name).exists():
            path.write_text(make())
        return path.read_text()

    def train(self, name: str, *flags: object, given: str | None = None) -> dict[str, Any]:
        """Returns the summary of a run, with its folder and the CPU time that it took."""

        def timed() -> str:
            before = cpu_seconds()
            run("parmod-train", "-o", self.folder / name, "--force", "--workers", 1, *flags, given=given)
            return str(cpu_seconds() - before)

        seconds = float(self.kept(f"{name}.seconds", timed))
        summary = json.loads((self.folder / name / "summary.json").read_text())
        return {**summary, "folder": self.folder / name, "cpu_seconds": seconds}

    def skills(self, world: str, seed: int) -> dict[str, Any]:
        scene = SCENES.get(world, world)
        return self.train(f"{world}-{seed}", "--all-tasks", "--env", scene, "--seed", seed, *self.flags)

    def evaluate(self, world: str, seed: int, formula: str, *flags: object) -> str:
        return run("parmod-eval", self.skills(world, seed)["folder"], "--task", "-", *flags, given=ranks(formula))

    def shortest(self, name: str, world: str, formulas: list[str], episodes: int) -> list[list[int | None]]:
        """Returns the shortest length of each episode of each formula, or None where there is no way."""
        search = ["go", "run", "./scripts/shortest", "-env", world, "-episodes", episodes]
        rows = self.kept(f"{world}-{name}.jsonl", lambda: run(*search, given="\n".join(formulas))).splitlines()
        lengths = [json.loads(row)["length"] for row in rows]
        return [lengths[i : i + episodes] for i in range(0, len(lengths), episodes)]

    def costs(self, world: str) -> str:
        runs = [self.skills(world, seed) for seed in self.seeds]
        return f"{runs[0]['steps']:,} steps and {listed((r['cpu_seconds'] for r in runs), '.0f')} CPU seconds"

    def published(self) -> None:
        episodes = 500
        for world in self.worlds:
            formulas = [formula_of(f"{world}-{n}") for n in range(1, 6)]
            searched = self.shortest("published", world, formulas, episodes)
            least = [statistics.mean(n for n in lengths if n is not None) for lengths in searched]
            results = [
                [json.loads(self.evaluate(world, seed, formula, "--episodes", episodes)) for seed in self.seeds]
                for formula in formulas
            ]
            lengths = [[result["mean_length"] or float("nan") for result in row] for row in results]
            rows: list[Sequence[object]] = [
                (
                    f"`{world}-{i + 1}`",
                    listed((100 * result["success_rate"] for result in results[i]), ".1f"),
                    success,
                    listed(lengths[i], ".2f"),
                    length,
                    f"{least[i]:.2f}",
                )
                for i, (success, length) in enumerate(DEEPLTL[world])
            ]
            excess = listed((sum(own) / sum(least) - 1 for own in zip(*lengths, strict=True)), ".1%")
            peers = sum(length for _, length in DEEPLTL[world]) / sum(least) - 1
            rows.append(("over the shortest", "", "", excess, f"{peers:.1%}", ""))
            head = ["task", "success, %", "DeepLTL", "length", "DeepLTL", "shortest"]
            table(f"{world}, after {self.costs(world)}:", head, rows)

    def lengths(self, world: str, seed: int, formula: str, episodes: int) -> list[int | None]:
        """Returns the length of each episode, or None where it fails. All fail if the task is refused."""
        lengths: list[int | None] = [None] * episodes
        try:
            trace = self.evaluate(world, seed, formula, "--episodes", episodes, "--trace", "-")
        except RuntimeError as error:
            print(f"{formula}: {error}", file=sys.stderr)
            return lengths
        for row in (json.loads(line) for line in trace.splitlines() if '"accepted":true' in line):
            lengths[row["episode"]] = row["t"]
        return lengths

    def random(self) -> None:
        count, episodes, rows = 200, 10, []
        for world in self.worlds:
            formulas = run("go", "run", "./scripts/formulas", "-env", world, "-count", count).splitlines()
            searched = self.shortest("random", world, formulas, episodes)
            possible = [
                (f, lengths) for f, lengths in zip(formulas, searched, strict=True) if lengths.count(None) < episodes
            ]
            for seed in self.seeds:
                pairs = [
                    (own, least)
                    for formula, lengths in possible
                    for own, least in zip(self.lengths(world, seed, formula, episodes), lengths, strict=True)
                    if least is not None
                ]
                won = [(own, least) for own, least in pairs if own is not None]
                excess = sum(own for own, _ in won) / max(1, sum(least for _, least in won)) - 1
                rows.append((world, seed, len(pairs), f"{100 * len(won) / len(pairs):.1f}", f"{excess:.1%}"))
        head = ["world", "seed", "episodes with a way", "success in those, %", "length over the shortest"]
        table(f"{count} random formulas, {episodes} episodes each:", head, rows)

    def waterworld(self) -> None:
        rows = []
        for task, scene in WATERWORLD_TESTS.items():
            flags = ["--env", scene, "--episodes", 1000]
            results = [json.loads(self.evaluate("waterworld", seed, formula_of(task), *flags)) for seed in self.seeds]
            rows.append((f"`{task}`", f"`{scene}`", listed((100 * r["success_rate"] for r in results), ".1f")))
        table(f"waterworld, after {self.costs('waterworld')}:", ["task", "scene", "success, %"], rows)

    def zones(self) -> None:
        rows = []
        for task in (f"zones-{n}" for n in range(1, 9)):
            results = [json.loads(self.evaluate("zones", s, formula_of(task), "--episodes", 200)) for s in self.seeds]
            successes = listed((100 * r["success_rate"] for r in results), ".1f")
            violations = listed((r["failures_by_cause"]["violated"] / 2 for r in results), ".1f")
            rows.append((f"`{task}`", successes, violations, listed((r["mean_length"] or 0 for r in results), ".0f")))
        table(f"zones, after {self.costs('zones')}:", ["task", "success, %", "violations, %", "length"], rows)

    def sharpened(self) -> None:
        rows = []
        for world, seed in ((world, seed) for world in self.worlds for seed in self.seeds):
            task, row = HELD_OUT[world], list[object]()
            flags = ["--env", world, "--seed", seed, "--until", "success", "--min-success", 0.99, "--steps", 2e5]
            for start, more in {"from": ["--from", self.skills(world, seed)["folder"]], "fresh": []}.items():
                name, given = f"{task}-{start}-{seed}", ranks(formula_of(task))
                summary = self.train(name, *flags, "--eval-episodes", 500, *more, given=given)
                test = json.loads(run("parmod-eval", summary["folder"], "--episodes", 500))
                row += [f"{summary['steps']:,}", f"{100 * test['success_rate']:.1f}"]
            rows.append((f"`{task}`", seed, *row))
        head = ["task", "seed", "`--from`: steps", "success, %", "fresh: steps", "success, %"]
        table("Until a validation shows 99%, or for 200k steps:", head, rows)


TABLES = {
    "published": Bench.published,
    "random": Bench.random,
    "waterworld": Bench.waterworld,
    "zones": Bench.zones,
    "from": Bench.sharpened,
}


def main() -> None:
    own = sys.argv[1 : sys.argv.index("--")] if "--" in sys.argv else sys.argv[1:]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tables", nargs="*", metavar="TABLE")
    parser.add_argument("--seeds", default="1-3", help="as in 2 or 1-3")
    parser.add_argument("--worlds", default=",".join(DEEPLTL), help="for all tables but waterworld and zones")
    parser.add_argument("--keep", type=Path, metavar="DIR")
    args = parser.parse_args(own)
    if unknown := (set(args.tables) - set(TABLES)) | (set(args.worlds.split(",")) - set(DEEPLTL)):
        parser.error(f"unknown table or world: {', '.join(sorted(unknown))}")
    first, _, last = args.seeds.partition("-")
    seeds = list(range(int(first), int(last or first) + 1))
    with tempfile.TemporaryDirectory() as scratch:
        folder = args.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        bench = Bench(folder, args.worlds.split(","), seeds, sys.argv[len(own) + 2 :])
        for name in args.tables or TABLES:
            TABLES[name](bench)


if __name__ == "__main__":
    main()
