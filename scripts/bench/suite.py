"""Suites of tasks, and the flags that run one.

A suite is a file of JSON Lines, with a task on each:

name, kind      what the tables call it
env, kwargs     an environment for parmod-gym, which may be a file beside the suite
labels          a function in the environment's file, or else in labels.py beside the suite, or FILE.py:NAME
horizon         for parmod-gym
scene           in place of those four: a built-in world, as for --env, from the top of the checkout
formula, task   the task, or its file from the top of the checkout
flags           any that the task needs, such as --memory
steps, success  the budget, and the rate to reach (0.9)
"""

import shlex
import sys
from pathlib import Path

from common import ROOT, Record, read_lines

SUITES = {
    "gym": ROOT / "examples/gymnasium/suite.jsonl",
    "untuned": ROOT / "examples/gymnasium/untuned/suite.jsonl",
    "wide": ROOT / "scripts/bench/suites/wide/suite.jsonl",
    "small": ROOT / "scripts/bench/suites/small/suite.jsonl",
    "twists": ROOT / "scripts/bench/suites/twists/suite.jsonl",
    "rooms": ROOT / "scripts/bench/suites/rooms.jsonl",
}

# Cheap tasks, some of each kind.
QUICK = "taxi,lake,cartpole,pendulum,doorkey,hopper,acrobot,cliff,puck,mountain,cup,rooms-extra,rooms-9"


def load(path: Path) -> dict[str, Record]:
    """Returns the tasks of a suite by name, with the paths of their files made whole."""
    folder, tasks = path.resolve().parent, {}
    for line in read_lines(path):
        task: Record = {"success": 0.9} | line
        own_file = task.get("env", "").partition(":")[0]
        if own_file.endswith(".py"):
            task["env"] = str(folder / task["env"])
        if labels := task.get("labels"):
            home = own_file if own_file.endswith(".py") else "labels.py"
            task["labels"] = str(folder / (labels if ":" in labels else f"{home}:{labels}"))
        if "task" in task:
            task["formula"] = (ROOT / task["task"]).read_text()
        tasks[task["name"]] = task
    return tasks


def environment(task: Record) -> list[str]:
    """Returns the flags that give a tool the task's environment."""
    if "scene" in task:
        return ["--env", str(ROOT / task["scene"]) if task["scene"].endswith(".json") else task["scene"]]
    command = [sys.executable, "-m", "parmod_gym", task["env"]]
    if "labels" in task:
        command += ["--label-function", task["labels"]]
    for key, value in task.get("kwargs", {}).items():
        command += ["--kwarg", f"{key}={value!r}"]
    if "horizon" in task:
        command += ["--horizon", str(task["horizon"])]
    return ["--env-cmd", shlex.join(command)]


def until_solved(task: Record, seed: int) -> list[str]:
    """Returns the flags that train until the task's rate is shown, or its budget is spent."""
    budget = f"--seed {seed} --steps {task['steps']} --until success --min-success {task['success']}"
    return [*budget.split(), *shlex.split(task.get("flags", ""))]
