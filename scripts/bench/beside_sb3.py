#!/usr/bin/env python3
"""Trains the tasks of examples/gymnasium/suite.jsonl beside Stable-Baselines3 and SBX, and prints Markdown tables.

It finds the tools on PATH, and runs this checkout's bridge with the Python that runs it, which must
have the packages of scripts/requirements-interop.txt. On Linux every process is held to the same two cores.

    scripts/bench/beside_sb3.py --sb3-python VENV/bin/python --zoo ZOO/hyperparams
    scripts/bench/beside_sb3.py --tasks taxi,lake --seeds 1 --sides parmod
    scripts/bench/beside_sb3.py --sides none        # only print the tables

Each result is appended to a file as soon as it is known, and the tables show the latest of each.

parmod  parmod-train at the defaults, until it has shown the task's success rate or used the task's steps,
        and then parmod-eval on 200 fresh episodes. The mark is reached by the first validation of at least
        16 episodes that has that rate. That time includes starting the bridge, and all evaluation.
sb3     Stable-Baselines3's PPO, DQN for discrete actions and SAC for real ones: see sb3_learner.py. Each is stopped
        once it has had --factor times our time to the mark, or times our whole run if that missed the mark.
        Its result does not depend on our commits, so it is not run again unless it is now due more time.
sbx     The same learners of SBX.
bare    The environment under random actions in two processes, with no labels and no learner.
"""

import argparse
import itertools
import json
import multiprocessing
import os
import tempfile
import time
from pathlib import Path
from typing import Any

import suite
from common import ROOT, Record, append_line, call, count, cpu_seconds, note, numbers, percent, read_lines, table

LIBRARIES, ALGOS = ["sb3", "sbx"], ["ppo", "dqn", "sac"]
SIDES = ["parmod", *LIBRARIES, "bare"]
CORES = 2
TEST_EPISODES, MARK_EPISODES = 200, 16


class Results:
    """The file of results. A later one replaces an earlier one of the same task, side and seed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.latest = {(r["task"], r["side"], r["seed"]): r for r in read_lines(path)}

    def add(self, task: Record, side: str, seed: int | None, figures: Record) -> None:
        record = {"task": task["name"], "side": side, "seed": seed, **figures}
        self.latest[task["name"], side, seed] = record
        append_line(self.path, record)
        note(json.dumps({key: value for key, value in record.items() if key != "config"}))

    def get(self, task: Record, side: str, seed: int | None) -> Record | None:
        return self.latest.get((task["name"], side, seed))


def ranks(task: Record) -> bytes:
    return call(["tpc"], call(["ltlf2dfa", "-f", task["formula"]]))


def train(task: Record, seed: int, flags: list[str]) -> Record:
    with tempfile.TemporaryDirectory() as scratch:
        run, where = Path(scratch, "run"), suite.environment(task)
        before = cpu_seconds()
        call(["parmod-train", *where, *suite.until_solved(task, seed), "-o", str(run), *flags], ranks(task))
        cpu = cpu_seconds() - before
        test = json.loads(call(["parmod-eval", str(run), *where, "--episodes", str(TEST_EPISODES)]))
        summary, config = (json.loads((run / name).read_text()) for name in ("summary.json", "config.json"))
        rows = read_lines(run / "metrics.jsonl")
    reached = (row for row in rows if row["episodes"] >= MARK_EPISODES and row["success_rate"] >= task["success"])
    mark = next(reached, {})
    return {
        "success": test["success_rate"],
        **{key: summary[key] for key in ("steps", "replayed_steps", "evaluation_steps", "seconds")},
        "cpu": cpu,
        "mark_seconds": mark.get("seconds"),
        "mark_steps": mark.get("steps"),
        "config": config,
    }


def train_peer(task: Record, ours: Record, side: str, seconds: float, args: argparse.Namespace) -> Record | None:
    """Returns None for a learner that cannot take the task's actions."""
    library, algo = side.split("-")
    job = {
        "task": task,
        "ranks": json.loads(ranks(task)),
        "config": ours["config"],
        "library": library,
        "algo": algo,
        "zoo": args.zoo,
        "seconds": seconds,
        "mark_episodes": MARK_EPISODES,
        "test_episodes": TEST_EPISODES,
    }
    output = call([args.sb3_python, str(Path(__file__).with_name("sb3_learner.py"))], json.dumps(job).encode())
    figures: Record | None = json.loads(output.splitlines()[-1])
    return figures


def train_peers(task: Record, seed: int, sides: list[str], results: Results, args: argparse.Namespace) -> None:
    if not (ours := results.get(task, "parmod", seed)):
        note(f"{task['name']}, seed {seed}: a peer's time follows from ours, so run --sides parmod first")
        return
    seconds = args.factor * (ours["mark_seconds"] or ours["seconds"])
    for side in sides:
        if (kept := results.get(task, side, seed)) and (kept["mark_seconds"] or kept["seconds"] >= seconds):
            continue
        if figures := train_peer(task, ours, side, seconds, args):
            results.add(task, side, seed, figures)


def wander(task: Record, seconds: float, seed: int, together: Any) -> float:
    """Returns the steps a second of one bare environment."""
    import gymnasium

    env = gymnasium.make(
        task["env"], max_episode_steps=task.get("horizon"), disable_env_checker=True, **task.get("kwargs", {})
    )
    env.reset(seed=seed)
    env.action_space.seed(seed)
    actions = [env.action_space.sample() for _ in range(1000)]
    together.wait()
    steps, start = 0, time.perf_counter()
    while (spent := time.perf_counter() - start) < seconds:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        steps += len(actions)
    return steps / spent


