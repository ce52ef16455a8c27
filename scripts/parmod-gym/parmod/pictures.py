"""The pictures of a policy and their convolutions in NumPy, as formats/picture.go defines them."""

import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from parmod_gym.conditions import Floats

Singles = NDArray[np.float32]

BRIGHTNESS = np.float32(1 / 255)
MOST_BYTES, MOST_FRAMES, LARGEST_WINDOW = 1 << 16, 16, 16


class Picture:
    """Keeps the latest frames of one picture, as the first convolution takes them."""

    def __init__(self, document: dict[str, Any]) -> None:
        self.document = document
        self.shape = planes, height, width, depth = [
            document[k] for k in ("planes", "height", "width", "depth")
        ]
        self.columns = slice(document["variable"], document["variable"] + math.prod(self.shape))
        self.convolutions = [(c["size"], c["stride"], c["filters"]) for c in document["convolutions"]]
        frames, sides = document["frames"], [self.padded(height), self.padded(width)]
        fits = all(0 < stride <= size <= LARGEST_WINDOW for size, stride, _ in self.convolutions)
        fits &= 0 < math.prod(self.shape) <= MOST_BYTES and 0 < frames <= MOST_FRAMES
        if not fits or sides[0] > 2 * height or sides[1] > 2 * width:
            raise ValueError("a picture does not suit its convolutions")
        self.frames = np.zeros((*sides, frames, planes, depth), np.float32)

    def padded(self, side: int) -> int:
        for size, stride, _ in self.convolutions:
            side = -(-max(side - size, 0) // stride) + 1
        for size, stride, _ in reversed(self.convolutions):
            side = (side - 1) * stride + size
        return side

    def reset(self) -> None:
        self.frames.fill(0)

    def see(self, state: Floats) -> Singles:
        """Adds the picture of a state, and returns the frames as height x width x channels."""
        newest = state[self.columns].clip(0, 255).astype(np.uint8).reshape(self.shape).transpose(1, 2, 0, 3)
        self.frames[:, :, :-1] = self.frames[:, :, 1:]
        self.frames[: len(newest), : newest.shape[1], -1] = newest * BRIGHTNESS
        return self.frames.reshape(*self.frames.shape[:2], -1)


class Encoder:
    """One actor's convolutions of one picture. It takes the first of the weights, and leaves `rest`."""

    def __init__(self, picture: Picture, weights: Singles) -> None:
        self.layers, (height, width), channels = [], picture.frames.shape[:2], picture.frames[0, 0].size
        for size, stride, filters in picture.convolutions:
            inputs = size * size * channels
            layer, weights = np.split(weights, [(inputs + 1) * filters])
            height, width, channels = (height - size) // stride + 1, (width - size) // stride + 1, filters
            matrix = layer.reshape(inputs + 1, filters)
            self.layers.append((height, width, size, stride, matrix[:-1], matrix[-1]))
        self.features, self.rest = height * width * channels, weights

    def __call__(self, x: Singles) -> Singles:
        for height, width, size, stride, matrix, bias in self.layers:
            down, across, within = x.strides
            strides = (stride * down, stride * across, down, within)
            windows = as_strided(x, (height, width, size, size * x.shape[2]), strides)
            x = np.maximum(windows.reshape(height * width, -1).dot(matrix) + bias, 0).reshape(
                height, width, -1
            )
        return x.ravel()
