"""Builds the policy.h of a folder with drive.c, and runs it under the sanitizers."""

import json
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np

DRIVER = Path(__file__).with_name("drive.c")
STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Wdouble-promotion", "-Werror"]


class Answer(NamedTuple):
    status: str
    requirements: dict[str, str]
    action: list[float]
    left: dict[str, int]


def build(folder, command):
    subprocess.run(
        [*command, *STRICT, "-I", folder, DRIVER, *(() if "-c" in command else ["-lm"])],
        check=True,
        cwd=folder,
    )


def check_other_compilers(folder):
    build(folder, ["gcc", "-std=c99", "-O2", "-c"])
    build(folder, ["clang", "-std=c99", "-c"])
    for compiler in ("g++", "clang++"):
        build(folder, [compiler, "-x", "c++", "-std=c++11", "-c"])


def run(folder, steps, draw=False):
    """A step is whether it is the first of an episode, and then the arrays that the header takes."""
    sanitize = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    build(folder, ["gcc", "-std=c99", *sanitize])
    lines = "\n".join(" ".join(map(str, np.concatenate(step, axis=None, dtype=np.float64))) for step in steps)
    printed = subprocess.check_output([folder / "a.out", *["draw"] * draw], input=lines, text=True)
    answers = [Answer(*json.loads(line)) for line in printed.splitlines()]
    assert len(answers) == len(steps)
    return answers
