"""Runs an environment briefly at start-up, to learn what it does not declare.

Seeds and actions are fixed, so every process learns the same.
"""

import copy
import time
from collections.abc import Iterator, KeysView
from contextlib import nullcontext, suppress
from itertools import count, islice
from typing import Any

import numpy as np

from parmod_gym import UsageError, advice, generators, masks, sources, spaces
from parmod_gym.conditions import Floats
from parmod_gym.errors import CallError
from parmod_gym.interface import Info
from parmod_gym.layers import Env, layers, lift_limits, search
from parmod_gym.memory import SECONDS, Memory, Question
from parmod_gym.readings import Names
from parmod_gym.simulator import Lane, Simulator, last_step
from parmod_gym.sources import ENV, Function, Source, Step

STEPS = 32
NAME_STEPS = 20_000  # in which to meet the names of labels, where no task gives them
LIMIT_NAMES = ("max_episode_steps", "_max_episode_steps", "max_episode_length", "max_steps")
LIMIT_STEPS = 30_000  # the search for a time limit gives up after so many steps, or so many seconds
LIMIT_SECONDS = 20
FAR = 1000  # stands for no bound, and is also the size of a large state
MUTABLE = (np.ndarray, list, dict, set)

Moment = tuple[Floats, Info, Env, Step]  # what a source of labels reads


