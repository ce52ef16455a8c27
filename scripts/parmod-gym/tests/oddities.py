"""Variants of the corridor, each with one more thing that the bridge has to cope with."""

import random
from collections import deque

import gymnasium
import numpy as np
from gymnasium import spaces
from habits import Corridor, GlobalDice, Masked, OldGym, SelfLabelled, TwoDials, WithCost, label_set
from numpy.random.mtrand import _rand as numpys_own


class MaskInObservation(Corridor):
    observation_space = spaces.Dict(action_mask=spaces.MultiBinary(3), cell=spaces.Discrete(9))

    def see(self):
        return {"action_mask": [self.cell > 0, 1, self.cell < 8], "cell": self.cell}


class MaskMethod(Corridor):
    def action_masks(self):
        return [self.cell > 0, True, self.cell < 8]


def wrapped_mask_method():
    return gymnasium.wrappers.RecordEpisodeStatistics(MaskMethod())


class MaskFromStep(Masked):
    def reset(self, *, seed=None, options=None):
        return super().reset(seed=seed)[0], {}


class KeptMask(Masked):
    def snapshot(self):
        return self.cell

    def restore(self, saved):
        self.cell = saved


class MaskFromReset(Corridor):
    def reset(self, *, seed=None, options=None):
        return super().reset(seed=seed)[0], {"action_mask": [1, seed % 2, 1]}


class DialMasks(TwoDials):
    def __init__(self, mask):
        self.action_masks = lambda: mask


class OldWithDice(OldGym):
    def seed(self, seed):
        self.dice = np.random.RandomState(seed)

    def step(self, action):
        observation = super().step(action if self.dice.rand() < 0.5 else 1)[0]
        return observation, 0.0, self.cell in (0, 8), {"TimeLimit.truncated": self.cell == 8}


class Box:
    """A space as old Gym has it, which is no Gymnasium space."""

    __module__ = "gym.spaces.box"
    low, high, shape, dtype = np.float32([-1]), np.float32([8]), (1,), np.dtype("f4")


class Foreign:
    """It derives from nothing, and has the old interface."""

    observation_space = action_space = Box()

    def reset(self):
        self.cell = 4
        return [self.cell]

    def step(self, action):
        self.cell += int(action[0])
        return [self.cell], np.float32([2]), False, None


class Costly(Corridor):
    def step(self, action):
        return super().step(action)[0], 1.0, float(self.cell == 5), False, False, {}


gymnasium.register("Costly-v0", Costly, max_episode_steps=9)


class BuiltLate(WithCost):
    """Its first episode differs from the later ones, as Safety-Gymnasium's does in the last digits."""

    resets = 0

    def reset(self, *, seed=None, options=None):
        self.resets += 1
        return super().reset(seed=seed)[0] + (self.resets == 1), {}


def hurt(state, info):
    return {"hurt": info["cost"] > 0}


class Events(Corridor):
    """It has the one-letter events of reward machines: a on the left, b at the left end."""

    def get_events(self):
        return "a" * (self.cell < 4) + "b" * (self.cell == 0)


class Undeclared(SelfLabelled):
    get_propositions = None


class Holding(Corridor):
    def get_propositions(self):
        return ["left"] * (self.cell < 4)


class HoldingDict(Corridor):
    def get_propositions(self):
        return {"left": self.cell == 0, "right": self.cell == 8}


class OnlyNames(Corridor):
    get_propositions = SelfLabelled.get_propositions


def label_list(state, info, env):
    return sorted(label_set(state, info, env))


def label_string(state, info, env):
    return ", ".join(["always", *label_set(state, info, env)])


def int_flags(state):
    return {"left": int(state[0] == 0), "right": np.uint8(state[0] == 8)}


def float_flags(state):
    return {"left": float(state[0] == 0), "right": np.float32(state[0] == 8)}


def grid_margin(state):
    return {"beyond": float(state[0]) - 4}


def flag_then_margin(state, info, env):
    return {"odd": getattr(env, "surprise", 0.0)}


class Seeded(Corridor):
    """It shows the last four digits of its seed."""

    observation_space = spaces.Discrete(10_000)

    def __init__(self, bits):
        self.bits = bits

    def reset(self, *, seed=None, options=None):
        if seed >> self.bits:
            raise OverflowError("too large")
        super().reset(seed=seed)
        return seed % 10_000, {}

    def see(self):
        return 0


