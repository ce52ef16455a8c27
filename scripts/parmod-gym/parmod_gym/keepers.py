"""Snapshots that hold an environment's state, for environments whose state is known.

Snapshots end up in checkpoints, so they are plain data: reading one never runs code, as pickle would.
"""

import json
from typing import Any, Protocol

import gymnasium
import msgpack
import numpy as np

from parmod_gym.errors import calling
from parmod_gym.generators import Streams
from parmod_gym.layers import Env, inner_limits, owner
from parmod_gym.simulator import Lane, Simulator


class Keeper(Protocol):
    """Saves all but the random generator, as what msgpack can hold."""

    needs_reset: bool  # before each restore; otherwise any running episode can be overwritten

    def save(self, env: Env) -> Any: ...
    def restore(self, env: Env, saved: Any) -> None: ...


class OwnMethods:
    """For an environment that has snapshot() and restore(saved)."""

    needs_reset = True

    def save(self, env: Env) -> Any:
        with calling("snapshot()"):
            return env.snapshot()

    def restore(self, env: Env, saved: Any) -> None:
        with calling("restore()"):
            env.restore(saved)


class Attribute:
    """For an environment whose state is one attribute."""

    needs_reset = False

    def __init__(self, name: str) -> None:
        self.name = name

    def save(self, env: Env) -> Any:
        value = np.asarray(getattr(env.unwrapped, self.name))
        return value.tolist(), value.dtype.str  # some compute in the precision that they find

    def restore(self, env: Env, saved: Any) -> None:
        setattr(env.unwrapped, self.name, np.array(saved[0], dtype=saved[1])[()])


class MuJoCo:
    """Saves all that a step reads, and the positions of bodies, from which Ant and Humanoid find speed."""

    FIELDS = ("qpos", "qvel", "act", "ctrl", "qacc_warmstart", "xpos", "xipos")
    needs_reset = False

    def save(self, env: Env) -> Any:
        data = env.unwrapped.data
        goals = {  # which a reset draws, and a label function may read
            name: value.tolist()
            for name, value in vars(env.unwrapped).items()
            if type(value) is np.ndarray and not name.startswith(("_", "init_"))
        }
        return data.time, [getattr(data, name).astype("<f8").tobytes() for name in self.FIELDS], goals

    def restore(self, env: Env, saved: Any) -> None:
        data = env.unwrapped.data
        data.time = saved[0]
        for name, packed in zip(self.FIELDS, saved[1], strict=True):
            array = getattr(data, name)
            array[:] = np.frombuffer(packed, "<f8").reshape(array.shape)
        for name, value in (saved[2] if len(saved) > 2 else {}).items():
            if type(getattr(env.unwrapped, name, None)) is np.ndarray:
                setattr(env.unwrapped, name, np.array(value))


KEEPERS: dict[str, Keeper] = {
    "gymnasium.envs.mujoco.": MuJoCo(),
    "gymnasium.envs.classic_control.": Attribute("state"),
    "gymnasium.envs.toy_text.frozen_lake": Attribute("s"),
    "gymnasium.envs.toy_text.cliffwalking": Attribute("s"),
}


def keeper_for(env: Env) -> Keeper | None:
    """Returns None for a class or a wrapper that is not known, as it may hold more than would be saved."""
    if not isinstance(env, gymnasium.Env):
        return None
    if owner(env, "snapshot") == owner(env, "restore") == 0:  # not those that a wrapper only forwards
        return OwnMethods()
    return next((keeper for name, keeper in KEEPERS.items() if type(env).__module__.startswith(name)), None)


class Kept:
    """A snapshot is the name, the steps, the state, the margins, the generator and what the keeper saved.

    A seventh part has how the episode ended, the mask, the global generators and the counts of time limits.
    It may be missing, and so may those counts.
    """

    def __init__(self, simulator: Simulator, keeper: Keeper) -> None:
        self.simulator, self.keeper = simulator, keeper

    def snapshot(self, lane: Lane) -> bytes:
        self.simulator.enter(lane)
        packing = self.simulator.packing
        elapsed = [limit._elapsed_steps for limit in inner_limits(lane.env)]
        parts = (
            self.simulator.name,
            lane.steps,
            packing.shrink(lane.state) if packing.runs else np.frombuffer(lane.state).tolist(),
            lane.margins,
            json.dumps(lane.env.np_random.bit_generator.state),  # too large for msgpack's integers
            self.keeper.save(lane.env),
            (lane.ended, lane.cut, lane.mask, lane.streams.save(), *elapsed),
        )
        with calling("packing what snapshot() gave, which must be lists, dicts, strings and numbers,"):
            return bytes(msgpack.packb(parts))

    def restore(self, lane: Lane, parts: list[Any], seed: int | None) -> int:
        simulator = self.simulator
        _, steps, state, margins, generator, saved, *more = parts
        if isinstance(state, bytes):
            state = np.frombuffer(simulator.packing.expand(state))
        if len(margins) != len(simulator.labels.names) - len(simulator.labels.defined):
            raise ValueError("this snapshot was taken with other labels")
        if self.keeper.needs_reset or lane.ended or not lane.started or not more:
            simulator.begin(lane, seed or 0)
        simulator.enter(lane)
        self.keeper.restore(lane.env, saved)
        lane.steps, lane.state, lane.margins = steps, np.array(state, np.float64).tobytes(), margins
        if more:
            lane.ended, lane.cut, lane.mask, streams, *elapsed = more[0]
            lane.streams = Streams(*streams)
            for limit, count in zip(inner_limits(lane.env) if elapsed else (), elapsed, strict=False):
                limit._elapsed_steps = count
        elif simulator.masks:
            lane.mask = simulator.masks.read(lane.env, np.array(state), {}, b"")
        if seed is None:
            lane.env.np_random.bit_generator.state = json.loads(generator)
        else:
            simulator.reseed(lane, seed)
            lane.reseeds = ()
        return 0
