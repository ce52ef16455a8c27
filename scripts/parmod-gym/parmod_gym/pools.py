"""Steps many lanes in one call to EnvPool.

A pool takes its seeds when it is made, and cannot save a state. So a lane gets a place in a pool that is made
with the lane's first seed, and its later episodes follow from that. An episode that has ended is never
stepped, so the pool never resets by itself, which would discard an action.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np

from parmod_gym import UsageError, rows
from parmod_gym.errors import calling
from parmod_gym.interface import Info
from parmod_gym.spaces import follow

if TYPE_CHECKING:
    from parmod_gym.actions import Table
    from parmod_gym.simulator import Lane, Simulator

NO_LIMIT = 2**31 - 1


class Pooled(gymnasium.Env[Any, Any]):
    """One environment like those of a pool. It takes each seed, at the cost of a new pool."""

    def __init__(self, model: Any) -> None:
        if model.config.get("max_num_players", 1) > 1:
            raise UsageError("this pool has several players in an environment; give one that has one")
        self.model = self.pool = model
        self.observation_space, self.action_space = model.observation_space, model.action_space
        limit = model.config.get("max_episode_steps", NO_LIMIT)
        self.max_episode_steps = limit if limit < NO_LIMIT else None
        self.has_seeds = "env_seed" in model.config  # older releases take one for a whole pool

    def remade(self, seeds: list[int]) -> Any:
        """Returns a pool with an environment for each seed. Each core has a process, so one thread."""
        seeds, spec = [seed % 2**31 for seed in seeds], self.model.spec
        changes: dict[str, Any] = {"env_seed": seeds} if self.has_seeds else {"seed": seeds[0]}
        config = spec.config._replace(num_envs=len(seeds), batch_size=len(seeds), num_threads=1, **changes)
        return type(self.model)(type(spec)(config))

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, Info]:
        self.pool = self.remade([seed or 0])
        observations, infos = self.pool.reset()
        return rows.row(observations, 0), rows.info(infos, 0)

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, Info]:
        observations, rewards, terminated, cut, infos = self.pool.step(
            rows.stack(self.action_space, [action])
        )
        return rows.row(observations, 0), rewards[0], bool(terminated[0]), bool(cut[0]), rows.info(infos, 0)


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