class LateDice(GlobalDice):
    """It draws only after more steps than any probe takes."""

    def reset(self, *, seed=None, options=None):
        self.time = 0
        return super().reset(seed=seed)

    def move(self, action):
        self.time += 1
        return random.choice([-1, 1]) * np.random.randint(2) if self.time > 40 else 0


class DirectDice(Corridor):
    """It uses NumPy's global generator as SciPy does."""

    def move(self, action):
        return numpys_own.randint(3) - 1


class KeptDice(GlobalDice):
    snapshot, restore = KeptMask.snapshot, KeptMask.restore


class OwnDice(Corridor):
    def reset(self, *, seed=None, options=None):
        self.weather = Weather(seed)
        return super().reset(seed=seed)

    def move(self, action):
        return self.weather.dice.choice([-1, 0, 1])


class Unseeded(Corridor):
    """It draws from the system, so no seed can make it repeat."""

    def move(self, action):
        return 0 if random.SystemRandom().random() < 0.2 else int(action) - 1


class Weather:
    def __init__(self, seed):
        self.dice = random.Random(seed)


class SetOrder(Corridor):
    def see(self):
        return np.float32([int("".join(set("0123456")))])


class Unrepeatable(Corridor):
    """Its episodes last for as long as the test says."""

    length = 99

    def reset(self, *, seed=None, options=None):
        self.time = 0
        return super().reset(seed=seed)

    def step(self, action):
        assert self.time < self.length, "step() after the end"
        self.time += 1
        return super().step(action)[0], 0.0, self.time == self.length, False, {}


class Token:
    pass


OPEN, SHUT = Token(), Token()


class Tangled(Corridor):
    """It has what a careless copy breaks, and shows it only after more steps than any probe takes."""

    observation_space = spaces.Box(-np.inf, np.inf, (6,), np.float64)

    def __init__(self):
        self.table = {i: [i, 0] for i in range(2000)}

    def reset(self, *, seed=None, options=None):
        self.table[7][1], self.time, self.door = 0, 0, OPEN
        self.grid = np.zeros((3, 3))
        self.row = self.grid[1]
        self.recent = recent = deque([0], 3)
        self.total = lambda: sum(recent) + self.cell
        return super().reset(seed=seed)

    def move(self, action):
        self.time += 1
        if self.time > 40:
            self.table[7][1] += 1
            self.row += action
            self.recent.append(action)
            self.door = SHUT if self.door is OPEN else OPEN
        return super().move(action)

    def see(self):
        return [self.cell, self.time, self.table[7][1], self.grid.sum(), self.total(), self.door is OPEN]


class Outside(Corridor):
    """Its state is out of a copy's reach, as that of a simulator behind a handle is."""

    def __init__(self):
        self.handle = len(WORLDS)
        WORLDS.append(0)

    def reset(self, *, seed=None, options=None):
        WORLDS[self.handle] = seed % 5
        return super().reset(seed=seed)

    def see(self):
        WORLDS[self.handle] += self.cell
        return np.float32([WORLDS[self.handle]])


WORLDS = []


class Tally(Corridor):
    """Its label function keeps a count in it."""

    def reset(self, *, seed=None, options=None):
        self.looks = 0
        return super().reset(seed=seed)


def tally(state, info, env):
    env.looks += 1
    return {"late": env.looks - 20.5}


class Broken(Corridor):
    def __init__(self, call):
        self.call = call
        self.fail("init")

    def fail(self, call):
        if call == self.call:
            raise RuntimeError("the battery\nis flat")

    def reset(self, *, seed=None, options=None):
        self.fail("reset")
        self.time = 0
        return super().reset(seed=seed)

    def step(self, action):
        self.time += 1
        self.fail("step" if self.time < 50 else "late")
        return super().step(action)


def needs_info(state, info):
    return {"done": info["done"]}


class Misshapen(Corridor):
    def see(self):
        return np.zeros(2)


class OnlyText(Corridor):
    observation_space = spaces.Text(9)


class Listing(Corridor):
    observation_space = spaces.Dict(cell=spaces.Discrete(9), seen=spaces.Sequence(spaces.Discrete(9)))


class Speaking(Corridor):
    action_space = spaces.Text(9)


class Terse(Corridor):
    def step(self, action):
        return self.see(), 0.0


class Echo(gymnasium.Env):
    """It takes the spaces and the observation that a test puts here, and keeps the actions."""

    observation = actions = None

    def reset(self, *, seed=None, options=None):
        return self.observation, {}

    def step(self, action):
        self.actions.append(action)
        return self.observation, 0.0, False, False, {}
