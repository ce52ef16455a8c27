"""Takes single environments out of a vector environment of Gymnasium or of Stable-Baselines3.

The tools reset and step each lane when they choose, which a vector does not allow. So where its
environments can be reached, each becomes a lane. Any other vector serves one lane, by its first environment.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import gymnasium
import numpy as np

from parmod_gym import UsageError, pooled, rows
from parmod_gym.interface import Info
from parmod_gym.layers import Env

# These wrappers change no observation, action, reward or end.
WATCHERS = {"RecordEpisodeStatistics", "DictInfoToList", "VecMonitor", "VecCheckNan"}


def singles(name: str, build: Callable[[], Env]) -> Callable[[], Env]:
    """Returns what makes single environments, given what may make vectors."""
    stock: list[Env] = []
    last: Env = None  # the vector that the stock came from

    def make() -> Env:
        nonlocal last
        if not stock:
            if (built := build()) is last and last is not None:
                raise UsageError(f"{name} gives the same vector every time; have it make a new one")
            stock.extend(_members(name, built))
            last = built if len(stock) > 1 else None
        return stock.pop(0)

    return make


def _descends(thing: object, *names: str) -> bool:
    return any(kind.__name__ in names for kind in type(thing).__mro__)


def _is_vector(env: Env) -> bool:
    return _descends(env, "VectorEnv", "VecEnv", "EnvPoolMixin")


def _stack(env: Env) -> list[Env]:
    """Returns the wrappers of a vector from the outside in, and last the vector itself."""
    if _descends(env, "VecEnvWrapper"):
        return [env, *_stack(env.venv)]
    return (
        [env, *_stack(env.env)] if _descends(env, "VectorWrapper", "VectorEnvWrapper", "Wrapper") else [env]
    )


def _members(name: str, env: Env) -> list[Env]:
    *wrappers, vector = _stack(env)
    if not _is_vector(vector) and not _is_vector(env):
        return [env]
    changing = [type(wrapper).__name__ for wrapper in wrappers if type(wrapper).__name__ not in WATCHERS]
    if _descends(vector, "EnvPoolMixin"):
        if changing or not _descends(vector, "GymnasiumEnvPoolMixin"):
            raise UsageError(
                f'{name} must give the pool of envpool.make(ID, env_type="gymnasium") without wrappers, '
                "since it has to be made anew with other seeds"
            )
        return [pooled.Pooled(vector)]
    match "" if changing else type(vector).__name__:  # a subclass may step in another way
        case "SyncVectorEnv" | "DummyVecEnv":
            return list(vector.envs)
        case "AsyncVectorEnv":
            vector.close()
            return [make() for make in vector.env_fns]
        case "SubprocVecEnv":
            return [Subprocess(vector, index) for index in range(vector.num_envs)]
    return [FirstOfVecEnv(env, wrappers) if _descends(env, "VecEnv") else FirstOfVectorEnv(env, wrappers)]


def _limit_of(vector: Env) -> int | None:
    """Returns the time limit of a VecEnv's environments, if it says."""
    with suppress(AttributeError, LookupError, NotImplementedError, TypeError):
        return int(vector.get_attr("spec", 0)[0].max_episode_steps)
    return None


class Subprocess(gymnasium.Env[Any, Any]):
    """An environment of a SubprocVecEnv. Its own methods are called, so nothing resets it."""

    def __init__(self, vector: Env, index: int) -> None:
        self.vector, self.index = vector, index
        self.observation_space, self.action_space = vector.observation_space, vector.action_space
        self.max_episode_steps = _limit_of(vector)

    def reset(self, *, seed: int | None = None, options: Any = None) -> Any:
        return self.vector.env_method("reset", seed=seed, indices=self.index)[0]

    def step(self, action: Any) -> Any:
        return self.vector.env_method("step", action, indices=self.index)[0]


class First(gymnasium.Env[Any, Any]):
    """The first environment of a vector. The others take the same actions, and are not looked at."""

    def __init__(self, vector: Env, wrappers: list[Env], observation_space: Any, action_space: Any) -> None:
        self.vector, self.wrappers = vector, wrappers
        self.observation_space, self.action_space = observation_space, action_space
        self.max_episode_steps = getattr(getattr(vector, "spec", None), "max_episode_steps", None)

    def advance(self, action: Any) -> Any:
        return self.vector.step(rows.stack(self.action_space, [action] * self.vector.num_envs))

    def close(self) -> None:
        self.vector.close()


class FirstOfVectorEnv(First):
    """A vector that resets in the step that ends an episode has that episode's last observation in the info.

    One that resets in the next step never gets to, since an episode that has ended is not stepped.
    """

    def __init__(self, vector: Env, wrappers: list[Env]) -> None:
        super().__init__(vector, wrappers, vector.single_observation_space, vector.single_action_space)
        mode = vector.metadata.get("autoreset_mode")
        self.same_step = getattr(mode, "value", mode) == "SameStep"

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, Info]:
        observations, infos = self.vector.reset(seed=None if seed is None else seed % 2**31)
        return rows.row(observations, 0), rows.info(infos, 0)

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, Info]:
        observations, rewards, terminated, truncated, infos = self.advance(action)
        observation, info = rows.row(observations, 0), rows.info(infos, 0)
        if terminated[0] or truncated[0]:
            last = info.get("final_obs", info.get("final_observation"))
            if last is not None:
                observation, info = last, info.get("final_info", info)
            elif self.same_step:
                raise UsageError('a vector that resets in the same step must give info["final_obs"]')
        return observation, rewards[0], bool(terminated[0]), bool(truncated[0]), info


class FirstOfVecEnv(First):
    """A VecEnv resets in the step that ends an episode, and has the last observation in the info."""

    def __init__(self, vector: Env, wrappers: list[Env]) -> None:
        super().__init__(vector, wrappers, vector.observation_space, vector.action_space)
        self.innermost = _stack(vector)[-1]
        self.max_episode_steps = self.max_episode_steps or _limit_of(vector)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, Info]:
        self.vector.seed(None if seed is None else seed % 2**31)
        observations = self.vector.reset()
        return rows.row(observations, 0), dict(getattr(self.innermost, "reset_infos", [{}])[0] or {})

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, Info]:
        observations, rewards, dones, infos = self.advance(action)
        info: Mapping[str, Any] = infos[0]
        if not dones[0]:
            return rows.row(observations, 0), rewards[0], False, False, dict(info)
        if "terminal_observation" not in info:
            raise UsageError('a VecEnv must give info["terminal_observation"] when an episode ends')
        cut = bool(np.all(info.get("TimeLimit.truncated", False)))
        return info["terminal_observation"], rewards[0], not cut, cut, dict(info)
