"""Policy.act and the exports, against what parmod-eval did."""

import json
import pickle
import subprocess
import sys
import zlib
from itertools import pairwise
from pathlib import Path

import habits
import headers
import msgpack
import numpy as np
import onnx
import onnxruntime
import pytest
from corridors import Nested, by_state, near, windy

import parmod
from parmod import tools
from parmod_gym.actions import Actions
from parmod_gym.spaces import follow, leaves

STORED = Path(__file__).parents[3] / "formats/testdata"
BY_ARRAYS = Path(__file__).parents[3] / "interop/testdata/numpy_policy.py"
TASK = "F(left & X F right) & G !(left & X(left & X left))"
BRIEF = {"steps": 300, "envs": 2, "rollout": 16, "eval_episodes": 5, "workers": 1}

pytestmark = pytest.mark.filterwarnings("ignore:the task is not solved")


def rows_of(trace):
    return [json.loads(line) for line in trace.read_text().splitlines()]


def numbers(space, action):
    return np.concatenate([follow(action, leaf.path) for leaf in leaves(space)[0]], axis=None)


def name_of(whole, leaf):
    return ".".join(map(str, (whole, *leaf.path)))


def session_of(policy, folder):
    policy.export(folder / "model.onnx")
    onnx.checker.check_model(folder / "model.onnx", full_check=True)
    return onnxruntime.InferenceSession(folder / "model.onnx")


def blank(session):
    """Returns the inputs of a model that it carries from step to step, as they are at a reset."""
    carried = {
        output.name.removeprefix("next_") for output in session.get_outputs() if "next_" in output.name
    }
    types = {"tensor(int64)": np.int64, "tensor(float)": np.float32}
    return {i.name: np.zeros(i.shape[1:], types[i.type]) for i in session.get_inputs() if i.name in carried}


def ask(session, given):
    """Runs a model on a batch of two equal rows, and returns the second."""
    outputs = session.run(None, {i.name: np.stack([given[i.name]] * 2) for i in session.get_inputs()} | {
        i.name: np.stack([given[i.name]] * 2) for i in session.get_overridable_initializers()
    })  # fmt: skip
    return {output.name: values[1] for output, values in zip(session.get_outputs(), outputs, strict=True)}


