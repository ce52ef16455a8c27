"""Translates between an environment's own observations and actions and a policy's rows of numbers."""

import math
from collections.abc import Mapping
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from parmod.errors import InputError
from parmod.pictures import Picture
from parmod.views import View
from parmod_gym import masks
from parmod_gym.conditions import Floats
from parmod_gym.observations import flattener
from parmod_gym.spaces import Path, follow, spell

INFINITY = 1e30  # as the tools see it


class Part(NamedTuple):
    path: Path
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    columns: slice


def _parts(documents: list[dict[str, Any]], size: int) -> list[Part]:
    ends = list(accumulate((math.prod(part["shape"] or ()) for part in documents), initial=0))
    parts = [
        Part(tuple(part["path"] or ()), tuple(part["shape"] or ()), np.dtype(part["type"]), slice(start, end))
        for part, start, end in zip(documents, ends, ends[1:], strict=False)
    ]
    if ends[-1] != size or any(part.dtype.kind not in "biuf" for part in parts):
        raise ValueError("its spaces do not fit its observation and its action")
    return parts


class Observations:
    """Without a description of its parts, an observation is taken in Gymnasium's usual order."""

    def __init__(
        self, described: list[dict[str, Any]] | None, view: View, pictures: list[Picture], hint: str = ""
    ) -> None:
        self.size = size = view.variables
        self.parts = _parts(described, size) if described else []
        self.pictures = [picture.columns for picture in pictures]
        self.grids = [part for part in self.parts if len(part.shape) > 1]
        self.highs = (view.center + 1 / view.inverse)[:size]  # of a space with bounds
        self.flatten = flattener([part.path for part in self.parts]) if self.parts else _flatten
        names = ", ".join(spell(part.path) for part in self.parts)
        self.wanted = f"{size} numbers{names and ' in '}{names}{hint}"
        columns = [part.columns for part in self.parts if part.path[:1] == (masks.KEY,)]
        self.mask = slice(columns[0].start, columns[-1].stop) if columns else None

    def state(self, observation: Any) -> Floats:
        """Returns an observation as a vector. One that is a vector already will do for any space."""
        try:
            flatten = _flatten if type(observation) is np.ndarray else self.flatten
            state = flatten(observation).ravel()
        except (LookupError, TypeError, ValueError):
            state = np.empty(0)
        if state.size != self.size:
            raise InputError(f"the policy takes an observation of {self.wanted}, not {observation!r:.200}")
        if not np.abs(state).max() <= INFINITY:
            if np.isnan(state).any():
                raise InputError(f"number {np.isnan(state).argmax()} of the observation is NaN")
            state = state.clip(-INFINITY, INFINITY)
        is_vector = type(observation) is np.ndarray and (observation.ndim == 1 or len(self.parts) > 1)
        for part in self.grids:
            self.check(part, state[part.columns] if is_vector else np.asarray(follow(observation, part.path)))
        return state

    def check(self, part: Part, given: NDArray[Any]) -> None:
        """Refuses a grid or a picture that has its numbers in other places, or on another scale."""
        what = f"the observation's {spell(part.path)!r}" if part.path else "the observation"
        is_flat = given.shape == (math.prod(part.shape),)
        if not is_flat and given.squeeze().shape != tuple(side for side in part.shape if side != 1):
            raise InputError(f"the policy takes {what} in the shape {part.shape}, not {given.shape}")
        if given.dtype == part.dtype or not given.size:
            return
        if any(part.columns.start <= columns.start < part.columns.stop for columns in self.pictures):
            wanted = "from 0 to 255"
            fits = np.array_equal(given, given.clip(0, 255).round()) and (is_flat or given.max() != 1)
        else:
            high = self.highs[part.columns].max(initial=0)
            wanted = f"up to {high:.3g}"
            fits = not (given.dtype == np.uint8 and part.dtype.kind == "f" and 0 < high <= 1 < given.max())
        if not fits:
            raise InputError(
                f"the policy takes {what} as {part.dtype} {wanted}, "
                f"not as {given.dtype} from {given.min():.3g} to {given.max():.3g}"
            )


def _flatten(value: Any) -> Floats:
    if type(value) is not np.ndarray:
        if isinstance(value, Mapping):
            value = tuple(value[key] for key in sorted(value))
        if isinstance(value, tuple):
            return np.concatenate([_flatten(p) for p in value if not isinstance(p, str)], axis=None)
    return np.asarray(value, np.float64)


class Actions:
    """Without a description of its parts, an action is an int or a vector."""

    def __init__(self, document: dict[str, Any], described: list[dict[str, Any]] | None) -> None:
        low, high = (np.array(document[bound], np.float64) for bound in ("low", "high"))
        self.levels: list[int] = document.get("levels") or [document["choices"]] * len(low)
        if not 0 <= min(self.levels) <= sum(self.levels) <= 1 << 16 or not len(self.levels) == len(high):
            raise ValueError("the sizes of its action disagree")
        self.low, self.high = low + document.get("first_choice", 0), high + document.get("first_choice", 0)
        self.is_real = np.equal(self.levels, 0)
        self.has_reals = bool(self.is_real.any())
        dtype, shape = "float32" if self.has_reals else "int64", [] if document["choices"] else [len(low)]
        self.parts = _parts(described or [{"path": [], "shape": shape, "type": dtype}], len(low))
        self.packer = masks.Packer([(part.path, self.levels[part.columns]) for part in self.parts])

    def in_units(self, action: Floats) -> Floats:
        """Returns the numbers of an actor's action in the environment's units."""
        row: Floats = self.low + action
        if self.has_reals:
            reals = self.low + (np.maximum(action, -1) + 1) / 2 * (self.high - self.low)
            row = np.where(self.is_real, np.minimum(reals, self.high), row)
        return row

    def read(self, action: Any) -> Floats:
        """Returns the numbers of an action of the environment's, or of a flat list of them."""
        try:
            is_nested = isinstance(action, Mapping | tuple) and self.parts[0].path
            row = _flatten(tuple(follow(action, p.path) for p in self.parts) if is_nested else action).ravel()
        except (LookupError, TypeError, ValueError):
            row = np.empty(0)
        if row.size != self.low.size or not np.all(self.is_real | (row == np.rint(row))):
            raise InputError(f"{action!r:.200} is not an action of this policy")
        if not np.all((np.float32(self.low) <= np.float32(row)) & (np.float32(row) <= np.float32(self.high))):
            raise InputError(
                f"an action is from {self.low.tolist()} to {self.high.tolist()}, not {action!r:.200}"
            )
        return row

    def build(self, row: Floats) -> Any:
        """Returns the numbers of an action as the environment takes them."""
        return _nest([(part.path, _value(part, row[part.columns])) for part in self.parts])


def _value(part: Part, numbers: Floats) -> Any:
    if part.dtype.kind == "f":
        return numbers.astype(part.dtype).reshape(part.shape)
    return np.rint(numbers).astype(part.dtype).reshape(part.shape) if part.shape else round(numbers.item())


def _nest(values: list[tuple[Path, Any]]) -> Any:
    """Returns the dicts and tuples in which each value lies at its path."""
    if not values[0][0]:
        return values[0][1]
    keys = list(dict.fromkeys(path[0] for path, _ in values))
    inner = {key: _nest([(path[1:], value) for path, value in values if path[0] == key]) for key in keys}
    return tuple(inner.values()) if keys == list(range(len(keys))) else inner
