"""Closes the loop of an environment with a user's controller.

The controller's state lives in a wrapper, so that copies and replays keep it with the environment's.
"""

import copy
import inspect
import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import gymnasium
import numpy as np

from parmod_gym import UsageError, layers, networks, spaces
from parmod_gym.errors import CallError, calling
from parmod_gym.importing import load_object
from parmod_gym.interface import Interface
from parmod_gym.layers import Env

METHODS = ("act", "predict", "__call__")


def name(given: Any) -> str | None:
    if given is None:
        return None
    if isinstance(given, str | os.PathLike):
        return os.path.basename(given)
    return str(getattr(given, "__name__", type(given).__name__))


def closing(make: Callable[[], Env], given: Any) -> Callable[[], Env]:
    """Returns what makes closed loops, given what makes the environment."""
    fresh: Callable[[], Any] | None = None

    def make_closed() -> Env:
        nonlocal fresh
        env, limit = layers.strip(make())
        fresh = fresh or _factory(given, env)
        closed = ClosedLoop(env, fresh)
        return gymnasium.wrappers.TimeLimit(closed, limit) if limit else closed

    return make_closed


def _factory(given: Any, env: Env) -> Callable[[], Any]:
    """Returns what makes a controller that has seen no episode."""
    if isinstance(given, str | os.PathLike):
        path = os.fspath(given)
        if path.endswith(".onnx"):
            return partial(networks.Onnx, path, env.action_space)
        given = networks.load_sb3(path, env) if path.endswith(".zip") else load_object(path)
    if networks.is_sb3(given):
        return networks.sb3_factory(given)
    if isinstance(given, type):
        return given
    if inspect.isfunction(given):
        return lambda: given
    _method(given)
    return partial(copy.deepcopy, given)


def _method(controller: Any) -> str:
    for method in METHODS:
        if callable(getattr(controller, method, None)):
            return method
    raise UsageError(
        f"the controller {name(controller)} must be a function of the observation, "
        "or have a method act, predict or __call__ that is one"
    )


def _takes_info(function: Callable[..., Any]) -> bool:
    try:
        return "info" in inspect.signature(function).parameters
    except ValueError:  # it is not written in Python
        return False


class ClosedLoop(gymnasium.Wrapper[Any, Any, Any, Any]):
    """Steps by its controller, whatever action it is given.

    Generators are numbered in the order of their attributes' names, so those here come after "env": the
    environment's own are then reseeded as they would be without a controller.
    """

    def __init__(self, env: Env, fresh: Callable[[], Any]) -> None:
        super().__init__(gymnasium.Env())  # which refuses an environment that is not Gymnasium's
        self.env, self.fresh = env, fresh
        self.interface = Interface("", env)
        self.steering = self.new_controller()
        self.method = _method(self.steering)
        act = self.steering if self.method == "__call__" else getattr(self.steering, self.method)
        self.takes_info = _takes_info(act)
        self.seen: tuple[Any, Any] = (None, None)
        self.taken = b""

    @property
    def unwrapped(self) -> Any:
        return getattr(self.env, "unwrapped", self.env)

    def close(self) -> None:
        if hasattr(self.env, "close"):
            self.env.close()

    def seed(self, seed: int) -> None:
        if callable(own := getattr(self.env, "seed", None)):
            own(seed)

    def new_controller(self) -> Any:
        with calling("making the controller"):
            return self.fresh()

    def reset(self, **keywords: Any) -> Any:
        result = self.env.reset(**keywords)
        self.seen = (result[0], result[1] or {}) if self.interface.has_info(result) else (result, {})
        if callable(getattr(self.steering, "reset", None)):
            with calling("reset() of the controller"):
                self.steering.reset()
        else:
            self.steering = self.new_controller()
        return result

    def step(self, _: Any) -> Any:
        (observation, info), act = self.seen, getattr(self.steering, self.method)
        try:
            action = act(observation, info=info) if self.takes_info else act(observation)
        except Exception as error:
            raise CallError("the controller", error) from error
        self.taken = _packed(action, self.env.action_space)
        result = self.env.step(action)
        self.seen = result[0], result[-1] or {}
        return result


def _packed(action: Any, space: spaces.Space) -> bytes:
    """Returns an action as the protocol has it."""
    try:
        numbers = _numbers(action, space)
    except (LookupError, TypeError, ValueError):
        raise UsageError(f"the controller gave {action!r:.80}, which is not an action of {space}") from None
    if not np.isfinite(numbers).all():
        raise UsageError(f"the controller gave {action!r:.80}, which is not finite")
    first = getattr(space, "start", 0) if layers.is_a(space, "Discrete") else 0
    return bytes((numbers - first).tobytes())


def _numbers(action: Any, space: spaces.Space) -> Any:
    if (parts := spaces.parts(space)) is not None:
        return np.concatenate([_numbers(action[key], part) for key, part in parts])
    if action is None:
        raise TypeError
    return np.asarray(action, "<f8").reshape(space.shape).ravel()


def taken(envs: Sequence[Env], size: int) -> bytes:
    """Returns the last action in each closed loop, or zeros for one that is lost."""
    rows = []
    for env in envs:
        while env is not None and type(env) is not ClosedLoop:
            env = env.env
        rows.append((env is not None and env.taken) or bytes(8 * size))
    return b"".join(rows)
