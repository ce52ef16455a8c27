"""An environment's stack of wrappers, whether they are Gymnasium's or old Gym's."""

import sys
from typing import Any

Env = Any  # anything with reset, step and the two spaces


def is_a(thing: object, *names: str) -> bool:
    """Says whether something is of a class that Gymnasium or Gym has under one of these names."""
    return any(_is_theirs(kind, names) for kind in type(thing).__mro__)


def _is_theirs(kind: type, names: tuple[str, ...]) -> bool:
    return kind.__name__ in names and kind.__module__.partition(".")[0] in ("gymnasium", "gym")


def layers(env: Env) -> list[Env]:
    """Returns the wrappers from the outside in, and last the environment itself."""
    return [env, *layers(env.env)] if is_a(env, "Wrapper") else [env]


def owner(env: Env, method: str) -> int | None:
    """Returns how many wrappers lie around the outermost layer that has a method."""
    for depth, layer in enumerate(layers(env)):
        if callable(getattr(type(layer), method, None) or getattr(layer, "__dict__", {}).get(method)):
            return depth
    return None


def call(env: Env, depth: int, method: str) -> Any:
    for _ in range(depth):
        env = env.env
    return getattr(env, method)()


def strip(env: Env) -> tuple[Env, int | None]:
    """Returns an environment without the checks that make() puts around it, and its time limit.

    That limit is turned off, wherever in the stack it is: the tools count the steps.
    """
    limits = []
    for layer in layers(env):
        if is_a(layer, "TimeLimit"):
            limits.append(layer._max_episode_steps)
            layer._max_episode_steps = sys.maxsize
    while _is_theirs(type(env), ("TimeLimit", "OrderEnforcing", "PassiveEnvChecker", "StepAPICompatibility")):
        env = env.env
    return env, min(filter(None, limits), default=None)
