"""Answers the protocol's requests, with an environment for each lane."""

import struct
from contextlib import suppress
from typing import Any

import msgpack
import numpy as np

from parmod_gym import loading, plain, sources, spaces
from parmod_gym.keepers import Kept, keeper_for
from parmod_gym.options import Options
from parmod_gym.probe import Probe
from parmod_gym.replay import Replayed
from parmod_gym.simulator import Lane, Simulator
from parmod_gym.wire import INFINITY, Message


class Server:
    def __init__(self, options: Options) -> None:
        self.options, self.additions = loading.like_built_in(options)
        self.simulator = simulator = Simulator(self.options)
        self.probe = Probe(simulator, sources.function(options.label_function))
        self.notes = self.probe.run()
        self.packs = False  # frames have "bytes"
        self.lanes: dict[int, Lane] = {}
        self.snapshots: Kept | Replayed | None = None
        if not options.no_snapshots:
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
            "plain": plain.findings(simulator),
            "notes": notes + (labels.reader.notes if labels.reader else []),
        }

    def answer(self, request: Message) -> Message:
        op, simulator = request["op"], self.simulator
        if op == "describe":
            self.packs = bool(request.get("takes_bytes") and simulator.packing.runs)
            names = self.probe.all_names() if request.get("all_propositions") else None
            return self.describe(request.get("propositions") or names)
        known = self.lanes
        lanes = [known.get(number) or self.open(number, op) for number in request["lanes"]]
        if op == "step":
            simulator.step(lanes, simulator.actions.table(request["actions"]), self.replays)
        elif op == "reset":
            for lane, seed in zip(lanes, request["seeds"], strict=True):
                simulator.reset(lane, seed)
        elif op == "snapshot" and self.snapshots:
            return {"snapshots": [self.snapshots.snapshot(lane) for lane in lanes]}
        elif op == "restore" and self.snapshots:
            seeds, replayed = request.get("seeds") or [None] * len(lanes), 0
            for lane, snapshot, seed in zip(lanes, request["snapshots"], seeds, strict=True):
                replayed += self.snapshots.restore(lane, self.unpack(snapshot), seed)
                lane.reward, lane.terminated, lane.truncated = 0, False, False
            return self.frame(lanes) | {"replayed": replayed}
        else:
            raise ValueError(f"this environment has no op {op!r}")
        return self.frame(lanes)

    def open(self, number: int, op: str) -> Lane:
        if op not in ("reset", "restore"):
            raise ValueError(f"lane {number} has had no reset or restore")
        self.lanes[number] = self.simulator.new_lane()
        return self.lanes[number]

    def unpack(self, snapshot: bytes) -> list[Any]:
        with suppress(ValueError, TypeError):
            parts = msgpack.unpackb(snapshot, strict_map_key=False)
            sizes = (4,) if self.replays else (6, 7)
            if isinstance(parts, list) and len(parts) in sizes and parts[0] == self.simulator.name:
                return parts
        raise ValueError(f"this is not a snapshot of {self.simulator.name}")

    def frame(self, lanes: list[Lane]) -> Message:
        simulator = self.simulator
        packed = b"".join([lane.state for lane in lanes])
        states = np.frombuffer(packed).reshape(len(lanes), simulator.observations.size)
        if np.count_nonzero(infinite := np.isinf(states)):
            states = np.where(infinite, np.copysign(INFINITY, states), states)
            packed = states.tobytes()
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
