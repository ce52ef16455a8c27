#!/usr/bin/env python3
"""Times ltlf2dfa beside MONA, and beside Spot where that is installed, on formulas in Spot's syntax.

Run it with a Python that has the package ltlf2dfa, and with mona on PATH:

    python scripts/bench/translate.py ../shared/formulas/finite-synthesis --results runs/translate.jsonl

Each run is appended to the results file, and is not repeated when the script is started again.

Our time is that of the whole process, up to the count of states and edges. MONA's is that of its
process alone, with no printing: the Python that writes its program is not charged. Spot's is that
of its library calls alone, on the route through a Buchi automaton that version 2.13 (the package
spottl) has. It is not the direct translator of later versions.
"""

import argparse
import importlib.util
import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

SPOT_PROGRAM = """
import sys, time, spot
text = open(sys.argv[1]).read()
start = time.perf_counter()
formula = spot.formula(text)
spot.to_finite(spot.from_ltlf(formula).translate("buchi", "deterministic", "sbacc"))
print(time.perf_counter() - start)
"""


@dataclass
class Result:
    """One tool on one file. A run that failed or ran out of time has no seconds."""

    file: str
    tool: str
    limit: float
    seconds: float | None = None
    states: int | None = None


def timed(command: list[str], limit: float) -> tuple[float, str] | None:
    """Returns the wall time and the output of a command, if it succeeds within the limit."""
    start = time.perf_counter()
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=limit, check=False)
    except subprocess.TimeoutExpired:
        return None
    seconds = time.perf_counter() - start
    if done.returncode != 0:
        print(f"{command[0]} failed: {(done.stderr or done.stdout).strip()[-200:]}", file=sys.stderr)
        return None
    return seconds, done.stdout


def run_ours(path: Path, result: Result, args: argparse.Namespace) -> None:
    if run := timed([args.ltlf2dfa, "--syntax", "spot", "--to", "stats", str(path)], result.limit):
        result.seconds, result.states = run[0], json.loads(run[1])["states"]


def mona_program(spot_text: str) -> str:
    """Has LTLf2DFA write MONA's program. These files need only their X respelled for it."""
    from ltlf2dfa.base import MonaProgram
    from ltlf2dfa.parser.ltlf import LTLfParser

    text = re.sub(r"\bX\b(\[!\])?", lambda m: "X " if m[1] else "WX ", spot_text)
    return str(MonaProgram(LTLfParser()(text)).mona_program())


def run_mona(path: Path, result: Result, _: argparse.Namespace) -> None:
    with tempfile.NamedTemporaryFile("w", suffix=".mona") as program:
        program.write(mona_program(path.read_text()))
        program.flush()
        if run := timed(["mona", "-q", "-u", "-n", program.name], result.limit):
            result.seconds = run[0]


def run_spot(path: Path, result: Result, _: argparse.Namespace) -> None:
    start_up = 1.0
    run = timed([sys.executable, "-c", SPOT_PROGRAM, str(path)], result.limit + start_up)
    if run and float(run[1]) <= result.limit:
        result.seconds = float(run[1])


TOOLS: dict[str, Callable[[Path, Result, argparse.Namespace], None]] = {
    "parmod": run_ours,
    "mona": run_mona,
    "spot": run_spot,
}


def expected_states(folder: Path) -> dict[str, int]:
    table = folder / "expected.tsv"
    rows = [line.split("\t") for line in table.read_text().splitlines()] if table.exists() else []
    return {row[0]: int(row[1]) for row in rows if row[1].isdigit()}


def report(results: list[Result], tools: list[str], expected: dict[str, int]) -> bool:
    """Prints the comparison, and returns whether all our state counts are the expected ones."""
    times = {tool: {r.file: r.seconds for r in results if r.tool == tool and r.seconds is not None} for tool in tools}
    files, ours = len({r.file for r in results}), times.get("parmod", {})
    for tool, theirs in times.items():
        print(f"{tool}: {len(theirs)} of {files} translated")
        if tool != "parmod" and (both := ours.keys() & theirs.keys()):
            mine, other = sum(ours[f] for f in both), sum(theirs[f] for f in both)
            totals = f"{other:.2f} s against {mine:.2f} s ({other / mine:.1f} times)"
            print(f"  on the {len(both)} that parmod finishes too: {totals}")
    counted = [r for r in results if r.states is not None and r.file in expected]
    wrong = [r for r in counted if r.states != expected[r.file]]
    print(f"state counts: {len(counted) - len(wrong)} of {len(counted)} as expected")
    for r in wrong:
        print(f"  {r.file}: {r.states} states, expected {expected[r.file]}")
    return not wrong


def parse_arguments() -> argparse.Namespace:
    installed = [tool for tool in TOOLS if tool != "spot" or importlib.util.find_spec("spot")]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="holds the .ltlf files, at any depth")
    parser.add_argument("--results", type=Path, required=True, help="the JSON Lines file to append to and resume from")
    parser.add_argument("--ltlf2dfa", default="bin/ltlf2dfa", help="our binary (default: %(default)s)")
    parser.add_argument("--tools", nargs="+", choices=TOOLS, default=installed)
    parser.add_argument("--only", default="", metavar="REGEX", help="take only the files whose paths match")
    parser.add_argument("--limit", type=float, default=5, metavar="SECONDS", help="for each run (default: %(default)s)")
    return parser.parse_args()


def main() -> int:
    args = parse_arguments()
    sys.setrecursionlimit(100_000)
    names = [path.relative_to(args.folder).as_posix() for path in sorted(args.folder.rglob("*.ltlf"))]
    names = [name for name in names if re.search(args.only, name)]
    if not names:
        sys.exit(f"no .ltlf file under {args.folder} matches")
    args.results.parent.mkdir(parents=True, exist_ok=True)
    args.results.touch()
    earlier = (Result(**json.loads(line)) for line in args.results.read_text().splitlines())
    known = {(r.file, r.tool): r for r in earlier if r.limit == args.limit}
    wanted = [(name, tool) for name in names for tool in args.tools]
    with args.results.open("a") as log:
        for name, tool in wanted:
            if (name, tool) not in known:
                result = known[name, tool] = Result(name, tool, args.limit)
                TOOLS[tool](args.folder / name, result, args)
                print(json.dumps(asdict(result)), file=log, flush=True)
                print(name, tool, "-" if result.seconds is None else f"{result.seconds:.3f}", file=sys.stderr)
    return 0 if report([known[key] for key in wanted], args.tools, expected_states(args.folder)) else 1


if __name__ == "__main__":
    sys.exit(main())
