"""The ways in which the command line names code, and gives it arguments."""

import sys
from argparse import ArgumentTypeError

import gymnasium
import pytest
from client import Client

from parmod_gym import UsageError
from parmod_gym.keywords import keyword

HALL = """
import gymnasium
{imports}
class Hall(gymnasium.Env):
    observation_space, action_space = gymnasium.spaces.Discrete(EDGE + 1), gymnasium.spaces.Discrete(2)
    def reset(self, *, seed=None, options=None):
        return EDGE, {{}}
    def step(self, action):
        return EDGE, 0.0, False, False, {{}}
def labels(state, env):
    return {{"far": isinstance(env, Hall) and state[0] == EDGE}}
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes files into an empty working directory, whose modules are forgotten afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    yield write
    for name in list(sys.modules):
        if name.partition(".")[0] in ("floor", "hall", "sizes"):
            del sys.modules[name]


def works(env, labels):
    frame = Client(env, "--label-function", labels, "--horizon", "9").reset()
    return (frame.state, frame.holds) == ([8], {"far"})


@pytest.mark.parametrize("marked", [True, False])
@pytest.mark.parametrize("labels", ["floor/envs/hall.py:labels", "floor.envs.hall:labels"])
@pytest.mark.parametrize("env", ["floor/envs/hall.py:Hall", "floor.envs.hall:Hall"])
def test_a_part_of_a_package(env, labels, marked, write, tmp_path):
    write(
        {"floor/sizes.py": "EDGE = 8", "floor/envs/hall.py": HALL.format(imports="from ..sizes import EDGE")}
    )
    write({"floor/__init__.py": "", "floor/envs/__init__.py": ""} if marked else {})
    if ".py" not in env:
        sys.path.append(str(tmp_path))  # as the program does
    assert works(env, labels)


@pytest.mark.parametrize(
    ("imports", "start"),
    [("from sizes import EDGE", "raise ImportError"), ("from floor.sizes import EDGE", "")],
)
def test_a_file_in_a_package_imports_by_full_names_too(imports, start, write):
    write(
        {
            "floor/__init__.py": start,
            "floor/sizes.py": "EDGE = 8",
            "floor/hall.py": HALL.format(imports=imports),
        }
    )
    assert works("floor/hall.py:Hall", "floor/hall.py:labels")


def test_a_registered_id_comes_before_a_class(write, tmp_path, monkeypatch):
    monkeypatch.setitem(
        gymnasium.registry,
        "Hall-v0",
        gymnasium.envs.registration.EnvSpec("Hall-v0", "hall:Hall", max_episode_steps=7),
    )
    write({"hall.py": HALL.format(imports="EDGE = 8")})
    sys.path.append(str(tmp_path))
    with pytest.warns(UserWarning, match="latest versioned"):
        assert Client("hall:Hall").description["horizon"] == 7


def test_a_script_sees_an_empty_command_line(write, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["parmod-gym", "hall.py:Hall", "--edge", "3"])
    script = "import argparse\np = argparse.ArgumentParser()\np.add_argument('--edge', {})\n"
    script += "EDGE = p.parse_args().edge"
    write(
        {
            "hall.py": HALL.format(imports=script.format("default=8")),
            "sizes.py": script.format("required=True"),
        }
    )
    assert works("hall.py:Hall", "hall.py:labels")
    with pytest.raises(UsageError, match=r"sizes\.py exits when it is imported"):
        Client("sizes.py:Hall")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("FALSE", False),
        ("tRuE", True),
        ("NULL", None),
        ("None", None),
        ('{"a": false, "b": [{"c": null}, -Infinity]}', {"a": False, "b": [{"c": None}, float("-inf")]}),
        (" {'a': (TRUE, None), 3: 'false'}", {"a": (True, None), 3: "false"}),
        ("1e-3", 0.001),
        ("'[raw'", "[raw"),
        ("none", "none"),
        ("4x4", "4x4"),
        ("a=b", "a=b"),
        ("", ""),
    ],
)
def test_the_value_of_a_keyword(text, value):
    assert repr(keyword(f"key={text}")) == repr(("key", value))


@pytest.mark.parametrize("text", ["{a: 1}", '{"a": 1', "[SFFF, FHFH]", "(1, 2", " [1,, 2]", "{[1]: 2}"])
def test_brackets_that_do_not_parse_are_refused(text):
    with pytest.raises(ArgumentTypeError, match="the value of key starts with a bracket"):
        keyword(f"key={text}")
