"""One walk as a single environment, and in each kind of vector."""

import gymnasium as gym
import numpy as np
from gymnasium.vector import AsyncVectorEnv, AutoresetMode, SyncVectorEnv, VectorWrapper
from gymnasium.wrappers.vector import RecordEpisodeStatistics


class Walk(gym.Env):
    """It ends beyond 2.5, and is cut after 6 steps."""

    observation_space = gym.spaces.Box(-9, 9, (1,), np.float64)
    action_space = gym.spaces.Discrete(2)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.x, self.t = self.np_random.uniform(-0.4, 0.4), 0
        return np.array([self.x]), {"t": 0}

    def step(self, action):
        self.x, self.t = self.x + 2 * int(action) - 1, self.t + 1
        info = {"t": self.t} | ({"alarm": True} if self.x < -1.5 else {})
        return np.array([self.x]), self.x, self.x > 2.5, self.t == 6, info


class Opaque(VectorWrapper):
    """The bridge cannot know what it changes."""


class VecEnv:
    """Keeps the rule that Stable-Baselines3 documents, which needs PyTorch to import."""

    num_envs, observation_space, action_space = 2, Walk.observation_space, Walk.action_space

    def __init__(self):
        self.walks, self.seeds = [Walk(), Walk()], [None, None]

    def seed(self, seed):
        self.seeds = [seed, seed + 1]

    def reset(self):
        results = [walk.reset(seed=seed) for walk, seed in zip(self.walks, self.seeds, strict=True)]
        observations, self.reset_infos = zip(*results, strict=True)
        return np.array(observations)

    def step(self, actions):
        results = []
        for walk, action in zip(self.walks, actions, strict=True):
            observation, reward, terminated, cut, info = walk.step(action)
            if terminated or cut:
                info |= {"terminal_observation": observation, "TimeLimit.truncated": not terminated}
                observation, _ = walk.reset()
            results.append((observation, reward, terminated or cut, info))
        *arrays, infos = zip(*results, strict=True)
        return *map(np.array, arrays), infos

    def close(self):
        pass


def vector(kind):
    if kind in AutoresetMode.__members__:
        return Opaque(SyncVectorEnv([Walk] * 2, autoreset_mode=AutoresetMode[kind]))
    if kind == "watched":
        return RecordEpisodeStatistics(SyncVectorEnv([Walk] * 2))
    return AsyncVectorEnv([Walk] * 2) if kind == "async" else VecEnv()


ONLY = SyncVectorEnv([Walk] * 2)


def only():
    return ONLY


def labels(state, info):
    return {"far": state[0] - 2, "late": bool(info["t"] > 2), "alarm": bool(info.get("alarm"))}


sizes = []


def in_batches(states, infos):
    sizes.append(len(states))
    alarm = infos.get("alarm", np.zeros(len(states), bool))
    return {"far": states[:, 0] - 2, "late": infos["t"] > 2, "alarm": alarm}


def unbatched(states):
    return {"far": states[0, 0] - 2}


def fragile(states):
    return {"far": np.array([2 / int(x > -2.5) - x for x in states[:, 0]])}


def tilted(states):
    return {"tilted": np.abs(states[:, 2]) - 0.1}


in_batches.batched = unbatched.batched = fragile.batched = tilted.batched = True
