"""Label functions for five tasks that played no part in choosing the defaults."""

from typing import Any

import numpy as np


def acrobot(state: Any) -> dict[str, float]:
    cos1, sin1, cos2, sin2 = state[:4]
    x = sin1 + sin1 * cos2 + cos1 * sin2  # of the tip
    y = -cos1 - cos1 * cos2 + sin1 * sin2
    return {"left": -1 - x, "right": x - 1, "top": y - 1}


def reacher(state: Any) -> dict[str, float]:
    return {"target": 0.02 - np.hypot(state[8], state[9]), "folded": -0.9 - state[1]}


def swimmer(state: Any) -> dict[str, float]:
    return {"out": state[0] - 1.5, "back": 0.5 - state[0]}


def pickup(state: Any, info: Any, env: Any) -> dict[str, bool]:
    world = env.unwrapped
    held = world.carrying.type if world.carrying else None
    locked = any(cell is not None and cell.type == "door" and cell.is_locked for cell in world.grid.grid)
    return {"key": held == "key", "unlocked": not locked, "box": held == "box"}


def cliff(state: Any) -> dict[str, bool]:
    return {"corner": bool(state[0] == 11), "goal": bool(state[0] == 47)}
