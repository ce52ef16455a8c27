"""An environment's stack of wrappers, whether they are Gymnasium's or old Gym's."""

import sys
from collections.abc import Callable
from types import ModuleType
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


def search(
    thing: object, wanted: Callable[[object], bool], depth: int = 4, seen: frozenset[int] = frozenset()
) -> dict[tuple[str, ...], Any]:
    """Returns the wanted things that an environment holds, by the chains of attributes that lead to them."""
    if id(thing) in seen or isinstance(thing, type | ModuleType):
        return {}
    if wanted(thing):
        return {(): thing}
    if not depth or not isinstance(attributes := getattr(thing, "__dict__", None), dict):
        return {}
    return {
        (name, *rest): found
        for name, value in sorted(attributes.items())  # wrappers are not counted in the depth
        for rest, found in search(value, wanted, depth - (name != "env"), seen | {id(thing)}).items()
    }


def strip(env: Env) -> tuple[Env, int | None]:
    """Returns an environment without what make() puts around it, and the time limit that was among that.

    The tools count the steps. A limit beneath other wrappers stays, as it may count other steps than theirs.
    """
    limits = []
    while _is_theirs(type(env), ("TimeLimit", "OrderEnforcing", "PassiveEnvChecker", "StepAPICompatibility")):
        limits.append(vars(env).get("_max_episode_steps"))
        env = env.env
    return env, min(filter(None, limits), default=None)


def inner_limits(env: Env) -> list[Env]:
    """Returns the TimeLimit wrappers that are left in a stack."""
    return [layer for layer in layers(env) if is_a(layer, "TimeLimit") and layer._max_episode_steps]


def lift_limits(env: Env, depths: list[int]) -> None:
    """Turns off the TimeLimit wrappers that lie beneath so many others."""
    for depth in depths:
        layers(env)[depth]._max_episode_steps = sys.maxsize