@pytest.mark.parametrize(
    ("make", "labels", "settings"),
    [
        (habits.Shifted, near, {"algo": "ppo", "margins": True, "activation": "tanh", "memory": True}),
        (habits.Masked, by_state, {"algo": "ppo", "method": "base", "state_code": 2}),
        (habits.Masked, by_state, {"algo": "ddqn", "hidden": [8], "warmup": 30, "memory": True}),
        (habits.Buttons, by_state, {"observe": "raw"}),
        (habits.Unbounded, near, {"algo": "sac", "hidden": [8], "warmup": 30}),
        (Nested, by_state, {"memory": True, "hidden": [8]}),
    ],
)
def test_act_and_the_exports_do_what_parmod_eval_did(tmp_path, make, labels, settings):
    make = windy(make)
    policy = parmod.train(TASK, make, labels, horizon=20, **BRIEF, **settings)
    assert policy.summary["updates"] > 0
    policy.sample = False
    episodes = 100 if settings.get("algo") == "ppo" else 20
    parmod.evaluate(policy, make, labels, horizon=20, episodes=episodes, trace=tmp_path / "trace")
    session, env, rows = session_of(policy, tmp_path), make(), rows_of(tmp_path / "trace")
    assert len({row["q"] for row in rows}) > 1
    steps, statuses, questions = [], [], []
    for row, following in zip(rows, [*rows[1:], {}], strict=True):
        if row["t"] == 0:
            (observation, info), carried = env.reset(seed=row["seed"]), blank(session)
            policy.reset()
        held = labels(np.float64(observation)) if labels is near else labels(None, info, env)
        action = policy.act(observation, held, info.get("action_mask"))
        given = {
            name_of("observation", leaf): np.array(follow(observation, leaf.path), leaf.space.dtype)
            for leaf in leaves(env.observation_space)[0]
        }
        given["labels"] = np.array([name in row["labels"] for name in policy.task.propositions])
        given |= {"margins": np.float32([*held.values()]), "mask": np.bool_(info.get("action_mask"))}
        answer = ask(session, given | carried)
        carried = {name: answer[f"next_{name}"] for name in carried}
        assert policy.q == carried["q"] == row["q"]
        margins, mask = [*held.values()] if "margins" in settings else [], info.get("action_mask", [])
        steps.append([row["t"] == 0, row["state"], given["labels"], margins, mask])
        statuses.append(policy.status)
        mask = observation["action_mask"] if isinstance(observation, dict) else mask
        questions.append(
            {
                "t": row["t"],
                "q": row["q"],
                "observation": row["state"],
                "margins": margins,
                "mask": np.bool_(mask).tolist(),
            }
        )
        assert policy.accepted == answer["accepted"] == row.get("accepted", False)
        assert policy.violated == answer["violated"] == ("phase" not in row and not policy.accepted)
        if following.get("t"):
            bridge = Actions(env.action_space, 1)
            (theirs,) = bridge.build(bridge.table(np.float64(following["action"]).tobytes()))
            assert env.action_space.contains(action) and type(action) is type(theirs)
            assert numbers(env.action_space, action) == pytest.approx(
                numbers(env.action_space, theirs), abs=1e-4
            )
            for leaf in leaves(env.action_space)[0]:
                part = answer[name_of("action", leaf)]
                assert leaf.space.contains(part) and part == pytest.approx(
                    follow(theirs, leaf.path), abs=1e-4
                )
            observation, *_, info = env.step(theirs)
            questions[-1]["action"] = numbers(env.action_space, theirs).tolist()

    policy.export(tmp_path / "policy.h")
    answers = headers.run(tmp_path, steps)
    assert [answer.status for answer in answers] == statuses
    found = [[answer.action for answer in answers]]
    if settings.get("algo") == "ppo":
        headers.check_other_compilers(tmp_path)
    if "memory" in settings:
        tools.run([tools.find("parmod-eval"), "export", "--npz", str(tmp_path / "w.npz")], policy.data)
        command = [sys.executable, BY_ARRAYS, tmp_path / "w.npz"]
        found.append(json.loads(subprocess.check_output(command, input=json.dumps(questions).encode())))
    for actions in found:
        for action, question in zip(actions, questions, strict=True):
            if make.action_space is Nested.action_space and actions is not found[0]:
                action[-1] = round(action[-1])  # the arrays do not say that this Box has whole numbers
            assert action == pytest.approx(question.get("action", action), abs=1e-4)


@pytest.mark.parametrize("rule", ["end", "again"])
def test_act_and_the_model_follow_a_task_that_lasts(tmp_path, rule):
    make = windy(habits.Buttons)
    policy = parmod.train("F G !right", make, by_state, horizon=20, accept=rule, **BRIEF)
    result = parmod.evaluate(policy, make, by_state, horizon=20, episodes=10, trace=tmp_path / "trace")
    session, rows, verdicts, laps = session_of(policy, tmp_path), rows_of(tmp_path / "trace"), [], 0
    policy.export(tmp_path / "policy.h")
    answers = headers.run(tmp_path, [[row["t"] == 0, row["state"], "right" in row["labels"]] for row in rows])
    for row, following, in_c in zip(rows, [*rows[1:], {}], answers, strict=True):
        if row["t"] == 0:
            q = np.int64(policy.task.initial)
            policy.reset()
        policy.act(np.float64(row["state"]), row["labels"])
        assert in_c.status == policy.status
        (leaf,) = leaves(make().observation_space)[0]
        state = np.array(row["state"], leaf.space.dtype).reshape(leaf.space.shape)
        answer = ask(session, {"observation": state, "q": q, "labels": np.array(["right" in row["labels"]])})
        q = answer["next_q"]
        assert policy.q == q == row["q"] and not policy.done
        assert answer["accepted"] == row.get("accepted", False) == ("right" not in row["labels"])
        assert answer["lap" if rule == "again" else "accepted"] == policy.lap == answer["accepted"]
        if not following.get("t"):
            verdicts.append(policy.accepted)
            laps += policy.laps
    assert np.mean(verdicts) == pytest.approx(result["success_rate"]) and laps > 10
    assert result.get("laps") == (pytest.approx(laps / 10) if rule == "again" else None)


