#!/usr/bin/env python3
"""Trains suites of tasks at the defaults, keeps the results by commit, and compares two commits.

    scripts/bench/scoreboard.py run                         # the quick tier, at HEAD
    scripts/bench/scoreboard.py run --tasks gym,wide --seeds 1-3 --commit eea222f
    scripts/bench/scoreboard.py run --flags='--archive 0'   # an ablation, kept as "HEAD --archive 0"
    scripts/bench/scoreboard.py show HEAD
    scripts/bench/scoreboard.py compare HEAD 'HEAD --archive 0'

It builds the tools of a commit, and runs that commit's bridge with the Python that runs it, which must have the
tasks' packages. A run takes one core. It trains until it has shown its task's success rate or spent its
budget, and is solved if it then has that rate on 200 fresh episodes. A run whose result is kept is not repeated.
"""

import argparse
import fcntl
import io
import json
import math
import os
import random
import shlex
import shutil
import statistics
import tarfile
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import suite
from common import ROOT, Record, append_line, call, count, cpu_seconds, note, numbers, read_lines, table

TEST_EPISODES = 200

Board = dict[str, dict[int, Record]]  # results by task and seed


def commit_of(revision: str) -> str:
    return call(["git", "-C", str(ROOT), "rev-parse", "--short=7", revision + "^{commit}"]).decode().strip()


