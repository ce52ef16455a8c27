"""Takes reset and step as an environment has them: Gymnasium's way, old Gym's, or Safety-Gymnasium's."""

import inspect
from typing import Any

import numpy as np

from parmod_gym import UsageError
from parmod_gym.errors import CallError
from parmod_gym.layers import Env, is_a, layers

Info = dict[str, Any]


class Interface:
    def __init__(self, name: str, env: Env) -> None:
        self.name = name
        resets = [inspect.signature(layer.reset).parameters for layer in layers(env)]
        self.passes_seed = all(
            "seed" in reset or any(p.kind is p.VAR_KEYWORD for p in reset.values()) for reset in resets
        )
        self.seeds_apart = not self.passes_seed or "seed" not in resets[-1]
        self.largest_seed = 2**64 - 1
        self.has_cost = False  # known from the first step
        # An old reset may return an observation that looks like an observation and its info.
        space: Any = getattr(env, "observation_space", None)
        is_pair = is_a(space, "Tuple") and len(space.spaces) == 2 and is_a(space.spaces[1], "Dict")
        self.second_keys = set(space.spaces[1].spaces) if is_pair else None

    def find_largest_seed(self, env: Env) -> None:
        """Finds how many bits of a seed the environment takes. The others are dropped from then on."""
        for bits in (64, 63, 32, 31):
            self.largest_seed = 2**bits - 1
            try:
                self.reset(env, self.largest_seed)
                return
            except CallError:
                if bits == 31:
                    raise

    def reset(self, env: Env, seed: int) -> tuple[Any, Info]:
        seed &= self.largest_seed
        try:
            if self.seeds_apart:
                _seed(env, seed)
            result = env.reset(seed=seed) if self.passes_seed else env.reset()
        except Exception as error:
            raise CallError(f"reset() of {self.name}", error) from error
        observation, info = (result[0], result[1] or {}) if self.has_info(result) else (result, {})
        return observation, {"cost": 0.0, **info} if self.has_cost else info

    def has_info(self, result: Any) -> bool:
        is_pair = isinstance(result, tuple) and len(result) == 2 and isinstance(result[1], dict | None)
        return is_pair and set(result[1] or ()) != self.second_keys

    def five_values(self, result: Any) -> tuple[Any, Any, Any, Any, Info]:
        """Returns the result of a step as Gymnasium has it."""
        match result:
            case observation, reward, terminated, cut, dict() as info:
                return observation, reward, terminated, cut, info
            case observation, reward, terminated, cut, None:
                return observation, reward, terminated, cut, {}
            case observation, reward, done, dict() | None as info:
                cut = done and info and info.get("TimeLimit.truncated")
                return observation, reward, done and not cut, cut, info or {}
            case observation, reward, cost, terminated, cut, dict() as info:
                self.has_cost = True
                return observation, reward, terminated, cut, {"cost": cost, **info}
        raise UsageError(
            f"step() of {self.name} must return (observation, reward, terminated, truncated, info), "
            f"where info is a dict, not {result!r:.80}"
        )


def _seed(env: Env, seed: int) -> None:
    """Seeds an environment whose reset takes no seed."""
    inner = layers(env)[-1]
    if is_a(inner, "Env") and hasattr(inner, "_np_random"):
        inner._np_random = np.random.default_rng(seed)
    for layer in (env, inner):
        if callable(getattr(layer, "seed", None)):
            layer.seed(seed)
            return
