"""Puts an environment and its labels, as Python has them, into the form that the bridge serves."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

from parmod.errors import InputError
from parmod_gym import handover, options
from parmod_gym.options import Options

# An id as for gymnasium.make, FILE.py:NAME, or a function or a class that makes an environment.
Environment = str | Callable[..., Any]
# A function of (state), (state, info) or (state, info, env); FILE.py:NAME of one; a condition for
# each name, such as "s[0] > 2"; or None for an environment that labels itself.
Labeller = Callable[..., Any] | str | Mapping[str, str] | None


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
) -> Options:
    import gymnasium

    chosen = label_options(labels)
    chosen.kwarg = list((env_kwargs or {}).items())
    chosen.horizon = None if horizon is None else checked("horizon", horizon, options.count)
    chosen.reach = None if reach is None else checked("reach", reach, options.positive)
    if isinstance(env, str):
        chosen.env = env
        if spec := gymnasium.registry.get(env):  # a new process would not have what a notebook registered
            chosen.factory = partial(gymnasium.make, spec, disable_env_checker=True)
    elif callable(env):
        chosen.env, chosen.factory = getattr(env, "__name__", "the environment"), env
    else:
        raise InputError(
            f"env must be an id, or a function that makes an environment, as many are needed; not {env!r:.80}"
        )
    return chosen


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
    import cloudpickle

    try:
        pickled = cloudpickle.dumps(thing)
    except Exception as error:
        raise InputError(
            f"the environment and the labels run in other processes, but cannot be copied there: {error}; "
            "open files, locks and the like inside the function that makes the environment"
        ) from error
    with handover.offering(pickled) as environ:
        yield environ
