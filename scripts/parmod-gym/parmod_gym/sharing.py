"""Finds whether the lanes of one process disturb each other, as when they move one simulator.

One lane takes the same walk alone, and beside another lane. If the walks differ the environment may be merely
random, so both kinds are then sampled until chance is ruled out or is enough to explain them.
"""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import count, islice, repeat

import numpy as np

from parmod_gym import errors
from parmod_gym.conditions import Floats
from parmod_gym.layers import layers
from parmod_gym.simulator import Lane, Simulator

LEAST_MOMENTS, MOST_MOMENTS = 4, 64  # in a walk
SECONDS = 0.03  # for a walk that has more than the least
FALSE_ALARMS = 1e-4  # the chance that randomness is taken for a disturbance
FAILED = 1e30  # stands for the numbers that a walk did not live to show


def disturbance(simulator: Simulator, seed: int) -> str:
    """Returns how lanes disturb each other, or "". It comes before there is a second instance."""
    trial = Trial(simulator, seed)
    before = trial.first_walk(), trial.walk()
    if (before[0] == FAILED).all():
        return ""  # training will meet that fault, and say what it is
    try:
        other = simulator.new_lane()
    except errors.CallError as error:
        return f"a second instance fails in a process that has one: {errors.line(error)}"
    if layers(other.env)[-1] is layers(trial.lane.env)[-1]:
        return f"{simulator.name} gives the same instance every time; have it make a new one"
    beside = trial.walk(other)
    repeats = np.array_equal(*before)
    if not (repeats and np.array_equal(before[0], beside)):
        return trial.sample(other, before[0] if repeats else None)
    if not (beside == FAILED).any():
        simulator.spare += [other, trial.lane]
    return ""


class Trial:
    """A walk is a table with a row for each moment: the state, the reward, the end, and then the margins."""

    def __init__(self, simulator: Simulator, seed: int) -> None:
        self.simulator, self.seed = simulator, seed
        self.lane = simulator.new_lane()
        self.other_seeds = count((seed + 1) << 32)
        self.length = MOST_MOMENTS
        self.own = simulator.observations.size + 2  # the columns that come from the environment
        self.width = self.own + len(simulator.labels.names) - len(simulator.labels.defined)

    def moments(self, lane: Lane, seed: int) -> Iterator[Floats]:
        """Yields what a lane shows under random actions, in one episode after another."""
        simulator, random = self.simulator, np.random.default_rng(seed)
        while True:
            simulator.reset(lane, int(random.integers(2**31)))
            while True:
                yield np.concatenate([np.frombuffer(lane.state), [lane.reward, lane.ended], lane.margins])
                if lane.ended or lane.steps == simulator.horizon:
                    break
                simulator.step([lane], simulator.actions.draw(random, lane.mask), record=False)

    def first_walk(self) -> Floats:
        """Takes a walk alone, and settles how long walks are."""
        return self.walk(deadline=time.monotonic() + SECONDS)

    def walk(self, other: Lane | None = None, deadline: float = math.inf) -> Floats:
        """Takes the walk. Another lane, if there is one, moves between its moments."""
        rows = np.full((self.length, self.width), FAILED)
        company = self.moments(other, next(self.other_seeds)) if other else repeat(None)
        with suppress(Exception):
            for at, row in enumerate(islice(self.moments(self.lane, self.seed), self.length)):
                rows[at] = row
                next(company)
                if at + 1 >= LEAST_MOMENTS and time.monotonic() > deadline:
                    self.length = at + 1
                    break
        rows[~np.isfinite(rows)] = FAILED
        return rows[: self.length]

    def sample(self, other: Lane, usual: Floats | None) -> str:
        """Looks for a figure on which all walks beside another lane lie to one side of all walks alone.

        By chance, k of each do so once in C(2k, k) / 2 times. Usual is the walk before the other lane
        was made, if that repeated.
        """
        random, ranges = np.random.default_rng(self.seed), (Range(), Range())
        for k in count(1):
            for beside in random.permutation(2):  # in no order that the episodes could keep time with
                walk = self.walk(other if beside else None)
                ranges[beside].add(_figures(walk))
            alone, together = ranges
            apart = (alone.high < together.low) | (together.high < alone.low)
            settled = usual is not None and alone.is_point() and together.is_point()
            if not apart.any() and not settled:
                return ""
            if 2 * apart.size / math.comb(2 * k, k) < FALSE_ALARMS:
                break
        return self.blame(apart if apart.any() else walk != usual)

    def blame(self, disturbed: np.ndarray) -> str:
        """Returns the cause, given which figures of a walk were disturbed."""
        name = self.simulator.name
        if disturbed[:, : self.own].any():
            return (
                f"an instance of {name} goes on differently beside another, so they share a simulator or "
                "a global variable"
            )
        if disturbed.any():
            return f"{self.simulator.labels.source.name} keeps something between calls, which the lanes share"
        return ""


class Range:
    """The least and the greatest of each number of some arrays."""

    low: Floats = np.array(math.inf)
    high: Floats = np.array(-math.inf)

    def add(self, values: Floats) -> None:
        self.low, self.high = np.minimum(self.low, values), np.maximum(self.high, values)

    def is_point(self) -> bool:
        return np.array_equal(self.low, self.high)


def _figures(walk: Floats) -> Floats:
    """Adds rows that show the jumps which another lane causes, even if every walk is different."""
    jumps = np.abs(np.diff(walk, axis=0))
    return np.vstack([walk, jumps.mean(axis=0), jumps.max(axis=0), jumps.min(axis=0)])
