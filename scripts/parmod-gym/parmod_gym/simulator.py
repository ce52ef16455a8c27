"""Makes, resets and steps lanes."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from parmod_gym import UsageError, advice, generators, layers, limits, loading
from parmod_gym.actions import Actions, Table
from parmod_gym.conditions import Floats
from parmod_gym.generators import Global, Streams
from parmod_gym.interface import Info, Interface
from parmod_gym.labels import Labels
from parmod_gym.layers import Env
from parmod_gym.masks import Masks
from parmod_gym.observations import Observations
from parmod_gym.options import Options
from parmod_gym.packing import Packing
from parmod_gym.sources import Step

Reseeds = tuple[tuple[int, int], ...]  # after how many steps, and with what seed


@dataclass(slots=True, eq=False)
class Lane:
    """An environment, how it came to its present state, and what it shows."""

    env: Env
    started: bool = False
    streams: Streams = field(default_factory=lambda: Streams(0))

    seed: int = 0
    actions: bytearray = field(default_factory=bytearray)  # kept only where snapshots are replayed
    action: Any = None  # the last
    reseeds: Reseeds = ()
    steps: int = 0
    ended: bool = False  # the environment must not be stepped again
    cut: bool = False  # by its own time limit
    trail: list[int] | None = None  # a hash of what each step showed, while the episode is audited

    state: bytes = b""
    margins: list[float] = field(default_factory=list)  # other than those of conditions
    mask: bytes = b""
    reward: float = 0
    terminated: bool = False
    truncated: bool = False

    def shown(self) -> tuple[Any, ...]:
        return self.state, self.margins, self.mask, self.reward, self.terminated, self.truncated

    def stay(self) -> None:
        """Answers a step after the end."""
        self.reward, self.terminated, self.truncated = 0, True, self.cut


class Simulator:
    """What all lanes have in common. A probe fills in what only running the environment can tell."""

    def __init__(self, options: Options) -> None:
        generators.intercept()
        self.name = options.env
        self.make = loading.maker(options)
        self.bypassed: list[Global] = []
        self.lanes: list[Lane] = []
        self.spare: list[Lane] = []
        self.time_limit: int | None = None
        self.lifted: list[int] = []  # the depths of the inner limits that a given horizon replaces
        self.spare.append(self.new_lane())
        env = self.spare[0].env
        self.interface = Interface(self.name, env)
        self.interface.find_largest_seed(env)  # by a first reset, which may also settle the spaces
        advice.require(self.name, env, "observation_space", "action_space")
        self.observations = Observations(env.observation_space)
        self.packing = Packing(self.observations)
        self.actions = Actions(env.action_space, options.action_range)
        self.masks = Masks(env, self.observations, self.actions) if any(self.actions.levels) else None
        self.variables = self.observations.name(options.state)
        self.labels = Labels(options.label, self.variables, self.observations.keys())
        self.limits, self.given_horizon = limits.find(env), options.horizon
        self.horizon = self.shortest([limit.ticks for limit in self.limits])
        self.chains: list[tuple[str, ...]] = []  # to the environment's own generators
        self.remakes = False  # a reset leaves traces of earlier episodes, so each gets a new environment
        self.unlabelled: list[tuple[Lane, Floats, Info]] | None = None  # while labels wait for a whole batch

    def shortest(self, inner_limits: list[int]) -> int:
        """Returns the horizon, given the steps that each inner limit allows. It is 0 if nothing tells."""
        return self.given_horizon or min(filter(None, [self.time_limit, *inner_limits]), default=0)

    def new_lane(self) -> Lane:
        if self.spare:
            return self.spare.pop()
        self.lanes.append(Lane(self.new_env()))
        return self.lanes[-1]

    def new_env(self) -> Env:
        generators.start_afresh()
        env, self.time_limit = layers.strip(self.make())
        layers.lift_limits(env, self.lifted)
        return env

    def remake(self, lane: Lane) -> None:
        """Gives a lane a new environment. Its wrappers stay, as they may keep something between episodes."""
        old = layers.layers(lane.env)[-1]
        _close(old)
        new = self.new_env()
        if old is lane.env:
            lane.env = new
        else:  # whatever refers to either of the two now sees the same
            old.__dict__ = layers.layers(new)[-1].__dict__

    def close(self) -> None:
        for lane in self.lanes:
            _close(lane.env)

    def enter(self, lane: Lane) -> None:
        """Comes before any call into a lane's environment."""
        generators.running = lane.streams
        for shared in self.bypassed:
            shared.claim()

    def begin(self, lane: Lane, seed: int) -> tuple[Any, Info]:
        """Resets a lane, and returns the observation and the info without looking at them."""
        if self.interface.has_cost and not lane.started:
            # Safety-Gymnasium builds its world at the first reset, with other rounding than at later ones.
            self.enter(lane)
            self.interface.reset(lane.env, seed)
        if self.remakes and lane.started:
            self.remake(lane)
        lane.started, lane.streams, lane.mask, lane.trail = True, Streams(seed), b"", None
        lane.seed, lane.actions, lane.reseeds, lane.steps = seed, bytearray(), (), 0
        lane.ended = lane.cut = lane.terminated = lane.truncated = False
        lane.reward = 0
        self.enter(lane)
        return self.interface.reset(lane.env, seed)

    def advance(self, lane: Lane, action: Any) -> tuple[Any, Info]:
        """Steps a lane that has not ended, and returns the observation and the info likewise."""
        generators.running = lane.streams
        if self.bypassed:
            self.enter(lane)
        lane.action = action
        try:
            result = lane.env.step(action)
        except Exception as error:
            raise advice.explain_step(self.name, error) from error
        if type(result) is not tuple or len(result) != 5 or type(result[4]) is not dict:
            result = self.interface.five_values(result)
        observation, reward, terminated, cut, info = result
        lane.steps += 1
        try:
            lane.reward = float(reward)
        except (TypeError, ValueError):
            lane.reward = self.lone_number(reward)
        if terminated or cut:
            self.end(lane, bool(terminated))
        return observation, info

    def end(self, lane: Lane, terminated: bool) -> None:
        lane.ended = True
        lane.cut = lane.truncated = not terminated
        # An episode that the environment cuts short before the horizon cannot go on either.
        lane.terminated = terminated or lane.steps < self.horizon

    def lone_number(self, reward: Any) -> float:
        if getattr(reward, "size", 0) != 1:
            raise UsageError(
                f"step() of {self.name} gave the reward {reward!r:.80}; "
                "make it one number, as with a gymnasium.RewardWrapper"
            )
        return float(reward.item())

    def observe(self, lane: Lane, observation: Any, info: Info) -> None:
        state, labels = self.observations.state(observation), self.labels
        before, lane.state = lane.state, state.tobytes()
        if self.masks:
            lane.mask = self.masks.read(lane.env, state, info, lane.mask)
        if reader := labels.reader:
            state = self.observations.for_labels(state, observation)
            if self.unlabelled is not None and lane.trail is None:
                self.unlabelled.append((lane, state, info))
                return
            step = last_step(lane, np.frombuffer(before), state) if labels.of_steps else None
            lane.margins = reader.margins(labels.source.read(state, info, lane.env, step))

    def reset(self, lane: Lane, seed: int) -> None:
        self.observe(lane, *self.begin(lane, seed))

    def step(self, lanes: Iterable[Lane], table: Table, record: bool) -> None:
        """Steps each lane by its row. One that has ended stays as it is, and says that it has."""
        packed, width, at = table.tobytes(), self.actions.width, 0
        advance, observe = self.advance, self.observe
        for lane, action in zip(lanes, self.actions.build(table), strict=True):
            if lane.ended:
                lane.stay()
            else:
                observation, info = advance(lane, action)
                observe(lane, observation, info)
                if record:
                    lane.actions += packed[at : at + width]
                    if lane.trail is not None:
                        lane.trail.append(hash((lane.state, *lane.margins, *lane.shown()[2:])))
            at += width

    def reseed(self, lane: Lane, seed: int) -> None:
        lane.streams = Streams(seed)
        generators.reseed(lane.env, self.chains, seed)
        lane.reseeds = (*(past for past in lane.reseeds if past[0] < lane.steps), (lane.steps, seed))


def last_step(lane: Lane, before: Floats, state: Floats) -> Step:
    return (before.astype(state.dtype), lane.action) if lane.steps else None


def _close(env: Env) -> None:
    if hasattr(env, "close"):
        env.close()
