"""Picks among the options of --method hrm, as internal/train/options does."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from parmod.actors import Actor
from parmod.pictures import Picture, Singles


class Controller:
    """It picks when an episode starts, and whenever the state of the automaton changes."""

    def __init__(self, document: dict[str, Any], inputs: int, pictures: Sequence[Picture]) -> None:
        self.states: list[int] = [option["state"] for option in document["options"]]
        if len(document["actors"]) != len(self.states) + 1:
            raise ValueError("it does not have an actor for each option and for their controller")
        self.actor = Actor(document["actors"][-1], inputs, pictures, [len(self.states)])
        self.running = -1

    def reset(self) -> None:
        self.running = -1

    def option(
        self, x: Singles, frames: Sequence[Singles], q: int, random: np.random.Generator | None
    ) -> int:
        """Returns the index of the option that acts in a state, or -1 where episodes end."""
        if q not in self.states:
            return -1
        if self.running < 0 or self.states[self.running] != q:
            allowed = np.equal(self.states, q).tobytes()
            self.running = int(self.actor.act(x.copy(), frames, allowed, random)[0])
        return self.running
