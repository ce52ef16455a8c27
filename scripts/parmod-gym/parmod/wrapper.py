"""The product of an environment and a task, as a Gymnasium environment."""

import copy
import warnings
from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from gymnasium import spaces

from parmod import costs
from parmod.atoms import Atoms
from parmod.circuit import SETTLED, Circuit, Standing, overall
from parmod.environments import Labeller, Names, checked, label_options, state_names
from parmod.errors import InputError, from_bridge
from parmod.shaping import Shaping
from parmod.task import Task, Written, as_task
from parmod_gym import UsageError, options, probe, sources
from parmod_gym.conditions import Floats
from parmod_gym.labels import Labels
from parmod_gym.observations import Observations

Info = dict[str, Any]

STATE = "automaton"  # the observation's key for the state of the automaton
MONITORS = "monitors"  # and that for what the monitors of requirements show
CALIBRATION_STEPS = 256


class TaskWrapper(gymnasium.Wrapper[Info, Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """Gives an environment the rewards and the endings of a task, for any learner.

    An observation is a dict: the environment's own keys, or else "observation", and "automaton".
    Text is left out. Further keywords are the reward flags of parmod-train, as in penalty=0.

    For requirements it also has "monitors", with the time left on each deadline, and `info` has each one's
    standing under "requirements". `state` names the observation's numbers, for conditions.

    `accept` is "first", "end" or "again", as for parmod-train. A task such as "G !bad" holds at the
    first step, and so needs "end".

    `reach` is a typical distance to a label, in units of its margin. Where labels give margins and
    it is not given, the first reset measures it by a few hundred random steps, as training does.
    """

    def __init__(
        self,
        env: gymnasium.Env[Any, Any],
        task: Written | Task,
        labels: Labeller = None,
        *,
        state: Names = None,
        accept: str | None = None,
        horizon: int | None = None,
        reach: float | None = None,
        **rewards: Any,
    ) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(
            self,
            task=task,
            labels=labels,
            state=state,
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
        self._labels = _Labels(env, labels, state)
        self._atoms = Atoms(self.task.ranks["dfa"], self._labels.names)
        self._columns = [self._labels.column(name) for name in self._atoms.variables]
        self._letters = [self._atoms.names.index(name) for name in self.task.propositions]
        self._circuit = Circuit(self.task.monitors) if self.task.monitors else None
        self._standings: list[Standing] = []
        self._reach: list[float] = []
        if reach is not None:
            self._reach = [checked("reach", reach, options.positive)] * len(self._atoms.names)
        self._units = self._reach  # of the margins that the monitors read

        own = env.observation_space
        self._is_dict = isinstance(own, spaces.Dict)
        parts = own.spaces if isinstance(own, spaces.Dict) else {"observation": own}
        added: dict[str, spaces.Space[Any]] = {STATE: spaces.Discrete(len(self.task.kinds))}
        if self._circuit and (shown := len(self._circuit.inputs())):
            added[MONITORS] = spaces.Box(0, 1, (shown,), np.float32)
        for key in added.keys() & parts.keys():
            raise InputError(f"the observation already has the key {key!r}")
        kept = {key: part for key, part in parts.items() if np.dtype(part.dtype).kind not in "US"}
        self._keys = list(kept)
        self.observation_space = spaces.Dict(kept | added)
        self.q = self._reached = self.task.initial  # they differ once a task that lasts has resumed
        self.laps, self._steps, self._margins = 0, 0, list[float]()

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Info, Info]:
        observation, info = self.env.reset(seed=seed, options=options)
        holds, margins = self._read(observation, info)
        if not self._reach and self._atoms.have_margins():
            again = int(self.np_random.integers(2**31)) if seed is None else seed
            self._calibrate()
            return self.reset(seed=again, options=options)
        self.q, self.laps, self._steps = self.task.initial, 0, 0
        if self._circuit:
            self._circuit.reset()
        self._move(holds, margins)
        return self._observe(observation), self._inform(info, holds, judged=False)

    def step(self, action: Any) -> tuple[Info, SupportsFloat, bool, bool, Info]:
        observation, own_reward, terminated, truncated, info = self.env.step(action)
        self._steps += 1
        # As in training, the task is lost if the environment ends the episode, but not if time runs out.
        terminated, truncated = bool(terminated), bool(truncated) or self._steps >= self.horizon
        judged = self.task.ranks.get("accept_terminated", False) if terminated else truncated
        (holds, margins), q, reward = self._read(observation, info, action), self.q, 0.0
        if not self._settled():  # or else the reset has settled the task
            before, stood, ending = self._margins, self._standings, None
            self._move(holds, margins)
            if self._circuit and (terminated or self._settled()):
                ending = "accepted" if self._succeeds(terminated and judged) else "failed"
            reward = self._shaping.reward(
                q, self._reached, before, self._margins, float(own_reward), terminated, truncated, ending
            )
            if self._circuit:
                rates = self._shaping.table["monitors"]
                reward += costs.reward(rates, stood, self._standings, ending == "failed")
        over = terminated or self._settled()
        info = self._inform(info, holds, judged)
        return self._observe(observation), reward, over, truncated and not over, info

    def _move(self, holds: list[bool], margins: list[float]) -> None:
        self._reached = self.task.step(self.q, [1 if holds[i] else -1 for i in self._letters])
        self._margins = [margins[i] / (self._reach[i] if self._reach else 1) for i in self._letters]
        self.q = self.task.resume(self._reached)
        self.laps += self.task.kinds[self._reached] == "accepting"
        if self._circuit:
            scaled = np.divide(margins, self._units or 1).tolist()
            self._standings = self._circuit.step(holds, scaled)

    def _settled(self) -> bool:
        if self._circuit:
            return all(standing.status in SETTLED for standing in self._standings)
        return self.task.kinds[self.q] != "phase"

    def _succeeds(self, judged: bool) -> bool:
        """A task that lasts succeeds only in an episode that has ended so that it is judged."""
        if self._circuit:
            return overall(self._standings) == "met" or (judged and overall(self._standings) == "holding")
        return self.task.verdict(self._reached, self.laps) and (judged or self.task.accept == "first")

    def _read(self, observation: Any, info: Info, action: Any = None) -> tuple[list[bool], list[float]]:
        """Returns the truth and the margin of each atom. A reset has no action."""
        try:
            state, labels = self._labels.read(observation, info, self.env, action)
            return self._atoms.read(state[self._columns], labels)
        except UsageError as error:
            raise InputError(str(error)) from error.__cause__

    def _observe(self, observation: Any) -> Info:
        parts = observation if self._is_dict else {"observation": observation}
        shown = self._circuit.inputs() if self._circuit else []
        added = {STATE: self.q} | ({MONITORS: np.array(shown, np.float32)} if shown else {})
        return {key: parts[key] for key in self._keys} | added

    def _inform(self, info: Info, holds: list[bool], judged: bool) -> Info:
        held = frozenset(name for name, truth in zip(self._atoms.names, holds, strict=True) if truth)
        info = info | {"labels": held, "is_success": self._succeeds(judged)}
        if self._circuit:
            names = [requirement["name"] for requirement in self._circuit.requirements]
            info["requirements"] = {name: s.status for name, s in zip(names, self._standings, strict=True)}
        return info

    def _calibrate(self) -> None:
        """Finds the mean size of each margin under random actions, which are the same every time."""
        actions, seen, at_reset, over = copy.deepcopy(self.env.action_space), [], [], True
        actions.seed(0)
        for step in range(CALIBRATION_STEPS):
            if over or step % min(self.horizon, CALIBRATION_STEPS // 4) == 0:
                (observation, info), action, over = self.env.reset(seed=step), None, False
                at_reset.append(step)
            else:
                mask = info.get("action_mask") if isinstance(actions, spaces.Discrete) else None
                action = actions.sample(None if mask is None else np.asarray(mask, np.int8))
                observation, _, terminated, truncated, info = self.env.step(action)
                over = terminated or truncated
            seen.append(self._read(observation, info, action)[1])
        sizes = np.abs(seen)
        units = np.maximum(sizes[at_reset].mean(axis=0), sizes.mean(axis=0) / 10)
        self._reach, self._units = (np.where(x >= 1e-6, x, 1).tolist() for x in (sizes.mean(axis=0), units))


class _Labels:
    """Labels one environment in the ways that the bridge knows."""

    def __init__(self, env: gymnasium.Env[Any, Any], labels: Labeller, state: Names = None) -> None:
        self.given, chosen = (env, labels, state), label_options(labels)
        with from_bridge():
            self.observations = observations = Observations(env.observation_space)
            self.names = observations.name(state_names(state))
            self.conditions = Labels(chosen.label, self.names, observations.keys())
            self.source = sources.function(chosen.label_function)
        self.own, self.before = sources.own_sources(env), np.empty(0)
        for note in self.source.notes if self.source else ():
            warnings.warn(note, stacklevel=3)

    def column(self, name: str) -> int:
        if name not in self.names:
            known = f"the state has only {self.names!r:.200}"
            raise InputError(f"the task uses {name!r}, but {known}; state= gives names")
        return self.names.index(name)

    def read(self, observation: Any, info: Info, env: Any, action: Any) -> tuple[Floats, Any]:
        """Returns the state, and its labels."""
        state = self.observations.state(observation)
        return state, self._label(self.observations.for_labels(state, observation), info, env, action)

    def _label(self, state: Floats, info: Info, env: Any, action: Any) -> Any:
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
