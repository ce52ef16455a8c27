"""Keeps values for the histories that were last used, within a number of bytes."""

from collections import OrderedDict
from typing import Generic, NamedTuple, TypeVar

from parmod_gym.simulator import Reseeds

Value = TypeVar("Value")

OVERHEAD = 1000  # bytes for an entry's Python objects


class History(NamedTuple):
    """All that made an episode what it is."""

    seed: int
    reseeds: Reseeds
    actions: bytes


class Cache(Generic[Value]):
    def __init__(self, capacity: int, width: int) -> None:
        """The width is the number of bytes in an action."""
        self.capacity, self.width, self.size = capacity, width, 0
        self.entries: OrderedDict[History, tuple[Value, int]] = OrderedDict()
        self.branches: dict[tuple[int, Reseeds], set[bytes]] = {}  # the actions of the entries

    def get(self, history: History) -> Value | None:
        if history not in self.entries:
            return None
        self.entries.move_to_end(history)
        return self.entries[history][0]

    def put(self, history: History, value: Value, size: int) -> None:
        """Adds a history that is not there."""
        size += OVERHEAD + len(history.actions) + 100 * len(history.reseeds)
        self.entries[history] = value, size
        self.branches.setdefault(history[:2], set()).add(history.actions)
        self.size += size
        while self.size > self.capacity:
            oldest, (_, freed) = self.entries.popitem(last=False)
            self.size -= freed
            self.branches[oldest[:2]].remove(oldest.actions)
            if not self.branches[oldest[:2]]:
                del self.branches[oldest[:2]]

    def longest_prefix(self, history: History) -> History | None:
        """Returns the latest moment of a history that is here, which may be its end."""
        if history in self.entries:
            return history
        seed, reseeds, actions = history
        for count in range(len(reseeds), -1, -1):
            if count < len(reseeds):
                actions = actions[: reseeds[count][0] * self.width]
            branch = self.branches.get((seed, reseeds[:count]), ())
            if found := [prefix for prefix in branch if actions.startswith(prefix)]:
                return History(seed, reseeds[:count], max(found, key=len))
        return None