class Probe:
    def __init__(self, simulator: Simulator, function: Function | None) -> None:
        self.simulator, self.function = simulator, function
        self.lane: Lane = simulator.new_lane()
        self.notes: list[str] = []
        self.memory = Memory(function.function) if function else None
        self.asked: list[Moment] = []  # of the function, for the samples

    def run(self) -> list[str]:
        """Completes the simulator, and returns notes for the user."""
        simulator, lane = self.simulator, self.lane
        worlds, declared = _box2d_worlds(lane.env), _bounds(lane.env)
        list(islice(self.episode(0), 2))  # the first step shows which interface it has
        simulator.remakes = any(old is new for old in worlds for new in _box2d_worlds(lane.env))
        simulator.bypassed = generators.bypassed(self.sample)
        simulator.chains = generators.find(lane.env)
        self.settle_limits()
        simulator.horizon = simulator.horizon or self.time_limit()
        if self.function and self.memory:
            self.examine(self.function, self.memory)
        if _bounds(lane.env) != declared:
            self.notes.append(
                f"the spaces of {simulator.name} change between episodes, but those after its first reset "
                "are used; declare spaces that fit every episode"
            )
        self.notes += advice.on_wrappers(lane.env)
        simulator.spare.append(lane)
        return self.notes

    def episode(self, seed: int, steady: bool = False, lane: Lane | None = None) -> Iterator[Moment]:
        """Yields the moments under random actions. A steady episode keeps to one, where it may."""
        simulator, lane, random = self.simulator, lane or self.lane, np.random.default_rng(seed)
        observation, info = simulator.begin(lane, seed)
        before = np.empty(0)
        while True:
            state = simulator.observations.state(observation)
            try:
                lane.mask = simulator.masks.read(lane.env, state, info, lane.mask) if simulator.masks else b""
            except masks.MaskError as error:
                self.notes.append(f"masks are ignored: {error}")
                simulator.masks, lane.mask = None, b""
            state = simulator.observations.for_labels(state, observation)
            step, before = last_step(lane, before, state), state.copy()
            yield state, info, lane.env, step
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
        precisions = set()
        for moment in islice((moment for seed in count() for moment in self.episode(seed)), STEPS):
            state, info, _, _ = moment
            precisions.add(state.dtype)
            for limit in simulator.limits:
                limit.watch(lane.env, lane.steps, lane.ended)
            if self.function:
                self.asked.append(_kept(moment))
            if info.get(masks.KEY) is not None:
                masked.add("step" if lane.steps else "reset")
            if simulator.masks:
                simulator.masks.lasting = "step" not in masked
            for source, values in samples.items():
                # A method that fails may have another purpose, and the labels may not need it.
                failures = [] if self.function or not simulator.labels.defined else [CallError]
                with suppress(*failures), self.memory.watching() if self.memory else nullcontext():
                    values.append(_frozen(source.read(*moment)))
        simulator.labels.precision = np.result_type(*precisions)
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

    def settle_limits(self) -> None:
        """Lets a given horizon replace the inner limits that count steps. The others keep their meaning."""
        simulator = self.simulator
        simulator.horizon = simulator.shortest([limit.horizon() for limit in simulator.limits])
        for limit in simulator.limits:
            if not limit.counts_steps():
                self.notes.append(
                    f"the time limit of {limit.ticks} lies beneath a wrapper that skips frames, and stays in "
                    f"force: an episode has {limit.horizon()} steps at most"
                )
            elif simulator.horizon > limit.ticks:
                simulator.lifted.append(limit.depth)
        for lane in simulator.lanes:
            lift_limits(lane.env, simulator.lifted)

    def examine(self, function: Function, memory: Memory) -> None:
        """Refuses a label function whose answers depend on its earlier calls."""

        def question(moment: Moment) -> Question:
            return lambda: _answer(function.read(*_kept(moment)))

        if ENV not in function.takes:
            questions = [question(moment) for moment in self.asked]
            answers = [_answer(sample) for sample in self.simulator.labels.samples]
            with memory.watching():  # what it remembers may be a place that random steps do not reach
                for ask in map(question, self.imagine() if memory.variables() else ()):
                    with suppress(CallError), np.errstate(all="ignore"):
                        answers.append(ask())
                        questions.append(ask)
            if memory.changed:
                memory.examine(questions, answers)
        elif memory.changed:  # an environment moves on, so two are asked about by turns
            other = self.simulator.new_lane()
            walk = (moment for seed in count() for moment in self.episode(seed, True, other))
            *_, standing = islice(self.episode(0), 3)
            for moment in islice(walk, STEPS):
                questions = [question(standing), question(moment)]
                memory.examine(questions, [ask() for ask in questions], SECONDS / STEPS)
            self.simulator.spare.append(other)
        if memory.changed:
            self.notes.append(
                f"the label function changes {memory.names()}, which all episodes share; "
                "the labels must not depend on that"
            )
        self.notes += function.notes

    def imagine(self) -> Iterator[Moment]:
        """Yields the sampled moments with states from all over the space, unless those are large."""
        leaves, random = self.simulator.observations.leaves, np.random.default_rng(0)
        low, high = np.concatenate([(leaf.low, leaf.high) for leaf in leaves], axis=1).clip(-FAR, FAR)
        whole = np.concatenate([[leaf.kind is not spaces.Kind.REAL] * leaf.size for leaf in leaves]) > 0
        for state, info, env, step in self.asked if len(low) <= FAR else ():
            drawn = random.uniform(low, high)
            yield np.where(whole, np.rint(drawn), drawn).astype(state.dtype), info, env, step

    def all_names(self) -> list[str] | None:
        """Returns the names that hold in many random steps, or None if the names are known without."""
        labels, names, deadline = self.simulator.labels, set(), time.monotonic() + LIMIT_SECONDS
        if not isinstance(reader := labels.reader, Names) or reader.declared:
            return None
        for moment in islice((moment for seed in count() for moment in self.episode(seed)), NAME_STEPS):
            names.update(reader.held(labels.source.read(*moment)))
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
    """The order of a world's contacts depends on every body that it ever had, so a used one differs."""
    return list(search(layers(env)[-1], lambda thing: type(thing).__name__ == "b2World", depth=2).values())


def _bounds(env: Env) -> list[Any]:
    leaves = spaces.leaves(env.observation_space)[0] + spaces.leaves(env.action_space)[0]
    return [(leaf.path, leaf.low.tobytes(), leaf.high.tobytes()) for leaf in leaves]


def _kept(moment: Moment) -> Moment:
    """Returns a moment that the environment and a label function cannot change."""
    state, info, env, step = moment
    plain = {key: copy.copy(value) for key, value in info.items() if isinstance(value, MUTABLE)}
    return state.copy(), info | plain, env, step and (step[0].copy(), copy.copy(step[1]))


def _answer(labels: Any) -> str:
    return repr(sorted(map(repr, labels)) if isinstance(labels, set | frozenset) else _frozen(labels))


def _frozen(value: Any) -> Any:
    """Returns a value that stays as it is when the environment changes its own."""
    return list(value) if isinstance(value, np.ndarray | Iterator | KeysView) else copy.copy(value)
