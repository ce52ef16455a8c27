"""Environments that show pictures."""

from collections import OrderedDict

import gymnasium
import habits
import numpy as np
from gymnasium import spaces


def box(*shape):
    return spaces.Box(0, 255, shape, np.uint8)


class TwoCameras(habits.Corridor):
    """Noisy pictures of odd sizes, with channels first and last, among numbers. It is blown about."""

    action_space = spaces.Box(-1, 1, (1,))
    observation_space = spaces.Dict(
        OrderedDict(
            speed=spaces.Box(-9, 9, (2,)), front=box(2, 33, 38), gear=spaces.Discrete(3), rear=box(35, 32, 3)
        )
    )

    def see(self):
        random = self.np_random
        self.cell = int(random.integers(9))
        front, rear = (random.integers(256, size=size, dtype=np.uint8) for size in [(2, 33, 38), (35, 32, 3)])
        return {
            "speed": np.float32(random.uniform(-9, 9, 2)),
            "front": front,
            "gear": self.cell % 3,
            "rear": rear,
        }

    def move(self, action):
        return 0


class Steered(habits.Corridor):
    """A grey picture, a real action, and snapshots of its own."""

    observation_space, action_space = box(32, 36), spaces.Box(-1, 1, (1,))

    def see(self):
        picture = np.zeros((32, 36), np.uint8)
        picture[12:20, 4 * self.cell : 4 * self.cell + 4] = 200
        return picture

    def move(self, action):
        return round(1.4 * float(action[0]))

    def snapshot(self):
        return self.cell

    def restore(self, cell):
        self.cell = cell


class Drift(gymnasium.Env):
    """A bar moves one step round a ring, and the agent must say which way. One picture cannot tell."""

    observation_space, action_space = box(32, 32), spaces.Discrete(2)

    def show(self, **labels):
        picture = np.zeros((32, 32), np.uint8)
        picture[:, 8 * self.place : 8 * self.place + 8] = 255
        return picture, {"propositions": {"right": False, "wrong": False} | labels}

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.place, self.way, self.moved = (
            int(self.np_random.integers(4)),
            int(self.np_random.integers(2)),
            False,
        )
        return self.show()

    def step(self, action):
        asked, self.moved, self.place = self.moved, True, (self.place + 2 * self.way - 1) % 4
        picture, info = self.show(right=asked and action == self.way, wrong=asked and action != self.way)
        return picture, 0.0, False, False, info


class Still(habits.Corridor):
    def __init__(self, shape=(32, 32), value=0):
        self.observation_space, self.value = box(*shape), value

    def see(self):
        return np.full(self.observation_space.shape, self.value)
