"""Steps many lanes in one call to EnvPool.

A pool takes its seeds when it is made, and cannot save a state. So a lane gets a place in a pool that is made
with the lane's first seed, and its later episodes follow from that. An episode that has ended is never
stepped, so the pool never resets by itself, which would discard an action.
"""

from typing import Any

import numpy as np

from parmod_gym import rows
from parmod_gym.actions import Table
from parmod_gym.errors import calling
from parmod_gym.interface import Info
from parmod_gym.pooled import Pooled
from parmod_gym.simulator import Lane, Simulator
from parmod_gym.spaces import follow


class Pools:
    """Resets and steps lanes, each of which has a pool as its env."""

    def __init__(self, simulator: Simulator, single: Pooled) -> None:
        self.simulator, self.single = simulator, single
        self.places: dict[Lane, int] = {}

    def reset(self, lanes: list[Lane], seeds: list[int]) -> None:
        new = [i for i, lane in enumerate(lanes) if lane.env is None]
        for some in filter(None, [new] if self.single.has_seeds else [[i] for i in new]):
            with calling(f"making {self.simulator.name}"):
                pool = self.single.remade([seeds[i] for i in some])
            for place, i in enumerate(some):
                lanes[i].env, self.places[lanes[i]] = pool, place
        for lane in lanes:
            lane.steps, lane.reward, lane.mask = 0, 0, b""
            lane.ended = lane.cut = lane.terminated = lane.truncated = False
        for pool, _, group, places in self.groups(lanes):
            with calling(f"reset() of {self.simulator.name}"):
                observations, infos = pool.reset(places)
            self.observe(group, observations, infos)

    def step(self, lanes: list[Lane], table: Table) -> None:
        simulator = self.simulator
        actions = simulator.actions.build(table)
        for lane in lanes:
            if lane.ended:
                lane.stay()
        for pool, indices, group, places in self.groups(lanes):
            with calling(f"step() of {simulator.name}"):
                taken = rows.stack(self.single.action_space, [actions[i] for i in indices])
                observations, rewards, terminated, cut, infos = pool.step(taken, places)
            ends = zip(group, indices, rewards.tolist(), terminated.tolist(), cut.tolist(), strict=True)
            for lane, i, reward, is_over, is_cut in ends:
                lane.action, lane.reward, lane.steps = actions[i], reward, lane.steps + 1
                if is_over or is_cut:
                    simulator.end(lane, is_over)
            self.observe(group, observations, infos)

    def groups(self, lanes: list[Lane]) -> list[tuple[Any, list[int], list[Lane], Any]]:
        """Returns each pool with its running lanes: their indices, themselves, and their places."""
        found: dict[int, list[int]] = {}
        for i, lane in enumerate(lanes):
            if not lane.ended:
                found.setdefault(id(lane.env), []).append(i)
        groups = [(indices, [lanes[i] for i in indices]) for indices in found.values()]
        return [
            (group[0].env, indices, group, np.array([self.places[lane] for lane in group], np.int32))
            for indices, group in groups
        ]

    def observe(self, lanes: list[Lane], observations: Any, infos: Info) -> None:
        simulator, labels = self.simulator, self.simulator.labels
        if simulator.masks or (labels.reader and not labels.batched):
            for i, lane in enumerate(lanes):
                simulator.observe(lane, rows.row(observations, i), rows.info(infos, i))
            return
        parts = [follow(observations, leaf.path) for leaf in simulator.observations.leaves]
        states = np.concatenate([part.reshape(len(lanes), -1) for part in parts], axis=1, dtype=np.float64)
        for lane, state in zip(lanes, states, strict=True):
            lane.state = state.tobytes()
        if labels.reader:
            margins = labels.of_batch(states.astype(labels.precision, copy=False), infos)
            for lane, own in zip(lanes, margins, strict=True):
                lane.margins = own
