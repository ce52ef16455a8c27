#!/usr/bin/env python3
"""Trains Stable-Baselines3 or SBX on one task for beside_sb3.py, which gives the job as JSON on stdin.

The last line of the output has the result, or null if the learner cannot take the actions.

The product. The DFA, the horizon and the label function are ours, and labels are read by the bridge's
own code. Categories, small whole numbers and the DFA state are one-hot, and VecNormalize scales
observations and returns. The reward and the discount are those of our run's config.json: progress in
rank, the guide, acceptance and the cost of failure. The guide here covers what the suite asks for,
which is propositions that must become true, in a DFA without cycles. Stable-Baselines3 has no action masks.

A learner has the settings of rl-baselines3-zoo where it has any, its discount included. Otherwise it has its library's,
and PPO gathers its 2,048 steps from eight environments. On several cores, dear ones get a process each.

The clock starts once the libraries are imported, and stops during evaluations. One is due whenever the
time has grown by a tenth. Discrete actions are tried both greedily and by sampling, and the better counts.
Training ends at the mark or at the time limit, and that policy is tested on fresh episodes.
"""

import importlib
import itertools
import json
import math
import re
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
import torch
import zoo
from parmod_gym.loading import load_function
from parmod_gym.observations import Observations
from parmod_gym.readings import Values
from parmod_gym.sources import Function
from parmod_gym.spaces import Kind
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecNormalize

MODULES = {"sb3": "stable_baselines3", "sbx": "sbx"}
PPO_DEFAULTS = {"n_envs": 8, "n_steps": 256}
ENDLESS = 10**12  # steps
DEAR_STEP = 150e-6  # seconds, from which a step outweighs the trip to another process
SURVEY_STEPS = 1024
MOST_WHOLE_VALUES, FEW_CODED = 32, 16  # as in internal/train/observation.go
VALIDATION_SEEDS, TEST_SEEDS = 10**6, 10**9

Record = dict[str, Any]


def holds(guard: str, letter: set[str]) -> bool:
    """Evaluates a guard of a parmod.dfa document."""
    tokens = re.findall(r"\w+|\S", guard)[::-1]

    def joined(operator: str, operand: Callable[[], bool]) -> list[bool]:
        values = [operand()]
        while tokens and tokens[-1] == operator:
            tokens.pop()
            values.append(operand())
        return values

    def disjunction() -> bool:
        return any(joined("|", lambda: all(joined("&", atom))))

    def atom() -> bool:
        token = tokens.pop()
        if token == "!":
            return not atom()
        if token == "(":
            value = disjunction()
            tokens.pop()
            return value
        return token == "true" or token in letter

    return disjunction()


class Automaton:
    """A parmod.ranks document as tables. A letter has a bit for each proposition."""

    def __init__(self, ranks: Record) -> None:
        dfa = ranks["dfa"]
        self.names: list[str] = dfa["propositions"]
        self.initial: int = dfa["initial"]
        self.kinds: list[str] = [state["kind"] for state in ranks["states"]]
        top = ranks.get("reward_n") or ranks["n"]
        self.heights = [s.get("reward_rank", s["rank"]) / top if s["kind"] == "phase" else 1 for s in ranks["states"]]
        letters = [[p for p in range(len(self.names)) if bits >> p & 1] for bits in range(1 << len(self.names))]
        self.moves: list[list[int]] = [
            [next(e["to"] for e in s["edges"] if holds(e["guard"], {self.names[p] for p in ps})) for ps in letters]
            for s in dfa["states"]
        ]
        # The ways out of a state are the letters that begin its shortest paths, counted in propositions.
        costs = [0 if kind == "accepting" else math.inf for kind in self.kinds]
        for _, (q, row) in itertools.product(self.moves, enumerate(self.moves)):
            costs[q] = min(costs[q], *(len(ps) + costs[to] for ps, to in zip(letters, row, strict=True)))
        self.ways = []
        for q, row in enumerate(self.moves):
            ways = [set(ps) for ps, to in zip(letters, row, strict=True) if ps and len(ps) + costs[to] == costs[q]]
            self.ways.append([way for way in ways if not any(other < way for other in ways)])

    def step(self, q: int, margins: list[float]) -> int:
        return self.moves[q][sum(1 << p for p, margin in enumerate(margins) if margin >= 0)]


def make(task: Record) -> Any:
    return gymnasium.make(
        task["env"], max_episode_steps=task.get("horizon"), disable_env_checker=True, **task.get("kwargs", {})
    )


