"""Pictures as observations, from the bridge through training to the exports."""

import cameras
import habits
import headers
import msgpack
import numpy as np
import pytest
from client import Client, here
from corridors import by_state
from test_module_acting import STORED, resealed, rows_of, session_of

import parmod
from parmod import tools

TASK = "F(left & F right)"
BRIEF = {"horizon": 12, "eval_episodes": 5, "envs": 2, "rollout": 16, "epochs": 2, "progress": False}

pytestmark = pytest.mark.filterwarnings("ignore:the task is not solved")


def served(name, *more):
    return Client(
        here(f"cameras.py:{name}"), "--label-function", here("habits.py:labels"), "--horizon=9", *more
    )


def test_pictures_travel_as_bytes_to_a_tool_that_asks():
    client = served("TwoCameras")
    assert "bytes" not in client.description
    state = client.reset(seed=5).state
    assert client.ask(op="describe", takes_bytes=True)["bytes"] == [2, 2508, 2511, 3360]
    reply = client.ask(op="reset", lanes=[0], seeds=[5])
    assert np.frombuffer(reply["state"]).tolist() == [*state[:2], state[2510]]
    assert list(reply["bytes"]) == state[2:2510] + state[2511:]


def test_a_snapshot_has_a_byte_for_each_pixel():
    client = served("Steered")
    client.reset()
    shown, snapshot = client.step([1]).state, client.snapshot()
    client.step([1])
    assert client.restore(snapshot, lane=1).state == shown and len(snapshot) < 1.5 * len(shown)


@pytest.mark.parametrize(
    ("kwargs", "settings", "message"),
    [
        ({"shape": (210, 160, 3)}, {}, "100800 bytes, but the limit is 65536(?s:.*)ResizeObservation"),
        ({"value": 0.5}, {}, "declares an array of uint8, but the observation has 0.5"),
        ({"shape": (7, 7, 3)}, {"frames": 2}, "--frames stacks pictures, but the networks see none"),
        ({}, {"filters": [8] * 4}, "4 convolutions are too many for a picture of 32 by 32"),
    ],
)
def test_a_picture_that_cannot_be_learned_from_is_refused(kwargs, settings, message):
    with pytest.raises(parmod.Error, match=message):
        parmod.train(TASK, cameras.Still, habits.labels, env_kwargs=kwargs, steps=1, **BRIEF, **settings)


def test_stacked_frames_show_motion():
    settings = {"horizon": 3, "frames": 2, "steps": 8000, "until": "success", "min_success": 0.95}
    assert parmod.train("!wrong U right", cameras.Drift, **settings).summary["success_rate"] >= 0.95


def test_a_stored_policy_still_sees_motion():
    assert parmod.evaluate(STORED / "views/drift.policy", cameras.Drift, horizon=3)["success_rate"] == 1


@pytest.mark.parametrize(("make", "algo"), [(cameras.TwoCameras, "ppo"), (cameras.Steered, "sac")])
def test_a_run_repeats_on_any_cores_and_through_a_resume(tmp_path, make, algo):
    def train(name, **more):
        given = BRIEF | {"algo": algo, "frames": 2, "warmup": 50, "batch": 16, "until": "budget"} | more
        return parmod.train(TASK, make, by_state, output=tmp_path / name, **given).data

    train("cut", steps=250, workers=3)
    assert train("cut", steps=600, workers=3, resume=True) == train("whole", steps=600, workers=1)
    cut, whole = (msgpack.unpackb((tmp_path / n / "resume.msgpack").read_bytes()) for n in ("cut", "whole"))
    assert cut["agents"] == whole["agents"]


@pytest.fixture(scope="module")
def watcher():
    return parmod.train(
        TASK, cameras.TwoCameras, by_state, algo="ppo", frames=3, steps=800, filters=[4, 6], **BRIEF
    )


