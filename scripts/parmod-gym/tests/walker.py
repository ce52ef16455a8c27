"""A user's own environment and label functions, for the tests."""

import os
from typing import Any

import gymnasium
from gymnasium import spaces

print("imported")


class Walker(gymnasium.Env[Any, Any]):
    """Walks along a line, and cuts the episode short at 3."""

    def __init__(self, start: int = 0) -> None:
        self.observation_space = spaces.Dict(at=spaces.Discrete(9, start=-4), seen=spaces.MultiBinary(2))
        self.action_space = spaces.Discrete(3, start=-1)
        self.start = self.at = start

    def reset(self, *, seed: int | None = None, options: Any = None) -> Any:
        super().reset(seed=seed)
        self.at = self.start
        return {"at": self.at, "seen": [0, 1]}, {"moved": False}

    def step(self, action: int) -> Any:
        print("printed")
        os.write(1, b"written\n")
        self.at += action
        return {"at": self.at, "seen": [0, 1]}, action, False, self.at == 3, {"moved": action != 0}

    def snapshot(self) -> Any:
        return {0: self.at}

    def restore(self, saved: Any) -> None:
        self.at = saved[0]


def labels(state: Any, info: Any, env: Walker) -> dict[str, Any]:
    return {"moved": info["moved"], "right": env.at - 0.5}


def as_a_number(state: Any) -> Any:
    return 3


def with_a_count(state: Any) -> Any:
    return {"goal": 2}


def fickle(state: Any) -> Any:
    return {f"at{state[0]:.0f}": True}


def wrapped() -> Any:
    return gymnasium.wrappers.FrameStackObservation(gymnasium.make("CartPole-v1"), 2)
