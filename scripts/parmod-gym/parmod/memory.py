"""What a policy remembers of an episode, as formats/memory.go defines it."""

from typing import Any

import numpy as np

from parmod.actors import singles
from parmod.pictures import Singles
from parmod_gym.conditions import Floats

MEMORABLE = 1e20
FAINTEST = 1e-10


class Memory:
    """Has traces at each rate: of so many numbers and one-hot inputs of the view, and of the action."""

    def __init__(self, document: dict[str, Any], numbers: int, codes: int) -> None:
        self.rates = singles(document["rates"])[:, None]
        self.own_numbers, self.own_codes, self.choices = numbers, codes, document["choices"]
        self.widths = numbers + document["actions"], codes + self.choices
        self.size: int = len(self.rates) * sum(self.widths)
        self.reset()

    def reset(self) -> None:
        self.numbers, self.codes = (np.zeros((len(self.rates), n), np.float32) for n in self.widths)
        self.seen: tuple[Singles, Singles] | None = None
        self.begun = False

    def recall(self, numbers: Singles, codes: Singles) -> Singles:
        """Returns the inputs that come from the memory, in a step whose view has these of its own."""
        numbers = np.where(np.abs(numbers) > MEMORABLE, np.float32(0), numbers)
        if not self.begun:
            self.numbers[:, : self.own_numbers] = numbers
        self.seen, changes = (numbers, codes.copy()), self.numbers.copy()
        changes[:, : self.own_numbers] = numbers - changes[:, : self.own_numbers]
        return np.concatenate([changes, self.codes], axis=None)

    def keep(self, action: Floats) -> None:
        """Moves the traces by the last view, and by its action: some numbers, or a choice from 0."""
        if self.seen is None:
            return
        numbers, codes = self.seen
        if self.choices:
            codes = np.concatenate([codes, np.arange(self.choices) == action[0]])
        else:
            numbers = np.concatenate([numbers, action], dtype=np.float32)
        self.numbers = (1 - self.rates) * self.numbers + self.rates * numbers
        faded = (1 - self.rates) * self.codes
        self.codes, self.begun = np.maximum(codes, faded * (faded > FAINTEST)), True
