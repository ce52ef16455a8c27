"""A policy for all tasks: Policy.act and the ONNX model, against what parmod-eval did."""

import json
from itertools import pairwise

import habits
import numpy as np
import onnx
import onnxruntime
import pytest
from client import Client, here
from corridors import by_state, windy

import parmod
from parmod import tools

BRIEF = {
    "steps": 1500,
    "hidden": [16],
    "batch": 16,
    "warmup": 200,
    "cycles": 4,
    "eval_episodes": 5,
    "workers": 1,
}


def steps_of(trace):
    rows = [json.loads(line) for line in trace.read_text().splitlines()]
    return [(row, following["action"]) for row, following in pairwise(rows) if following["t"]]


@pytest.mark.parametrize(
    ("scene", "formula", "rule"),
    [
        ("letters:size=5,letters=4", "F(a & F b) & F c & (!d U b)", "first"),  # planes
        (
            "flatworld:horizon=40",
            "G !red & (F G blue | F(green & blue & F yellow))",
            "end",
        ),  # waves and slots
        (
            "waterworld:size=8,maps=random,colors=red+blue+green",
            "F red & F(blue & F green)",
            "again",
        ),  # moves
        (
            "zones:horizon=500",
            "F blue & (!(green | yellow) U (magenta & (!green U yellow)))",
            "first",
        ),  # rings
    ],
)
def test_act_and_the_model_do_what_parmod_eval_did(tmp_path, scene, formula, rule):
    steps = 40_000 if scene.startswith("zones") else BRIEF["steps"]  # to have been in every colour
    flags = tools.flags({**BRIEF, "steps": steps, "all_tasks": True, "env": scene, "output": tmp_path})
    tools.run([tools.find("parmod-train"), *flags], allowed=[tools.MISSED])
    policy, model, trace = (
        parmod.load(tmp_path, formula, accept=rule),
        tmp_path / "model.onnx",
        tmp_path / "trace",
    )
    evaluate = tools.find("parmod-eval")
    tools.run([evaluate, *tools.flags({"episodes": 6, "trace": trace, "observations": True})], policy.data)
    tools.run(
        [evaluate, "export", *tools.flags({"onnx": model, "npz": tmp_path / "weights.npz"})], policy.data
    )
    onnx.checker.check_model(model, full_check=True)

    rows, wanted = zip(*steps_of(trace), strict=True)
    session, ours, models = onnxruntime.InferenceSession(model), [], []
    for row in rows:
        if row["t"] == 0:
            goal = [-1]
            policy.reset()
        ours.append(np.ravel(policy.act(np.float64(row["observation"]), row["labels"])))
        assert policy.q == row["q"]
        given = {
            "observation": np.float32([row["observation"]] * 2),
            "q": [row["q"]] * 2,
            "goal": [-1, goal[-1]],
        }
        action, goal = session.run(["action", "next_goal"], given)
        models.append(np.ravel(action[1]))
    assert len(np.unique(wanted, axis=0)) > 1
    for actions in (ours, models):  # rounding may tip a near tie
        assert np.isclose(actions, wanted, atol=1e-5).all(axis=1).mean() > 0.99

    arrays = np.load(tmp_path / "weights.npz")
    assert (
        arrays["skills.codes"].shape[:2] == arrays["skills.costs"].shape == arrays["skills.mixes"].shape[:2]
    )
    assert len(arrays["skills.costs"]) == len(policy.task.kinds)


def test_a_policy_for_all_tasks_remembers(tmp_path):
    flags = tools.flags({**BRIEF, "all_tasks": True, "memory": True, "env": "flatworld:horizon=40"})
    tools.run([tools.find("parmod-train"), *flags, "-o", str(tmp_path)], allowed=[tools.MISSED])
    policy, trace = parmod.load(tmp_path, "F(blue & F red)"), tmp_path / "trace"
    tools.run([tools.find("parmod-eval"), *tools.flags({"episodes": 6, "trace": trace})], policy.data)
    same, forgetful = [], parmod.load(tmp_path, "F(blue & F red)")
    for row, wanted in steps_of(trace):
        if row["t"] == 0:
            policy.reset()
        forgetful.reset()
        same.append(
            [p.act(np.float64(row["state"]), row["labels"]) == wanted[0] for p in (policy, forgetful)]
        )
    remembering, forgetting = np.mean(same, axis=0)
    assert remembering > 0.99 > forgetting


def test_a_gymnasium_environment_with_masks(tmp_path):
    make = windy(habits.Masked)
    assert parmod.train_all_tasks(make, by_state, output=tmp_path, horizon=20, **BRIEF)["updates"] > 0
    with pytest.raises(parmod.InputError, match="is for all tasks; give it one"):
        parmod.load(tmp_path)
    with pytest.raises(parmod.InputError, match='"up", which the policy has not learned'):
        parmod.load(tmp_path, "F up")
    policy = parmod.load(tmp_path, "F(left & F right)")
    policy.export(tmp_path / "model.onnx")
    session, env = onnxruntime.InferenceSession(tmp_path / "model.onnx"), make()
    parmod.evaluate(policy, make, by_state, horizon=20, episodes=10, trace=tmp_path / "trace")
    for row, (wanted,) in steps_of(tmp_path / "trace"):
        if row["t"] == 0:
            (observation, info), q, goal = env.reset(seed=row["seed"]), [policy.task.initial], [-1]
            policy.reset()
        given = {
            "observation": np.array([observation], env.observation_space.dtype),
            "labels": np.array([[name in row["labels"] for name in policy.task.propositions]]),
            "mask": np.bool_([info["action_mask"]]),
        }
        (theirs,), q, goal = session.run(["action", "next_q", "next_goal"], {**given, "q": q, "goal": goal})
        action = policy.act(observation, row["labels"], info["action_mask"])
        assert action == theirs == wanted + env.action_space.start and info["action_mask"][int(wanted)]
        observation, *_, info = env.step(action)


def seldom(state, info, env):
    return {"seldom"} if env.unwrapped.np_random.random() < 0.002 else {"often"}


def test_names_that_seldom_hold_are_found():
    client = Client(here("habits.py:Buttons"), "--label-function", f"{__file__}:seldom", "--horizon", "20")
    assert client.description["propositions"] == ["often"]
    assert client.ask(op="describe", all_propositions=True)["propositions"] == ["often", "seldom"]
