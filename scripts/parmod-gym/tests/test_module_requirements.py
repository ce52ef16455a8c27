"""Requirements from Python: the ways to give them, TaskWrapper, and training with state=."""

import pickle
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import parmod

LINES = ["step = 0.5 s", "low: always(x < 2.5)", "back: always(x > 0.5 implies eventually[0, 1s](x < 0.5))"]


class Slider(gymnasium.Env):
    observation_space = gymnasium.spaces.Box(-9, 9, (1,))
    action_space = gymnasium.spaces.Discrete(3)
    max_episode_steps = 6

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.x = 0
        return np.float32([self.x]), {}

    def step(self, action):
        self.x += int(action) - 1
        return np.float32([self.x]), float(self.x), False, False, {}


def test_a_path_a_list_and_a_dict_give_the_same_task(tmp_path):
    (path := tmp_path / "slider.spec").write_text("\n".join(LINES))
    named = {"step": 0.5} | dict(line.split(": ") for line in LINES[1:])
    ranks = [parmod.Task(task).ranks for task in (path, str(path), LINES, named)]
    assert all(other == ranks[0] for other in ranks) and ranks[0]["dfa"]["monitors"]["step"] == "0.5 s"
    assert parmod.Task(["always(a)", "b: F b"]).formula == "r1: always(a); b: F b"
    for bad in ([], [1], {"a: b": "F b"}, Path("none.spec")):
        with pytest.raises(parmod.InputError):
            parmod.Task(bad)


def test_a_task_judges_steps_of_numbers():
    task = parmod.Task(LINES)
    assert task.accepts({"x": x} for x in (0, 1, 1)) and not task.accepts({"x": x} for x in (1, 1, 1))


def test_the_wrapper_shows_the_time_left_and_goes_on_after_a_violation():
    env = pickle.loads(pickle.dumps(parmod.TaskWrapper(Slider(), LINES, state=["x"])))
    check_env(env, skip_render_check=True)
    env.reset(seed=1)
    steps = [env.step(action) for action in (2, 1, 1, 0, 1, 1)]
    assert [step[0]["monitors"].tolist() for step in steps[:4]] == [[1, 1], [1, 0.5], [1, 0], [0, 0]]
    assert np.argmin([step[1] for step in steps]) == 2
    assert [step[2:4] for step in steps] == [(False, False)] * 5 + [(False, True)]
    assert steps[-1][4]["requirements"] == {"low": "holding", "back": "violated"}
    assert not steps[-1][4]["is_success"]
    assert env.reset() and [env.step(1) for _ in range(6)][-1][4]["is_success"]
    with pytest.raises(parmod.InputError, match=r"uses 'x'.*state="):
        parmod.TaskWrapper(Slider(), LINES)


def test_a_policy_is_trained_and_acts_without_labels():
    policy = parmod.train(LINES, Slider, state="x", steps=3000, until="success", progress=False)
    env, seen = Slider(), []
    observation, _ = env.reset()
    for _ in range(6):
        seen.append({"x": env.x})
        observation, *_ = env.step(policy.act(observation))
    assert policy.task.accepts(seen)
    result = parmod.evaluate(policy, Slider, state="x", episodes=2)
    assert [(r["name"], r["success_rate"]) for r in result["requirements"]] == [("low", 1), ("back", 1)]