def build(commit: str, store: Path) -> Path:
    """Returns a copy of the project at a commit, with its tools built."""
    tree = store / commit
    store.mkdir(parents=True, exist_ok=True)
    with (store / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # another scoreboard may be building the same
        if not (tree / "built").exists():
            shutil.rmtree(tree, ignore_errors=True)
            with tarfile.open(fileobj=io.BytesIO(call(["git", "-C", str(ROOT), "archive", commit]))) as archive:
                archive.extractall(tree, filter="data")
            call(["make", "-C", str(tree), "build"])
            (tree / "built").touch()
    return tree


def measure(tree: Path, task: Record, seed: int, flags: list[str]) -> Record:
    """Trains and tests. The CPU time is that of training, with its bridge and its evaluations."""
    env = os.environ | {
        "PATH": f"{tree / 'bin'}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(tree / "scripts/parmod-gym"),
        "GOMAXPROCS": "1",
    }
    ranks = call(["tpc"], call(["ltlf2dfa", "-f", task["formula"]], env=env), env)
    where = suite.environment(task)
    with tempfile.TemporaryDirectory() as run:
        before = cpu_seconds()
        call(["parmod-train", *where, *suite.until_solved(task, seed), "-o", run, *flags], ranks, env)
        cpu = cpu_seconds() - before
        summary = json.loads(Path(run, "summary.json").read_text())
        test = json.loads(call(["parmod-eval", run, *where, "--episodes", str(TEST_EPISODES)], env=env))
    return {
        "task": task["name"],
        "seed": seed,
        "success": test["success_rate"],
        "solved": test["success_rate"] >= task["success"],
        "length": test["mean_length"],
        "cpu": round(cpu, 2),
        **{key: summary[key] for key in ("steps", "evaluation_steps", "replayed_steps")},
    }


def read_board(key: str, store: Path) -> Board:
    """Returns the results of a revision, which may be followed by flags."""
    revision, *flags = shlex.split(key)
    board: Board = defaultdict(dict)
    for result in read_lines(store / f"{commit_of(revision)}.jsonl"):
        if result["flags"] == flags:
            board[result["task"]][result["seed"]] = result
    return board


def choose(names: str) -> list[Record]:
    """Returns the tasks that a list names: tasks, suites, files of suites, or the quick tier."""
    suites = {name: suite.load(path) for name, path in suite.SUITES.items()}
    known = {name: task for tasks in suites.values() for name, task in tasks.items()}
    chosen: list[Record] = []
    for name in names.split(","):
        if name == "quick":
            chosen += choose(suite.QUICK)
        elif name in suites or Path(name).is_file():
            chosen += (suites.get(name) or suite.load(Path(name))).values()
        elif name in known:
            chosen.append(known[name])
        else:
            raise SystemExit(f"{name!r} is no file, and none of quick, {', '.join([*suites, *known])}")
    return chosen


def run(args: argparse.Namespace) -> None:
    commit, flags = commit_of(args.commit), shlex.split(args.flags)
    key, tasks = shlex.join([commit, *flags]), choose(args.tasks)
    tree, done = build(commit, args.store), read_board(key, args.store)

    def keep(result: Record) -> None:
        append_line(args.store / f"{commit}.jsonl", result | {"flags": flags})
        note(f"{key}: {json.dumps(result)}")

    with ProcessPoolExecutor(args.jobs) as pool:
        due = [(task, seed) for seed in args.seeds for task in tasks if seed not in done[task["name"]]]
        jobs = [pool.submit(measure, tree, task, seed, flags) for task, seed in due]
        for job in jobs:
            job.add_done_callback(lambda job: None if job.exception() else keep(job.result()))
    show(read_board(key, args.store))
    if errors := [str(error) for job in jobs if (error := job.exception())]:
        raise SystemExit("\n".join(errors))


def is_solved(runs: list[Record]) -> bool:
    """A task is solved if most of its seeds are."""
    return 2 * sum(run["solved"] for run in runs) > len(runs)


def cells(runs: list[Record]) -> list[str]:
    return [
        ", ".join(f"{100 * run['success']:.3g}" for run in runs),
        ", ".join(count(run["steps"]) for run in runs),
        f"{statistics.geometric_mean(run['cpu'] for run in runs):.1f}",
    ]


def show(board: Board) -> None:
    runs = {name: [seeds[seed] for seed in sorted(seeds)] for name, seeds in board.items() if seeds}
    table(["task", "success, %", "steps", "CPU s"], ([f"`{name}`", *cells(rows)] for name, rows in runs.items()))
    print(f"{sum(map(is_solved, runs.values()))} of {len(runs)} tasks are solved.")


def ratio(pairs: list[tuple[list[Record], list[Record]]], figure: str) -> str:
    """Returns the geometric mean over tasks of after over before, with a 95% bootstrap interval.

    The bootstrap draws tasks, and then seeds within each, so the interval is of other tasks like these.
    """
    logs = [[math.log(b[figure] / a[figure]) for a, b in zip(*pair, strict=True)] for pair in pairs]
    draw = random.Random(0).choices
    means = [
        statistics.fmean(statistics.fmean(draw(task, k=len(task))) for task in draw(logs, k=len(logs)))
        for _ in range(2000)
    ]
    low, *_, high = map(math.exp, statistics.quantiles(means, n=40))
    return f"{math.exp(statistics.fmean(map(statistics.fmean, logs))):.2f} [{low:.2f}, {high:.2f}]"


def compare(args: argparse.Namespace) -> None:
    """Compares the runs that both have. One that is not solved counts with the steps that it spent."""
    before, after = (read_board(key, args.store) for key in (args.before, args.after))
    pairs = {}
    for name in [task["name"] for task in choose(args.tasks)] if args.tasks else list(before):
        if seeds := sorted(before[name].keys() & after[name].keys()):
            pairs[name] = ([before[name][seed] for seed in seeds], [after[name][seed] for seed in seeds])
    if not pairs:
        raise SystemExit(f"{args.before} and {args.after} have no run in common")
    head = ["task"] + [
        f"{figure} {when}" for when in ("before", "after") for figure in ("success, %", "steps", "CPU s")
    ]
    table(head, ([f"`{name}`", *cells(a), *cells(b)] for name, (a, b) in pairs.items()))
    solved = [sum(map(is_solved, side)) for side in zip(*pairs.values(), strict=True)]
    print(f"Tasks solved, of {len(pairs)}: {solved[0]} before, {solved[1]} after.")
    for figure, name in ("steps", "Steps"), ("cpu", "CPU time"):
        print(f"{name}, after over before: {ratio(list(pairs.values()), figure)}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--store", type=Path, default=ROOT / ".cache/scoreboard", help="the folder of results")
    commands = parser.add_subparsers(required=True)
    tasks = f"with commas: quick, {', '.join(suite.SUITES)}, a suite's file, or names of tasks"

    command = commands.add_parser("run", help="train what has no result yet")
    command.add_argument("--tasks", default="quick", help=tasks)
    command.add_argument("--seeds", type=numbers, default="1-3", help="as in 1-3,7 (default: %(default)s)")
    command.add_argument("--commit", default="HEAD", help="of the tools (default: %(default)s)")
    command.add_argument("--flags", default="", help="more flags for parmod-train")
    command.add_argument("--jobs", type=int, default=os.cpu_count(), help="runs at once (default: %(default)s)")
    command.set_defaults(do=run)

    command = commands.add_parser("show", help="print the results of a commit")
    command.add_argument("key", help="a commit, and any flags after it")
    command.set_defaults(do=lambda args: show(read_board(args.key, args.store)))

    command = commands.add_parser("compare", help="compare the results of two commits")
    command.add_argument("before")
    command.add_argument("after")
    command.add_argument("--tasks", help=tasks)
    command.set_defaults(do=compare)

    args = parser.parse_args()
    args.store = args.store.resolve()
    args.do(args)


if __name__ == "__main__":
    main()
