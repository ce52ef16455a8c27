"""PRISM and JANI models as environments, through Storm.

The observation is the model's variables. An action is one of its commands, or of their synchronised sets, and
a mask says which are enabled. A state without any stays as it is. No episode ends before the horizon.
"""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from parmod_gym import UsageError

SUFFIXES = (".prism", ".jani", ".nm", ".pm")
HORIZON = 100

Outcomes = tuple[list[int], list[float]]  # the next states, and the probability of each


@dataclass(slots=True, eq=False)
class Model:
    """What Storm has built. It never changes, so all lanes share it."""

    variables: list[str]
    values: NDArray[np.int64]  # states by variables
    names: list[str]  # of the labels
    labels: list[list[str]]  # by state
    choices: list[dict[int, Outcomes]]  # by state, and then by action
    actions: int
    starts: list[int]


_built: list[Model] = []  # an environment keeps only an index, so that its copies stay small


def names_model(env: str) -> bool:
    return env.lower().endswith(SUFFIXES)


def maker(path: str, constants: dict[str, Any]) -> Callable[[], "ModelEnv"]:
    if not Path(path).is_file():
        raise UsageError(f"cannot read the model {path}: there is no such file")
    try:
        import stormpy
    except ImportError:
        raise UsageError(f"the model {path} needs Storm: pip install 'parmod-gym[storm]'") from None
    try:
        _built.append(_read(*_build(stormpy, path, constants)))
    except (RuntimeError, stormpy.exceptions.StormError) as error:
        raise UsageError(f"Storm cannot build {path}: {error}") from None
    number = len(_built) - 1
    return lambda: ModelEnv(number)


def _build(storm: Any, path: str, constants: dict[str, Any]) -> tuple[Any, dict[str, str]]:
    """Returns Storm's sparse model, and Storm's name for each label."""
    if path.lower().endswith(".jani"):
        source, properties = storm.parse_jani_model(path)
    else:
        source, properties = storm.parse_prism_program(path, prism_compatibility=True, simplify=False), []
    if (kind := source.model_type.name) not in ("MDP", "DTMC"):
        raise UsageError(f"{path} is a {kind}, but only an MDP or a DTMC moves in steps and shows its state")
    source, properties = storm.instantiate_constants(source, constants, properties)
    if missing := [constant.name for constant in source.constants if not constant.defined]:
        raise UsageError(f"{path} leaves {', '.join(missing)} open; give each as --kwarg NAME=VALUE")
    goals = {p.get_name(): goal for p in properties if (goal := _goal(p.get_raw_formula()))}
    options = storm.BuilderOptions(
        2 * list(goals.values())
    )  # given just one, Storm would stop where it holds
    options.set_build_all_labels()
    options.set_build_state_valuations()
    options.set_build_choice_origins()
    built = storm.build_model(source, options=options)
    own = sorted(built.labeling.get_labels() - {str(goal) for goal in goals.values()})
    return built, {name: str(goal).strip('"') for name, goal in goals.items()} | {name: name for name in own}


def _goal(formula: Any) -> Any:
    """Returns the states that a property of the form P(F goal) asks to reach, or None."""
    if formula.is_probability_operator_formula and formula.subformula.is_eventually_formula:
        goal = formula.subformula.subformula
        if type(goal).__name__ in ("AtomicExpressionFormula", "AtomicLabelFormula"):
            return goal
    return None


def _read(built: Any, labelled: dict[str, str]) -> Model:
    states, valuations = range(built.nr_states), built.state_valuations
    columns = {
        variable.name: valuations.get_values_states(variable) for variable in valuations.get_all_variables()
    }
    columns = {name: column for name, column in sorted(columns.items()) if len(set(column)) > 1}
    labels: list[list[str]] = [[] for _ in states]
    for name, label in labelled.items():
        for state in built.labeling.get_states(label):
            labels[state].append(name)
    matrix, actions, choices = built.transition_matrix, dict[tuple[int, ...], int](), []
    for state in states:
        enabled: dict[int, Outcomes] = {}
        for row in range(matrix.get_row_group_start(state), matrix.get_row_group_end(state)):
            action, entries = actions.setdefault(_origin(built, row), len(actions)), list(matrix.get_row(row))
            enabled[action] = [entry.column for entry in entries], [entry.value for entry in entries]
        choices.append(dict(sorted(enabled.items())))
    values = np.array(list(columns.values()) or [[0] * len(states)], np.int64).T
    starts = list(built.initial_states)
    return Model(list(columns) or ["state"], values, list(labelled), labels, choices, len(actions), starts)


def _origin(built: Any, row: int) -> tuple[int, ...]:
    """Returns the commands or the edges that make up a choice."""
    origins = built.choice_origins
    if not built.is_nondeterministic_model:
        return ()
    return tuple(
        origins.get_command_set(row)
        if hasattr(origins, "get_command_set")
        else origins.get_edge_index_set(row)
    )


class ModelEnv(gymnasium.Env[Any, Any]):
    max_episode_steps = HORIZON

    def __init__(self, number: int) -> None:
        self.number, self.state, model = number, 0, _built[number]
        bounds = zip(model.variables, model.values.min(0).tolist(), model.values.max(0).tolist(), strict=True)
        self.observation_space = gymnasium.spaces.Dict(
            {name: gymnasium.spaces.Discrete(high - low + 1, start=low) for name, low, high in bounds}
        )
        self.action_space = gymnasium.spaces.Discrete(model.actions)

    def get_propositions(self) -> list[str]:
        return _built[self.number].names

    def snapshot(self) -> int:
        return self.state

    def restore(self, state: int) -> None:
        self.state = state

    def show(self) -> tuple[Any, dict[str, Any]]:
        model = _built[self.number]
        mask = np.zeros(model.actions, np.int8)
        mask[list(model.choices[self.state])] = 1
        observation = dict(zip(model.variables, model.values[self.state].tolist(), strict=True))
        return observation, {"propositions": model.labels[self.state], "action_mask": mask}

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        starts = _built[self.number].starts
        self.state = starts[self.np_random.integers(len(starts))]
        return self.show()

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """An action that is not enabled stands for the first that is."""
        enabled = _built[self.number].choices[self.state]
        states, chances = enabled.get(int(action)) or next(iter(enabled.values()))
        self.state = states[bisect_right(list(accumulate(chances[:-1])), self.np_random.random())]
        observation, info = self.show()
        return observation, 0.0, False, False, info


def model_of(env: ModelEnv) -> Model:
    return _built[env.number]
