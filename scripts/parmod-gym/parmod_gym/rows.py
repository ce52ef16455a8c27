"""Goes between the values of single environments and those of a vector, which have a row for each."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from parmod_gym.interface import Info
from parmod_gym.spaces import Space, parts


def row(value: Any, index: int) -> Any:
    """Returns one row of an array, or of each array in a nest."""
    if isinstance(value, Mapping):
        return {key: row(part, index) for key, part in value.items()}
    if isinstance(value, tuple) and not isinstance(value[0], str):
        return tuple(row(part, index) for part in value)
    return value[index]


def stack(space: Space, values: Sequence[Any]) -> Any:
    """Returns some values of a space as the rows of one."""
    inner = parts(space)
    if inner is None:
        return np.array(values, space.dtype)
    stacked = {key: stack(part, [value[key] for value in values]) for key, part in inner}
    return stacked if isinstance(values[0], Mapping) else tuple(stacked.values())


def info(infos: Any, index: int) -> Info:
    """Returns one environment's info. In Gymnasium's vectors, _KEY says which of them have KEY."""
    if not isinstance(infos, Mapping):
        return dict(infos[index])
    return {
        key: info(value, index) if isinstance(value, Mapping) else _entry(value, index)
        for key, value in infos.items()
        if not (key[:1] == "_" and key[1:] in infos) and (f"_{key}" not in infos or infos[f"_{key}"][index])
    }


def _entry(value: Any, index: int) -> Any:
    """A lone number or string is taken to hold for every environment."""
    dimensions: int = getattr(value, "ndim", 0)
    return value[index] if dimensions or isinstance(value, list | tuple) else value


def infos(singles: Sequence[Info]) -> Info:
    """Returns some infos that have the same keys as one, with an array for each key."""
    return {key: _column([single[key] for single in singles]) for key in singles[0]}


def _column(values: list[Any]) -> Any:
    if all(isinstance(value, dict) and value.keys() == values[0].keys() for value in values):
        return infos(values)
    try:
        return np.array(values)
    except ValueError:  # their shapes differ
        return np.fromiter(values, object)
