#!/usr/bin/env python3
"""Times a HalfCheetah step in MuJoCo and in ParMod, from the same states and actions.

It needs Go, and a Python with scripts/requirements-interop.txt. The two take turns and each is
credited with its best round. The time that Python takes to call MuJoCo is measured and left out.
"""

import json
import re
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import gymnasium
import mujoco
import numpy as np

PACKAGE = Path(__file__).resolve().parents[2] / "internal/env/worlds/halfcheetah"
ROUNDS = 10
SUBSTEPS = 5


def mujoco_seconds(env: Any, rows: list[Any], substeps: int) -> float:
    """Returns the mean time to set a row's state and action, and take some substeps."""
    model, data = env.model, env.data
    start = time.perf_counter()
    for positions, velocities, action in rows:
        data.qpos[:], data.qvel[:], data.ctrl[:] = positions, velocities, action
        mujoco.mj_step(model, data, substeps)
    return (time.perf_counter() - start) / len(rows)


def parmod_seconds(benchmark: Path, steps: int) -> float:
    command = [str(benchmark), "-test.run=^$", "-test.bench=Step$", f"-test.benchtime={steps}x"]
    output = subprocess.check_output(command, cwd=PACKAGE, text=True)
    return float(re.findall(r"([\d.]+) ns/op", output)[0]) * 1e-9


def main() -> None:
    mujoco.set_mju_user_warning(lambda _: None)  # or it leaves a log about a deprecated attribute
    env = gymnasium.make("HalfCheetah-v5").unwrapped
    trace = [json.loads(line) for line in (PACKAGE / "testdata/mujoco.jsonl").read_text().splitlines()]
    rows = [
        (*np.split(np.array(trace[i - 1]["state"]), 2), np.array(row["action"]))
        for i, row in enumerate(trace)
        if "action" in row
    ]
    with tempfile.TemporaryDirectory() as folder:
        benchmark = Path(folder, "benchmark.exe")
        subprocess.run(["go", "test", "-c", "-o", benchmark], cwd=PACKAGE, check=True)
        rounds = [
            (
                mujoco_seconds(env, rows, SUBSTEPS),
                mujoco_seconds(env, rows, 0),
                parmod_seconds(benchmark, 10 * len(rows)),
            )
            for _ in range(ROUNDS)
        ]
    called, overhead, ours = np.min(rounds, axis=0)
    theirs = called - overhead
    print(f"MuJoCo {mujoco.__version__}: {theirs * 1e6:.1f} µs a step")
    print(f"ParMod: {ours * 1e6:.2f} µs a step, {theirs / ours:.1f} times as fast")


if __name__ == "__main__":
    main()
