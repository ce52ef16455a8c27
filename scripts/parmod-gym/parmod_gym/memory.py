"""Finds out whether a label function remembers its earlier calls.

All the lanes of a process call one function, and episodes begin at start states. So what it remembers
is of other episodes. A cache is harmless, and so is a random generator: a function is refused only if
its calls change its variables, and it also answers the same question in two ways.
"""

import itertools
import sys
import sysconfig
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, partial
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from parmod_gym import UsageError

LIBRARIES = (sysconfig.get_path("stdlib"), "site-packages", "dist-packages")
PLAIN = (bool, int, float, complex, str, bytes, type(None), np.generic, itertools.count, bytearray)
MOST_VARIABLES, MOST_ITEMS = 300, 2000  # that are looked at, nearest first
SECONDS = 0.2  # for asking again

Question = Callable[[], Any]


class Memory:
    """The variables that a function can reach: globals, closures, defaults and attributes of the user's."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.package = str(getattr(getattr(function, "func", function), "__module__", "")).partition(".")[0]
        self.changed: set[str] = set()

    def variables(self) -> dict[str, Any]:
        """Returns a summary of each variable that holds data, by its name."""
        found: dict[str, Any] = {}
        seen: set[int] = set()
        pending: list[tuple[str, Any, set[str]]] = [("", self.function, set())]
        spent = itertools.count()
        for name, thing, words in itertools.islice(pending, MOST_VARIABLES):
            if id(thing) in seen:
                continue
            if (parts := self.parts(thing, words)) is None:
                found[name] = self.summary(thing, spent)
                continue
            seen.add(id(thing))
            words = _words(thing.__code__) if isinstance(thing, FunctionType) else words
            pending += [(f"{name}.{key}".lstrip("."), part, words) for key, part in parts.items()]
        return {name: summary for name, summary in found.items() if summary is not None}

    def parts(self, thing: Any, words: set[str]) -> dict[str, Any] | None:
        """Returns what the user's code or object holds, and None for anything else."""
        if isinstance(thing, partial):
            return {"func": thing.func, "args": thing.args, **thing.keywords}
        if isinstance(thing, MethodType):
            return {"self": thing.__self__, "method": thing.__func__}
        if not self.is_users(thing):
            return None
        if isinstance(thing, FunctionType):
            code, scope = thing.__code__, thing.__globals__
            parts = {word: scope[word] for word in sorted(_words(code)) if word in scope}
            for word, cell in zip(code.co_freevars, thing.__closure__ or (), strict=True):
                parts[word] = _contents(cell)
            defaults = zip(
                code.co_varnames[: code.co_argcount][::-1], (thing.__defaults__ or ())[::-1], strict=False
            )
            return parts | dict(defaults) | (thing.__kwdefaults__ or {}) | vars(thing)
        if isinstance(thing, ModuleType):
            return {word: value for word, value in vars(thing).items() if word in words}
        if isinstance(thing, type):
            members = {word: value for kind in thing.__mro__[-2::-1] for word, value in vars(kind).items()}
            own = (word for word in members if word == "__call__" or not word.startswith("__"))
            return {word: getattr(members[word], "__func__", members[word]) for word in own}
        return (
            None
            if isinstance(thing, Mapping | Sequence)
            else {**_attributes(thing), "__class__": type(thing)}
        )

    def is_users(self, thing: Any) -> bool:
        name = _module_name(thing)
        file = getattr(sys.modules.get(name), "__file__", None)
        outside = file is not None and not any(folder in file for folder in LIBRARIES)
        return outside or name.partition(".")[0] == self.package or isinstance(thing, SimpleNamespace)

    def summary(self, thing: Any, spent: Iterator[int], depth: int = 6) -> Any:
        """Returns what differs once a value has changed. Of a large one it reads the start."""
        if isinstance(thing, PLAIN):
            return repr(thing)
        if isinstance(thing, np.ndarray):
            return thing.flat[:MOST_ITEMS].tobytes()
        if not isinstance(thing, dict | list | tuple | set | deque):
            if not self.is_users(thing) or callable(thing) or isinstance(thing, ModuleType):
                return None
            thing = _attributes(thing)
        items = thing.items() if isinstance(thing, dict) else thing
        within = itertools.takewhile(lambda _: next(spent) < MOST_ITEMS, itertools.islice(items, 50))
        return len(thing), [self.summary(item, spent, depth - 1) for item in within if depth]

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Records the variables that change meanwhile."""
        before = self.variables()
        yield
        self.changed |= {name for name, now in self.variables().items() if now != before.get(name)}

    def examine(
        self, questions: Sequence[Question], answers: Sequence[Any], seconds: float = SECONDS
    ) -> None:
        """Asks again and again, in other orders. Refuses the function if an answer is not the first."""
        random, deadline = np.random.default_rng(0), time.monotonic() + seconds
        for _ in range(100):
            for i in random.permutation(len(questions)):
                if questions[i]() != answers[i]:
                    raise UsageError(
                        f"the label function remembers earlier calls in {self.names()}, which all episodes "
                        "share; to label a change, take (state, action, next_state), and keep anything "
                        "older in a wrapper that puts it into the info"
                    )
            if time.monotonic() > deadline:
                return

    def names(self) -> str:
        return ", ".join(sorted(self.changed)[:3])


def _module_name(thing: Any) -> str:
    if isinstance(thing, ModuleType):
        return thing.__name__
    return str((thing if isinstance(thing, FunctionType | MethodType | type) else type(thing)).__module__)


@cache
def _words(code: CodeType) -> set[str]:
    """Returns the globals and attributes that some code names."""
    return set(code.co_names).union(*(_words(inner) for inner in code.co_consts if type(inner) is CodeType))


def _attributes(thing: Any) -> dict[str, Any]:
    slots = {name: getattr(thing, name, None) for name in getattr(type(thing), "__slots__", ())}
    return slots | getattr(thing, "__dict__", {})


def _contents(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # it has not been assigned yet
        return None
