"""Controllers that other libraries have trained: ONNX models, and Stable-Baselines3's.

A network has no state and may be large, so all lanes share it from outside their copies.
"""

import importlib
import io
import json
import re
import zipfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from parmod_gym import UsageError
from parmod_gym.errors import calling
from parmod_gym.layers import Env, is_a
from parmod_gym.spaces import Space

TYPES = {"tensor(float)": np.float32, "tensor(double)": np.float64}
SB3_POLICIES = {  # by the module that a saved model names
    "stable_baselines3.common.policies": "ActorCriticPolicy",
    "stable_baselines3.dqn.policies": "DQNPolicy",
    "stable_baselines3.sac.policies": "SACPolicy",
    "stable_baselines3.td3.policies": "TD3Policy",
}

_models: list[Any] = []


def _library(module: str, package: str, path: str) -> ModuleType:
    if not Path(path).is_file():
        raise UsageError(f"cannot read the controller {path}: there is no such file")
    try:
        return importlib.import_module(module)
    except ImportError:
        raise UsageError(f"the controller {path} needs a library: pip install {package}") from None


@cache
def _session(path: str) -> Any:
    runtime = _library("onnxruntime", "onnxruntime", path)
    options = runtime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    with calling(f"loading {path}"):
        return runtime.InferenceSession(path, options, providers=["CPUExecutionProvider"])


class Onnx:
    """Takes the observation, or the keys of a Dict by name, and gives the output "action" or the first."""

    def __init__(self, path: str, space: Space) -> None:
        self.path, self.space, session = path, space, _session(path)
        self.inputs = [
            (
                x.name,
                TYPES.get(x.type) or np.dtype(x.type[7:-1]),
                [n if type(n) is int else 1 for n in x.shape],
            )
            for x in session.get_inputs()
        ]
        outputs = [output.name for output in session.get_outputs()]
        self.output = "action" if "action" in outputs else outputs[0]

    def reset(self) -> None:
        """There is nothing to forget."""

    def act(self, observation: Any) -> Any:
        names = [name for name, _, _ in self.inputs]
        given = observation if isinstance(observation, dict) else {names[0]: observation}
        if missing := [name for name in names if name not in given]:
            raise UsageError(
                f"{self.path} takes {', '.join(missing)} beside the observation; "
                "call it from a class of your own, or give parmod-eval the policy if it is ParMod's"
            )
        feed = {}
        for name, kind, shape in self.inputs:
            value = np.asarray(given[name], kind)
            feed[name] = value.reshape(shape) if value.size == np.prod(shape) else value[None]
        (action,) = _session(self.path).run([self.output], feed)
        if is_a(self.space, "Discrete"):  # one number is the choice, and several are a score for each
            return int(action.item()) if action.size == 1 else int(action.argmax() + self.space.start)
        action = action.reshape(self.space.shape).astype(self.space.dtype)
        return action.clip(self.space.low, self.space.high) if is_a(self.space, "Box") else action


def is_sb3(thing: Any) -> bool:
    return any(kind.__module__.startswith("stable_baselines3.") for kind in type(thing).__mro__)


def sb3_factory(model: Any) -> Callable[[], Any]:
    _models.append(model)
    return partial(Sb3, len(_models) - 1)


class Sb3:
    """Takes a model's most likely action, and carries the state of one that is recurrent."""

    def __init__(self, number: int) -> None:
        self.number, self.state, self.first = number, None, True

    def act(self, observation: Any) -> Any:
        predict, start, self.first = _models[self.number].predict, np.array([self.first]), False
        action, self.state = predict(observation, self.state, start, deterministic=True)
        return action.item() if action.ndim == 0 else action


def load_sb3(path: str, env: Env) -> Any:
    """Returns the policy in a saved model. The library's own loader would unpickle it, which can run code."""
    _library("stable_baselines3", "stable-baselines3", path)
    torch = importlib.import_module("torch")
    try:
        with zipfile.ZipFile(path) as archive:
            data = json.loads(archive.read("data"))
            weights = torch.load(io.BytesIO(archive.read("policy.pth")), "cpu", weights_only=True)
        module = data["policy_class"]["__module__"]
        if module not in SB3_POLICIES:
            raise ValueError(f"its policy is from {module}")
        keywords = {
            key: value for key, value in data["policy_kwargs"].items() if not key.startswith((":", "optim"))
        }
        if "activation_fn" in keywords:
            keywords["activation_fn"] = getattr(
                torch.nn, re.findall(r"(\w+)'>", keywords["activation_fn"])[0]
            )
        if data.get("use_sde"):
            keywords["use_sde"] = True
        kind = "MultiInputPolicy" if is_a(env.observation_space, "Dict") else SB3_POLICIES[module]
        kind = kind.replace("Input", "InputActorCritic") if "common" in module else kind
        build = getattr(importlib.import_module(module), kind)
        policy = build(env.observation_space, env.action_space, lambda _: 0.0, **keywords)
        policy.load_state_dict(weights)
    except Exception as error:
        raise UsageError(
            f"cannot rebuild {path} for this environment from its weights alone: {error!s:.200}; "
            "load it in a file of your own, as model = PPO.load(...), and give --controller FILE.py:model"
        ) from None
    return policy
