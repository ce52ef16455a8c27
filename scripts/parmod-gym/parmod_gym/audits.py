"""Chooses the restores at which a copy is checked against a replay, and records their episodes.

An audited restore is replayed although there is a copy. Once its episode is over, the copy has to go
through the same steps. So a copy that fails has done no harm, and an audit takes no step that is new.
"""

from collections import Counter
from dataclasses import dataclass, field

from parmod_gym.cache import History
from parmod_gym.simulator import Lane

FIRST = 8  # restores of each length that are audited, where lengths double
EVERY = 128  # and one in so many after them


@dataclass(slots=True)
class Audit:
    start: History
    seed: int | None  # of the restore
    lane: Lane
    actions: bytearray  # the lane's own, to which it adds
    trail: list[int] = field(default_factory=list)  # likewise


class Audits:
    def __init__(self, width: int) -> None:
        """The width is the number of bytes in an action."""
        self.width = width
        self.restores: Counter[int] = Counter()
        self.open: list[Audit] = []

    def is_due(self, history: History) -> bool:
        length = (len(history.actions) // self.width).bit_length()
        self.restores[length] += 1
        return self.restores[length] <= FIRST or self.restores[length] % EVERY == 0

    def follow(self, lane: Lane, start: History, seed: int | None) -> None:
        """Records the episode of a lane that has just been replayed."""
        self.open.append(Audit(start, seed, lane, lane.actions))
        lane.trail = self.open[-1].trail

    def take_finished(self) -> list[Audit]:
        finished = [audit for audit in self.open if audit.lane.trail is not audit.trail]
        self.open = [audit for audit in self.open if audit.lane.trail is audit.trail]
        return finished