@pytest.mark.parametrize(
    "stored",
    [*sorted(STORED.glob("v1/*/policy.msgpack")), STORED / "views/racecar.policy"],
    ids=lambda p: p.parent.name,
)
def test_stored_policies_act_as_in_parmod_eval(tmp_path, stored):
    flags = tools.flags({"episodes": 10, "trace": tmp_path / "trace", "observations": True})
    tools.run([tools.find("parmod-eval"), str(stored), *flags])
    policy, rows = parmod.load(stored), rows_of(tmp_path / "trace")
    for row, following in zip(rows, [*rows[1:], {}], strict=True):
        if row["t"] == 0:
            policy.reset()
        if following.get("t"):
            action = policy.act(row["observation"], row["labels"])
            assert policy.q == row["q"] and np.ravel(action) == pytest.approx(following["action"], abs=1e-4)


@pytest.mark.parametrize("algo", ["ppo", "sac", "ddpg", "ddqn", "dppo", "q"])
def test_actions_are_drawn_as_in_parmod_eval(tmp_path, algo):
    flags = tools.flags({"episodes": 1500, "trace": tmp_path / "trace", "sample": True})
    tools.run([tools.find("parmod-eval"), str(STORED / "v1" / algo), *flags])
    policy, rows = parmod.load(STORED / "v1" / algo), rows_of(tmp_path / "trace")
    policy.sample, ours, theirs, steps = True, [], [], []
    for row, following in pairwise(rows):
        if row["t"] == 0 and following["t"]:
            policy.reset()
            ours.append(np.ravel(policy.act(row["state"], row["labels"])))
            theirs.append(following["action"])
            steps.append([1, row["state"], [name in row["labels"] for name in policy.task.propositions]])
    parmod.Policy(resealed(policy.data, sample=True, version=2)).export(tmp_path / "policy.h")
    spread = np.std(theirs, axis=0)
    for draws in (ours, [answer.action for answer in headers.run(tmp_path, steps, draw=True)]):
        assert np.all(np.abs(np.mean(draws, axis=0) - np.mean(theirs, axis=0)) <= 0.15 * spread)
        assert np.std(draws, axis=0) == pytest.approx(spread, rel=0.15)


@pytest.fixture(scope="module")
def errand():
    return parmod.train(
        "!left U (right & X(!left U right))", windy(habits.Shifted), near, horizon=20, **BRIEF
    )


@pytest.mark.parametrize("after", ["idle", "continue", "restart", 1])
def test_what_follows_the_end_of_the_task(tmp_path, errand, after):
    policy, episodes = parmod.Policy(errand.data), ["r-r-l", "l-rr-", "rlr-r"]
    policy.sample, policy.after = False, after
    session, steps, ours, acted_in = session_of(policy, tmp_path), [], [], ""
    space = habits.Shifted.observation_space
    for episode in episodes:
        carried = blank(session)
        policy.reset()
        for t, letter in enumerate(episode):
            state = np.array(t + 1, space.dtype).reshape(space.shape)
            labels = np.array([letter == name[0] for name in policy.task.propositions])
            action = policy.act(state, {"left": letter == "l", "right": letter == "r"})
            answer = ask(session, {"observation": state, "labels": labels} | carried)
            carried = {"q": answer["next_q"]}
            assert (answer["action"], answer["accepted"], answer["violated"]) == (
                action,
                policy.accepted,
                policy.violated,
            )
            steps.append([t == 0, state, labels])
            ours.append((policy.status, {"task": policy.status}, [action], {}))
            acted_in += str(policy.task.ranks["states"][policy.q].get("rank", "."))
    policy.export(tmp_path / "policy.h")
    assert headers.run(tmp_path, steps) == ours
    statuses, phases = {
        "continue": ("oommm vvvvv ovvvv", "11111 00111 11111"),
        "restart": ("oomov voomo ovoom", "11110 00111 10111"),
    }.get(after, ("oommm vvvvv ovvvv", "11... ..... 1...."))
    assert "".join(status[0] for status, *_ in ours) == statuses.replace(" ", "")
    assert acted_in == phases.replace(" ", "")
    if after in ("idle", 1):
        first = int(habits.Shifted.action_space.start)
        assert {a for (*_, (a,), _), phase in zip(ours, acted_in, strict=True) if phase == "."} == {
            1 if after == 1 else first
        }


