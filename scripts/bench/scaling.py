#!/usr/bin/env python3
"""Times parmod-train with one worker and with more, and with a small DFA and larger ones.

It finds the tools on PATH, needs an idle machine, and prints two Markdown tables. A seed fixes a run
whatever the number of workers, so both sides of a ratio do the same work. A time is that of the whole
run, evaluations included, less the writing of its checkpoint. Until a phase has been reached it has
no work, so the tables say how many were.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import median

TASKS = Path(__file__).resolve().parents[2] / "examples" / "tasks"
MISSED = 3  # the exit status of a run that did not solve its task


@dataclass
class Case:
    """A task in a scene, with the steps of a run for each algorithm."""

    task: int
    phases: int
    scene: str
    steps: dict[str, int]


@dataclass
class Run:
    """A run. Start-up lasts until the end of the first round, and a step's cost is taken from then on."""

    seconds: float
    startup: float
    step: float
    reached: int  # phases
    solved: bool


WATERWORLD = "waterworld:size=20,horizon=100,seed=1"
WORKER_CASES = [
    Case(1, 6, WATERWORLD, {"ppo": 400_000, "sac": 40_000}),
    Case(8, 3, "halfcheetah", {"ppo": 300_000, "sac": 50_000}),
    Case(1, 1, WATERWORLD, {"ppo": 200_000, "sac": 20_000}),
]
# A task that asks for the first n of Racecar's marks, in any order, has 2ⁿ states in the same scene.
# The code that tells a network the DFA state widens with the first of them, up to --state-code.
MARK_COUNTS = (2, 4, 6, 8)
SIZE_STEPS = 150_000


def call(command: list[str], given: bytes = b"") -> bytes:
    """Returns the output of a tool. If that fails, so does the benchmark."""
    try:
        done = subprocess.run(command, input=given, capture_output=True, check=False)
    except OSError as error:
        sys.exit(f"scaling: cannot run {command[0]}: {error.strerror}")
    if done.returncode not in (0, MISSED):
        sys.exit(done.stderr.decode(errors="replace"))
    return done.stdout


def train(ranks: bytes, flags: str) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        apart = ["--together", "0", "--try-ways=false"]  # so that every phase works in every round
        call(["parmod-train", "--until", "budget", "--quiet", "-o", folder, *apart, *flags.split()], ranks)
        summary = json.loads(Path(folder, "summary.json").read_text())
        rows = [json.loads(line) for line in Path(folder, "metrics.jsonl").read_text().splitlines()]
    first, last = rows[0], rows[-1]
    return Run(
        seconds=summary["seconds"] - summary["checkpoint_seconds"],
        startup=first["seconds"],
        step=(last["seconds"] - first["seconds"]) / (last["steps"] - first["steps"] or math.nan),
        reached=sum(phase["status"] != "waiting" for phase in last["phases"]),
        solved=summary["solved"],
    )


def outcomes(runs: list[Run]) -> str:
    """Returns two cells: the phases that each seed reached, and the seeds that did not solve the task."""
    unsolved = [str(seed) for seed, run in enumerate(runs, 1) if not run.solved]
    return f"{', '.join(str(run.reached) for run in runs)} | {', '.join(unsolved)}"


def by_workers(workers: int, seeds: range, scale: float) -> None:
    times = f"1 worker, s | {workers} workers, s | times as fast"
    print(f"| task | phases | algorithm | steps | {times} | reached | unsolved seeds |")
    print("|" + " ---: |" * 9)
    for case in WORKER_CASES:
        ranks = call(["tpc", "-n", str(case.phases)], call(["ltlf2dfa", str(TASKS / f"task{case.task:02}.ltlf")]))
        for algo, full in case.steps.items():
            steps = max(1, round(full * scale))
            flags = f"--env {case.scene} --algo {algo} --steps {steps}"
            pairs = [[train(ranks, f"{flags} --seed {seed} --workers {n}") for n in (1, workers)] for seed in seeds]
            one, more = (median(run.seconds for run in side) for side in zip(*pairs, strict=True))
            ratio = median(a.seconds / b.seconds for a, b in pairs)
            print(
                f"| {case.task} | {case.phases} | {algo.upper()} | {steps:,} "
                f"| {one:.2f} | {more:.2f} | {ratio:.2f} | {outcomes([a for a, _ in pairs])} |",
                flush=True,
            )


def by_size(seeds: range, scale: float) -> None:
    print("| DFA states | start-up, s | µs a step | reached | unsolved seeds |")
    print("|" + " ---: |" * 5)
    flags = f"--env racecar --steps {max(1, round(SIZE_STEPS * scale))} --workers 1"
    for count in MARK_COUNTS:
        dfa = call(["ltlf2dfa", "-f", " & ".join(f"F g{i + 1}" for i in range(count))])
        ranks = call(["tpc", "-n", "2"], dfa)
        runs = [train(ranks, f"{flags} --seed {seed}") for seed in seeds]
        states = len(json.loads(dfa)["states"])
        startup, cost = median(run.startup for run in runs), median(1e6 * run.step for run in runs)
        print(f"| {states} | {startup:.3f} | {cost:.2f} | {outcomes(runs)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--workers", type=int, default=2, help="workers to compare with one (default: 2)")
    parser.add_argument("--seeds", type=int, default=3, help="seeds, of which the median is taken (default: 3)")
    parser.add_argument("--scale", type=float, default=1, help="a factor on the steps of every run (default: 1)")
    args = parser.parse_args()
    if args.workers < 2 or args.seeds < 1 or not args.scale > 0:
        parser.error("--workers must be at least 2, and --seeds and --scale above 0")
    seeds = range(1, args.seeds + 1)
    by_workers(args.workers, seeds, args.scale)
    print()
    by_size(seeds, args.scale)


if __name__ == "__main__":
    main()
