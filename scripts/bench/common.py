"""What the benchmarks share: calling a tool, lists of seeds, and Markdown tables."""

import json
import resource
import shlex
import subprocess
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
UNSOLVED = 3  # the exit status of a run that missed its goal

Record = dict[str, Any]


def note(message: str) -> None:
    print(f"{Path(sys.argv[0]).stem}: {message}", file=sys.stderr, flush=True)


def call(command: Sequence[str], given: bytes = b"", env: Mapping[str, str] | None = None) -> bytes:
    """Returns the output of a command. If that fails, so does the benchmark; a missed goal is a result."""
    try:
        done = subprocess.run(command, input=given, capture_output=True, env=env)
    except OSError as error:
        sys.exit(f"cannot run {command[0]}: {error.strerror}")
    if done.returncode not in (0, UNSOLVED):
        sys.exit(f"{shlex.join(command)} failed:\n{done.stderr.decode(errors='replace')}")
    return done.stdout


def cpu_seconds() -> float:
    """Returns the processor time of all the commands that have ended."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def read_lines(path: Path) -> list[Record]:
    """Reads a file of JSON Lines. One that does not exist has none."""
    return [json.loads(line) for line in path.read_text().splitlines() if line.strip()] if path.exists() else []


def append_line(path: Path, record: Record) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a") as file:
        file.write(json.dumps(record) + "\n")


def numbers(text: str) -> list[int]:
    """Reads a list such as 1-3,7."""
    ranges = [part.split("-", 1) for part in text.split(",")]
    return [n for ends in ranges for n in range(int(ends[0]), int(ends[-1]) + 1)]


def count(n: float) -> str:
    return f"{n / 1e6:.3g}M" if n >= 999_500 else f"{n / 1e3:.3g}k" if n >= 1000 else f"{n:.0f}"


def percent(share: float) -> str:
    return f"{100 * share:.1f}".removesuffix(".0") + "%"


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    for row in [head, ["---"] + ["---:"] * (len(head) - 1), *rows]:
        print(f"| {' | '.join(row)} |")
    print()