class Survey:
    """What random steps show of an environment: how to read its labels and to code its observations."""

    def __init__(self, task: Record, names: list[str]) -> None:
        env, function = make(task), Function(load_function(task["labels"]))
        observations = Observations(env.observation_space)
        env.action_space.seed(0)
        observation, info = env.reset(seed=0)
        states, samples, spent = [], [], 0.0
        for _ in range(SURVEY_STEPS):
            action, start = env.action_space.sample(), time.perf_counter()
            states.append(observations.state(observation))
            samples.append(function.read(states[-1].copy(), info, env))
            observation, _, terminated, truncated, info = env.step(action)
            if terminated or truncated:
                observation, info = env.reset()
            spent += time.perf_counter() - start
        self.dear = spent / SURVEY_STEPS > DEAR_STEP
        self.continuous = isinstance(env.action_space, gymnasium.spaces.Box)
        self.reader = Values(function.name, samples)
        self.places = [self.reader.names.index(name) for name in names]
        distances = np.abs([self.margins(sample) for sample in samples]).mean(axis=0)
        self.reach: list[float] = np.where(distances < 1e-6, 1, distances).tolist()

        described, seen = observations.describe(), np.array(states)
        kinds, groups, low, high = (np.array(described[k]) for k in ("kinds", "groups", "state_low", "state_high"))
        for i in np.flatnonzero((kinds == Kind.WHOLE) & (high - low >= MOST_WHOLE_VALUES)):
            values = seen[:, groups == groups[i]]
            low[i], high[i] = max(low[i], min(0, values.min())), min(high[i], values.max() + 1)
        coded = (kinds == Kind.CATEGORY) | ((kinds == Kind.WHOLE) & (high - low < MOST_WHOLE_VALUES))
        self.coded, self.low, self.high = np.flatnonzero(coded), low[coded], high[coded]
        self.numbers = np.flatnonzero(~coded | (coded.sum() <= FEW_CODED))
        edges = len(self.numbers) + np.cumsum([0, *(self.high - self.low + 1)]).astype(int)
        self.zeros, self.size = edges[:-1] - self.low, int(edges[-1])

    def margins(self, labels: Any) -> list[float]:
        margins = self.reader.margins(labels)
        return [margins[place] for place in self.places]


class Product(gymnasium.Env):
    """An environment in step with a task's DFA."""

    def __init__(self, job: Record, automaton: Automaton, survey: Survey) -> None:
        self.env, self.function = make(job["task"]), Function(load_function(job["task"]["labels"]))
        self.config, self.automaton, self.survey = job["config"], automaton, survey
        self.observations = Observations(self.env.observation_space)
        self.action_space = self.env.action_space
        self.observation_space = gymnasium.spaces.Box(-np.inf, np.inf, (survey.size + len(automaton.kinds),))
        self.q = automaton.initial
        self.margins: list[float] = []

    def advance(self, observation: Any, info: Record) -> Any:
        """Reads a state's labels into the DFA, and returns what the learner sees."""
        survey, state = self.survey, self.observations.state(observation)
        view = np.zeros(self.observation_space.shape, np.float32)
        view[: len(survey.numbers)] = state[survey.numbers]
        if len(survey.coded):
            view[(survey.zeros + np.minimum(np.maximum(state[survey.coded], survey.low), survey.high)).astype(int)] = 1
        self.margins = survey.margins(self.function.read(state, info, self.env))
        self.q = self.automaton.step(self.q, self.margins)
        view[survey.size + self.q] = 1
        return view

    def nearness(self, q: int) -> float:
        ways = (min(self.margins[p] / self.survey.reach[p] for p in way) for way in self.automaton.ways[q])
        return min(0, max(ways, default=0))

    def reset(self, *, seed: int | None = None, options: Record | None = None) -> tuple[Any, Record]:
        self.q = self.automaton.initial
        return self.advance(*self.env.reset(seed=seed)), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, Record]:
        c, q, before = self.config, self.q, self.nearness(self.q)
        observation, _, terminated, truncated, info = self.env.step(action)
        view = self.advance(observation, info)
        accepted = self.automaton.kinds[self.q] == "accepting"
        failed = not accepted and (bool(terminated) or self.automaton.kinds[self.q] == "error")
        reward = c["guide"] * (self.nearness(q) - before)
        if failed:
            reward -= c["penalty"] + c["potential"] * self.automaton.heights[q] * (c["shaping"] == "linear")
        else:
            reward += c["potential"] * (self.automaton.heights[self.q] - self.automaton.heights[q])
            reward += c["reward"] * accepted
        return view, c["reward_scale"] * reward, accepted or failed, bool(truncated), {"accepted": accepted}


