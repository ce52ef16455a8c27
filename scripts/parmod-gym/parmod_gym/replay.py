"""Snapshots of any environment: its seed, and the actions and reseedings since.

Restoring one replays it, from the latest copy of that episode that this process holds.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import msgpack
import numpy as np

from parmod_gym import UsageError
from parmod_gym.cache import Cache, History
from parmod_gym.copies import Copier, Copy, Site
from parmod_gym.generators import Streams
from parmod_gym.simulator import Lane, Simulator

TRIAL_STEPS = 24
MIN_COPIES = 16  # an environment of which the cache holds fewer is not copied
STREAM_BYTES = 25_000  # for the state of a global generator


@dataclass(slots=True)
class Moment:
    """A lane, less its history."""

    copy: Copy
    streams: tuple[int, dict[str, Any]]
    rest: tuple[bytes, int, bool, bool, list[float], bytes]


class Replayed:
    """A snapshot is the name, the seed, the reseedings and the actions."""

    def __init__(self, simulator: Simulator, capacity: int) -> None:
        self.simulator = simulator
        self.cache: Cache[Moment] = Cache(capacity, simulator.actions.width)
        self.sites: dict[Lane, Site] = {}
        self.tried = False
        self.copier: Copier | None = None  # if copies are exact
        self.lean = True  # labels and masks need not be read on the way

    def snapshot(self, lane: Lane) -> bytes:
        if not self.tried:
            self.try_shortcuts()
        history = _history(lane)
        self.remember(lane, history)
        return bytes(msgpack.packb((self.simulator.name, *history)))

    def restore(self, lane: Lane, parts: list[Any], seed: int | None) -> int:
        """Returns how many steps it replayed."""
        history = self.read(parts)
        if not self.tried:
            self.try_shortcuts()
        start = self.cache.longest_prefix(history)
        resumes = start is not None and self.recall(lane, start)
        replayed = 0
        if not resumes or start != history:
            replayed = self.replay(lane, history, resumes)
            self.remember(lane, _history(lane))
        if seed is not None:
            self.simulator.reseed(lane, seed)
        return replayed

    def read(self, parts: list[Any]) -> History:
        with suppress(TypeError, ValueError):
            _, seed, reseeds, actions = parts
            history = History(seed, tuple((at, value) for at, value in reseeds), actions)
            steps, odd = divmod(len(actions), self.simulator.actions.width)
            times = [at for at, _ in history.reseeds]
            numbers = [seed, *times, *(value for _, value in history.reseeds)]
            plain = type(actions) is bytes and all(type(n) is int and n >= 0 for n in numbers)
            if plain and not odd and times == sorted(set(times)) and max(times, default=0) <= steps:
                return history
        raise ValueError(f"this is not a snapshot of {self.simulator.name}")

    def replay(self, lane: Lane, history: History, resumes: bool) -> int:
        """Takes a lane to the end of a history, from where it is on the way or else from a reset.

        An environment that does not repeat may end sooner. The lane then stays at that end.
        """
        simulator, width = self.simulator, self.simulator.actions.width
        if not resumes:
            simulator.reset(lane, history.seed)
        first, reseeds = lane.steps, dict(history.reseeds[len(lane.reseeds) :])
        table = np.frombuffer(history.actions[first * width :], simulator.actions.dtype)
        last = len(history.actions) // width
        for action in simulator.actions.build(table.reshape(-1, simulator.actions.size)):
            if lane.ended:
                break
            if lane.steps in reseeds:
                simulator.reseed(lane, reseeds[lane.steps])
            observation, info = simulator.advance(lane, action)
            if not self.lean or lane.ended or lane.steps == last:
                simulator.observe(lane, observation, info)
        if lane.steps in reseeds:
            simulator.reseed(lane, reseeds[lane.steps])
        lane.actions = bytearray(history.actions[: lane.steps * width])
        return lane.steps - first

    def site(self, lane: Lane, copier: Copier) -> Site:
        if lane not in self.sites:
            if not lane.started:
                self.simulator.begin(lane, 0)
            self.sites[lane] = copier.site(lane.env)
        return self.sites[lane]

    def save(self, lane: Lane, copier: Copier) -> Moment:
        state = self.simulator.packing.shrink(lane.state)
        rest = state, lane.steps, lane.ended, lane.cut, lane.margins, lane.mask
        return Moment(copier.save(self.site(lane, copier)), lane.streams.save(), rest)

    def load(self, lane: Lane, copier: Copier, moment: Moment) -> None:
        copier.load(self.site(lane, copier), moment.copy)
        lane.streams = Streams(moment.streams[0], dict(moment.streams[1]))
        state, lane.steps, lane.ended, lane.cut, lane.margins, lane.mask = moment.rest
        lane.state = self.simulator.packing.expand(state)
        lane.reward, lane.terminated, lane.truncated = 0, False, False

    def remember(self, lane: Lane, history: History) -> None:
        if self.copier and self.cache.get(history) is None:
            with suppress(Exception):  # a state that cannot be copied is replayed
                moment = self.save(lane, self.copier)
                size = moment.copy.size + len(moment.rest[0]) + STREAM_BYTES * len(moment.streams[1])
                self.cache.put(history, moment, size)

    def recall(self, lane: Lane, history: History) -> bool:
        if self.copier and (moment := self.cache.get(history)):
            with suppress(Exception):
                self.load(lane, self.copier, moment)
                lane.seed, lane.reseeds, lane.actions = *history[:2], bytearray(history.actions)
                return True
        return False

    def try_shortcuts(self) -> None:
        """Finds out, on two spare lanes, whether a lean replay and a copy go on like their original."""
        self.tried, simulator = True, self.simulator
        original, other = simulator.new_lane(), simulator.new_lane()
        simulator.reset(original, 1)
        self.wander(original, TRIAL_STEPS)
        middle = History(1, (), bytes(original.actions[: original.steps // 2 * simulator.actions.width]))

        def after_replay(lean: bool) -> list[Any]:
            self.lean = lean
            with suppress(UsageError):  # if it does not repeat, an action may now be illegal
                self.replay(other, middle, resumes=False)
                return self.wander(other, TRIAL_STEPS // 2)
            return []

        self.lean = after_replay(lean=False) == after_replay(lean=True)
        simulator.spare += [original, other]
        with suppress(Exception):  # what cannot be copied is replayed
            self.try_copy(original, other, middle)

    def try_copy(self, original: Lane, other: Lane, history: History) -> None:
        simulator, copier = self.simulator, Copier(original.env)
        self.site(original, copier)  # before a reset, which must not replace the fixtures
        self.replay(original, history, resumes=False)
        moment = self.save(original, copier)
        if moment.copy.size * MIN_COPIES > self.cache.capacity:
            return
        wanted = self.wander(original, TRIAL_STEPS // 2)
        simulator.reset(other, 2)
        # A bad copy may hold a handle to what its original owns, so that lane is neither used nor closed.
        simulator.spare.remove(other)
        simulator.lanes.remove(other)
        self.load(other, copier, moment)
        if self.wander(other, TRIAL_STEPS // 2) == wanted:
            self.copier = copier
            simulator.spare.append(other)
            simulator.lanes.append(other)

    def wander(self, lane: Lane, steps: int) -> list[Any]:
        """Returns what a lane shows under random actions, which are the same each time."""
        random, shown = np.random.default_rng(0), [lane.shown()[:3]]
        while len(shown) <= steps and not lane.ended:
            self.simulator.step([lane], self.simulator.actions.draw(random, lane.mask), record=True)
            shown.append(lane.shown())
        return shown


def _history(lane: Lane) -> History:
    return History(lane.seed, lane.reseeds, bytes(lane.actions))
