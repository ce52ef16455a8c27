"""Copies an environment's whole state within the process, and puts it into another instance.

A copy is a pickle that never leaves memory, with the objects that it refers to. It is put into the
wrappers, environment and physics that the other instance already has, so nothing is constructed.

The order of a set depends on all that it ever held, which no copy can have. So an environment is copied
only if its sets are attributes that never change, and then each instance keeps its own.
"""

import copy
import enum
import io
import marshal
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from parmod_gym import generators, physics
from parmod_gym.layers import Env, is_a, layers

TABLE_BYTES = 16_000  # a dict or list of this size is compared instead of copied
SETS = (set, frozenset)
IMMUTABLE = (type, ModuleType, CodeType, enum.Enum, np.dtype, np.ufunc, np.number, np.bool_, np.character)


class SetError(pickle.PicklingError):
    """The state has a set that changes."""


@dataclass(slots=True)
class Copy:
    pickled: bytes
    held: list[Any]  # what the pickle refers to
    tables: list[tuple[int, str]]  # those that were as at first, and are left out
    contents: list[Any]  # of the physics
    size: int


class Site:
    """The parts of one instance that stay in place."""

    def __init__(self, env: Env, fixtures: list[Any]) -> None:
        self.layers = layers(env)
        self.physics = physics.contents(fixtures)
        arrays = [array for part in self.physics for array in part.buffer.arrays]
        self.fixtures = self.layers + fixtures + arrays
        self.places = {id(fixture): i for i, fixture in enumerate(self.fixtures)}


class Copier:
    """Its methods raise an exception, of any kind, for an environment that cannot be copied."""

    def __init__(self, env: Env) -> None:
        self.constants = _constants(env)
        self.tables = {
            (depth, name): copy.deepcopy(value)
            for depth, layer in enumerate(layers(env))
            for name, value in vars(layer).items()
            if _is_table(value)
        }
        self.sets = _sets(layers(env))

    def site(self, env: Env) -> Site:
        """Finds the fixtures of an instance that has been reset."""
        pickler = _Pickler(io.BytesIO(), self.constants, {id(layer): 0 for layer in layers(env)})
        found: list[Any] = []
        pickler.found = found
        pickler.dump(self.attributes(layers(env))[0])
        return Site(env, found)

    def attributes(self, stack: list[Env]) -> tuple[list[dict[str, Any]], list[tuple[int, str]]]:
        """Returns the attributes of each layer less the tables that are as at first, and those tables."""
        attributes = [dict(vars(layer)) for layer in stack]
        same = [key for key, table in self.tables.items() if _equal(attributes[key[0]].get(key[1]), table)]
        for depth, name in same:
            attributes[depth][name] = None
        return attributes, same

    def save(self, site: Site) -> Copy:
        attributes, tables = self.attributes(site.layers)
        for depth, name in self.sets:
            attributes[depth][name] = None
        stream = io.BytesIO()
        pickler = _Pickler(stream, self.constants, site.places)
        pickler.dump(attributes)
        pickled, contents = stream.getvalue(), [part.save() for part in site.physics]
        if _sets(site.layers) != self.sets or any(
            isinstance(x, SETS) for _, x in pickler.memo.copy().values()
        ):
            raise SetError
        size = len(pickled) + pickler.size + 40 * len(pickler.held) + sum(size for _, size in contents)
        return Copy(pickled, pickler.held, tables, [saved for saved, _ in contents], size)

    def load(self, site: Site, saved: Copy) -> None:
        if _sets(site.layers) != self.sets:
            raise SetError
        attributes = _Unpickler(saved, site).load()
        for depth, name in self.sets:
            attributes[depth][name] = vars(site.layers[depth])[name]
        for depth, name in saved.tables:
            own, table = vars(site.layers[depth]).get(name), self.tables[depth, name]
            attributes[depth][name] = own if _equal(own, table) else copy.deepcopy(table)
        for part, contents in zip(site.physics, saved.contents, strict=True):
            part.load(contents)
        for layer, values in zip(site.layers, attributes, strict=True):
            layer.__dict__ = values


def _sets(stack: list[Env]) -> dict[tuple[int, str], list[Any]]:
    """Returns the attributes that are sets, each in its order."""
    return {
        (depth, name): list(value)
        for depth, layer in enumerate(stack)
        for name, value in vars(layer).items()
        if type(value) in SETS
    }


def _is_table(value: Any) -> bool:
    """Says whether a value is large and plain, as a table of transitions is."""
    with suppress(ValueError):
        return type(value) in (dict, list) and len(marshal.dumps(value)) >= TABLE_BYTES
    return False


def _equal(a: Any, b: Any) -> bool:
    try:
        return type(a) is type(b) and bool(a == b)
    except ValueError:  # arrays within
        return False


def _constants(env: Env) -> dict[int, Any]:
    """Returns the globals and class attributes of an environment's packages: `is` may compare them."""
    packages = {kind.__module__.partition(".")[0] for layer in layers(env) for kind in type(layer).__mro__}
    packages -= {"builtins", "typing", "abc", "gymnasium", "gym"}
    modules = [module for name, module in list(sys.modules.items()) if name.partition(".")[0] in packages]
    modules += [shared.module for shared in generators.GLOBALS]
    values = [value for module in modules for value in getattr(module, "__dict__", {}).values()]
    values += [member for value in values if isinstance(value, type) for member in vars(value).values()]
    return {id(value): value for value in [*values, generators.PYTHON, generators.NUMPY]}


