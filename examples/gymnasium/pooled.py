"""Labels for MiniGrid's DoorKey-8x8 in EnvPool, which has no grid to look at: they read a batch of views.

parmod-gym envpool:MiniGrid-DoorKey-8x8-v0 --label-function examples/gymnasium/pooled.py:doorkey
"""

from typing import Any

DOOR, KEY, OPEN = 4, 5, 0


def doorkey(states: Any, infos: dict[str, Any]) -> dict[str, Any]:
    view = states[:, 1:148].reshape(-1, 7, 7, 3)
    things = view[..., 0]
    return {
        "key": things[:, 3, 6] == KEY,  # the agent's own cell shows what it carries
        "unlocked": ((things == DOOR) & (view[..., 2] == OPEN)).any(axis=(1, 2)),
        "goal": (infos["agent_pos"] == 6).all(axis=1),
    }


doorkey.batched = True
