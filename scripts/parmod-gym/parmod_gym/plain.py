"""Serves one instance as a user's own loop runs it, so that the tools can check their results against that.

Nothing here probes, copies or takes turns. What only a probe can tell, such as where the labels come from,
was found by the usual server, and the tool passes it on.
"""

import json
import struct
from typing import Any

import numpy as np

from parmod_gym import controllers, generators, layers, loading, sources
from parmod_gym.actions import Actions
from parmod_gym.errors import calling
from parmod_gym.interface import Info, Interface
from parmod_gym.labels import Labels
from parmod_gym.masks import Masks
from parmod_gym.observations import Observations
from parmod_gym.options import Options
from parmod_gym.readings import Names, Values
from parmod_gym.simulator import Simulator
from parmod_gym.wire import INFINITY, Message


def findings(simulator: Simulator) -> str:
    """Returns what a plain server has to be told."""
    labels, reader = simulator.labels, simulator.labels.reader
    found = {
        "horizon": simulator.horizon,
        "lifted": simulator.lifted,
        "largest_seed": simulator.interface.largest_seed,
        "has_cost": simulator.interface.has_cost,
        "masks_last": simulator.masks.lasting if simulator.masks else None,
        "source": labels.source.name if reader else None,
        "declared": reader.declared if isinstance(reader, Names) else None,
        "samples": [],
    }
    if isinstance(reader, Values):
        found["samples"] = [{name: name in reader.flags or 0.5 for name in reader.names}]
    return json.dumps(found)


class Plain:
    def __init__(self, options: Options, told: str) -> None:
        options, found = loading.like_built_in(options)[0], json.loads(told)
        self.name, self.horizon = options.env, found["horizon"]
        self.closed = options.controller is not None
        generators.start_afresh()
        self.env = loading.maker(options)()
        if options.horizon:  # which is given in place of its own limit
            self.env = layers.strip(self.env)[0]
            layers.lift_limits(self.env, found["lifted"])
        self.interface = Interface(self.name, self.env)
        self.interface.largest_seed, self.interface.has_cost = found["largest_seed"], found["has_cost"]
        self.reset(0)  # which may settle the spaces

        self.observations = Observations(self.env.observation_space)
        self.actions = Actions(self.env.action_space, options.action_range)
        self.variables = self.observations.name(options.state)
        self.labels = Labels(options.label, self.variables, self.observations.keys())
        for source in (sources.function(options.label_function), *sources.own_sources(self.env)):
            if source and source.name == found["source"]:
                self.labels.draw_on(source, found["samples"], found["declared"])
        self.before = np.empty(0)
        self.step: sources.Step = None  # the last
        self.masks, self.mask = None, b""
        if found["masks_last"] is not None:
            self.masks = Masks(self.env, self.observations, self.actions)
            self.masks.lasting = found["masks_last"]

    def close(self) -> None:
        if hasattr(self.env, "close"):
            self.env.close()

    def answer(self, request: Message) -> Message:
        match request:
            case {"op": "describe"}:
                return self.describe(request.get("propositions"))
            case {"op": "reset", "lanes": [0], "seeds": [seed]}:
                self.mask, self.step = b"", None
                return self.frame(*self.reset(seed), 0, False, False)
            case {"op": "step", "lanes": [0], "actions": packed}:
                (action,) = self.actions.build(self.actions.table(packed))
                self.step = self.before, action
                with calling(f"step() of {self.name}"):
                    result = self.env.step(action)
                observation, reward, terminated, truncated, info = self.interface.five_values(result)
                reply = self.frame(observation, info, reward, terminated, truncated)
                return (
                    reply | {"actions": controllers.taken([self.env], self.actions.size)}
                    if self.closed
                    else reply
                )
        raise ValueError("a plain loop only resets and steps, in lane 0")

    def describe(self, task: list[str] | None) -> Message:
        self.labels.choose(task)
        return {
            "format": "parmod.env",
            "version": 1,
            "name": self.name,
            "state": self.variables,
            **self.actions.describe(),
            "propositions": self.labels.names,
            "horizon": self.horizon,
            "masks": self.masks is not None,
        }

    def reset(self, seed: int) -> tuple[Any, Info]:
        generators.running = generators.Streams(seed)
        for shared in generators.GLOBALS:  # as by random.seed() and numpy.random.seed()
            shared.direct = True
            shared.claim()
        return self.interface.reset(self.env, seed)

    def frame(self, observation: Any, info: Info, reward: Any, terminated: Any, truncated: Any) -> Message:
        state, labels = self.observations.state(observation), self.labels
        shown = np.where(np.isinf(state), np.copysign(INFINITY, state), state)
        if self.masks:
            self.mask = self.masks.read(self.env, state, info, self.mask)
        state = self.observations.for_labels(state, observation)
        self.before, labels.precision, margins = state.copy(), state.dtype, []
        if labels.reader:
            margins = labels.reader.margins(labels.source.read(state, info, self.env, self.step))
        return labels.judge(shown[None], [margins]) | {
            "state": shown.tobytes(),
            "mask": self.mask,
            "reward": struct.pack("<d", reward.item() if hasattr(reward, "item") else reward),
            "terminated": [bool(terminated)],
            "truncated": [bool(truncated and not terminated)],
        }
