#!/usr/bin/env python3
"""Times parmod-train beside its peers on Pendulum, on one core, and prints Markdown tables.

It finds the tools on PATH, and needs Linux to hold every process to the same core:

    scripts/bench/peers.py --rltools-sac BINARY --rltools-ppo BINARY --python VENV/bin/python

RLtools. Each binary is one of its Pendulum examples, built with BENCHMARK defined and with BLAS,
which the PPO example uses only once it includes rl_tools/nn/operations_cpu_mux.h. Its main must take
a seed and a number of episodes, train, play that many episodes, and print their mean return last.
Our side takes the same steps and updates, by examples/configs/rltools-*.json, and plays as many
episodes. A time is that of a whole process. SAC takes 9,900 updates of each network, and PPO 2,400
in 75 rollouts. Our PPO keeps its own first weights, its factor of 0.1 on rewards and its bound of 0.5
on the gradient's norm, which save no work; without the last two its return is lower than RLtools'.

Stable-Baselines3 and SBX. The Python must have the packages stable-baselines3 and sbx-rl. Their
rates leave out imports, warm-up and compilation. Ours, under --preset paper, are those of the whole
process, and so leave out nothing.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import mean, median

from common import cpu_seconds

SCRIPTS = Path(__file__).resolve().parent
TRAIN = ["parmod-train", "--no-task", "--env", "pendulum", "--workers", "1", "--until", "budget", "--quiet"]
LIBRARIES = {"stable_baselines3": "Stable-Baselines3", "sbx": "SBX"}


@dataclass
class Workload:
    """A run under --preset paper. It is one round, so the policy is evaluated once, at the end."""

    title: str
    count: int  # of what the title names
    flags: str


WORKLOADS = {
    "sac": Workload("SAC 256-256, updates/s", 400, "--warmup 100 --steps 500 --cycles 500"),
    "ppo": Workload("PPO 64-64, steps/s", 102_400, "--steps 102400 --cycles 50"),
}


def now(clock: str) -> float:
    """Returns the wall time, or the processor time of all the commands that have ended."""
    return time.perf_counter() if clock == "wall" else cpu_seconds()


def call(command: list[str], given: bytes = b"") -> bytes:
    """Returns the output of a command. If that fails, so does the benchmark."""
    try:
        return subprocess.run(command, input=given, capture_output=True, check=True).stdout
    except subprocess.CalledProcessError as error:
        sys.exit(f"peers: {' '.join(command)} failed:\n{error.stderr.decode(errors='replace')}")
    except OSError as error:
        sys.exit(f"peers: cannot run {command[0]}: {error.strerror}")


def timed(command: list[str], clock: str) -> tuple[float, bytes]:
    """Returns the seconds and the output of a command."""
    start = now(clock)
    output = call(command)
    return now(clock) - start, output


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def heading(*cells: str) -> None:
    row(*cells)
    row("---", *["---:"] * (len(cells) - 1))


def race(algo: str, binary: str, seed: int, clock: str) -> tuple[float, float, float, float]:
    """Returns RLtools' seconds and ours, then its return and ours."""
    config = SCRIPTS.parents[1] / "examples" / "configs" / f"rltools-{algo}.json"
    episodes = str(json.loads(config.read_text())["eval_episodes"])
    theirs, printed = timed([binary, str(seed), episodes], clock)
    ours, policy = timed([*TRAIN, "--config", str(config), "--seed", str(seed)], clock)
    tested = json.loads(call(["parmod-eval", "--episodes", episodes, "--seed", str(seed)], policy))
    return theirs, ours, float(printed.split()[-1]), tested["mean_return"]


def against_rltools(binaries: dict[str, str], seeds: int, clock: str) -> None:
    heading("Pendulum", "RLtools, s", "ParMod, s", "times as fast", "RLtools' returns", "ParMod's returns")
    for algo, binary in binaries.items():
        theirs, ours, *returns = zip(*(race(algo, binary, seed, clock) for seed in range(1, seeds + 1)), strict=True)
        row(
            algo.upper(),
            f"{median(theirs):.2f}",
            f"{median(ours):.2f}",
            f"{median(theirs) / median(ours):.2f}",
            *(f"{mean(side):.0f} ({', '.join(f'{r:.0f}' for r in side)})" for side in returns),
        )
    print(f"\nMedian {clock} time of seeds 1 to {seeds}; the mean return, then each seed's.\n")


def against_baselines(python: str, trials: int, clock: str) -> None:
    peers = {
        name: json.loads(call([python, str(SCRIPTS / "time_baselines.py"), library, str(trials), clock]))
        for library, name in LIBRARIES.items()
    }
    heading(
        "Pendulum",
        *(f"{name} {peer['version']}" for name, peer in peers.items()),
        "ParMod",
        "times the faster peer",
    )
    for algo, work in WORKLOADS.items():
        command = [*TRAIN, "--preset", "paper", "--algo", algo, "--eval-episodes", "5", *work.flags.split()]
        ours = work.count / min(timed(command, clock)[0] for _ in range(trials))
        theirs = [max(peer[algo]) for peer in peers.values()]
        row(work.title, *(f"{rate:,.0f}" for rate in [*theirs, ours]), f"{ours / max(theirs):.2f}")
    print(f"\nThe best of {trials} trials, by {clock} time.\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rltools-sac", metavar="BINARY", help="RLtools' SAC example")
    parser.add_argument("--rltools-ppo", metavar="BINARY", help="RLtools' PPO example")
    parser.add_argument("--python", help="a Python that has Stable-Baselines3 and SBX")
    parser.add_argument("--seeds", type=int, default=5, help="seeds against RLtools (default: 5)")
    parser.add_argument("--trials", type=int, default=2, help="trials against the others (default: 2)")
    parser.add_argument("--clock", choices=["wall", "cpu"], default="wall", help="cpu suits a busy machine")
    args = parser.parse_args()
    binaries = {algo: path for algo, path in [("sac", args.rltools_sac), ("ppo", args.rltools_ppo)] if path}
    if not binaries and not args.python:
        parser.error("name a peer, with --rltools-sac, --rltools-ppo or --python")
    if min(args.seeds, args.trials) < 1:
        parser.error("--seeds and --trials must be at least 1")

    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1", JAX_PLATFORMS="cpu")
    if binaries:
        against_rltools(binaries, args.seeds, args.clock)
    if args.python:
        against_baselines(args.python, args.trials, args.clock)


if __name__ == "__main__":
    main()
