"""Tells a fault, which costs a lane its episode, from a mistake of usage, which ends the run."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from parmod_gym import UsageError, errors
from parmod_gym.probe import Moment, Probe
from parmod_gym.simulator import Lane, Simulator
from parmod_gym.sources import Function

NOT_A_NUMBER = re.compile(r"\bnan\b")
STREAK = 3  # of failed episodes, which says that an environment does not work


class Faults:
    def __init__(self, discard: Callable[[int], None]) -> None:
        self.discard = discard
        self.taken = False  # the tool can read them
        self.causes: dict[int, str] = {}  # of the request, by lane
        self.printed = ""

    @contextmanager
    def of(self, lane: int) -> Iterator[None]:
        try:
            yield
        except UsageError as error:
            self.note(lane, error)

    def note(self, lane: int, error: UsageError) -> None:
        """Takes an exception from the user's code, or a complaint about a NaN, and raises any other again."""
        if not self.taken or not (isinstance(error, errors.CallError) or NOT_A_NUMBER.search(str(error))):
            raise error
        self.causes[lane] = errors.line(error)
        self.discard(lane)
        if (frames := errors.traceback_end(error)) != self.printed:
            print(frames, end="", file=sys.stderr, flush=True)
            self.printed = frames


class SturdyProbe(Probe):
    """A probe that outlives a rare fault, which its long search for a time limit or for names would meet."""

    def __init__(self, simulator: Simulator, function: Function | None) -> None:
        super().__init__(simulator, function)
        self.failed: set[int] = set()  # the seeds since the last whole episode

    def episode(self, seed: int, steady: bool = False, lane: Lane | None = None) -> Iterator[Moment]:
        try:
            yield from super().episode(seed, steady, lane)
            self.failed.clear()
        except errors.CallError:
            self.failed.add(seed)
            if len(self.failed) == STREAK:
                raise