def bare(task: Record, seconds: float) -> Record:
    with multiprocessing.Manager() as manager, multiprocessing.Pool(CORES) as pool:
        together = manager.Barrier(CORES)
        rates = pool.starmap(wander, [(task, seconds, seed, together) for seed in range(CORES)], chunksize=1)
    return {"steps_per_second": sum(rates)}


def our_row(task: Record, ours: Record, alone: Record | None) -> list[str]:
    rate = ours["steps"] / ours["seconds"]
    return [
        ours["config"]["algo"].upper(),
        count(task["steps"]),
        percent(ours["success"]) + ("" if ours["success"] >= task["success"] else " (missed)"),
        count(ours["steps"]),
        count(ours["replayed_steps"]),
        percent(ours["evaluation_steps"] / ours["steps"]),
        count(rate),
        f"{count(alone['steps_per_second'])} ({rate / alone['steps_per_second']:.0%})" if alone else "",
        "never" if ours["mark_seconds"] is None else f"{ours['mark_seconds']:.1f}",
        count(ours["mark_steps"]),
    ]


def peer_cells(ours: Record, peers: list[Record]) -> list[str]:
    """Compares with the learner that reached the mark first or, if none did, ended with the most success."""
    if not peers:
        return ["", "", ""]
    peer = min(peers, key=lambda p: (p["mark_seconds"] or float("inf"), -p["success"]))
    learner = peer["side"].partition("-")[2].upper() + (", zoo" if peer["tuned"] else "")
    mine, theirs = ours["mark_seconds"], peer["mark_seconds"]
    if theirs:
        return [learner, f"{theirs:.1f}", f"{theirs / mine:.1f}" if mine else ""]
    spent = peer["seconds"]
    return [learner, f"{percent(peer['success'])} after {spent:.0f}", f"over {spent / mine:.0f}" if mine else ""]


def report(tasks: list[Record], seeds: list[int], results: Results) -> None:
    our_rows, peer_rows = [], []
    for task, seed in itertools.product(tasks, seeds):
        if not (ours := results.get(task, "parmod", seed)):
            continue
        name = [task["name"], str(seed)]
        our_rows.append(name + our_row(task, ours, results.get(task, "bare", None)))
        peers = [[p for algo in ALGOS if (p := results.get(task, f"{library}-{algo}", seed))] for library in LIBRARIES]
        if any(peers):
            peer_rows.append([*name, our_rows[-1][-2], *(cell for runs in peers for cell in peer_cells(ours, runs))])
    head = "task,seed,learner,budget,success,steps,replayed,evaluation,steps/s,bare steps/s (our share)"
    table([*head.split(","), "seconds to the mark", "steps to the mark"], our_rows)
    if peer_rows:
        head = "task,seed,our seconds,Stable-Baselines3,its seconds,times ours,SBX,its seconds,times ours"
        table(head.split(","), peer_rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("--suite", type=Path, default=suite.SUITES["gym"], help="a file of tasks, with labels.py beside it")
    add("--tasks", help="names, with commas (default: all)")
    add("--seeds", type=numbers, default="1-3", help="as in 1-3,7 (default: %(default)s)")
    add("--sides", default=",".join(SIDES), help="what to run, or none (default: %(default)s)")
    add("--results", type=Path, default=ROOT / ".cache" / "beside-sb3.jsonl", help="the file of results")
    add("--sb3-python", default=os.environ.get("SB3_PYTHON"), help="has the peers and PyYAML (default: $SB3_PYTHON)")
    add("--zoo", help="the folder hyperparams of a checkout of rl-baselines3-zoo")
    add("--sb3-algos", default=",".join(ALGOS), help="the peers' learners (default: %(default)s)")
    add("--factor", type=float, default=10, help="times our time that the peer may take (default: %(default)s)")
    add("--bare-seconds", type=float, default=3, help="time for a bare environment (default: %(default)s)")
    add("flags", nargs="*", metavar="-- FLAG", help="more flags for parmod-train")
    args = parser.parse_args()

    known_tasks = suite.load(args.suite)
    names = args.tasks.split(",") if args.tasks else list(known_tasks)
    sides, algos = args.sides.split(","), args.sb3_algos.split(",")
    for given, known in (names, list(known_tasks)), (sides, [*SIDES, "none"]), (algos, ALGOS):
        if strangers := [name for name in given if name not in known]:
            parser.error(f"{strangers[0]!r} is none of {', '.join(known)}")
    peers = [f"{library}-{algo}" for library in LIBRARIES if library in sides for algo in algos]
    if peers and not args.sb3_python:
        peers = []
        print("The peers are left out: neither --sb3-python nor SB3_PYTHON names a Python that has them.\n")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])
    os.environ["PYTHONPATH"] = os.pathsep.join(
        filter(None, [str(ROOT / "scripts/parmod-gym"), os.getenv("PYTHONPATH")])
    )

    results, tasks = Results(args.results), [known_tasks[name] for name in names]
    for task in tasks:
        if "bare" in sides:
            results.add(task, "bare", None, bare(task, args.bare_seconds))
        for seed in args.seeds:
            if "parmod" in sides:
                results.add(task, "parmod", seed, train(task, seed, args.flags))
            if peers:
                train_peers(task, seed, peers, results, args)
    report(tasks, args.seeds, results)


if __name__ == "__main__":
    main()
