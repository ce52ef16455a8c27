"""Cheap worlds in which a margin or an earlier episode misleads, or a margin says nothing."""

import math
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

Step = tuple[np.ndarray, float, bool, bool, dict[str, Any]]


class Puck(gym.Env[np.ndarray, np.ndarray]):
    """A puck with inertia starts inside a U-shaped wall. The goal lies behind the bottom of the U."""

    # left, right, bottom, top
    WALLS: tuple[tuple[float, ...], ...] = ((-2.0, 2.0, 1.0, 1.3), (-2.0, -1.7, -1.5, 1.3), (1.7, 2.0, -1.5, 1.3))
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


class Errand(Puck):
    """A puck on open ground, and the place of its goal, which is drawn for each episode."""

    WALLS = ()
    observation_space = spaces.Box(-4, 4, (6,), np.float32)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        self.goal = [*map(float, self.np_random.uniform(-3, 3, 2))]
        return np.array(self.state + self.goal, np.float32), {}

    def step(self, action: np.ndarray) -> Step:
        super().step(action)
        return np.array(self.state + self.goal, np.float32), 0.0, False, False, {}

    def snapshot(self) -> list[float]:
        return self.state + self.goal

    def restore(self, saved: list[float]) -> None:
        self.state, self.goal = saved[:4], saved[4:]


def errand(state: np.ndarray) -> dict[str, float]:
    return {"goal": 0.3 - math.dist(state[:2], state[4:])}


def summit(state: np.ndarray) -> dict[str, bool]:
    return {"top": bool(state[0] >= 0.45)}


class Cue(gym.Env[np.ndarray, int]):
    """A sign near the start of a corridor says which way to turn at its end, 50 steps after a gate."""

    SIGN, GATE, FORK = 2, 4, 54
    action_space = spaces.Discrete(3)  # ahead, left, right
    observation_space = spaces.Box(-np.inf, np.inf, (2,), np.float32)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        self.x, self.side = 0, int(self.np_random.integers(1, 3))
        return self.observe(), {}

    def observe(self) -> Any:
        return np.array([self.x, (2 * self.side - 3) * (self.x == self.SIGN)], np.float32)

    def step(self, action: int) -> Step:
        lost = self.x == self.FORK and action not in (0, self.side)
        self.x += int(action == (self.side if self.x == self.FORK else 0))
        return self.observe(), 0.0, lost, False, {}


def cue(state: np.ndarray) -> dict[str, float]:
    x = float(state[0])
    return {"gate": x - Cue.GATE, "fork": x - Cue.FORK, "home": x > Cue.FORK}
