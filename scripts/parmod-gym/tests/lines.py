"""An environment on which it is plain how far a policy can get."""

import gymnasium
import numpy as np


class Line(gymnasium.Env):
    """An action moves it by 1, from 0."""

    observation_space = gymnasium.spaces.Box(-99, 99, (1,), np.float32)
    action_space = gymnasium.spaces.Discrete(2)
    stride = 1

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.x = 0
        return np.float32([self.x]), {}

    def step(self, action):
        self.x += self.stride * (2 * int(action) - 1)
        return np.float32([self.x]), 0.0, False, False, {}