def test_a_header_reads_no_step_with_a_nan(tmp_path):
    policy = parmod.load(STORED / "v1/sac")
    policy.after = [-1, 0.5]
    policy.export(tmp_path / "policy.h")
    step = lambda first, x: [first, np.full(16, x), [1, 1]]  # noqa: E731
    _, bad, *rest = headers.run(tmp_path, [step(1, 1), step(0, np.nan), step(0, 1), step(0, 1)])
    assert bad == ("bad input", {"task": "owing"}, [-1, 0.5], {})
    assert [answer.status for answer in rest] == ["owing", "met"]


@pytest.mark.parametrize(
    ("after", "message"), [("stop", "one of idle"), ([1], "not an action"), ([0, 4], "from")]
)
def test_a_bad_fallback_is_named(after, message):
    with pytest.raises(parmod.InputError, match=message):
        parmod.load(STORED / "v1/sac").after = after


def test_a_seed_and_a_copy_repeat_the_draws():
    policy = parmod.load(STORED / "v1/dppo")
    policy.sample = True
    draws = lambda policy: [policy.act([1, 1], ()) for _ in range(30)]  # noqa: E731
    first, twin = draws(policy), pickle.loads(pickle.dumps(policy))
    assert draws(policy) == draws(twin) != first
    policy.reset(seed=0)
    assert draws(policy) == first


def test_acting_needs_no_tools_and_no_gymnasium():
    script = f"""import sys; sys.modules.update(gymnasium=None, PIL=None, cloudpickle=None)
import parmod; parmod.tools.find = None; print(parmod.load({str(STORED / "v1/q")!r}).act([1, 1], None))"""
    assert (
        subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parents[1])
        .strip()
        .isdigit()
    )


def resealed(data, **changes):
    document = msgpack.unpackb(data) | changes
    document["checksum"] = document.pop("checksum")  # which comes last
    body = msgpack.packb(document, use_single_float=True)[:-4]
    return body + zlib.crc32(body).to_bytes(4, "big")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: pickle.dumps(print), "is not a policy"),
        (lambda data: data[:-9], "checksum does not match"),
        (lambda data: resealed(data, version=99), "from a newer ParMod"),
        (lambda data: resealed(data, network=[]), "is malformed"),
        (lambda data: resealed(data, action={"low": [0], "high": [1], "choices": 2}), "does not lead from"),
    ],
)
def test_a_bad_file_is_named(tmp_path, spoil, message):
    (tmp_path / "bad").write_bytes(spoil((STORED / "v1/ddqn/policy.msgpack").read_bytes()))
    with pytest.raises(parmod.InputError, match=f"bad .*{message}"):
        parmod.load(tmp_path / "bad")


@pytest.mark.parametrize(
    ("observation", "labels", "message"),
    [
        ([1, 2, 3], (), "an observation of 2 numbers"),
        (([1, 2], {}), (), "an observation of 2 numbers"),
        ([1, np.nan], (), "number 1 of the observation is NaN"),
        ([1, 2], {"z": True}, "the task uses 'a', but the labels have only"),
        ([1, 2], 7, "dict like"),
    ],
)
def test_bad_arguments_of_act_are_named(observation, labels, message):
    with pytest.raises(parmod.InputError, match=message):
        parmod.load(STORED / "v1/ddqn").act(observation, labels)


def test_a_missing_mask_is_pointed_out():
    data = (STORED / "v1/ddqn/policy.msgpack").read_bytes()
    policy = parmod.Policy(resealed(data, action=msgpack.unpackb(data)["action"] | {"masked": True}))
    with pytest.warns(UserWarning, match="trained with action masks"):
        policy.act([1, 1], ())
    with pytest.raises(parmod.InputError, match="a value for each of the"):
        policy.act([1, 1], (), [True])