def _refer(index: int) -> Any:
    """Stands in a pickle for an object outside it. The unpickler puts its own look-up in its place."""
    raise pickle.UnpicklingError(f"object {index} is not in the pickle")


class _Pickler(pickle.Pickler):
    def __init__(self, stream: io.BytesIO, constants: dict[int, Any], places: dict[int, int]) -> None:
        super().__init__(stream, pickle.HIGHEST_PROTOCOL)
        self.constants, self.places = constants, places
        self.held: list[Any] = []
        self.size = 0
        self.found: list[Any] | None = None  # collects fixtures, when they are being looked for

    def reducer_override(self, thing: Any) -> Any:
        """Is called for all but Python's plain numbers, strings and containers."""
        if id(thing) in self.places:
            return _refer, (~self.places[id(thing)],)
        if id(thing) in self.constants:
            return self.share(thing)
        kind = type(thing)
        if kind not in _REDUCERS:
            _REDUCERS[kind] = _reducer(thing)
        reducer = _REDUCERS[kind]
        return reducer(self, thing) if reducer else NotImplemented

    def share(self, thing: Any) -> Any:
        self.held.append(thing)
        return _refer, (len(self.held) - 1,)

    def array(self, array: Any) -> Any:
        base = array.base
        if array.dtype.hasobject:
            return NotImplemented
        if type(base) is np.ndarray and base.flags.c_contiguous:  # a view stays one
            offset = array.ctypes.data - base.ctypes.data
            return np.ndarray, (array.shape, array.dtype, base, offset, array.strides)
        if self.found is None and not isinstance(base, np.ndarray | bytes | bytearray | memoryview | None):
            raise pickle.PicklingError("an array is a view of a library's memory")
        self.size += array.nbytes + 120
        return _thaw, (_Frozen(array.copy("K")),)

    def function(self, function: Any) -> Any:
        if function is _refer:
            return NotImplemented
        if "<locals>" not in function.__qualname__ or not (function.__closure__ or function.__defaults__):
            return self.share(function)
        parts = function.__code__, _Frozen(function.__globals__), function.__defaults__, function.__closure__
        return _function, (*parts, function.__kwdefaults__)

    def cell(self, cell: Any) -> Any:
        return CellType, (), (None, {"cell_contents": cell.cell_contents})

    def generator(self, generator: Any) -> Any:
        """Old Gym's subclass has a way of its own, which does not load under later NumPys."""
        return type(generator), (generator.bit_generator,)

    def space(self, space: Any) -> Any:
        return self.share(space) if getattr(space, "_np_random", None) is None else NotImplemented

    def by_attributes(self, thing: Any) -> Any:
        """Avoids EzPickle, which would run the constructor and lose the state."""
        return object.__new__, (type(thing),), vars(thing), None, None, _set_attributes

    def fixture(self, thing: Any) -> Any:
        if self.found is None:
            raise pickle.PicklingError("the environment has made new physics")
        self.found.append(thing)
        return _refer, (0,)

    def refuse(self, thing: Any) -> Any:
        raise pickle.PicklingError(f"a {type(thing).__name__} owns something outside Python")


class _Frozen:
    """Passes through a pickle by reference."""

    __slots__ = ("value",)

    def __init__(self, value: Any) -> None:
        self.value = value


def _thaw(frozen: _Frozen) -> Any:
    return frozen.value.copy("K")


def _function(code: CodeType, scope: _Frozen, defaults: Any, closure: Any, keywords: Any) -> FunctionType:
    function = FunctionType(code, scope.value, None, defaults, closure)
    function.__kwdefaults__ = keywords
    return function


def _set_attributes(thing: object, attributes: dict[str, Any]) -> None:
    vars(thing).update(attributes)


Reducer = Callable[[_Pickler, Any], Any]

# For each type that has been met. None leaves it to pickle.
_REDUCERS: dict[type, Reducer | None] = {
    np.ndarray: _Pickler.array,
    FunctionType: _Pickler.function,
    CellType: _Pickler.cell,
    _Frozen: _Pickler.share,
    object: _Pickler.share,
}


def _reducer(thing: Any) -> Reducer | None:
    kind = type(thing)
    if issubclass(kind, IMMUTABLE) or is_a(thing, "EnvSpec"):
        return _Pickler.share
    if physics.is_physics(kind) or physics.is_renderer(kind):
        return _Pickler.fixture
    if hasattr(kind, "__del__") or hasattr(kind, "__swig_destroy__"):
        return _Pickler.refuse
    if issubclass(kind, np.random.Generator):
        return _Pickler.generator
    if is_a(thing, "Space"):
        return _Pickler.space
    return _Pickler.by_attributes if is_a(thing, "EzPickle") else None


class _Unpickler(pickle.Unpickler):
    def __init__(self, saved: Copy, site: Site) -> None:
        super().__init__(io.BytesIO(saved.pickled))
        self.things = saved.held + site.fixtures[::-1]  # a fixture has a negative index

    def find_class(self, module: str, name: str) -> Any:
        return self.things.__getitem__ if name == _refer.__name__ else super().find_class(module, name)
