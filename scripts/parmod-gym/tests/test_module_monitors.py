"""Requirements and conditions in Python, C and ONNX, against the monitors of the tools."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import headers
import numpy as np
import pytest
from test_module_acting import BY_ARRAYS, ask, blank, rows_of, session_of

import parmod
from parmod import tools
from parmod.circuit import Circuit

CRUISE = Path(__file__).parents[3] / "examples/cruise"
STATUSES = ["holding", "owing", "met", "violated"]  # as a model numbers them

# These need every kind of node, and every operator of a condition.
MOTLEY = """
int: always(gap > 20 implies eventually[2, 9](not v <= 17 and abs(a) != 0))
past: always(once[1, 3](dv < -3) implies historically[0, 2](hypot(a, jerk / 9) < 4))
soon: eventually[0, 12](max(gap, 2 ^ -a) - min(v, -dv) * 0.5 >= 45)
stay: eventually always(sin(v) + cos(pi * a) > -0.5 or atan2(a, dv) > 2)
odd: (sqrt(dv) < 1 until next(a == 0 or a > 0.2)) until (v > 21 until gap < 1.5 * v)
"""


def go(tool, *arguments, given=b""):
    return tools.run([tools.find(tool), *map(str, arguments)], given, allowed=[tools.MISSED])


def follow(task, steps):
    """Returns what the live monitor says of each step."""
    command = [tools.find("ltlf2dfa"), "-f", task, "--check", "-", "--follow"]
    given = "\n".join(map(json.dumps, steps))
    printed = subprocess.run(command, input=given, capture_output=True, text=True)
    assert printed.returncode in (0, tools.MISSED), printed.stderr
    return [json.loads(line) for line in printed.stdout.splitlines()]


@pytest.mark.parametrize(
    "task",
    [
        MOTLEY.replace("dv", "lambda").replace("gap > 20", "alarm"),  # a keyword of Python's
        "G(alarm -> F(v > 21)) & G(a < 3.5)",
    ],
    ids=["requirements", "formula"],
)
def test_monitors_alone_agree_with_the_live_one(tmp_path, task):
    random, monitor = np.random.default_rng(1), parmod.Monitor(task)
    steps = [
        {"episode": i // 25, "alarm": bool(random.random() < 0.1)}
        | dict(zip(["gap", "v", "lambda", "a", "jerk"], np.round(row, 1).tolist(), strict=True))
        for i, row in enumerate(random.normal([30, 18, 0, 0, 0], [8, 2, 2, 1.5, 9], (1000, 5)))
    ]
    go(
        "parmod-eval",
        "export",
        "--task=-",
        "--c",
        tmp_path / "policy.h",
        given=json.dumps(monitor.task.ranks).encode(),
    )
    headers.check_other_compilers(tmp_path)
    arrays = [[i % 25 == 0, [s[name] for name in monitor.variables], s["alarm"]] for i, s in enumerate(steps)]
    seen = set()
    for step, line, in_c in zip(steps, follow(task, steps), headers.run(tmp_path, arrays), strict=True):
        if line["step"] == 0:
            monitor.reset()
        assert monitor.step(step) == line["status"] == in_c.status
        for row in line.get("requirements", [{"name": "task", "status": line["status"]}]):
            ours = monitor.requirements[row["name"]]
            assert ours.status == row["status"] == in_c.requirements[row["name"]]
            assert ours[1:4] == pytest.approx([row.get(key) for key in ("margin", "distance", "left")])
            assert in_c.left.get(row["name"], -1) == row.get("left", -1)
            seen.add(ours.status)
    assert seen >= {"holding", "owing"} and len(seen) >= 3
    if "requirements" in line:
        nodes = monitor.task.ranks["dfa"]["monitors"]["nodes"]
        assert {node["op"] for node in nodes} >= {"delay", "since", "timer", "automaton", "in"}


def test_a_monitor_names_what_a_step_lacks():
    monitor = parmod.Monitor("always(arm.joints[1] < 2)")
    assert monitor.step({"arm": {"joints": [5, 1]}}) == "holding"
    with pytest.raises(parmod.InputError, match=r"uses 'arm.joints\[1\]', but the step has only \['leg'\]"):
        monitor.step({"leg": 1})
    with pytest.raises(parmod.InputError, match="not a number"):
        monitor.step({"arm.joints[1]": np.nan})


def drive(folder, task, episodes, *flags):
    """Returns a cruise controller that has hardly been trained, and the trace of its test."""
    env = shlex.join([sys.executable, "-m", "parmod_gym", f"{CRUISE}/cruise.py:Cruise", "--horizon=15"])
    env += " --state=gap,v,dv,a,jerk"
    brief = ["--steps=150", "--envs=2", "--warmup=16", "--hidden=16", "--eval-episodes=5", "--workers=1"]
    brief += ["--overlap=false"]  # so that even the first policy has had an update
    ranks = json.dumps(parmod.Task(task).ranks).encode()
    go("parmod-train", "--env-cmd", env, "-o", folder / "run", "--algo=sac", *brief, *flags, given=ranks)
    test = ["--episodes", episodes, "--sample=false", "--trace", folder / "trace"]
    go("parmod-eval", folder / "run", "--env-cmd", env, *test)
    policy = parmod.load(folder / "run")
    policy.sample = False
    return policy, rows_of(folder / "trace")


def compare(folder, policy, rows):
    """Checks that the header and the model do as `act` does, and returns its actions and statuses."""
    policy.export(folder / "policy.h")
    session, results = session_of(policy, folder), []
    answers = headers.run(folder, [[row["t"] == 0, row["state"]] for row in rows])
    for row, in_c in zip(rows, answers, strict=True):
        if row["t"] == 0:
            carried = blank(session)
            policy.reset()
        action = policy.act(np.float32(row["state"]))
        statuses = {name: standing.status for name, standing in policy.requirements.items()}
        answer = ask(session, {"observation": np.float32(row["state"])} | carried)
        carried = {name: answer[f"next_{name}"] for name in carried}
        assert [*in_c.action, *answer["action"]] == pytest.approx([*action] * 2, abs=1e-4)
        assert (answer["accepted"], answer["violated"]) == (policy.accepted, policy.violated)
        assert in_c.status == policy.status and in_c.requirements == (statuses or {"task": policy.status})
        assert [STATUSES[i] for i in answer.get("requirements", [])] == [*statuses.values()]
        results.append((action.item(), statuses, policy.status))
    return results


def check_trace(rows, results):
    for row, following, (action, statuses, _) in zip(rows, [*rows[1:], {}], results, strict=True):
        assert statuses == {r["name"]: r["status"] for r in row.get("requirements", [])}
        assert not following.get("t") or [action] == pytest.approx(following["action"], abs=1e-4)
    assert np.std([action for action, *_ in results]) > 1e-3


def test_the_cruise_controller_does_what_parmod_eval_did(tmp_path):
    spec = (CRUISE / "cruise.spec").read_text().replace("gap < 80", "gap < 45")  # which some resets break
    policy, rows = drive(tmp_path, spec, 100)
    results = compare(tmp_path, policy, rows)
    check_trace(rows, results)
    assert policy.after == "continue" and {status for *_, status in results} == {"holding", "violated"}
    headers.check_other_compilers(tmp_path)
    lines = go("ltlf2dfa", "-f", spec, "--check", tmp_path / "trace", "--follow").splitlines()
    for line, row in zip(lines, rows, strict=True):
        assert json.loads(line)["requirements"] == [pytest.approx(r) for r in row["requirements"]]


def test_every_kind_of_monitor_is_exported_with_memory(tmp_path):
    policy, rows = drive(tmp_path, MOTLEY, 6, "--memory", "--margins")
    check_trace(rows, results := compare(tmp_path, policy, rows))

    go("parmod-eval", "export", "--npz", tmp_path / "w.npz", given=policy.data)
    monitor, questions = parmod.Monitor(policy.task), []
    seen, circuit = (
        np.load(tmp_path / "w.npz")["observation.margins"],
        Circuit(policy.task.ranks["dfa"]["monitors"]),
    )
    for row in rows:
        if row["t"] == 0:
            circuit.reset()
        named = dict(zip(rows[0]["variables"], row["state"], strict=True))
        holds, margins = monitor._atoms.read([named[name] for name in monitor.variables], None)
        circuit.step(holds, margins)
        own = [margins[monitor._atoms.names.index(name)] for name in seen]
        questions.append(
            {"t": row["t"], "q": row["q"], "observation": row["state"] + circuit.inputs(), "margins": own}
        )
    printed = subprocess.check_output(
        [sys.executable, BY_ARRAYS, tmp_path / "w.npz"], input=json.dumps(questions).encode()
    )
    assert np.ravel(json.loads(printed)) == pytest.approx([action for action, *_ in results], abs=1e-4)
    assert len(seen) > 0

    policy.after = [-3.25]
    stopped = compare(tmp_path, policy, rows)
    assert [action == -3.25 for action, *_ in stopped] == [status == "violated" for *_, status in results]
    policy.after = "restart"
    statuses = [status for *_, status in compare(tmp_path, policy, rows)]
    assert any(
        a == "violated" != b and row["t"] for a, b, row in zip(statuses, statuses[1:], rows[1:], strict=False)
    )


def test_a_formula_with_conditions_needs_no_labels(tmp_path):
    policy, rows = drive(tmp_path, "(gap > 25) U (v < 16)", 10)
    check_trace(rows, results := compare(tmp_path, policy, rows))
    assert [status == "met" for *_, status in results] == [row.get("accepted", False) for row in rows]
    assert any(row.get("accepted") for row in rows)
