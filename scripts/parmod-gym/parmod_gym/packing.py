"""Keeps the pictures of a state as bytes, on the wire and in snapshots, and not as eight bytes each."""

import numpy as np

from parmod_gym import UsageError
from parmod_gym.conditions import Floats
from parmod_gym.observations import Observations
from parmod_gym.wire import Message

LEAST_BYTES = 32 * 32  # in an array that is worth packing


class Packing:
    def __init__(self, observations: Observations) -> None:
        large = [leaf for leaf in observations.leaves if leaf.size >= LEAST_BYTES]
        self.runs = [observations.columns[leaf.path] for leaf in large if leaf.space.dtype == np.uint8]
        is_number = np.ones(observations.size, np.bool_)
        for run in self.runs:
            is_number[run] = False
        self.size, self.numbers = observations.size, np.flatnonzero(is_number)

    def describe(self) -> Message:
        return {"bytes": [n for run in self.runs for n in (run.start, run.stop - run.start)]}

    def split(self, states: Floats) -> tuple[bytes, bytes]:
        """Returns the numbers of some rows, and their bytes."""
        values = np.concatenate([states[:, run] for run in self.runs], axis=1)
        with np.errstate(invalid="ignore"):
            narrowed = values.astype(np.uint8)
        if np.any(wrong := narrowed != values):
            raise UsageError(
                f"observation_space declares an array of uint8, but the observation has {values[wrong][0]:g} "
                "there; make them agree"
            )
        return states[:, self.numbers].tobytes(), narrowed.tobytes()

    def shrink(self, state: bytes) -> bytes:
        """Returns a lane's state with its pictures as bytes."""
        return b"".join(self.split(np.frombuffer(state)[None])) if self.runs else state

    def expand(self, shrunk: bytes) -> bytes:
        """Undoes shrink."""
        if not self.runs:
            return shrunk
        state, at = np.empty(self.size), 8 * len(self.numbers)
        state[self.numbers] = np.frombuffer(shrunk[:at])
        for run in self.runs:
            state[run] = np.frombuffer(shrunk, np.uint8, run.stop - run.start, at)
            at += run.stop - run.start
        return state.tobytes()
