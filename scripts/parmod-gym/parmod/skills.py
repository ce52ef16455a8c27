"""Acts by a policy of --all-tasks that is bound to a task, as internal/train/skills does."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parmod.actors import NORMALIZED_BOUND, Network, singles
from parmod.pictures import Singles

FLAGS = 5  # with which the code of a goal starts
MOST_SLOTS = 64
NO_LABELS = -1
PERSISTENCE = 0.25  # the head start of the goal that the last step pursued
NUDGE_TURNS, NUDGE_STRIDE, MOST_NUDGE = 3, 7919, 4  # as in internal/learn/goal/nudge.go


class Plan:
    """The goals of one state of the automaton, with a row of each array for each."""

    def __init__(
        self, goals: Sequence[dict[str, Any]], sets: list[int], slots: int, planes: list[int], count: int
    ) -> None:
        """Count is how many of the roles the actor is told of."""
        self.costs = np.array([goal["cost"] for goal in goals], np.float32)
        self.codes = np.zeros((len(goals), FLAGS + count * slots), np.float32)
        self.mixes = np.zeros((len(goals), count, len(planes)), np.float32)
        for goal, code, mix in zip(goals, self.codes, self.mixes, strict=True):
            roles: list[list[int]] = []
            for target, avoided in ("reach", "avoid"), ("next", "next_avoid"):
                roles.append([] if goal[target] == NO_LABELS else [goal[target]])
                roles.append([i for i in range(len(sets)) if goal[avoided] >> i & 1])
            reach, avoid, then, _ = ([sets[i] for i in role] for role in roles)
            several = any(labels.bit_count() > 1 for labels in reach + then)
            code[:FLAGS] = [not reach, bool(then), 0 in reach, 0 in avoid, several]
            for at, role in enumerate(roles[:count]):
                code[[FLAGS + at * slots + i for i in role if slots]] = 1
                shown = [sets[i] for i in role if at % 2 == 0 or sets[i].bit_count() == 1]
                mix[at] = [any(labels >> p & 1 for labels in shown) for p in planes]


class Pilot:
    """Takes the best choice under the goal that promises the most."""

    def __init__(self, policy: dict[str, Any]) -> None:
        skills, actor = policy["skills"], policy["actors"][0]
        self.relative: bool = policy["observation"]["view"] == "relative"
        self.view_size: int = policy["observation"]["view_size"]
        self.network = Network(actor, [])
        self.numbers = np.array(skills["numbers"] or [], np.intp)
        self.center, self.factor, self.phases = (singles(skills[k]) for k in ("center", "factor", "phases"))
        self.waves = singles(skills["waves"]).reshape(len(self.numbers), len(self.phases))
        planes = skills["planes"] or []
        self.cells = np.array([plane["cells"] for plane in planes] or np.empty((0, 0)), np.intp)
        self.factors = np.array([plane["factor"] for plane in planes], np.float32).reshape(-1, 1)
        self.moves = singles(skills["moves"]).reshape(-1, len(policy["action"]["low"]))
        if not 0 <= skills["slots"] <= MOST_SLOTS:
            raise ValueError(f"its skills have {skills['slots']} slots")
        if actor["sizes"][-1] != (len(self.moves) or policy["action"]["choices"]):
            raise ValueError("its actor does not lead to the action")
        sets, shown = [s["holds"] for s in actor["label_sets"]], [plane["proposition"] for plane in planes]
        self.overlaid, roles = skills.get("overlaid", False), 4 if skills.get("foresight") else 3
        self.plans = [Plan(goals or [], sets, skills["slots"], shown, roles) for goals in skills["plans"]]
        if [len(plan.costs) > 0 for plan in self.plans] != [net >= 0 for net in policy["network"]]:
            raise ValueError("its plans do not fit its automaton")
        self.width = max(1, *(len(plan.costs) for plan in self.plans))  # views in a relative observation
        lasts = policy["ranks"].get("accept", "first") != "first"
        self.turn: int = 2 * (1 + skills["hold"]) if skills.get("hold") and not lasts else 0
        self.reset()

    def reset(self) -> None:
        self.q = self.pursued = self.steps = -1

    def inputs(self, view: Singles, plan: Plan) -> Singles:
        goals = len(plan.costs)
        if self.relative:
            return np.hstack([view.reshape(self.width, self.view_size)[:goals], plan.codes])
        numbers = ((view[self.numbers] - self.center) * self.factor).clip(-NORMALIZED_BOUND, NORMALIZED_BOUND)
        plain = np.concatenate([numbers, np.sin(numbers @ self.waves + self.phases)])
        planes = view[self.cells] * self.factors
        mixed = (plan.mixes[..., None] * planes).max(axis=2) if self.overlaid else plan.mixes @ planes
        return np.hstack([np.tile(plain, (goals, 1)), mixed.reshape(goals, -1), plan.codes])

    def act(self, view: Singles, q: int, mask: bytes) -> NDArray[np.float64]:
        """Returns an action in an actor's units. Where episodes end, it is the first that is allowed."""
        plan, allowed = self.plans[q], np.frombuffer(mask, np.bool_)
        choice = allowed.argmax() if mask else 0
        if len(plan.costs):
            logits = self.network(self.inputs(view, plan), [])
            if allowed.any():
                logits = np.where(allowed, logits, -np.inf)
            promises = -np.logaddexp(0, -logits.max(axis=1)) - plan.costs
            if q == self.q:
                promises[self.pursued] += PERSISTENCE
            self.steps = self.steps + 1 if q == self.q else 0
            self.q, self.pursued = q, int(promises.argmax())
            own = logits[self.pursued]
            if self.turn and self.steps // self.turn % NUDGE_TURNS == NUDGE_TURNS - 1:
                rounds = self.steps // self.turn // NUDGE_TURNS
                own[rounds * NUDGE_STRIDE % len(own)] += min(rounds, MOST_NUDGE)
            choice = own.argmax()
        return np.array(self.moves[choice] if len(self.moves) else [choice], np.float64)
