"""Plays episodes through parmod.TaskWrapper with the formula in argv[1], and prints each step's result.

Stdin has the wrapper's keywords and the episodes, as JSON.
"""

import json
import sys

import gymnasium
import parmod


class Scripted(gymnasium.Env):
    observation_space = action_space = gymnasium.spaces.Discrete(1)

    def reset(self, *, seed=None, options=None):
        self.moments = iter(options["moments"])
        return 0, next(self.moments)

    def step(self, action):
        moment = next(self.moments)
        return 0, moment["Reward"], moment["Terminated"], False, moment


question = json.load(sys.stdin)
env = parmod.TaskWrapper(Scripted(), sys.argv[1], lambda state, info: info["Margins"], **question["keywords"])
results = []
for moments in question["episodes"]:
    env.reset(options={"moments": moments})
    for _ in moments[1:]:
        observation, reward, terminated, truncated, _ = env.step(0)
        results.append({"Q": observation["automaton"], "Reward": reward, "Final": terminated, "TimedOut": truncated})
json.dump(results, sys.stdout)
