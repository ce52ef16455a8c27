"""Corridors and labels for the module's tests. Each process of a run imports this, so it imports little."""

from collections import OrderedDict

import habits
import numpy as np
from gymnasium import spaces


class Nested(habits.Corridor):
    """Its keys are not in sorted order, and its mask is in its observation."""

    observation_space = spaces.Dict(
        OrderedDict(
            z=spaces.Tuple([spaces.Discrete(9, start=-4), spaces.Box(0, np.inf, (2, 1), np.float64)]),
            action_mask=spaces.MultiBinary(8),
            map=spaces.Box(0, 255, (1, 3, 1), np.uint8),
            mission=spaces.Text(5),
        )
    )
    action_space = spaces.Dict(
        OrderedDict(
            way=spaces.Discrete(3, start=-1),
            rest=spaces.Tuple([spaces.Box(-3, 0.1, (1, 2)), spaces.MultiDiscrete([2, 3])]),
            count=spaces.Box(0, 99, (1,), np.int16),
        )
    )

    def see(self):
        noise = self.np_random.integers(1, 4, 3)
        return {
            "action_mask": np.int8([self.cell > 0, 0, self.cell < 8, 1, 1, *(noise > 2)]),
            "map": np.uint8(noise).reshape(1, 3, 1),
            "mission": "go",
            "z": (self.cell - 4, np.array([[self.cell], [np.inf if noise[0] == 1 else 1.5]])),
        }

    def move(self, action):
        return action["way"]


def windy(kind):
    """Returns a corridor whose agent is blown about, so that even an untrained one gets on with the task."""

    class Windy(kind):
        def see(self):
            self.cell = int(self.np_random.integers(9))
            return super().see()

    return Windy


def near(state):
    return {"left": 3.5 - state[0], "right": state[0] - 5.5}


def by_state(state, info, env):
    return {"left": env.unwrapped.cell == 3, "right": env.unwrapped.cell == 6}
