"""Changes to a task that should not matter: idle readings, other units, and larger margins."""

import importlib.util
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

ROOT = Path(__file__).resolve().parents[4]
UNITS = (1000.0, 0.01, 57.3)


def load(path: str, name: str) -> Any:
    spec = importlib.util.spec_from_file_location(Path(path).stem, ROOT / path)
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return getattr(module, name)


SMALL, GYM = "scripts/bench/suites/small/worlds.py", "examples/gymnasium/labels.py"
LABELS = {
    "Puck": load(SMALL, "puck"),
    "MountainCarContinuous-v0": load(SMALL, "summit"),
    "Pendulum-v1": load(GYM, "pendulum"),
    "Acrobot-v1": load("examples/gymnasium/untuned/labels.py", "acrobot"),
}


class Twisted(gym.ObservationWrapper[np.ndarray, Any, np.ndarray]):
    def __init__(self, world: str, twist: str) -> None:
        super().__init__(load(SMALL, world)() if world == "Puck" else gym.make(world).unwrapped)
        self.twist = twist
        self.unwrapped.__dict__.update(world=world, twist=twist)  # for the label function
        size = gym.spaces.flatdim(self.env.observation_space) + 8 * (twist == "readings")
        self.observation_space = gym.spaces.Box(-np.inf, np.inf, (size,), np.float64)

    def observation(self, observation: np.ndarray) -> Any:
        x = np.asarray(observation, np.float64)
        if self.twist == "units":
            return x * np.resize(UNITS, len(x)) + 20
        if self.twist == "readings":  # constant, noisy and redundant
            return np.concatenate([x, [1, -7], self.np_random.normal(size=3), [2 * x[0], x[0] - x[1], x[-1] + 3]])
        return x


def labels(state: np.ndarray, info: Any, env: Any) -> dict[str, Any]:
    factor = 100 if env.twist == "margins" else 1
    found = LABELS[env.world]((state - 20) / np.resize(UNITS, len(state)) if env.twist == "units" else state)
    return {name: value if isinstance(value, bool) else factor * value for name, value in found.items()}