def by_arrays(arrays, actor, states):
    """Returns the mean action for the last of an episode's states, from the arrays of --npz."""
    features = []
    for name in ("picture0.", "picture1."):
        first, (frames, *shape) = arrays[f"observation.{name}variable"], arrays[f"observation.{name}shape"]
        seen = [state[first : first + np.prod(shape)].reshape(shape) / 255 for state in states]
        x = np.concatenate(
            [plane for frame in ([0 * seen[0]] * frames + seen)[-frames:] for plane in frame], 2
        )
        x = np.pad(x, [*((0, n) for n in arrays[f"observation.{name}padding"]), (0, 0)])
        for i, stride in enumerate(arrays[f"observation.{name}strides"]):
            weight, bias = (arrays[f"{actor}{name}layer{i}.{part}"] for part in ("weight", "bias"))
            windows = np.lib.stride_tricks.sliding_window_view(x, weight.shape[:2], (0, 1))[
                ::stride, ::stride
            ]
            x = np.maximum(np.einsum("yxcij,ijcf->yxf", windows, weight) + bias, 0)
        features.append(x.ravel())
    numbers = (states[-1][arrays["observation.numbers"]] - arrays[actor + "center"]) * arrays[
        actor + "factor"
    ]
    x = np.concatenate([*features, numbers.clip(-5, 5), np.eye(3)[int(states[-1][2510])]])
    for i in range(3):
        x = (np.maximum(x, 0) if i else x) @ arrays[f"{actor}layer{i}.weight"] + arrays[
            f"{actor}layer{i}.bias"
        ]
    return x


def test_act_and_the_exports_do_what_parmod_eval_did(tmp_path, watcher):
    policy, env, watcher.sample = watcher, cameras.TwoCameras(), False
    parmod.evaluate(policy, cameras.TwoCameras, by_state, horizon=12, episodes=8, trace=tmp_path / "trace")
    tools.run([tools.find("parmod-eval"), "export", "--npz", str(tmp_path / "weights.npz")], policy.data)
    session, arrays, rows = (
        session_of(policy, tmp_path),
        dict(np.load(tmp_path / "weights.npz")),
        rows_of(tmp_path / "trace"),
    )
    assert np.std([row["action"] for row in rows if row["t"]]) > 1e-4
    steps, actions = [], []
    for row, following in zip(rows, [*rows[1:], {}], strict=True):
        if row["t"] == 0:
            observation, states = env.reset(seed=row["seed"])[0], []
            memory = {"q": np.int64([0]), "frames": np.zeros((1, 2 * (2508 + 3360)), np.uint8)}
            policy.reset()
        states.append(np.array(row["state"]))
        given = {f"observation.{key}": np.array([part]) for key, part in observation.items()}
        given["labels"] = np.array([[name in row["labels"] for name in policy.task.propositions]])
        action, memory["q"], memory["frames"] = session.run(
            ["action", "next_q", "next_frames"], given | memory
        )
        ours = policy.act(observation, row["labels"])
        if following.get("t"):
            mean = by_arrays(arrays, f"actor{arrays['network'][row['q']]}.", states)
            assert [*ours, *action[0], *mean] == pytest.approx(3 * following["action"], abs=2e-6)
            observation = env.step(ours)[0]
        steps.append([row["t"] == 0, row["state"], given["labels"]])
        actions.append(ours)
    policy.export(tmp_path / "policy.h")
    assert [answer.action for answer in headers.run(tmp_path, steps)] == pytest.approx(
        np.array(actions), abs=2e-6
    )


@pytest.mark.parametrize(
    "change", [{"frames": 10**9}, {"variable": 5000}, {"convolutions": []}, {"width": 64}]
)
def test_a_policy_with_a_wrong_picture_is_refused(watcher, change):
    document = msgpack.unpackb(watcher.data)
    assert document["version"] == 3
    for holder in (document["observation"], *document["actors"]):
        holder["pictures"][1] |= change
    data = resealed(watcher.data, **document)
    with pytest.raises(parmod.InputError, match="is malformed"):
        parmod.Policy(data)
    with pytest.raises(parmod.InputError, match="is malformed"):
        tools.run([tools.find("parmod-eval"), "info"], data)
