"""Training and filming from Python."""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
from multiprocessing import AuthenticationError
from multiprocessing.connection import Client
from pathlib import Path

import gymnasium
import habits
import imageio_ffmpeg
import numpy as np
import pytest
from client import here
from PIL import Image

import parmod
from parmod import tools
from parmod_gym import handover

ROOT = Path(__file__).parents[1]
TASK = "F(left & F right)"
QUICK = {"horizon": 30, "until": "success", "workers": 1}


class Painted(habits.Corridor):
    def render(self):
        assert self.render_mode == "rgb_array"
        picture = np.zeros((5, 9, 3), np.uint8)
        picture[:, self.cell, 0] = 255
        return picture


class OldPainted(Painted):
    def render(self, mode="human"):
        self.render_mode = mode
        return super().render()


@pytest.fixture(scope="module")
def policy():
    return parmod.train(TASK, habits.GlobalDice, habits.labels, **QUICK)


def test_lambdas_give_the_bytes_that_the_command_line_gives(policy, capsys):
    bridge = f"'{sys.executable}' -m parmod_gym '{here('habits.py:GlobalDice')}' --horizon 30"
    bridge += f" --label-function '{here('habits.py:labels')}'"
    command = [tools.find("parmod-train"), "--until=success", "--env-cmd", bridge]
    ranks = json.dumps(parmod.Task(TASK).ranks).encode()
    assert subprocess.check_output(command, input=ranks, cwd=ROOT) == policy.data

    ends = {"left": 0, "right": 8}
    labels = lambda state: {name: state[0] == cell for name, cell in ends.items()}  # noqa: E731
    assert parmod.train(TASK, lambda: habits.GlobalDice(), labels, **QUICK).data == policy.data
    assert policy.summary["solved"] and "first success after" in capsys.readouterr().err


def test_an_id_that_only_this_process_registered_works(monkeypatch, tmp_path, capsys):
    class Local(habits.SelfLabelled):
        def __init__(self, word):
            assert word == "given"

    spec = gymnasium.envs.registration.EnvSpec("Local-v0", Local, max_episode_steps=3)
    monkeypatch.setitem(gymnasium.registry, spec.id, spec)
    with pytest.warns(UserWarning, match="not solved: the policy succeeds in 0%"):
        policy = parmod.train(
            TASK, spec.id, env_kwargs={"word": "given"}, steps=1, output=tmp_path / "a run", progress=False
        )
    assert parmod.load(tmp_path / "a run").data == policy.data and not capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"task": "F rigth"}, r'^parmod-train: the task uses "rigth".*\n.*did you mean "right"'),
        ({"sed": 1}, "did you mean --seed"),
        ({"labels": lambda state: state[5]}, "the label function failed: IndexError"),
        ({"labels": ["left"]}, "labels must be a function"),
        ({"env": 7}, "an environment or a function that makes one"),
        ({"env": habits.Corridor(), "env_kwargs": {"size": 3}}, "env is an instance"),
        ({"env_cmd": "envsim serve"}, "env_cmd= would have no effect"),
        ({"o": "elsewhere"}, "output= would have no effect"),
        ({"resume": True}, "needs the folder of the run"),
        ({"env": lambda lock=threading.Lock(): None}, "cannot be copied there.*lock"),  # noqa: B008
    ],
)
def test_train_names_what_is_wrong(arguments, message):
    with pytest.raises(parmod.InputError, match=message):
        parmod.train(**{"task": TASK, "env": habits.Corridor, "labels": habits.labels} | QUICK | arguments)


def test_ctrl_c_saves_the_run(tmp_path):
    settings = {"output": str(tmp_path), "until": "budget", "steps": 1e6, "workers": 1}
    script = f"""import parmod, signal
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits "ignore"
try:
    parmod.train("F far", "CartPole-v1", {{"far": "s[0] > 9"}}, **{settings!r})
except KeyboardInterrupt:
    print("interrupted")"""
    with subprocess.Popen(
        [sys.executable, "-c", script], cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as python:
        next(line for line in python.stderr if " steps (" in line)
        python.send_signal(signal.SIGINT)
        assert python.communicate()[0] == "interrupted\n"
    assert parmod.load(tmp_path).summary["stopped"] == "interrupted"


def test_only_a_holder_of_the_key_is_handed_anything():
    with handover.offering(b"offer") as environ:
        with pytest.raises(AuthenticationError):
            Client(environ[handover.ADDRESS], authkey=b"another")
        with Client(environ[handover.ADDRESS], authkey=environ[handover.KEY].encode()) as connection:
            assert connection.recv_bytes() == b"offer"
    assert not os.path.exists(environ[handover.ADDRESS])


def test_another_projects_ltlf2dfa_is_never_run(tmp_path, monkeypatch):
    (tmp_path / "ltlf2dfa").write_text(f"#!/bin/sh\n: >'{tmp_path}/ran'\n")
    (tmp_path / "ltlf2dfa").chmod(0o755)
    ours = Path(shutil.which("tpc")).parent
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{ours}")
    assert parmod.Task("F a").propositions == ["a"]
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(parmod.Error, match="ParMod's ltlf2dfa is not on the PATH"):
        parmod.Task("F a")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("env", [Painted, OldPainted])
def test_a_video_shows_each_step_and_the_state_of_the_task(policy, env, tmp_path):
    video = parmod.record(policy, env, habits.labels, output=tmp_path / "a.mp4", horizon=30, fps=2)
    reader = imageio_ffmpeg.read_frames(str(video))
    width, height = next(reader)["size"]
    left, cells, marks = width - 400, [], []
    for data in reader:
        frame = np.frombuffer(data, np.uint8).reshape(height, width, 3).astype(int)
        cells.append(frame[height // 2, left // 18 : left : left // 9, 0].argmax())
        marks.append(np.nonzero(frame[:, left + 20 :, 0] - frame[:, left + 20 :, 2] > 120)[0].mean())
    assert cells[0] == 4 and cells[-1] == 8 and np.abs(np.diff(cells)).max() == 1
    assert np.flatnonzero(np.diff(marks) > 10).tolist() == [cells.index(0) - 1, cells.index(8) - 1]


def test_the_video_command_writes_a_gif_or_says_why_not(policy, tmp_path):
    def film(env, output):
        main = "import sys, parmod.video; sys.exit(parmod.video.main())"
        labels = ["--label", "left: s[0] <= 0", "--label", "right: s[0] >= 8", "--horizon", "30"]
        arguments = [tmp_path / "policy", env, *labels, "-o", tmp_path / output]
        return subprocess.run(
            [sys.executable, "-c", main, *arguments], cwd=ROOT, capture_output=True, text=True
        )

    policy.save(tmp_path / "policy")
    assert film(f"{__file__}:Painted", "a.gif").stderr.endswith(": accepted\n")
    assert Image.open(tmp_path / "a.gif").n_frames >= 13
    for env, output, message in [
        (here("habits.py:Corridor"), "b.gif", "render() failed: NotImplementedError"),
        ("CartPole-v1", "b.gif", "an observation of 1 numbers"),
        ("CartPole-v1", "b.avi", "must end in .gif or .mp4"),
    ]:
        result = film(env, output)
        assert result.returncode == 2 and message in result.stderr
    assert sorted(os.listdir(tmp_path)) == ["a.gif", "policy"]
