"""The command line's arguments."""

import argparse
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from parmod_gym import __version__
from parmod_gym.keywords import keyword

EXAMPLE = """example:
  ltlf2dfa -f 'F(left & F right)' | tpc | parmod-train --env-cmd \\
    'parmod-gym CartPole-v1 --label "left: s[0] < -1" --label "right: s[0] > 1"'
"""


@dataclass
class Options:
    """What the command line asks for. The fields are explained in its help."""

    env: str = ""
    kwarg: list[tuple[str, Any]] = field(default_factory=list)
    label: list[str] = field(default_factory=list)
    label_function: str | Callable[..., Any] | None = None
    state: list[str] | None = None
    horizon: int | None = None
    reach: float | None = None
    action_range: float = 1
    no_snapshots: bool = False
    cache: float = 64
    controller: Any = None  # from Python, the thing itself
    # Only Python can give this. It makes the environment, of which env is then just the name.
    factory: Callable[..., Any] | None = None


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def count(text: str) -> int:
    number = positive(text)
    if not number.is_integer() or number >= 2**63:
        raise ValueError(text)
    return int(number)


def positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise ValueError(text)
    return float(text)


def megabytes(text: str) -> float:
    return positive(text) if float(text) else 0


def add_environment(parser: argparse.ArgumentParser) -> None:
    """Adds the arguments that name an environment and its labels."""
    add = parser.add_argument
    add(
        "env",
        metavar="ENV",
        help="a Gymnasium id, MODULE:ID, FILE.py:NAME, MODULE:NAME, or a PRISM or JANI file",
    )
    add("--kwarg", metavar="KEY=VALUE", type=keyword, action="append", help="an argument of the environment")
    add("--label", metavar="'NAME: CONDITION'", action="append", help="a proposition, as in 'far: s[0] > 2'")
    add("--label-function", metavar="FILE.py:NAME", help="returns a dict, or the set of what holds")
    add("--state", metavar="NAMES", type=names, help="names for s[0], s[1] and so on, with commas")
    add("--horizon", metavar="N", type=count, help="steps in an episode (default: its own time limit)")
    add("--reach", metavar="R", type=positive, help="a typical distance to a label, in units of margin")
    add("--action-range", metavar="R", type=positive, help="the size of an unbounded action (default: 1)")


def parse(arguments: Sequence[str] | None = None) -> Options:
    parser = argparse.ArgumentParser(
        prog="parmod-gym",
        description="Serve a Gymnasium environment to ParMod's tools, which start it by --env-cmd.",
        epilog=EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add_environment(parser)
    add = parser.add_argument
    add("--controller", metavar="FILE.py:NAME", help="close the loop with it, or with FILE.onnx or FILE.zip")
    add("--no-snapshots", action="store_true", help="declare no snapshots")
    add("--cache", metavar="MB", type=megabytes, help="memory for copies that save replaying (default: 64)")
    add("--version", action="version", version=f"parmod-gym version {__version__}")
    return parser.parse_args(arguments, Options())
