"""The module neither reports what did not happen, nor loses what was trained."""

import os
import resource
import signal
import subprocess
import sys
import time
from itertools import pairwise
from pathlib import Path

import cameras
import habits
import numpy as np
import pytest
from corridors import by_state, windy
from gymnasium.utils import EzPickle
from lines import Line
from test_module_acting import BRIEF, STORED, rows_of

import parmod

ROOT = Path(__file__).parents[1]

pytestmark = pytest.mark.filterwarnings("ignore:the task is not solved")


def test_an_instance_trains_as_it_is():
    env, far = Line(), {"far": "s[0] >= 8"}
    assert parmod.train("F far", env, far, horizon=5, **BRIEF).summary["success_rate"] == 0
    env.stride = 4
    policy = parmod.train("F far", env, far, horizon=5, until="success", workers=1)
    assert parmod.evaluate(policy, env, far, horizon=5)["success_rate"] == 1 and not hasattr(env, "x")


def test_lanes_never_move_one_instance():
    env = Line()
    with pytest.warns(UserWarning, match="succeeds in 0%"):
        parmod.train("F far", lambda: env, {"far": "s[0] >= 8"}, horizon=5, **BRIEF)


def test_labels_that_look_at_the_instance_see_the_one_that_moves():
    env = Line()
    labels = lambda state: {"far": env.x >= 1, "astray": env.x != state[0]}  # noqa: E731
    assert parmod.train("!astray U far", env, labels, horizon=30, **BRIEF).summary["success_rate"] > 0.5


def test_the_wrapper_calls_labels_as_the_bridge_does():
    def held(labels, stride=1):
        line = Line()
        line.stride = stride
        env = parmod.TaskWrapper(line, "F(a & X X X a)", labels, horizon=9, reach=1)
        infos = [env.reset()[1], *(env.step(action)[4] for action in (1, 1, 0))]
        return ["a" in info["labels"] for info in infos]

    assert held(lambda state, strict=False: {"a": bool(strict is False and state[0] == 2)}) == [0, 0, 1, 0]
    assert held(lambda state, action, after: {"a": action == 0 and after[0] < state[0]}) == [0, 0, 0, 1]
    assert held({"a": "s[0] >= 0.7"}, 0.7) == held(lambda s: {"a": s[0] >= 0.7}, 0.7) == [0, 1, 1, 1]


def test_an_instance_that_is_not_copied_whole_gets_a_warning():
    class Remade(Line, EzPickle):
        def __init__(self):
            EzPickle.__init__(self)

    with pytest.warns(UserWarning, match="Remade is made afresh"):
        parmod.train("F far", Remade(), {"far": "s[0] >= 1"}, horizon=5, **BRIEF)


def test_options_act_as_in_parmod_eval(tmp_path):
    make, settings = windy(habits.Shifted), BRIEF | {"algo": "ddqn", "hidden": [8], "warmup": 100}
    policy = parmod.train("F left & F right", make, by_state, horizon=20, method="hrm", **settings)
    policy.sample = False
    parmod.evaluate(policy, make, by_state, horizon=20, episodes=30, trace=tmp_path / "trace")
    rows, first = rows_of(tmp_path / "trace"), make().action_space.start
    assert len({row["q"] for row in rows}) > 2 and len({str(row.get("action")) for row in rows}) > 2
    for row, following in pairwise(rows):
        if row["t"] == 0:
            policy.reset()
        action = policy.act(np.float64(row["state"]), row["labels"])
        assert policy.q == row["q"] and (not following["t"] or [action - first] == following["action"])


def test_a_run_without_a_folder_outlives_an_error(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr("parmod.runs.load", lambda folder: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        parmod.train("F far", Line, {"far": "s[0] >= 1"}, horizon=5, progress=False, **BRIEF)
    assert parmod.load(capsys.readouterr().err.removeprefix("parmod: the run is kept in ").strip()).summary


def test_notes_on_what_is_ignored_or_misread_reach_the_user():
    with pytest.warns(UserWarning, match="Fgoal is read as one name"):
        parmod.Task("Fgoal")
    with pytest.warns(UserWarning, match="no effect.*--buffer"):
        parmod.train(
            "F a", Line, {"a": "s[0] >= 1"}, horizon=5, algo="ppo", buffer=99, progress=False, **BRIEF
        )
    with pytest.warns(UserWarning, match="ignores the mask"):
        parmod.load(STORED / "v1/ddqn").act([1, 1], (), [True, False])


def test_the_tools_end_with_a_script_that_is_killed(tmp_path):
    os.mkfifo(alive := tmp_path / "alive")
    settings = {"output": str(tmp_path), "until": "budget", "time": 60, "workers": 1}
    script = f"""import gymnasium, os, parmod
def make():
    os.open({str(alive)!r}, os.O_WRONLY)
    return gymnasium.make("CartPole-v1")
parmod.train("F far", make, {{"far": "s[0] > 9"}}, **{settings!r})"""
    with (
        open(os.open(alive, os.O_RDONLY | os.O_NONBLOCK), "rb", buffering=0) as bridges,
        subprocess.Popen(
            [sys.executable, "-c", script], cwd=ROOT, stderr=subprocess.PIPE, text=True
        ) as python,
    ):
        next(line for line in python.stderr if " steps (" in line)
        assert bridges.read() is None  # one has the FIFO open
        python.send_signal(signal.SIGKILL)
        for _ in range(400):
            if (tmp_path / "summary.json").exists() and bridges.read() == b"":
                break
            time.sleep(0.1)
        assert bridges.read() == b"" and parmod.load(tmp_path).summary["stopped"] == "interrupted"


def test_saving_leaves_the_earlier_file_whole(tmp_path):
    policy, link = parmod.load(STORED / "v1/ddqn"), tmp_path / "link"
    link.symlink_to("policy")
    link.write_bytes(b"earlier")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            policy.save(link)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert link.read_bytes() == b"earlier"
    policy.save(link)
    assert link.is_symlink() and link.read_bytes() == policy.data and len(os.listdir(tmp_path)) == 2


def test_act_names_a_wrong_shape_or_type_of_picture():
    policy = parmod.train("F right", cameras.Still, habits.labels, horizon=3, **BRIEF | {"steps": 1})
    shape = cameras.Still().observation_space.shape
    picture = np.random.default_rng(0).integers(256, size=shape, dtype=np.uint8)
    for same in (picture.ravel(), picture[None], np.float32(picture), picture.tolist()):
        assert policy.act(same, ()) == policy.act(picture, ())
    for wrong, message in [
        (picture.reshape(16, -1), r"in the shape \(32, 32.*not \(16, "),
        (picture / 255, "as uint8 from 0 to 255, not as float64 from 0 to 1"),
        (np.float32(picture > 9), "not as float32 from 0 to 1"),
        (picture.ravel() - 128.0, "not as float64 from -128"),
    ]:
        with pytest.raises(parmod.InputError, match=message):
            policy.act(wrong, ())