class Validator(BaseCallback):
    """Keeps the clock, evaluates now and then, and ends the training."""

    def __init__(self, job: Record, env: Product, began: float) -> None:
        super().__init__()
        self.job, self.env, self.began = job, env, began
        self.due, self.seconds, self.played = 0.5, 0.0, 0
        self.reached = False
        self.ways = [True] if env.survey.continuous else [True, False]  # whether to act greedily

    def success(self, greedy: bool, first_seed: int, episodes: int, needed: float = 0) -> float:
        """Returns the rate of success. It gives up, with a lower one, once that cannot be what is needed."""
        normalizer, failures = self.model.get_vec_normalize_env(), 0
        for seed in range(first_seed, first_seed + episodes):
            view, _ = self.env.reset(seed=seed)
            over = False
            while not over:
                action, _ = self.model.predict(normalizer.normalize_obs(view), deterministic=greedy)
                view, _, terminated, truncated, info = self.env.step(action[()])
                over = terminated or truncated
            failures += not info["accepted"]
            if (episodes - failures) / episodes < needed:
                break
        return (episodes - failures) / episodes

    def _on_step(self) -> bool:
        now = time.perf_counter()
        self.seconds = now - self.began
        if self.seconds < min(self.due, self.job["seconds"]):
            return True
        mark, episodes = self.job["task"]["success"], self.job["mark_episodes"]
        for greedy in self.ways:
            self.played += episodes
            if self.success(greedy, VALIDATION_SEEDS + self.played, episodes, mark) >= mark:
                self.reached, self.ways = True, [greedy]
                break
        self.due = 1.1 * self.seconds
        self.began += time.perf_counter() - now
        return not self.reached and self.seconds < self.job["seconds"]


def tuning(job: Record) -> Record:
    """Returns the zoo's settings, in the terms of the job's library."""
    found = zoo.settings(Path(job["zoo"]), job["algo"], job["task"]["env"], ENDLESS) if job["zoo"] else {}
    policy, jax = found.get("policy_kwargs", {}), job["library"] == "sbx"
    if name := policy.get("activation_fn"):
        home = importlib.import_module("flax.linen") if jax else torch.nn
        policy["activation_fn"] = getattr(home, name.lower() if jax else name)
    if jax:  # it has no state-dependent noise
        found.pop("use_sde", None)
        found.pop("sde_sample_freq", None)
    return found


def train(job: Record) -> Record | None:
    automaton, config = Automaton(job["ranks"]), job["config"]
    if config["shaping"] not in ("progress", "linear") or config["env_reward"]:
        sys.exit("sb3_learner: the wrapper knows only --shaping progress and linear, without --env-reward")
    survey = Survey(job["task"], automaton.names)
    algo = job["algo"]
    if algo != "ppo" and survey.continuous != (algo == "sac"):
        return None
    learner, tuned = getattr(importlib.import_module(MODULES[job["library"]]), algo.upper()), tuning(job)
    settings = {"gamma": config["gamma"]} | (tuned or (PPO_DEFAULTS if algo == "ppo" else {}))
    cores = torch.get_num_threads()
    torch.set_num_threads(min(cores, 1 if algo == "ppo" else 2))  # more only slow PPO's small networks
    torch.optim.Adam([torch.zeros(1, requires_grad=True)])  # the first one imports more of torch
    product, copies = partial(Product, job, automaton, survey), settings.pop("n_envs", 1)
    validator = Validator(job, product(), time.perf_counter())
    spread = partial(SubprocVecEnv, start_method="fork") if survey.dear and min(copies, cores) > 1 else DummyVecEnv
    envs = VecNormalize(spread([product] * copies), gamma=settings["gamma"])
    model = learner("MlpPolicy", envs, seed=config["seed"], device="cpu", **settings)
    model.learn(ENDLESS, validator)
    envs.close()
    return {
        "success": max(validator.success(greedy, TEST_SEEDS, job["test_episodes"]) for greedy in validator.ways),
        "steps": model.num_timesteps,
        "tuned": bool(tuned),
        "seconds": validator.seconds,
        "mark_seconds": validator.seconds if validator.reached else None,
    }


if __name__ == "__main__":
    print(json.dumps(train(json.load(sys.stdin))))
