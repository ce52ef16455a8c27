#!/usr/bin/env python3
"""Times SAC and PPO of Stable-Baselines3 or SBX on Pendulum, with the library's default settings.

peers.py runs this with the peers' Python. It prints one JSON object: the library's version,
and for each algorithm the steps a second of each trial. Imports, the steps before the first update
and JIT compilation all come before the clock starts. SAC takes one update for each step.
"""

import argparse
import importlib
import json
import time
from collections.abc import Callable
from typing import Any

# Steps to warm up with, and steps in a trial. SAC starts to learn after 100; a rollout of PPO is 2,048.
STEPS = {"SAC": (120, 150), "PPO": (4096, 4096)}


def trial(model: Any, steps: int, clock: Callable[[], float]) -> float:
    """Trains on for that many steps, and returns the steps a second."""
    before, start = model.num_timesteps, clock()
    model.learn(steps, reset_num_timesteps=False)
    model.predict(model.observation_space.sample())  # waits for the work that JAX has queued
    return float(model.num_timesteps - before) / (clock() - start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("library", choices=["stable_baselines3", "sbx"])
    parser.add_argument("trials", type=int)
    parser.add_argument("clock", choices=["wall", "cpu"])
    args = parser.parse_args()
    clock = time.perf_counter if args.clock == "wall" else time.process_time
    library = importlib.import_module(args.library)
    found = {"version": library.__version__}
    for algo, (warmup, steps) in STEPS.items():
        model = getattr(library, algo)("MlpPolicy", "Pendulum-v1", seed=1, device="cpu")
        trial(model, warmup, clock)
        found[algo.lower()] = [trial(model, steps, clock) for _ in range(args.trials)]
    print(json.dumps(found))


if __name__ == "__main__":
    main()
