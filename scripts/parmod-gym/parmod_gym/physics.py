"""Saves and overwrites the contents of MuJoCo's models and data, which are too heavy to copy whole."""

import sys
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

# Arrays of a model that are large, and that nothing changes once it is compiled.
ASSETS = ("mesh_", "tex_", "skin_", "bvh_", "oct_", "name")


def is_physics(kind: type) -> bool:
    return kind.__module__.startswith("mujoco.") and kind.__name__ in ("MjModel", "MjData")


def is_renderer(kind: type) -> bool:
    return kind.__module__ == "gymnasium.envs.mujoco.mujoco_rendering"


def contents(things: list[Any]) -> "list[Model | Data]":
    """Returns the contents of the models among things, and then those of the data, which depend on them."""
    models, data = ([t for t in things if type(t).__name__ == name] for name in ("MjModel", "MjData"))
    # Before MuJoCo 3, data does not know its model.
    return [*map(Model, models), *(Data(d, models[0] if len(models) == 1 else d.model) for d in data)]


def _properties(kind: type) -> list[str]:
    return [name for name, member in sorted(vars(kind).items()) if isinstance(member, property)]


class Buffer:
    """The arrays in the one block of memory that a model or data has, which starts with the first."""

    def __init__(self, thing: Any, first: Any) -> None:
        start = first.ctypes.data
        arrays = [getattr(thing, name) for name in _properties(type(thing)) if not name.startswith(ASSETS)]
        self.arrays = [
            array
            for array in arrays
            if type(array) is np.ndarray
            and array.size
            and array.flags.writeable
            and start <= array.ctypes.data < start + thing.nbuffer
        ]
        self.views = [array.reshape(-1).view(np.uint8).data for array in self.arrays]
        self.spans = [slice(*ends) for ends in pairwise(accumulate(map(len, self.views), initial=0))]

    def read(self) -> bytes:
        return b"".join(self.views)

    def write(self, packed: bytes) -> None:
        source = memoryview(packed)
        for view, span in zip(self.views, self.spans, strict=True):
            view[:] = source[span]


class Model:
    """A reset may change a model, to move a goal or to vary a mass."""

    def __init__(self, model: Any) -> None:
        if model.nplugin or not model.nq:
            raise TypeError("a plugin's state is out of reach")
        self.buffer, self.options = Buffer(model, model.qpos0), model.opt
        options = {name: getattr(model.opt, name) for name in _properties(type(model.opt))}
        self.numbers = [name for name, value in options.items() if isinstance(value, int | float)]
        self.vectors = [value for value in options.values() if isinstance(value, np.ndarray)]
        self.last: tuple[Any, ...] = ()

    def read(self) -> tuple[Any, ...]:
        numbers = [getattr(self.options, name) for name in self.numbers]
        return self.buffer.read(), numbers, [vector.tolist() for vector in self.vectors]

    def save(self) -> tuple[Any, int]:
        """Returns the contents and their size. Copies share them for as long as they stay the same."""
        saved = self.read()
        if saved == self.last:
            return self.last, 0
        self.last = saved
        return saved, len(saved[0]) + 2000

    def load(self, saved: Any) -> None:
        if saved != self.read():
            self.buffer.write(saved[0])
            for name, number in zip(self.numbers, saved[1], strict=True):
                setattr(self.options, name, number)
            for vector, values in zip(self.vectors, saved[2], strict=True):
                vector[:] = values


class Data:
    def __init__(self, data: Any, model: Any) -> None:
        self.data, self.model, self.buffer = data, model, Buffer(data, data.qpos)

    def save(self) -> tuple[Any, int]:
        packed = self.buffer.read()
        return (self.data.time, packed), len(packed)

    def load(self, saved: Any) -> None:
        self.data.time, packed = saved
        self.buffer.write(packed)
        # Contacts and constraints lie outside the block, and are found anew. That also brings the
        # rest up to date, which a step leaves behind, so it is written again.
        sys.modules["mujoco"].mj_forward(self.model, self.data)
        self.buffer.write(packed)
