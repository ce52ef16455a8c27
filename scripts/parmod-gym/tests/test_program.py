"""The bridge as a program, and what a user reads when something fails."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import msgpack
import pytest
from client import Client, here

from parmod_gym import UsageError

ROOT = Path(__file__).parents[1]


def run(*arguments, requests=()):
    bodies = [msgpack.packb(request) for request in requests]
    return subprocess.run(
        [sys.executable, "-m", "parmod_gym", *arguments, "--horizon", "60"],
        input=b"".join(len(body).to_bytes(4, "little") + body for body in bodies),
        capture_output=True,
        cwd=ROOT,
    )


@pytest.mark.parametrize(
    ("call", "said"), [("init", "making"), ("reset", "reset() of"), ("step", "step() of")]
)
def test_a_failure_at_the_start_is_a_line_and_the_end_of_a_traceback(call, said):
    name = here("oddities.py:Broken")
    result = run(name, "--kwarg", f"call={call}")
    first, *rest = result.stderr.decode().splitlines()
    assert (result.returncode, first) == (
        2,
        f"parmod-gym: {said} {name} failed: RuntimeError: the battery is flat",
    )
    assert len(rest) == 4 and "oddities.py" in rest[0] and "raise RuntimeError" in rest[-1]


def test_a_later_failure_is_the_reply():
    name = here("oddities.py:Broken")
    steps = [{"op": "step", "lanes": [0], "actions": bytes(8)}] * 50
    result = run(name, "--kwarg", "call=late", requests=[{"op": "reset", "lanes": [0], "seeds": [0]}, *steps])
    error = {"error": f"step() of {name} failed: RuntimeError: the battery is flat"}
    assert result.stdout.endswith(msgpack.packb(error))
    assert b"raise RuntimeError" in result.stderr and b"parmod_gym" not in result.stderr


def test_processes_agree_on_the_order_of_a_set(monkeypatch):
    monkeypatch.delenv("PYTHONHASHSEED", raising=False)
    requests = [{"op": "reset", "lanes": [0], "seeds": [0]}]
    first, second = (run(here("oddities.py:SetOrder"), requests=requests).stdout for _ in range(2))
    assert b"state" in first and first == second


def test_a_file_that_does_not_load_is_named(tmp_path):
    (tmp_path / "mine.py").write_text("import missing_library\n")
    with pytest.raises(UsageError, match=r"importing .*mine.py failed: ModuleNotFoundError.*missing_library"):
        Client(f"{tmp_path}/mine.py:Env")


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("Misshapen", [], "declares 1 numbers, which the observation does not fit"),
        ("OnlyText", [], "has no numbers; encode it"),
        ("Listing", [], "'seen' is in Sequence.*ObservationWrapper"),
        ("Speaking", [], "actions in Text.*ActionWrapper"),
        ("Terse", [], r"must return \(observation, reward, terminated"),
        ("Token", [], "has no reset"),
        ("Tally", ["--label-function", here("oddities.py:needs_info")], r"KeyError: 'done'.*info.get\(\)"),
    ],
)
def test_what_cannot_work_is_refused_at_the_start(name, arguments, message):
    with pytest.raises(UsageError, match=message):
        Client(here(f"oddities.py:{name}"), "--horizon", "9", *arguments)


def test_no_modules_import_each_other_in_a_circle():
    imports = {}
    for path in (ROOT / "parmod_gym").glob("*.py"):
        nodes = [node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom)]
        imports[path.stem] = {
            node.module.partition(".")[2] or alias.name
            for node in nodes
            if node.module.startswith("parmod_gym")
            for alias in node.names
        }
    order = list(graphlib.TopologicalSorter(imports).static_order())
    assert order.index("options") < order.index("server") < order.index("cli")
