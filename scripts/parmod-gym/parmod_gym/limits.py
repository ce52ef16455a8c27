"""Measures the time limits that lie beneath other wrappers, which may take several steps for one."""

import math
from dataclasses import dataclass, field

from parmod_gym.layers import Env, inner_limits, layers


@dataclass
class Limit:
    """A TimeLimit wrapper, and how its count was seen to go."""

    depth: int
    ticks: int  # at which it cuts an episode
    count: int = 0
    starts: set[int] = field(default_factory=set)  # its counts after a reset
    paces: set[int] = field(default_factory=set)  # its ticks in a step
    last_paces: set[int] = field(default_factory=set)  # in one that ended an episode, maybe early

    def watch(self, env: Env, steps: int, ended: bool) -> None:
        """Comes after each reset and each step."""
        before, self.count = self.count, layers(env)[self.depth]._elapsed_steps or 0
        if steps:
            (self.last_paces if ended else self.paces).add(self.count - before)
        else:
            self.starts.add(self.count)

    def counts_steps(self) -> bool:
        return self.starts == {0} and self.paces | self.last_paces == {1}

    def horizon(self) -> int:
        """Returns the steps of the longest episode. If the pace varies, a step may be one tick."""
        paces = self.paces or self.last_paces
        pace = max(1, *paces) if len(paces) == 1 else 1
        return max(1, math.ceil((self.ticks - min(self.starts)) / pace))


def find(env: Env) -> list[Limit]:
    return [Limit(layers(env).index(limit), limit._max_episode_steps) for limit in inner_limits(env)]
