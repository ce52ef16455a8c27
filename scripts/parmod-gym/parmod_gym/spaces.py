"""Takes Gymnasium's and old Gym's spaces apart."""

import json
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from parmod_gym.conditions import Floats
from parmod_gym.layers import is_a

Space = Any
Path = tuple[Any, ...]  # the keys and indices that lead to a part of a value


class Kind(IntEnum):
    """What a number stands for. The values are the protocol's."""

    REAL = 0
    WHOLE = 1
    CATEGORY = 2


@dataclass
class Leaf:
    """A space that is a fixed list of numbers."""

    path: Path
    space: Space
    kind: Kind
    low: Floats
    high: Floats

    @property
    def size(self) -> int:
        return len(self.low)


def parts(space: Space) -> list[tuple[Any, Space]] | None:
    """Returns what a Dict or a Tuple holds, in order and with the keys, and None for any other space."""
    if is_a(space, "Dict"):
        return list(space.spaces.items())
    return list(enumerate(space.spaces)) if is_a(space, "Tuple") else None


def leaves(space: Space, path: Path = ()) -> tuple[list[Leaf], list[tuple[Path, Space]]]:
    """Returns the parts of a space that are fixed lists of numbers, and those that are not."""
    inner = parts(space)
    if inner is None:
        leaf = _leaf(space, path)
        return ([leaf], []) if leaf else ([], [(path, space)])
    found = [leaves(part, (*path, key)) for key, part in inner]
    return [leaf for some, _ in found for leaf in some], [other for _, some in found for other in some]


def _leaf(space: Space, path: Path) -> Leaf | None:
    kind = Kind.CATEGORY
    start = np.asarray(getattr(space, "start", 0), np.float64)
    bounds: Any
    if is_a(space, "Box"):
        kind, bounds = Kind.REAL if space.dtype.kind == "f" else Kind.WHOLE, (space.low, space.high)
    elif is_a(space, "Discrete"):
        bounds = start, start + space.n - 1
    elif is_a(space, "MultiDiscrete"):
        bounds = start + np.zeros(space.nvec.shape), start + space.nvec - 1
    elif is_a(space, "MultiBinary"):
        bounds = np.zeros(space.shape), np.ones(space.shape)
    else:
        return None
    low, high = (np.array(bound, np.float64).ravel() for bound in bounds)
    return Leaf(path, space, kind, low, high)


def describe(observation: list[Leaf], action: list[Leaf]) -> str | None:
    """Returns the protocol's "spaces", or None if it cannot name the key or the type of a part."""
    for leaf in observation + action:
        if leaf.space.dtype.itemsize > 8 or not all(isinstance(key, str | int) for key in leaf.path):
            return None
    return json.dumps({"observation": list(map(_part, observation)), "action": list(map(_part, action))})


def _part(leaf: Leaf) -> dict[str, Any]:
    return {"path": leaf.path, "shape": list(map(int, leaf.space.shape)), "type": leaf.space.dtype.name}


def follow(value: Any, path: Path) -> Any:
    for key in path:
        value = value[key]
    return value


def spell(path: Path) -> str:
    """Returns a path as a condition writes it, such as arm.joints[2]."""
    return "".join(f".{key}" if isinstance(key, str) else f"[{key}]" for key in path).removeprefix(".")
