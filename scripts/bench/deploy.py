#!/usr/bin/env python3
"""Measures a policy's C header against onnxruntime and on a Cortex-M4, and the live monitor against rtamt.

    scripts/bench/deploy.py header RUN    # a run on examples/cruise; needs gcc, arm-none-eabi-gcc and onnxruntime
    scripts/bench/deploy.py monitor       # needs rtamt

Times are of the processor, on one thread.
"""

import json
import math
import random
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import ROOT, call, table

SPEC = ROOT / "examples/cruise/cruise.spec"
NAMES = ["gap", "v", "dv", "a", "jerk"]

LOOP = """
#include "policy.h"
#include <stdio.h>
#include <time.h>
int main(void) {
    static policy_real rows[150][POLICY_OBSERVATION_SIZE];
    policy_action action[POLICY_ACTION_SIZE];
    policy_state s;
    double sum = 0;
    if (fread(rows, sizeof rows, 1, stdin) != 1) return 1;
    const clock_t start = clock();
    for (int episode = 0; episode < 1000; episode++) {
        policy_reset(&s);
        for (int t = 0; t < 150; t++) sum += policy_step(&s, rows[t], action), sum += action[0];
    }
    printf("%g %g", (double)(clock() - start) / CLOCKS_PER_SEC / 150000, sum);
}
"""
FIRMWARE = """
#include "policy.h"
policy_state state;
void start(void) { policy_reset(&state); }
int tick(const policy_real *observation, policy_action *action) { return policy_step(&state, observation, action); }
"""


def drive(steps: int) -> list[list[float]]:
    """Returns readings in which the gap keeps closing and opening."""
    noise = random.Random(1).gauss
    return [[30 + 14 * math.sin(t / 4), noise(20, 1), noise(0, 1), noise(0, 0.5), noise(0, 1)] for t in range(steps)]


def header(run: str, folder: Path) -> None:
    import numpy as np
    import onnxruntime

    call(["parmod-eval", "export", run, "--c", f"{folder}/policy.h", "--onnx", f"{folder}/policy.onnx"])
    rows, times = np.array(drive(150), np.float32), []
    for flags in (["-O2"], ["-O2", "-march=native"]):
        call(["gcc", "-std=c99", *flags, f"-I{folder}", "-xc", "-", "-o", f"{folder}/loop", "-lm"], LOOP.encode())
        times.append((f"gcc {' '.join(flags)}", float(call([f"{folder}/loop"], rows.tobytes()).split()[0])))

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(f"{folder}/policy.onnx", options)
    blank: dict[str, object] = {i.name: np.zeros([1, *i.shape[1:]], np.int64) for i in session.get_inputs()[1:]}
    wanted, start = ["action", *(f"next_{name}" for name in blank)], time.process_time()
    for _ in range(40):
        carried = blank
        for row in rows[:, None]:
            carried = dict(zip(blank, session.run(wanted, {"observation": row, **carried})[1:], strict=True))
    times.append(("onnxruntime, from Python", (time.process_time() - start) / 6000))
    table(["a step", "µs"], [[name, f"{1e6 * seconds:.2f}"] for name, seconds in times])

    (folder / "firmware.c").write_text(FIRMWARE)
    target = ["-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard", "-Os", "-std=c99", "-fstack-usage"]
    link = ["-nostartfiles", "-Wl,--gc-sections,--entry=tick,--undefined=start", "-lm"]
    subprocess.run(["arm-none-eabi-gcc", *target, "firmware.c", "-o", "firmware", *link], cwd=folder, check=True)
    text, data, bss = map(int, call(["arm-none-eabi-size", f"{folder}/firmware"]).split()[6:9])
    stack = sum(int(line.split("\t")[1]) for usage in folder.glob("*.su") for line in usage.read_text().splitlines())
    table(["Cortex-M4", "bytes"], [["flash", str(text + data)], ["static RAM", str(data + bss)], ["stack", str(stack)]])


def follow(log: Path) -> tuple[float, float]:
    """Returns the seconds that the live monitor takes over a log, and its peak memory in MiB."""
    with log.open() as lines:
        command = ["/usr/bin/time", "-f", "%U %S %M", "ltlf2dfa", str(SPEC), "--check", "-", "--follow"]
        done = subprocess.run(command, stdin=lines, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    user, system, kilobytes = map(float, done.stderr.split()[-3:])
    return user + system, kilobytes / 1024


def rtamt_step(log: Path) -> float:
    """Returns the seconds that rtamt's online monitor takes for a line. It has no unbounded future operator, so
    each requirement's always becomes historically."""
    import rtamt

    spec, bodies = rtamt.StlDiscreteTimeSpecification(), re.findall(r"always(.*)", SPEC.read_text())
    for name in NAMES:
        spec.declare_var(name, "float")
    spec.set_sampling_period(200, "ms")
    spec.spec = " and ".join(f"historically{body.replace('[0, 4s]', '[0s, 4s]')}" for body in bodies)
    spec.parse()
    spec.pastify()
    lines, start = log.read_text().splitlines()[:20_000], time.process_time()
    for t, line in enumerate(lines):
        json.dumps(spec.update(t * 0.2, list(json.loads(line).items())))
    return (time.process_time() - start) / len(lines)


def monitor(folder: Path) -> None:
    rows, results = [[round(x, 4) for x in row] for row in drive(10_000)], []
    objects = "".join(json.dumps(dict(zip(NAMES, row, strict=True))) + "\n" for row in rows)
    cells = "".join(",".join(map(str, row)) + "\n" for row in rows)
    for name, head, body in (("CSV", ",".join(NAMES) + "\n", cells), ("JSON Lines", "", objects)):
        for repeats in (10, 100):
            (folder / "log").write_text(head + body * repeats)
            seconds, memory = follow(folder / "log")
            results.append([name, str(10_000 * repeats), f"{100 * seconds / repeats:.2f}", f"{memory:.1f}"])
    results.append(["rtamt, JSON Lines", "20000", f"{1e6 * rtamt_step(folder / 'log'):.2f}", ""])
    table(["log", "lines", "µs a line", "MiB"], results)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        match sys.argv[1:]:
            case ["header", run]:
                header(run, Path(scratch))
            case ["monitor"]:
                monitor(Path(scratch))
            case _:
                sys.exit(__doc__)
