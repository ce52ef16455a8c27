"""Cheap worlds in which a margin misleads, or says nothing."""

import math
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

Step = tuple[np.ndarray, float, bool, bool, dict[str, Any]]


class Puck(gym.Env[np.ndarray, np.ndarray]):
    """A puck with inertia starts inside a U-shaped wall. The goal lies behind the bottom of the U."""

    WALLS = ((-2.0, 2.0, 1.0, 1.3), (-2.0, -1.7, -1.5, 1.3), (1.7, 2.0, -1.5, 1.3))  # left, right, bottom, top
    action_space = spaces.Box(-1, 1, (2,), np.float32)
    observation_space = spaces.Box(-4, 4, (4,), np.float32)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        self.state = [*map(float, self.np_random.uniform(-0.5, 0.5, 2)), 0.0, 0.0]
        return np.array(self.state, np.float32), {}

    def free(self, x: float, y: float) -> bool:
        inside = (left < x < right and bottom < y < top for left, right, bottom, top in self.WALLS)
        return max(abs(x), abs(y)) < 4 and not any(inside)

    def step(self, action: np.ndarray) -> Step:
        x, y, vx, vy = self.state
        vx, vy = 0.8 * vx + 0.04 * float(action[0]), 0.8 * vy + 0.04 * float(action[1])
        vx *= self.free(x + vx, y)
        vy *= self.free(x + vx, y + vy)
        self.state = [x + vx, y + vy, vx, vy]
        return np.array(self.state, np.float32), 0.0, False, False, {}

    def snapshot(self) -> list[float]:
        return self.state

    def restore(self, saved: list[float]) -> None:
        self.state = saved


def puck(state: np.ndarray) -> dict[str, float]:
    return {"goal": 0.5 - math.hypot(state[0], state[1] - 2.8)}


def summit(state: np.ndarray) -> dict[str, bool]:
    return {"top": bool(state[0] >= 0.45)}
