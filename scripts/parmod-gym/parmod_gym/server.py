"""Answers the protocol's requests, with an environment for each lane."""

import struct
from contextlib import suppress
from operator import length_hint
from typing import Any

import msgpack
import numpy as np

from parmod_gym import UsageError, controllers, loading, plain, rows, sharing, sources, spaces, transitions
from parmod_gym.actions import Table
from parmod_gym.conditions import Floats
from parmod_gym.faults import Faults, SturdyProbe
from parmod_gym.interface import Info
from parmod_gym.keepers import Kept, keeper_for
from parmod_gym.options import Options
from parmod_gym.pooled import Pooled
from parmod_gym.pools import Pools
from parmod_gym.replay import Replayed
from parmod_gym.simulator import Lane, Simulator
from parmod_gym.wire import INFINITY, Message


class Server:
    def __init__(self, options: Options) -> None:
        self.options, self.additions = loading.like_built_in(options)
        self.simulator = simulator = Simulator(self.options)
        self.probe = SturdyProbe(simulator, sources.function(options.label_function))
        self.notes = self.probe.run()
        self.packs = False  # frames have "bytes"
        self.lanes: dict[int, Lane] = {}
        self.faults = Faults(self.discard)
        self.snapshots: Kept | Replayed | None = None
        single = simulator.lanes[0].env
        self.pools = Pools(simulator, single) if isinstance(single, Pooled) else None
        if not options.no_snapshots and not self.pools:
            keeper = keeper_for(simulator.lanes[0].env)
            capacity = int(options.cache * 2**20)
            self.snapshots = Kept(simulator, keeper) if keeper else Replayed(simulator, capacity)
        self.replays = isinstance(self.snapshots, Replayed)
        simulator.labels.choose(None)

    def close(self) -> None:
        self.simulator.close()

    def describe(self, task: list[str] | None) -> Message:
        simulator, labels = self.simulator, self.simulator.labels
        labels.choose(task)
        notes = [*simulator.observations.notes, *simulator.actions.notes, *self.notes]
        return {
            "format": "parmod.env",
            "version": 1,
            "name": simulator.name,
            "state": simulator.variables,
            **simulator.observations.describe(),
            **simulator.actions.describe(),
            **self.additions,
            **(simulator.packing.describe() if self.packs else {}),
            "spaces": spaces.describe(simulator.observations.leaves, simulator.actions.leaves),
            "propositions": labels.names,
            "reach": self.options.reach,
            "horizon": simulator.horizon,
            "snapshots": self.snapshots is not None,
            "replay": self.replays,
            "masks": simulator.masks is not None,
            "checks_lanes": not self.pools,
            "first_seed": self.pools is not None,
            "faults": True,
            "controller": controllers.name(self.options.controller),
            "model": transitions.is_known(simulator),
            "plain": plain.findings(simulator),
            "notes": notes + (labels.reader.notes if labels.reader else []),
        }

    def answer(self, request: Message) -> Message:
        op, simulator = request["op"], self.simulator
        if op == "describe":
            self.packs = bool(request.get("takes_bytes") and simulator.packing.runs)
            self.faults.taken = bool(request.get("takes_faults"))
            if request.get("one_lane") and self.snapshots:
                # Only a replay of every step brings back what lies outside the instance.
                self.snapshots, self.replays = Replayed(simulator, 0), True
                self.snapshots.tried, self.snapshots.lean = True, False
            names = self.probe.all_names() if request.get("all_propositions") else None
            return self.describe(request.get("propositions") or names)
        if op == "check_lanes":
            return {"disturbance": sharing.disturbance(simulator, request["seeds"][0])}
        if op == "model":
            return transitions.describe(simulator)
        numbers = request["lanes"]
        self.faults.causes.clear()
        if self.pools and op in ("reset", "step"):
            reply = self.in_pools(self.pools, request)
        elif op == "step":
            step = self.step_and_label if simulator.labels.batched else self.step
            step(numbers, simulator.actions.table(request["actions"]))
            reply = self.frame(numbers)
            if self.options.controller is not None:
                envs = [self.lanes[number].env if number in self.lanes else None for number in numbers]
                reply["actions"] = controllers.taken(envs, simulator.actions.size)
        elif op == "reset":
            for number, seed in zip(numbers, request["seeds"], strict=True):
                with self.faults.of(number):
                    simulator.reset(self.open(number), seed)
            reply = self.frame(numbers)
        elif op == "snapshot" and self.snapshots:
            reply = {"snapshots": [self.snapshot(self.snapshots, number) for number in numbers]}
        elif op == "restore" and self.snapshots:
            seeds = request.get("seeds") or [None] * len(numbers)
            wanted = zip(numbers, request["snapshots"], seeds, strict=True)
            replayed = sum(self.restore(self.snapshots, *each) for each in wanted)
            reply = self.frame(numbers) | {"replayed": replayed}
        else:
            raise ValueError(f"this environment has no op {op!r}")
        if causes := self.faults.causes:
            reply["faults"] = [causes.get(number, "") for number in numbers]
        return reply

    def open(self, number: int) -> Lane:
        if number not in self.lanes:
            self.lanes[number] = self.simulator.new_lane()
        return self.lanes[number]

    def lane(self, number: int) -> Lane:
        if number not in self.lanes:
            raise ValueError(f"lane {number} has had no reset or restore")
        return self.lanes[number]

    def discard(self, number: int) -> None:
        """Gives up a lane's instance, which a reset might not mend."""
        if (lane := self.lanes.pop(number, None)) and self.pools:
            self.pools.places.pop(lane, None)
        elif lane:
            self.simulator.lanes.remove(lane)
            if isinstance(self.snapshots, Replayed):
                self.snapshots.sites.pop(lane, None)
            with suppress(Exception):
                lane.env.close()

    def step(self, numbers: list[int], table: Table) -> None:
        """Steps the lanes together, which is quicker, and goes on after one that fails."""
        known = self.lanes
        lanes = iter([known.get(number) or self.lane(number) for number in numbers])
        try:
            self.simulator.step(lanes, table, self.replays)
        except UsageError as error:
            done = len(numbers) - length_hint(lanes)
            self.faults.note(numbers[done - 1], error)
            if done < len(numbers):
                self.step(numbers[done:], table[done:])

    def step_and_label(self, numbers: list[int], table: Table) -> None:
        """Steps the lanes, and then labels them together: in one call, unless their infos have other keys."""
        simulator, labels = self.simulator, self.simulator.labels
        waiting = simulator.unlabelled = []
        try:
            self.step(numbers, table)
        finally:
            simulator.unlabelled = None
        groups: dict[tuple[str, ...], list[tuple[Lane, Floats, Info]]] = {}
        for moment in waiting:
            groups.setdefault(tuple(moment[2]), []).append(moment)
        for group in groups.values():
            lanes, states, infos = zip(*group, strict=True)
            try:
                margins = labels.of_batch(np.array(states), rows.infos(infos))
            except UsageError:  # one by one, to find the lane at fault
                for lane, state, info in group:
                    with self.faults.of(next(number for number in numbers if self.lanes.get(number) is lane)):
                        (lane.margins,) = labels.of_batch(state[None], rows.infos([info]))
            else:
                for lane, own in zip(lanes, margins, strict=True):
                    lane.margins = own

    def in_pools(self, pools: Pools, request: Message) -> Message:
        """Answers a reset or a step. A fault costs every lane of the request its episode."""
        numbers = request["lanes"]
        try:
            if request["op"] == "reset":
                pools.reset(
                    [self.lanes.setdefault(number, Lane(None)) for number in numbers], request["seeds"]
                )
            else:
                pools.step([self.lane(n) for n in numbers], self.simulator.actions.table(request["actions"]))
        except UsageError as error:
            for number in numbers:
                self.faults.note(number, error)
        return self.frame(numbers)

    def snapshot(self, snapshots: Kept | Replayed, number: int) -> bytes:
        self.prepare(snapshots)
        with self.faults.of(number):
            return snapshots.snapshot(self.lane(number))
        return b""

    def restore(self, snapshots: Kept | Replayed, number: int, snapshot: bytes, seed: int | None) -> int:
        """Returns how many steps it replayed."""
        self.prepare(snapshots)
        with self.faults.of(number):
            lane = self.open(number)
            replayed = snapshots.restore(lane, self.unpack(snapshot), seed)
            lane.reward, lane.terminated, lane.truncated = 0, False, False
            return replayed
        return 0

    def prepare(self, snapshots: Kept | Replayed) -> None:
        """Tries the shortcuts, so that a fault there does not count against whichever lane comes first."""
        if self.faults.taken and isinstance(snapshots, Replayed) and not snapshots.tried:
            try:
                snapshots.try_shortcuts()
            except UsageError:
                snapshots.lean = False

    def unpack(self, snapshot: bytes) -> list[Any]:
        with suppress(ValueError, TypeError):
            parts = msgpack.unpackb(snapshot, strict_map_key=False)
            sizes = (4,) if self.replays else (6, 7)
            if isinstance(parts, list) and len(parts) in sizes and parts[0] == self.simulator.name:
                return parts
        raise ValueError(f"this is not a snapshot of {self.simulator.name}")

    def blank(self) -> Lane:
        """Returns what is shown for a lane that has failed."""
        simulator, labels = self.simulator, self.simulator.labels
        return Lane(
            None,
            state=bytes(8 * simulator.observations.size),
            margins=[0.0] * (len(labels.names) - len(labels.defined)),
            mask=simulator.masks.packer.everything if simulator.masks else b"",
        )

    def frame(self, numbers: list[int]) -> Message:
        simulator, known = self.simulator, self.lanes
        lanes = [known.get(number) or self.blank() for number in numbers]
        packed = b"".join([lane.state for lane in lanes])
        states = np.frombuffer(packed).reshape(len(lanes), simulator.observations.size)
        if np.count_nonzero(np.isfinite(states)) < states.size:
            states = np.where(np.isinf(states), np.copysign(INFINITY, states), states)
            packed = states.tobytes()
            for number in np.compress(np.isnan(states).any(axis=1) & self.faults.taken, numbers).tolist():
                self.discard(number)  # the tool finds that fault, and says which number it is
        frame = simulator.labels.judge(states, [lane.margins for lane in lanes])
        frame["state"] = packed
        if self.packs:
            frame["state"], frame["bytes"] = simulator.packing.split(states)
        frame["reward"] = struct.pack(f"<{len(lanes)}d", *[lane.reward for lane in lanes])
        frame["terminated"] = [lane.terminated for lane in lanes]
        frame["truncated"] = [lane.truncated for lane in lanes]
        if simulator.masks:
            frame["mask"] = b"".join([lane.mask for lane in lanes])
        return frame
