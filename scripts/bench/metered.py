"""Runs parmod-gym, and samples where its processor time goes. shares.py starts it.

python metered.py FOLDER ARGUMENT...   leaves the seconds of each part in a file of that folder
"""

import json
import os
import signal
import sys
import time
from collections import Counter
from pathlib import Path
from types import FrameType

from parmod_gym import cli

BRIDGE = str(Path(cli.__file__).parent)
INTERVAL = 0.002  # seconds of processor time between samples

# A sample counts for the first of these parts that has a function on its stack, as (file, name).
PARTS = {
    "start": {("server", "__init__"), ("plain", "__init__"), ("simulator", "new_env"), ("sharing", "disturbance")},
    "copies": {("server", "snapshot"), ("server", "restore")},
    "labels": {("sources", "read"), ("sources", "read_batch")},
}
# What these call outside the bridge is the simulator.
STEPPERS = {
    ("simulator", "advance"),
    ("interface", "reset"),
    ("pools", "step"),
    ("pools", "reset"),
    ("plain", "answer"),
}


def part_of(frame: FrameType | None) -> str:
    ours, inside = [], frame is not None and frame.f_code.co_filename.startswith(BRIDGE)
    while frame:
        if (file := frame.f_code.co_filename).startswith(BRIDGE):
            ours.append((os.path.basename(file).removesuffix(".py"), frame.f_code.co_name))
        frame = frame.f_back
    if ("wire", "serve") not in ours:
        return "start"
    usual = "simulator" if not inside and ours[0] in STEPPERS else "bridge"
    return next((part for part, marks in PARTS.items() if not marks.isdisjoint(ours)), usual)


def main() -> int:
    cli.fix_hash_seed()
    folder, spent, seen = Path(sys.argv.pop(1)), Counter[str](), 0

    def sample(_: int, frame: FrameType | None) -> None:
        nonlocal seen
        before, seen = seen, time.process_time_ns()
        spent[part_of(frame)] += seen - before

    signal.signal(signal.SIGPROF, sample)
    signal.setitimer(signal.ITIMER_PROF, INTERVAL, INTERVAL)
    try:
        return int(cli.main())
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        (folder / f"{os.getpid()}.json").write_text(json.dumps({part: ns / 1e9 for part, ns in spent.items()}))


if __name__ == "__main__":
    sys.exit(main())
