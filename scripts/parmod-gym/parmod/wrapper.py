"""The product of an environment and a task, as a Gymnasium environment."""

import copy
import warnings
from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from gymnasium import spaces

from parmod.environments import Labeller, checked, label_options
from parmod.errors import InputError, from_bridge
from parmod.labels import Reader
from parmod.shaping import Shaping
from parmod.task import Task, as_task
from parmod_gym import UsageError, options, probe, sources
from parmod_gym.labels import Labels
from parmod_gym.observations import Observations

Info = dict[str, Any]

STATE = "automaton"  # the observation's key for the state of the automaton
CALIBRATION_STEPS = 256


class TaskWrapper(gymnasium.Wrapper[Info, Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """Gives an environment the rewards and the endings of a task, for any learner.

    An observation is a dict: the environment's own keys, or else "observation", and "automaton".
    Text is left out. Further keywords are the reward flags of parmod-train, as in penalty=0.

    `accept` is "first", "end" or "again", as for parmod-train. A task such as "G !bad" holds at the
    first step, and so needs "end".

    `reach` is a typical distance to a label, in units of its margin. Where labels give margins and
    it is not given, the first reset measures it by a few hundred random steps, as training does.
    """

    def __init__(
        self,
        env: gymnasium.Env[Any, Any],
        task: str | Task,
        labels: Labeller = None,
        *,
        accept: str | None = None,
        horizon: int | None = None,
        reach: float | None = None,
        **rewards: Any,
    ) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(
            self,
            task=task,
            labels=labels,
            accept=accept,
            horizon=horizon,
            reach=reach,
            _disable_deepcopy=True,
            **rewards,
        )
        gymnasium.Wrapper.__init__(self, env)
        if horizon is None and (stated := probe.stated_limit(env)):
            horizon = stated[1]
        if horizon is None:
            raise InputError(f"{env} states no time limit; give one with horizon=")
        self.horizon: int = checked("horizon", horizon, options.count)
        self._shaping = Shaping(as_task(task), self.horizon, {**rewards, "accept": accept})
        self.task = self._shaping.task
        if self.task.accept == "first" and rewards.get("accept_terminated"):
            raise InputError('accept_terminated is for accept="end" and accept="again"')
        if accept is None and self.task.accept == "first" and self.task.is_breakable():
            warnings.warn(
                "episodes end as soon as the task holds, though it could still be broken; "
                'accept="end" keeps it to the horizon, accept="again" repeats it, '
                'and accept="first" silences this',
                stacklevel=2,
            )
        self._labels, self._reader = _Labels(env, labels), Reader(self.task.propositions)
        self._reach: list[float] = []
        if reach is not None:
            self._reach = [checked("reach", reach, options.positive)] * len(self.task.propositions)

        own = env.observation_space
        self._is_dict = isinstance(own, spaces.Dict)
        parts = own.spaces if isinstance(own, spaces.Dict) else {"observation": own}
        if STATE in parts:
            raise InputError(f"the observation already has the key {STATE!r}")
        kept = {key: part for key, part in parts.items() if np.dtype(part.dtype).kind not in "US"}
        self._keys = list(kept)
        self.observation_space = spaces.Dict({**kept, STATE: spaces.Discrete(len(self.task.kinds))})
        self.q = self._reached = self.task.initial  # they differ once a task that lasts has resumed
        self.laps, self._steps, self._margins = 0, 0, list[float]()

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Info, Info]:
        observation, info = self.env.reset(seed=seed, options=options)
        margins = self._read(observation, info)
        if not self._reach and self._reader.numeric:
            again = int(self.np_random.integers(2**31)) if seed is None else seed
            self._reach = self._calibrate()
            return self.reset(seed=again, options=options)
        self.q, self.laps, self._steps = self.task.initial, 0, 0
        self._move(margins)
        return self._observe(observation), self._inform(info, margins, judged=False)

    def step(self, action: Any) -> tuple[Info, SupportsFloat, bool, bool, Info]:
        observation, own_reward, terminated, truncated, info = self.env.step(action)
        self._steps += 1
        # As in training, the task is lost if the environment ends the episode, but not if time runs out.
        terminated, truncated = bool(terminated), bool(truncated) or self._steps >= self.horizon
        margins, q, reward = self._read(observation, info, action), self.q, 0.0
        if self.task.kinds[q] == "phase":  # or else the reset has settled the task
            before = self._margins
            self._move(margins)
            reward = self._shaping.reward(
                q, self._reached, before, self._margins, float(own_reward), terminated, truncated
            )
        over = terminated or self.task.kinds[self.q] != "phase"
        judged = self.task.ranks.get("accept_terminated", False) if terminated else truncated
        info = self._inform(info, margins, judged)
        return self._observe(observation), reward, over, truncated and not over, info

    def _move(self, margins: list[float]) -> None:
        self._reached, self._margins = self.task.step(self.q, margins), self._scaled(margins)
        self.q = self.task.resume(self._reached)
        self.laps += self.task.kinds[self._reached] == "accepting"

    def _read(self, observation: Any, info: Info, action: Any = None) -> list[float]:
        """A reset has no action."""
        try:
            return self._reader.margins(self._labels.read(observation, info, self.env, action))
        except UsageError as error:
            raise InputError(str(error)) from error.__cause__

    def _scaled(self, margins: list[float]) -> list[float]:
        return [m / reach for m, reach in zip(margins, self._reach, strict=True)] if self._reach else margins

    def _observe(self, observation: Any) -> Info:
        parts = observation if self._is_dict else {"observation": observation}
        return {key: parts[key] for key in self._keys} | {STATE: self.q}

    def _inform(self, info: Info, margins: list[float], judged: bool) -> Info:
        """A task that lasts succeeds only in an episode that has ended so that it is judged."""
        success = self.task.verdict(self._reached, self.laps) and (judged or self.task.accept == "first")
        held = [name for name, margin in zip(self.task.propositions, margins, strict=True) if margin >= 0]
        return info | {"labels": frozenset(held), "is_success": success}

    def _calibrate(self) -> list[float]:
        """Returns the mean size of each margin under random actions, which are the same every time."""
        actions, seen, over = copy.deepcopy(self.env.action_space), [], True
        actions.seed(0)
        for step in range(CALIBRATION_STEPS):
            if over or step % min(self.horizon, CALIBRATION_STEPS // 4) == 0:
                (observation, info), action, over = self.env.reset(seed=step), None, False
            else:
                mask = info.get("action_mask") if isinstance(actions, spaces.Discrete) else None
                action = actions.sample(None if mask is None else np.asarray(mask, np.int8))
                observation, _, terminated, truncated, info = self.env.step(action)
                over = terminated or truncated
            seen.append(self._read(observation, info, action))
        return [mean if mean >= 1e-6 else 1.0 for mean in np.abs(seen).mean(axis=0).tolist()]


class _Labels:
    """Labels one environment in the ways that the bridge knows."""

    def __init__(self, env: gymnasium.Env[Any, Any], labels: Labeller) -> None:
        self.given, chosen = (env, labels), label_options(labels)
        with from_bridge():
            self.observations = observations = Observations(env.observation_space)
            self.conditions = Labels(chosen.label, observations.name(None), observations.keys())
            self.source = sources.function(chosen.label_function)
        self.own, self.before = sources.own_sources(env), np.empty(0)
        for note in self.source.notes if self.source else ():
            warnings.warn(note, stacklevel=3)

    def read(self, observation: Any, info: Info, env: gymnasium.Env[Any, Any], action: Any) -> Any:
        state = self.observations.for_labels(self.observations.state(observation), observation)
        step, self.before = None if action is None else (self.before, action), state.copy()
        if self.conditions.defined:
            verdicts = (condition(state[None]) for condition in self.conditions.conditions)
            return dict(zip(self.conditions.defined, (_margin(*v) for v in verdicts), strict=True))
        if self.source:
            return self.source.read(state, info, env, step)
        source, _ = sources.choose({source: [source.read(state, info, env)] for source in self.own})
        return source.read(state, info, env) if source else None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Labels, self.given, {"before": self.before}  # its closures do not pickle


def _margin(holds: Any, margin: Any) -> float:
    """Returns a condition's margin, which at 0 says whether it holds by a hair."""
    return float(margin[0]) or (1e-300 if holds[0] else -1e-300)
