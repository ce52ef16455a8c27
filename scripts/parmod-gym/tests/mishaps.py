"""Environments whose instances disturb each other, that are merely random, or that fail now and then."""

import ctypes
import math
import os
import time
from itertools import count

import gymnasium
import numpy as np
from gymnasium import spaces

WORLD = {"x": 0.0, "goal": 0.0, "bodies": 0, "calls": 0}


class Line(gymnasium.Env):
    """It starts at 0, and an action moves it by -1 or +1."""

    observation_space = spaces.Box(-99, 99, (1,), np.float32)
    action_space = spaces.Discrete(2)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.x = 0.0
        return self.look(), {}

    def step(self, action):
        self.x += 2 * int(action) - 1
        return self.look(), 0.0, False, False, {}

    def look(self):
        return np.array([self.x], np.float32)


class OneSimulator(Line):
    x = property(lambda _: WORLD["x"], lambda _, x: WORLD.update(x=x))


THE_LINE = Line()


def the_same():
    return gymnasium.Wrapper(THE_LINE)


class OneGoal(Line):
    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        WORLD["goal"] = self.np_random.random()
        return self.look(), {}

    def look(self):
        return super().look() - WORLD["goal"]


class Crowded(Line):
    """Each instance puts a body in the one world, where it slows the others."""

    def __init__(self):
        WORLD["bodies"] += 1

    def look(self):
        return super().look() / WORLD["bodies"]


class OneConnection(Line):
    def __init__(self):
        if WORLD["bodies"]:
            raise RuntimeError("already connected")
        WORLD["bodies"] = 1


UNSEEDED = np.random.default_rng(0)  # no reset reseeds it


class Noisy(Line):
    def step(self, action):
        self.x += UNSEEDED.normal(0, 0.3)
        return super().step(action)


class NoisySimulator(Noisy, OneSimulator):
    pass


class Slippery(Line):
    def step(self, action):
        return super().step(1 - action if UNSEEDED.random() < 0.02 else action)


class Alternating(Line):
    """Its episodes start on either side by turns."""

    def __init__(self):
        self.episodes = count()

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.x = next(self.episodes) % 2
        return self.look(), {}


class Flaky(Line):
    """It fails in about one of so many calls, as its seed has it. A file, if named, must exist too."""

    def __init__(self, how="raise", at="step", one_in=6000, file=None):
        self.how, self.at, self.one_in, self.file = how, at, one_in, file

    def meet(self, call):
        if call != self.at or self.np_random.random() * self.one_in > 1:
            return False
        if self.file and not os.path.exists(self.file):
            return False
        if self.how == "raise":
            raise RuntimeError("the solver did not converge")
        if self.how == "crash":
            ctypes.string_at(0)
        if self.how == "hang":
            if self.file:
                os.rename(self.file, f"{self.file}.met")
            time.sleep(900)
        return True

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.x = math.nan if self.meet("reset") else 0.0
        return self.look(), {}

    def step(self, action):
        self.x = math.nan if self.meet("step") else self.x
        return super().step(action)


def far(state):
    return {"far": float(state[0] - 7.5)}


def flaky_label(state, info, env):
    return {"far": math.nan if env.meet("label") else float(state[0] - 7.5)}
