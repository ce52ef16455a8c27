"""Reads which choices of an action are allowed, as the protocol's byte for each."""

from collections.abc import Mapping
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from parmod_gym import UsageError, layers
from parmod_gym.actions import Actions, levels
from parmod_gym.conditions import Floats
from parmod_gym.errors import CallError
from parmod_gym.interface import Info
from parmod_gym.layers import Env
from parmod_gym.observations import Observations
from parmod_gym.spaces import Path, follow

KEY = "action_mask"
METHOD = "action_masks"


class MaskError(UsageError):
    """A mask does not fit the actions."""


class Packer:
    """Reads masks for an action, given the path of each of its parts and the levels of its numbers."""

    def __init__(self, parts: list[tuple[Path, list[int]]]) -> None:
        self.parts = [(path, sum(counts)) for path, counts in parts if any(counts)]
        sizes = [count for _, counts in parts for count in counts if count]
        self.spans = list(pairwise(accumulate(sizes, initial=0)))
        self.everything = b"\1" * sum(sizes)

    def read(self, mask: Any) -> bytes:
        """Returns a byte for each choice. Where a number has no choice left, it gets them all."""
        try:
            packed = self.pack(mask)
        except (LookupError, TypeError, ValueError):
            packed = b""
        if len(packed) != len(self.everything):
            raise MaskError(
                f"an action mask needs a value for each of the {len(self.everything)} choices, "
                f"but is {mask!r:.80}"
            )
        if len(self.spans) == 1:
            return packed if 1 in packed else self.everything
        return b"".join(packed[a:b] if 1 in packed[a:b] else self.everything[a:b] for a, b in self.spans)

    def pack(self, mask: Any) -> bytes:
        """Takes one flat list, or a nest in the shape of the action, with None for all allowed."""
        if type(mask) is np.ndarray or not self.parts[0][0] or not _is_nest(mask):
            return _flat(mask)
        found = [(follow(mask, path), size) for path, size in self.parts]
        return b"".join(b"\1" * size if part is None else _flat(part) for part, size in found)


class Masks:
    """Takes masks from a method, or else from the observation, or else from the info."""

    def __init__(self, env: Env, observations: Observations, actions: Actions) -> None:
        self.packer = Packer([(leaf.path, levels(leaf)) for leaf in actions.leaves])
        self.depth = layers.owner(env, METHOD)
        columns = [at for path, at in observations.columns.items() if path[:1] == (KEY,)]
        self.columns = slice(columns[0].start, columns[-1].stop) if columns else None
        self.in_info = self.depth is None and self.columns is None
        self.lasting = False  # the mask of a reset holds for the episode, as steps give none

    def read(self, env: Env, state: Floats, info: Info, before: bytes) -> bytes:
        """Returns the mask now, given that of the step before, which is empty at a reset."""
        if self.depth is not None:
            try:
                mask = layers.call(env, self.depth, METHOD)
            except Exception as error:
                raise CallError(f"{METHOD}()", error) from error
        else:
            mask = state[self.columns] if self.columns else info.get(KEY)
        if mask is None:
            return before if self.lasting and before else self.packer.everything
        return self.packer.read(mask)


def _is_nest(mask: Any) -> bool:
    return isinstance(mask, Mapping) or (isinstance(mask, tuple | list) and not all(map(np.isscalar, mask)))


def _flat(mask: Any) -> bytes:
    if type(mask) is np.ndarray:
        return mask.astype(np.bool_).tobytes()
    if isinstance(mask, Mapping):
        raise TypeError
    return b"".join(map(_flat, mask)) if _is_nest(mask) else np.array(mask, np.bool_).tobytes()
