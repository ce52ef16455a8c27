"""Snapshots of any environment: its seed, and the actions and reseedings since.

Restoring one replays it, from the latest copy of that episode that this process holds.
Copies are audited as the run goes, and given up if one goes on unlike a replay.
"""

import sys
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import msgpack
import numpy as np

from parmod_gym import UsageError
from parmod_gym.actions import Table
from parmod_gym.audits import Audit, Audits
from parmod_gym.cache import Cache, History
from parmod_gym.copies import Copier, Copy, SetError, Site
from parmod_gym.generators import Streams
from parmod_gym.labels import Labels
from parmod_gym.simulator import Lane, Simulator
from parmod_gym.sources import ACTION, ENV, Function, Method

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
        self.audits = Audits(simulator.actions.width)
        self.trusted = False  # a copy has been used without an audit

    def snapshot(self, lane: Lane) -> bytes:
        if not self.tried:
            self.try_shortcuts()
        history = _history(lane)
        self.remember(lane, history)
        return bytes(msgpack.packb((self.simulator.name, *history)))

    def restore(self, lane: Lane, parts: list[Any], seed: int | None) -> int:
        """Returns how many steps it replayed, other than to check a copy."""
        history = self.read(parts)
        if not self.tried:
            self.try_shortcuts()
        lane.trail = None
        for audit in self.audits.take_finished() if self.audits.open else ():
            self.check(audit, lane)
        start, replayed = self.cache.longest_prefix(history), 0
        if start and self.audits.is_due(start):
            replayed = max(0, self.replay(lane, history, False) - len(start.actions) // self.cache.width)
            self.remember(lane, _history(lane))
            self.audits.follow(lane, history, seed)
        else:
            resumes = start is not None and self.recall(lane, start)
            self.trusted |= resumes
            if not resumes or start != history:
                replayed = self.replay(lane, history, resumes)
                self.remember(lane, _history(lane))
        if seed is not None:
            self.simulator.reseed(lane, seed)
        return replayed

    def check(self, audit: Audit, lane: Lane) -> None:
        """Takes a copy through the steps of an audited episode, in a lane that is about to be restored."""
        simulator = self.simulator
        if not audit.trail or not self.recall(lane, audit.start):
            return
        trail = lane.trail = []
        with suppress(UsageError):  # in a bad copy, an action may be illegal
            if audit.seed is not None:
                simulator.reseed(lane, audit.seed)
            for row in self.table(audit.actions[len(audit.start.actions) :]):
                simulator.step([lane], row[None], record=True)
        lane.trail = None
        if trail != audit.trail:
            self.give_up_copies()
            lane.env, lane.started = simulator.new_env(), False  # the copy may hold another's handles

    def give_up_copies(self) -> None:
        self.copier, self.cache = None, Cache(self.cache.capacity, self.cache.width)
        if self.trusted:
            print(
                f"parmod-gym: copies of {self.simulator.name} prove inexact, so from now on it is replayed; "
                "give --cache 0 for a run that repeats exactly",
                file=sys.stderr,
            )

    def table(self, packed: bytes | bytearray) -> Table:
        actions = self.simulator.actions
        return np.frombuffer(bytes(packed), actions.dtype).reshape(-1, actions.size)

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
        last = len(history.actions) // width
        for action in simulator.actions.build(self.table(history.actions[first * width :])):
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
            try:
                moment = self.save(lane, self.copier)
            except SetError:  # the copies so far are sound, but a set that changes back may not be as it was
                self.trusted = False
                self.give_up_copies()
            except Exception:  # a state that cannot be copied is replayed
                return
            else:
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

        self.lean = _may_be_skipped(simulator.labels) and after_replay(False) == after_replay(True)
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


def _may_be_skipped(labels: Labels) -> bool:
    """Says whether labels need no earlier state, and cannot leave a mark in the environment."""
    if isinstance(labels.source, Function):
        return not labels.source.takes & {ACTION, ENV}
    return not labels.reader or not isinstance(labels.source, Method)


def _history(lane: Lane) -> History:
    return History(lane.seed, lane.reseeds, bytes(lane.actions))
