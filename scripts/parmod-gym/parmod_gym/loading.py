"""Finds the environment that the command line names."""

import dataclasses
import importlib
import sys
import warnings
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import gymnasium

from parmod_gym import UsageError, advice, controllers, models, vectors
from parmod_gym.errors import CallError
from parmod_gym.importing import import_module
from parmod_gym.importing import load_function as load_function
from parmod_gym.layers import Env
from parmod_gym.options import Options
from parmod_gym.wire import Message

JOINTS = ["x", "z", "pitch", "bthigh", "bshin", "bfoot", "fthigh", "fshin", "ffoot"]
POINTS = {"a": -8, "b": -4, "c": 0, "d": 4, "e": 8}


def names_file(env: str) -> bool:
    return env.endswith(".py") or env.rpartition(":")[0].endswith(".py")


def names_code(env: str) -> bool:
    """Says whether an environment is named by its class or function, and not by a registered id."""
    module, _, name = env.rpartition(":")
    if names_file(env) or "/" in module:
        return True
    if not module or not name.isidentifier() or in_old_gym(env):
        return False
    return not any(spec.name == name and not spec.namespace for spec in gymnasium.registry.values())


def maker(options: Options) -> Callable[[], Env]:
    """Returns what makes the environment."""
    del sys.argv[1:]  # which it may parse as its own
    kwargs = dict(options.kwarg)
    build: Callable[[], Env]
    if options.factory:
        build = partial(options.factory, **kwargs)
    elif models.names_model(options.env):
        build = models.maker(options.env, kwargs)
    elif names_code(options.env):
        build = partial(load_function(options.env), **kwargs)
    else:
        build = _registered(options.env, kwargs)
    build = vectors.singles(options.env, build)

    def make() -> Env:
        try:
            env = build()
        except UsageError:
            raise
        except gymnasium.error.Error as error:
            raise UsageError(f"cannot make {options.env}: {error}") from None
        except Exception as error:
            raise CallError(f"making {options.env}", error) from error
        advice.check_kind(options.env, env)
        return env

    return make if options.controller is None else controllers.closing(make, options.controller)


def _registered(reference: str, kwargs: dict[str, Any]) -> Callable[[], Env]:
    module, _, name = reference.rpartition(":")
    if module == "envpool":
        return partial(import_module(module).make, name, env_type="gymnasium", **kwargs)
    if in_old_gym(reference):
        return partial(sys.modules["gym"].make, name, **kwargs)
    spec = gymnasium.registry.get(name)
    if spec and "mujoco" in str(spec.entry_point) and find_spec("mujoco"):
        # MuJoCo would repeat each warning for each lane, and leave a log in the working directory.
        importlib.import_module("mujoco").set_mju_user_warning(warnings.warn)
    return partial(gymnasium.make, name, disable_env_checker=True, **kwargs)


def in_old_gym(reference: str) -> bool:
    """Looks an id up in Gymnasium's registry, and then in old Gym's. gym:ID means the latter."""
    module, _, name = reference.rpartition(":")
    if module:
        import_module(module)
    return module == "gym" or (name not in gymnasium.registry and _old_gym_has(name))


def _old_gym_has(name: str) -> bool:
    try:
        importlib.import_module("gym").spec(name)
    except Exception:  # it is not installed, does not load, or lacks the id
        return False
    return True


def like_built_in(options: Options) -> tuple[Options, Message]:
    """Makes HalfCheetah look like ParMod's own, so that policies carry over.

    Returns the options with the defaults that this takes, and additions to the description.
    """
    hides_x = "exclude_current_positions_from_observation"
    if options.factory or options.env.partition("-v")[0] != "HalfCheetah" or dict(options.kwarg).get(hides_x):
        return options, {}
    options = dataclasses.replace(options, kwarg=[(hides_x, False), *options.kwarg])
    options.state = options.state or JOINTS + ["v" + joint for joint in JOINTS]
    if not options.label and not options.label_function:
        options.label = [f"{name}: abs(s[0] - {x}) <= 0.3" for name, x in POINTS.items()]
        options.reach = options.reach or 4
    return options, {
        "center": [0, -0.1] + [0] * 16,
        "scale": [4, 0.2, 0.5] + [0.4] * 6 + [3, 1, 2] + [8] * 6,
    }
