"""Imports the user's code that FILE.py:NAME or MODULE:NAME stands for."""

import ast
import importlib
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from parmod_gym import UsageError
from parmod_gym.errors import calling


def load_function(reference: str) -> Callable[..., Any]:
    """Returns the function or the class that a reference names."""
    function: Callable[..., Any] = load_object(reference, callable)
    return function


def load_object(reference: str, fits: Callable[[Any], bool] = lambda thing: thing is not None) -> Any:
    place, _, name = reference.rpartition(":")
    if place.endswith(".py") and Path(place).is_file():
        module = _import_file(place)
    elif not place.endswith(".py") and all(part.isidentifier() for part in place.split(".")):
        module = import_module(place)
    else:
        raise UsageError(
            f"expected FILE.py:NAME of a file that exists, or MODULE:NAME, but got {reference!r}"
        )
    if not fits(thing := getattr(module, name, None)):
        raise UsageError(f"{place} has no function or class {name!r}")
    return thing


def import_module(name: str, spelled: str = "") -> ModuleType:
    """Imports a module, which sees an empty command line in case it is a script."""
    arguments, sys.argv = sys.argv, sys.argv[:1]
    try:
        with calling(f"importing {spelled or name}"):
            return importlib.import_module(name)
    except SystemExit:
        raise UsageError(
            f"{spelled or name} exits when it is imported, with an empty command line; "
            'move what it runs under if __name__ == "__main__"'
        ) from None
    finally:
        sys.argv = arguments


def _import_file(file: str) -> ModuleType:
    """Imports a file beside its neighbours, or as a part of its package if it needs that."""
    path = Path(file).resolve()
    with calling(f"importing {file}"):
        nodes = ast.walk(ast.parse(path.read_bytes(), file))
        levels = max((node.level for node in nodes if isinstance(node, ast.ImportFrom)), default=0)
    above = path.parents[min(levels, len(path.parents) - 1) :]
    root = next((folder for folder in above if not (folder / "__init__.py").is_file()), path.parent)
    name = ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
    if levels or _file_of(sys.modules.get(name)) == path:
        first, last = root, path.parent
    else:
        first, last, name = path.parent, root, path.stem
    sys.path[:] = [str(first), *sys.path, str(last)]
    module = import_module(name, file)
    if _file_of(module) != path:
        raise UsageError(f"{file} has the name of another module; rename it")
    return module


def _file_of(module: ModuleType | None) -> Path:
    return Path(getattr(module, "__file__", None) or "").resolve()
