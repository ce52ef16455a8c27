"""The networks and tables of a policy in NumPy, as formats/actor.go defines them.

An actor gives a real number of an action between -1 and 1, and a discrete one as an index from 0.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parmod.pictures import Encoder, Picture, Singles

NORMALIZED_BOUND = 5
LOG_STD_BOUNDS = (-20, 2)
ACTIVATIONS: dict[str, Callable[[Singles], Singles]] = {"relu": lambda x: np.maximum(x, 0), "tanh": np.tanh}
HEADS = ("gaussian", "squashed", "categorical", "deterministic", "values", "factored", "table")


def singles(packed: bytes | None) -> Singles:
    numbers = np.frombuffer(packed or b"", "<f4").astype(np.float32)
    if not np.isfinite(numbers).all():
        raise ValueError("a number is not finite")
    return numbers


class Network:
    def __init__(self, document: dict[str, Any], pictures: Sequence[Picture]) -> None:
        weights, self.normalized = singles(document["weights"]), document.get("normalized", 0)
        self.center, self.factor, weights = np.split(weights, [self.normalized, 2 * self.normalized])
        self.activation = ACTIVATIONS[document["activation"]]
        self.encoders, self.layers = list[Encoder](), []
        for picture in pictures:
            self.encoders.append(Encoder(picture, weights))
            weights = self.encoders[-1].rest
        for inputs, outputs in pairwise(document["sizes"]):
            layer, weights = np.split(weights, [(inputs + 1) * outputs])
            matrix = layer.reshape(inputs + 1, outputs)
            self.layers.append((matrix[:-1], matrix[-1]))
        self.log_std = weights

    def __call__(self, x: Singles, frames: Sequence[Singles]) -> Singles:
        """Returns the outputs, and writes over the inputs."""
        if self.normalized:
            scaled = (x[: self.normalized] - self.center) * self.factor
            x[: self.normalized] = np.minimum(np.maximum(scaled, -NORMALIZED_BOUND), NORMALIZED_BOUND)
        if frames:
            x = np.concatenate([*(encode(f) for encode, f in zip(self.encoders, frames, strict=True)), x])
        for depth, (matrix, bias) in enumerate(self.layers):
            x = (self.activation(x) if depth else x).dot(matrix) + bias
        return x


class Table:
    def __init__(self, document: dict[str, Any]) -> None:
        inputs, choices = document["sizes"]
        rows = singles(document["weights"]).reshape(-1, inputs + choices)
        self.rows = {tuple(row[:inputs].tolist()): row[inputs:] for row in rows}
        self.unknown = np.zeros(choices, np.float32)

    def __call__(self, x: Singles, frames: Sequence[Singles]) -> Singles:
        return self.rows.get(tuple(x.tolist()), self.unknown)


class Actor:
    """Levels has, for each number of an action, how many values it takes, or 0 if it is real.

    Without a document it stands for a phase that training never reached.
    """

    def __init__(
        self, document: dict[str, Any] | None, inputs: int, pictures: Sequence[Picture], levels: list[int]
    ) -> None:
        self.size, self.logits = len(levels), sum(levels)
        self.reals = np.flatnonzero(np.equal(levels, 0))
        spans = enumerate(pairwise(accumulate(levels, initial=0)))
        self.choices = [(i, slice(start, end)) for i, (start, end) in spans if end > start]
        self.head: str | None = document["head"] if document else None
        self.explore: float = document.get("explore", 0) if document else 1
        self.model: Network | Table | None = None
        if document:
            outputs = self.logits + len(self.reals) * (2 if self.head == "squashed" else 1)
            if document.get("pictures", []) != [picture.document for picture in pictures]:
                raise ValueError("an actor does not take the pictures of the observation")
            self.model = Table(document) if self.head == "table" else Network(document, pictures)
            if isinstance(self.model, Network):
                inputs += sum(encoder.features for encoder in self.model.encoders)
            if self.head not in HEADS or (document["sizes"][0], document["sizes"][-1]) != (inputs, outputs):
                raise ValueError("an actor does not lead from the observation to the action")

    def act(
        self, x: Singles, frames: Sequence[Singles], mask: bytes, random: np.random.Generator | None
    ) -> NDArray[np.float64]:
        """Returns the most likely action that the mask allows or, given a generator, draws one."""
        outputs = self.model(x, frames) if self.model else np.zeros(self.logits + len(self.reals), np.float32)
        action, scores = np.empty(self.size), outputs[: self.logits]
        if random and self.head in (None, "values", "table"):
            scores = random.random(self.logits, np.float32) if random.random() < self.explore else scores
        elif random:  # the best score plus Gumbel noise is a draw from the softmax
            scores = scores + random.gumbel(size=self.logits).astype(np.float32)
        if mask:
            scores = np.where(np.frombuffer(mask, np.bool_), scores, -np.inf)
        for i, span in self.choices:
            action[i] = scores[span].argmax()
        if len(self.reals):
            action[self.reals] = self.real_numbers(outputs[self.logits :], random)
        return action

    def real_numbers(self, outputs: Singles, random: np.random.Generator | None) -> NDArray[Any]:
        n = len(self.reals)
        x: NDArray[Any] = np.tanh(outputs) if self.head == "deterministic" else outputs[:n]
        if random and isinstance(self.model, Network):
            log_std = outputs[n:].clip(*LOG_STD_BOUNDS) if self.head == "squashed" else self.model.log_std
            x = random.normal(x, self.explore if self.head == "deterministic" else np.exp(log_std))
        elif random:
            x = random.uniform(-1, 1, n)
        return np.tanh(x) if self.head == "squashed" else x
