"""Lanes that disturb each other are found, and a fault costs only its own lane."""

import subprocess
import sys
from pathlib import Path

import mishaps
import msgpack
import numpy as np
import pytest
from client import Client, here

from parmod_gym import UsageError


def serve(name, *arguments, labels="far"):
    mishaps.WORLD["bodies"] = 0
    function = here(f"mishaps.py:{labels}")
    return Client(here(f"mishaps.py:{name}"), "--horizon", "30", "--label-function", function, *arguments)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("OneSimulator", "share a simulator"),
        ("NoisySimulator", "share a simulator"),
        ("OneGoal", "share a simulator"),
        ("Crowded", "share a simulator"),
        ("the_same", "the same instance every time"),
        ("OneConnection", "already connected"),
    ],
)
def test_lanes_that_disturb_each_other_are_found(name, cause):
    assert cause in serve(name).ask(op="check_lanes", seeds=[0])["disturbance"]


@pytest.mark.parametrize("name", ["Line", "Noisy", "Slippery", "Alternating", "Flaky"])
def test_mere_randomness_is_no_disturbance(name):
    for seed in range(10):
        assert serve(name).ask(op="check_lanes", seeds=[seed]) == {"disturbance": ""}


def test_a_lane_alone_in_its_process_is_restored_without_a_second_instance():
    client = serve("OneConnection")
    client.ask(op="describe", one_lane=True)
    client.reset()
    client.walk([1, 1, 1])
    snapshot = client.snapshot()
    client.reset()
    assert client.restore(snapshot).state == [3]


def fails_at(seed, at, one_in):
    """Returns the step at which an episode of Flaky fails, by Gymnasium's own generator."""
    draws = np.random.default_rng(seed).random(1 if at == "reset" else 99) * one_in <= 1
    return int(draws.argmax()) + (at == "step") if draws.any() else None


@pytest.mark.parametrize(
    ("how", "at"), [(h, a) for h in ("raise", "nan") for a in ("reset", "step", "label")]
)
def test_a_fault_costs_its_own_lane(how, at, tmp_path):
    options = f"how={how}", f"at={at}", "one_in=10", f"file={tmp_path / 'on'}"
    client = serve(
        "Flaky", *(part for option in options for part in ("--kwarg", option)), labels="flaky_label"
    )
    client.ask(op="describe", takes_faults=True)
    (tmp_path / "on").touch()
    lanes, failed = list(range(12)), {}
    reply = client.ask(op="reset", lanes=lanes, seeds=lanes)
    for step in range(6):
        causes = dict(zip(lanes, reply.get("faults", [""] * len(lanes)), strict=True))
        failed |= {lane: step for lane in lanes if causes[lane]}
        assert all(
            x == step
            for x, lane in zip(np.frombuffer(reply["state"]), lanes, strict=True)
            if not causes[lane]
        )
        lanes = [lane for lane in lanes if not causes[lane]]
        reply = client.ask(op="step", lanes=lanes, actions=np.ones(len(lanes)).tobytes())
    wanted = {seed: fails_at(seed, at, 10) for seed in range(12)}
    assert failed == {seed: step for seed, step in wanted.items() if step is not None and step < 6} != {}


def test_a_fault_in_a_replay_costs_its_own_lane(tmp_path):
    client = serve("Flaky", "--kwarg", "one_in=1", "--kwarg", f"file={tmp_path / 'on'}", "--cache", "0")
    client.ask(op="describe", takes_faults=True)
    client.reset()
    fresh, _, stepped = client.snapshot(), client.step(1), client.snapshot()
    (tmp_path / "on").touch()
    first, second = client.ask(op="restore", lanes=[0, 1], snapshots=[stepped, fresh])["faults"]
    assert "did not converge" in first and not second


def test_a_tool_that_takes_no_faults_gets_an_error(tmp_path):
    client = serve("Flaky", "--kwarg", "one_in=1", "--kwarg", f"file={tmp_path / 'on'}")
    client.reset()
    (tmp_path / "on").touch()
    with pytest.raises(UsageError, match="did not converge"):
        client.step(1)


@pytest.mark.skipif(sys.platform == "win32", reason="there a job ends it")
def test_it_ends_with_its_tool_even_in_a_step_that_hangs(tmp_path):
    options = [f"--kwarg={option}" for option in ("how=hang", "one_in=1", f"file={tmp_path / 'on'}")]
    command = [sys.executable, "-m", "parmod_gym", here("mishaps.py:Flaky"), "--horizon=9", *options]
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    with subprocess.Popen(command, cwd=Path(__file__).parents[1], bufsize=0, **pipes) as bridge:
        for request in ({"op": "reset", "seeds": [0]}, {"op": "step", "actions": bytes(8)}):
            body = msgpack.packb(request | {"lanes": [0]})
            bridge.stdin.write(len(body).to_bytes(4, "little") + body)
            if request["op"] == "reset":
                bridge.stdout.read(4)
                (tmp_path / "on").touch()
        bridge.stdout.close()
        try:
            assert bridge.wait(60) == 1 and (tmp_path / "on.met").exists()
        finally:
            bridge.kill()


def test_a_rare_fault_does_not_end_the_probe():
    assert fails_at(0, "step", 50) < 30
    assert serve("Flaky", "--kwarg", "one_in=50").description["horizon"] == 30
