"""A point on a square, which it can fall off, and four discs on it."""

import math

import gymnasium
import numpy as np
from gymnasium import spaces

MOVES = 0.2 * np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
CENTRES = {"a": (0.6, 0.6), "b": (-0.6, 0.6), "c": (0, -0.6), "bad": (0.6, -0.3)}


class Point(gymnasium.Env):
    observation_space = spaces.Box(-2, 2, (2,), np.float32)
    action_space = spaces.Discrete(len(MOVES))
    max_episode_steps = 40

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.place = self.np_random.uniform(-0.2, 0.2, 2)
        return self.place.astype(np.float32), {}

    def step(self, action):
        self.place = self.place + MOVES[action]
        return self.place.astype(np.float32), 0.0, bool(abs(self.place).max() > 1), False, {}


def discs(state):
    return {name: 0.3 - math.dist(state, centre) for name, centre in CENTRES.items()}
