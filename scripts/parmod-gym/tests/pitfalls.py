"""Environments and label functions that a careless bridge gets wrong without a word."""

import functools

import gymnasium as gym
import numpy as np
from gymnasium import spaces, wrappers


class Line(gym.Env):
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
        return np.float32([self.x])


class Tenths(Line):
    def __init__(self, kind="float32", nested=False):
        self.kind, self.nested = kind, nested
        if nested:
            self.observation_space = spaces.Dict(a=Line.observation_space, b=spaces.Discrete(3))

    def look(self):
        tenths = np.array([self.x / 10], self.kind)
        return {"a": tenths, "b": 2} if self.nested else tenths


def at_limit(state):
    return {"full": bool(state[0] >= 0.7), "begun": bool(state[0] > 0.1)}


class Reconfigured(Line):
    """Its settings take effect at a reset, as highway-env's do."""

    def reset(self, *, seed=None, options=None):
        self.action_space, self.observation_space = spaces.Discrete(5), spaces.Box(-9, 9, (2,))
        return super().reset(seed=seed)

    def look(self):
        return np.float32([self.x, 0])


class Restless(Line):
    def reset(self, *, seed=None, options=None):
        self.action_space = spaces.Discrete(2 + (seed < 9))
        return super().reset(seed=seed)


def drawing():
    """Its class is made only once the bridge has replaced the functions of numpy.random."""

    class Noisy(Line):
        draw = np.random.normal

        def __init__(self):
            self.own_draw = np.random.uniform

        def step(self, action):
            self.x += self.draw(0.0, 0.1) + self.own_draw()
            return super().step(action)

    return Noisy()


class Saving(Line):
    def snapshot(self):
        return self.x

    def restore(self, saved):
        self.x = saved


class Skipping(gym.Wrapper):
    """It repeats each action as often as its entry says, and idles after a reset."""

    def __init__(self, env, repeats, idle):
        super().__init__(env)
        self.repeats, self.idle = repeats, idle

    def reset(self, **arguments):
        observation, info = self.env.reset(**arguments)
        for _ in range(self.idle):
            observation, *_, info = self.env.step(0)
        return observation, info

    def step(self, action):
        for _ in range(self.repeats[action]):
            result = self.env.step(action)
            if result[3]:
                break
        return result


class SavingSkips(Skipping):
    def snapshot(self):
        return self.unwrapped.x

    def restore(self, saved):
        self.unwrapped.x = saved


def skipped(repeats=(4, 4), idle=0, outer=None, saves=False):
    env = (SavingSkips if saves else Skipping)(wrappers.TimeLimit(Line(), 8), repeats, idle)
    return wrappers.TimeLimit(env, outer) if outer else env


def stacked():
    """Its wrapper forwards what it lacks, as all did before Gymnasium 1.0."""

    class Forwarding(getattr(wrappers, "FrameStackObservation", None) or wrappers.FrameStack):
        def __getattr__(self, name):
            return object.__getattribute__(self, name) if name[0] == "_" else getattr(self.env, name)

    return Forwarding(Saving(), 3)


class Counting(gym.Wrapper):
    resets = 0

    def reset(self, **arguments):
        self.resets += 1
        return self.env.reset(**arguments)


def wrapped_walker():
    return Counting(wrappers.ClipAction(gym.make("BipedalWalker-v3")))


def normalised(frozen=False):
    env = wrappers.NormalizeObservation(Line())
    env.update_running_mean = not frozen
    return env


class RDDLInvalidActionError(ValueError):
    pass


class OneAtOnce(Line):
    """It refuses an action in pyRDDLGym's words."""

    def step(self, action):
        raise RDDLInvalidActionError("Expected at most 1 non-default actions, got 2.")


class Coins(Line):
    """A coin that is taken comes back on a free cell, drawn from a set."""

    def __init__(self, nested=False):
        self.nested = nested

    def reset(self, *, seed=None, options=None):
        free = {(x, y) for x in range(7) for y in range(7)}
        for cell in [cell for cell in free if sum(cell) % 3 != 1]:
            free.remove(cell)
        self.free, self.time, self.coin = [free] if self.nested else free, 0, (0, 1)
        free.remove(self.coin)
        return super().reset(seed=seed)

    def step(self, action):
        self.time += 1
        if self.time > 30:  # which is later than any trial looks
            free = self.free[0] if self.nested else self.free
            taken, self.coin = self.coin, list(free)[self.np_random.integers(len(free))]
            free.remove(self.coin)
            free.add(taken)
        return super().step(action)

    def look(self):
        return np.float32([7 * self.coin[0] + self.coin[1]])


class Walled(Line):
    def __init__(self):
        self.walls = {-3.0, 5.0}

    def step(self, action):
        return super().step(1 - action if self.x + 2 * action - 1 in self.walls else action)


WEAR = []


class Wearing(Line):
    """A part of its state is out of a copy's reach, and shows only late."""

    def reset(self, *, seed=None, options=None):
        self.time, self.handle = 0, len(WEAR)
        WEAR.append(0)
        return super().reset(seed=seed)

    def step(self, action):
        self.time += 1
        WEAR[self.handle] += self.time > 30
        return super().step(action)

    def look(self):
        return np.float32([self.x + WEAR[self.handle]])


def of_a_step(obs, action, next_obs):
    return {"right": action == 1, "before": float(obs[0]) + 0.5, "moved": float(next_obs[0] - obs[0]) - 0.5}


def needs_an_action(s, a, t):
    return {"right": a > 0}


BEFORE, SEEN, CACHE, DICE, calls = {"x": 0.0}, set(), {}, np.random.default_rng(0), 0


def remembering(state):
    before, BEFORE["x"] = BEFORE["x"], state[0]
    return {"leap": bool(state[0] != 0 and abs(state[0] - before) > 1.5)}


def by_a_helper(state, info, env):
    return remembering([env.x])


def counting(state):
    global calls
    calls = calls + 1 if state[0] < 1000 else 0
    return {"late": calls > 500}


def sticky(state):
    if state[0] > 50:
        SEEN.add("far")
    return set(SEEN)


def in_a_default(state, past=[]):  # noqa: B006
    past.append(state[0])
    return {"back": len(past) > 1 and bool(past[-2] > past[-1])}


class Tracker:
    last = 0.0

    def __call__(self, state):
        moved, self.last = bool(state[0] != self.last), state[0]
        return {"moved": moved}


def enclosed():
    last = 0.0

    def labels(state):
        nonlocal last
        moved, last = bool(state[0] != last), state[0]
        return {"moved": moved}

    return labels


tracker, method, closure, bound = Tracker(), Tracker().__call__, enclosed(), functools.partial(remembering)


def cached(state):
    return {"far": CACHE.setdefault(float(state[0]), bool(state[0] >= 2))}


def noisy(state):
    return {"far": bool(state[0] + DICE.uniform(-0.4, 0.4) >= 1.5), "heads": bool(DICE.random() < 0.5)}
