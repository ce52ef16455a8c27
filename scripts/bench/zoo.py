"""Reads the settings that rl-baselines3-zoo has tuned for an environment, from its folder hyperparams."""

import ast
import re
from pathlib import Path
from typing import Any

import yaml

# The product of environment and DFA has its own observations and scaling.
NOT_TAKEN = {"policy", "env_wrapper", "normalize", "n_timesteps"}


def family(env: str) -> str:
    """Returns a name without its package, version and size, so that DoorKey-5x5 stands for DoorKey-8x8."""
    return re.sub(r"(-\d+x\d+|S\d+[RN]\d+)?-v\d+$", "", env.rpartition(":")[2])


def literal(node: ast.expr) -> Any:
    """Evaluates what the zoo writes as Python: calls of dict, constants, and nn.ReLU, which becomes its name."""
    if isinstance(node, ast.Call):
        return {keyword.arg: literal(keyword.value) for keyword in node.keywords}
    return node.attr if isinstance(node, ast.Attribute) else ast.literal_eval(node)


def settings(folder: Path, algo: str, env: str, steps: int) -> dict[str, Any]:
    """Returns the arguments for a learner that is set to take so many steps, or none if the zoo has not tuned it.

    A run ends by the clock, so a falling rate stays at its first value. Exploration takes as many steps as in the zoo.
    """
    known = yaml.safe_load((folder / f"{algo}.yml").read_text())
    entry: dict[str, Any] = next((entry for name, entry in known.items() if family(name) == family(env)), {})
    found = {key: value for key, value in entry.items() if key not in NOT_TAKEN}
    for key, value in found.items():
        if key == "policy_kwargs":
            found[key] = literal(ast.parse(value.strip(), mode="eval").body)
        elif key == "exploration_fraction":
            found[key] = value * entry["n_timesteps"] / steps
        elif isinstance(value, str) and value.startswith("lin_"):
            found[key] = float(value.removeprefix("lin_"))
    return found
