"""Runs an environment briefly at start-up, to learn what it does not declare.

Seeds and actions are fixed, so every process learns the same.
"""

import copy
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import count, islice
from typing import Any

import numpy as np

from parmod_gym import UsageError, generators, masks, sources
from parmod_gym.conditions import Floats
from parmod_gym.errors import CallError
from parmod_gym.interface import Info
from parmod_gym.layers import Env, layers
from parmod_gym.readings import Names
from parmod_gym.simulator import Lane, Simulator
from parmod_gym.sources import Source

STEPS = 32
NAME_STEPS = 20_000  # in which to meet the names of labels, where no task gives them
LIMIT_NAMES = ("max_episode_steps", "_max_episode_steps", "max_episode_length", "max_steps")
LIMIT_STEPS = 30_000  # the search for a time limit gives up after so many steps, or so many seconds
LIMIT_SECONDS = 20


class Probe:
    def __init__(self, simulator: Simulator, function: Source | None) -> None:
        self.simulator, self.function = simulator, function
        self.lane: Lane = simulator.new_lane()
        self.notes: list[str] = []

    def run(self) -> list[str]:
        """Completes the simulator, and returns notes for the user."""
        simulator, lane = self.simulator, self.lane
        list(islice(self.episode(0), 2))  # the first step shows which interface it has
        worlds = _box2d_worlds(lane.env)
        simulator.interface.find_largest_seed(lane.env)
        simulator.remakes = any(old is new for old in worlds for new in _box2d_worlds(lane.env))
        simulator.bypassed = generators.bypassed(self.sample)
        simulator.chains = generators.find(lane.env)
        simulator.horizon = simulator.horizon or self.time_limit()
        simulator.spare.append(lane)
        return self.notes

    def episode(self, seed: int, steady: bool = False) -> Iterator[tuple[Floats, Info]]:
        """Yields states and infos under random actions. A steady episode keeps to one, where it may."""
        simulator, lane, random = self.simulator, self.lane, np.random.default_rng(seed)
        observation, info = simulator.begin(lane, seed)
        while True:
            state = simulator.observations.state(observation)
            try:
                lane.mask = simulator.masks.read(lane.env, state, info, lane.mask) if simulator.masks else b""
            except masks.MaskError as error:
                self.notes.append(f"masks are ignored: {error}")
                simulator.masks, lane.mask = None, b""
            yield state, info
            if lane.ended or lane.steps == simulator.horizon > 0:
                return
            table = simulator.actions.draw(np.random.default_rng(seed) if steady else random, lane.mask)
            observation, info = simulator.advance(lane, simulator.actions.build(table)[0])

    def sample(self) -> None:
        """Finds where masks and labels come from."""
        simulator, lane = self.simulator, self.lane
        candidates = [self.function] if self.function else sources.own_sources(lane.env)
        samples: dict[Source, list[Any]] = {source: [] for source in candidates}
        masked = set()  # of "reset" and "step"
        for state, info in islice((moment for seed in count() for moment in self.episode(seed)), STEPS):
            if info.get(masks.KEY) is not None:
                masked.add("step" if lane.steps else "reset")
            if simulator.masks:
                simulator.masks.lasting = "step" not in masked
            for source, values in samples.items():
                # A method that fails may have another purpose, and the labels may not need it.
                with suppress(*([] if self.function or not simulator.labels.defined else [CallError])):
                    value = source.read(state, info, lane.env)
                    values.append(list(value) if isinstance(value, Iterator) else _frozen(value))
        if simulator.masks and simulator.masks.in_info and not masked:
            simulator.masks = None
        chosen, declared = (self.function, None) if self.function else sources.choose(samples)
        if chosen and chosen not in samples and not simulator.labels.defined:
            self.notes.append(
                f"{sources.DECLARATION}() is taken for all the names, but {chosen.name} has not yet said "
                "what holds; if it never does, give a --label-function"
            )
        if chosen:
            simulator.labels.draw_on(chosen, samples.get(chosen, []), declared)

    def all_names(self) -> list[str] | None:
        """Returns the names that hold in many random steps, or None if the names are known without."""
        labels, names, deadline = self.simulator.labels, set(), time.monotonic() + LIMIT_SECONDS
        if not isinstance(reader := labels.reader, Names) or reader.declared:
            return None
        for state, info in islice((moment for seed in count() for moment in self.episode(seed)), NAME_STEPS):
            names.update(reader.held(labels.source.read(state, info, self.lane.env)))
            if time.monotonic() > deadline:
                break
        self.notes.append(
            f"the propositions are those that {labels.source.name} gave under random actions; "
            "if one is missing, have it return a dict of them all"
        )
        return sorted(names)

    def time_limit(self) -> int:
        """Returns the limit that an environment keeps by itself, from an attribute or by reaching it."""
        name = self.simulator.name
        if stated := stated_limit(self.lane.env):
            self.notes.append(f"the horizon is {stated[1]}, the {stated[0]} of {name}")
            return stated[1]
        longest, cuts, left, deadline = 0, 0, LIMIT_STEPS, time.monotonic() + LIMIT_SECONDS
        for seed in count():
            for _ in self.episode(seed, steady=seed % 2 == 1):
                left -= 1
                if left < 0 or time.monotonic() > deadline:
                    raise UsageError(f"{name} has no time limit; give one with --horizon")
            if self.lane.steps > longest:
                longest, cuts = self.lane.steps, 0
            cuts += self.lane.cut and self.lane.steps == longest
            if cuts == 2:  # one cut may have another cause than the time
                break
        self.notes.append(
            f"the horizon is {longest}, where {name} cuts its episodes; --horizon saves finding it"
        )
        return longest


def stated_limit(env: Env) -> tuple[str, int] | None:
    """Returns the name and the value of the outermost attribute that holds a time limit."""
    for layer in layers(env):
        for attribute in LIMIT_NAMES:
            limit = getattr(layer, "__dict__", {}).get(attribute, getattr(type(layer), attribute, None))
            if isinstance(limit, int | np.integer) and 1 < limit < 2**31:
                return attribute, int(limit)
    return None


def _box2d_worlds(env: Env) -> list[Any]:
    """The order of a world's contacts depends on every body that it ever had, so a used one does not repeat.

    An environment in wrappers is left alone, as they may mean to keep something between episodes.
    """
    return [value for value in getattr(env, "__dict__", {}).values() if type(value).__name__ == "b2World"]


def _frozen(value: Any) -> Any:
    """Returns a value that stays as it is when the environment changes its own."""
    return list(value) if isinstance(value, np.ndarray | type({}.keys())) else copy.copy(value)
