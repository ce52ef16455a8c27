"""Trains sb3-contrib's RecurrentPPO through TaskWrapper, at its defaults, on one thread.

    recurrent_ppo.py TASK CPU_SECONDS [SEED]

TASK is one of the wide suite. It prints the steps, and the success on 200 fresh episodes, greedy and drawn.
"""

import json
import sys
import time
from typing import Any

import gymnasium
import numpy as np
import parmod
import suite
import torch
from common import Record
from parmod_gym.loading import load_function
from sb3_contrib import RecurrentPPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

ENVS, TEST_EPISODES, TEST_SEEDS = 8, 200, 10**6


def make(task: Record) -> gymnasium.Env[Any, Any]:
    env = gymnasium.make(task["env"], max_episode_steps=task["horizon"])
    wrapped = parmod.TaskWrapper(env, task["formula"], load_function(task["labels"]))
    return gymnasium.wrappers.FlattenObservation(wrapped)


def success(model: RecurrentPPO, envs: VecNormalize, env: gymnasium.Env[Any, Any], greedy: bool) -> float:
    successes = 0
    for seed in range(TEST_SEEDS, TEST_SEEDS + TEST_EPISODES):
        (seen, info), memory, over = env.reset(seed=seed), None, False
        while not over:
            action, memory = model.predict(envs.normalize_obs(np.asarray(seen)), memory, deterministic=greedy)
            seen, _, terminated, truncated, info = env.step(action[()])
            over = terminated or truncated
        successes += info["is_success"]
    return successes / TEST_EPISODES


def main(name: str, seconds: str, seed: str = "1") -> None:
    torch.set_num_threads(1)
    task = suite.load(suite.SUITES["wide"])[name]
    envs = VecNormalize(DummyVecEnv([lambda: make(task)] * ENVS))
    model = RecurrentPPO("MlpLstmPolicy", envs, seed=int(seed), device="cpu")
    end = time.process_time() + float(seconds)
    model.learn(10**12, lambda *_: time.process_time() < end)
    rates = {way: success(model, envs, make(task), way == "greedy") for way in ("greedy", "drawn")}
    print(json.dumps({"task": name, "seconds": float(seconds), "steps": model.num_timesteps, **rates}))


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    main(*sys.argv[1:])
