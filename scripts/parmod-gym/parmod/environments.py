"""Puts an environment and its labels, as Python has them, into the form that the bridge serves."""

import io
import pickle
import warnings
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol

from parmod.errors import InputError
from parmod_gym import handover, layers, options
from parmod_gym.options import Options


class Instance(Protocol):
    def reset(self) -> Any: ...
    def step(self, action: Any, /) -> Any: ...


# An id as for gymnasium.make, FILE.py:NAME, a function or a class that makes an environment, or an instance.
Environment = str | Callable[..., Any] | Instance
# A label function; FILE.py:NAME of one; a condition for
# each name, such as "s[0] > 2"; or None for an environment that labels itself.
Labeller = Callable[..., Any] | str | Mapping[str, str] | None
# The names of the observation's numbers, in a list or between commas.
Names = Sequence[str] | str | None


def state_names(state: Names) -> list[str] | None:
    return options.names(state) if isinstance(state, str) else list(state or ()) or None


def label_options(labels: Labeller) -> Options:
    if isinstance(labels, Mapping) and all(isinstance(condition, str) for condition in labels.values()):
        return Options(label=[f"{name}: {condition}" for name, condition in labels.items()])
    if labels is None or isinstance(labels, str) or callable(labels):
        return Options(label_function=labels)
    raise InputError(
        f"labels must be a function, or conditions such as {{'far': 's[0] > 2'}}, not {labels!r:.80}"
    )


def bridge_options(
    env: Environment,
    labels: Labeller,
    env_kwargs: Mapping[str, Any] | None,
    horizon: int | None,
    reach: float | None = None,
    state: Names = None,
) -> Options:
    import gymnasium

    chosen = label_options(labels)
    chosen.state = state_names(state)
    chosen.kwarg = list((env_kwargs or {}).items())
    chosen.horizon = None if horizon is None else checked("horizon", horizon, options.count)
    chosen.reach = None if reach is None else checked("reach", reach, options.positive)
    if isinstance(env, str):
        chosen.env = env
        if spec := gymnasium.registry.get(env):  # a new process would not have what a notebook registered
            chosen.factory = partial(gymnasium.make, spec, disable_env_checker=True)
    elif hasattr(env, "step") and hasattr(env, "reset") and not isinstance(env, type):
        if env_kwargs:
            raise InputError("env_kwargs are for making an environment, but env is an instance")
        chosen.env, chosen.factory = type(layers.layers(env)[-1]).__name__, _copier(env, labels)
    elif callable(env):
        chosen.env, chosen.factory = getattr(env, "__name__", "the environment"), env
    else:
        raise InputError(f"env must be an id, an environment or a function that makes one, not {env!r:.80}")
    return chosen


def _copier(env: Any, labels: Labeller) -> Callable[[], Any]:
    """Returns what makes a copy of an instance for each lane.

    Labels that look at the instance itself must see the one that moves. There is then only one in each
    process, and the tools give each lane a process.
    """
    _, seen = _pickle(labels)
    if any(id(layer) in seen for layer in layers.layers(env)):
        return lambda: env
    return partial(pickle.loads, _pickle(env)[0])


def checked(name: str, value: Any, read: Callable[[str], Any]) -> Any:
    """Holds a number to the rule of one of the bridge's options."""
    try:
        return read(str(value))
    except ValueError:
        kind = "a whole number" if read is options.count else "a number"
        raise InputError(f"{name} must be {kind} above 0, not {value!r}") from None


@contextmanager
def handing_over(thing: Any) -> Iterator[dict[str, str]]:
    """Yields the environment variables with which new processes can receive a copy of something."""
    with handover.offering(_pickle(thing)[0]) as environ:
        yield environ


def _pickle(thing: Any) -> tuple[bytes, Container[int]]:
    """Also returns the ids of all that went into the pickle."""
    import cloudpickle
    from gymnasium.utils import EzPickle

    pickler = cloudpickle.Pickler(pickled := io.BytesIO())
    try:
        pickler.dump(thing)
    except Exception as error:
        raise InputError(
            f"the environment and the labels run in other processes, but cannot be copied there: {error}; "
            "open files, locks and the like inside the function that makes the environment"
        ) from error
    seen = pickler.memo.copy()
    for _, part in seen.values():
        if issubclass(type(part), EzPickle):
            warnings.warn(
                f"a copy of a {type(part).__name__} is made afresh from its constructor's arguments, without "
                "any later change; to keep one, give a function that makes the environment and changes it",
                stacklevel=5,
            )
    return pickled.getvalue(), seen
