"""Pays the rewards of training, from the table that `parmod-train rewards` prints.

Only the guide is computed here, as in internal/product/guide.go. interop/python_test.go compares the two.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from parmod import tools
from parmod.task import Task


class Shaping:
    def __init__(self, task: Task, horizon: int, settings: Mapping[str, Any]) -> None:
        command = [tools.find("parmod-train"), "rewards", *tools.flags({**settings, "horizon": horizon})]
        self.table = json.loads(tools.run(command, json.dumps(task.ranks).encode()))
        self.task = Task.from_ranks(self.table["ranks"]) if "ranks" in self.table else task  # under its rule
        self.edges = [{edge["to"]: edge for edge in state["edges"]} for state in self.table["states"]]

    def reward(
        self,
        q: int,
        to: int,
        before: Sequence[float],
        after: Sequence[float],
        env_reward: float,
        terminated: bool,
        timed_out: bool,
        ending: str | None = None,
    ) -> float:
        """Returns the reward of a step. The margins before and after it are in typical distances.

        Where monitors end the episode, `ending` is "accepted" or "failed".
        """
        terminated = terminated or ending is not None
        pay = ending or ("terminated" if terminated else "timed_out" if timed_out else "reward")
        edge, nearness = self.edges[q][to], self.nearness(q, after)
        if "allowance" in edge and not terminated and self.task.kinds[self.task.resume(to)] == "phase":
            ahead = self.nearness(self.task.resume(to) if self.task.accept == "end" else to, after)
            nearness = min(nearness, ahead + edge["allowance"])  # so that no loop pays
        reward: float = (
            edge[pay]
            + self.table["guide"] * (nearness - self.nearness(q, before))
            + self.table["env_reward"] * env_reward
        )
        return reward

    def nearness(self, q: int, margins: Sequence[float]) -> float:
        """Returns minus the distance to the nearest way out of a state. The last way is favoured."""
        near = [min(self.task.guard(way)(margins), 0.0) for way in self.table["states"][q]["ways"]]
        return max([n - self.table["favour"] for n in near[:-1]] + near[-1:], default=0.0)
