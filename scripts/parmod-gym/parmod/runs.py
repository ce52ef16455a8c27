"""Trains, tests and films policies, each in a process of its own."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from parmod import tools
from parmod.environments import Environment, Labeller, Names, bridge_options, checked, handing_over
from parmod.errors import InputError
from parmod.policy import FileName, Policy, load
from parmod.task import Task, Written, as_task
from parmod_gym import options

SURPRISES = "no effect|--accept end"  # the notes on an idle flag, and on a task that is meant to last


def train(
    task: Written | Task,
    env: Environment,
    labels: Labeller = None,
    *,
    state: Names = None,
    output: FileName | None = None,
    env_kwargs: Mapping[str, Any] | None = None,
    horizon: int | None = None,
    reach: float | None = None,
    progress: bool = True,
    **settings: Any,
) -> Policy:
    """Trains a policy with parmod-train. Further keywords are its flags, as in steps=1e5 or resume=True.

    `state` names the numbers of the observation, for conditions such as "gap > 5" in the task.

    The run is kept in the folder `output`, if there is one. Progress goes to stderr. A policy that
    misses min_success is returned with a warning. Ctrl-C saves the run, and raises KeyboardInterrupt.
    """
    ranks = json.dumps(as_task(task).ranks).encode()
    served = bridge_options(env, labels, env_kwargs, horizon, reach, state)
    if output is None and settings.get("resume"):
        raise InputError("resume=True needs the folder of the run, as output=")
    with handing_over(served) as environ, _folder(output) as folder:
        command = [tools.find("parmod-train"), *tools.flags(settings, output=folder, env_cmd=_bridge())]
        tools.run(command, ranks, environ=environ, show=progress, warn=SURPRISES, allowed=[tools.MISSED])
        policy = load(folder)
        if policy.summary and not policy.summary["solved"]:
            warnings.warn(
                f"the task is not solved: the policy succeeds in {policy.summary['success_rate']:.0%} "
                f"of episodes after {policy.summary['steps']} steps",
                stacklevel=2,
            )
    return policy


def train_all_tasks(
    env: Environment,
    labels: Labeller = None,
    *,
    output: FileName,
    env_kwargs: Mapping[str, Any] | None = None,
    horizon: int | None = None,
    progress: bool = True,
    **settings: Any,
) -> dict[str, Any]:
    """Trains one policy for every formula, and returns the run's summary. `load(output, task)` opens it."""
    with handing_over(bridge_options(env, labels, env_kwargs, horizon)) as environ:
        flags = tools.flags(settings, all_tasks=True, output=output, env_cmd=_bridge())
        command = [tools.find("parmod-train"), *flags]
        tools.run(command, environ=environ, show=progress, warn=SURPRISES, allowed=[tools.MISSED])
    summary: dict[str, Any] = json.loads(Path(output, "summary.json").read_bytes())
    return summary


def evaluate(
    policy: Any,
    env: Environment,
    labels: Labeller = None,
    *,
    task: Written | Task | None = None,
    state: Names = None,
    env_kwargs: Mapping[str, Any] | None = None,
    horizon: int | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """Returns what parmod-eval prints. Further keywords are its flags, as in episodes=100.

    In place of a policy it takes a controller: a function, a class, an object, or a name as for parmod-gym.
    That needs a task, and so does a policy that was trained without one.
    """
    served, data = bridge_options(env, labels, env_kwargs, horizon, state=state), b""
    if _is_controller(policy):
        if task is None:
            raise InputError("a controller has no task of its own; give one, as in task='G safe'")
        served.controller = policy
    else:
        policy = _as_policy(policy)
        settings, data = {"sample": policy.sample, **settings}, policy.data
    with handing_over(served) as environ, tempfile.TemporaryDirectory(prefix="parmod-") as scratch:
        ranks = None if task is None else Path(scratch, "ranks.json")
        if ranks and task is not None:
            ranks.write_text(json.dumps(as_task(task).ranks))
        flags = tools.flags(settings, env_cmd=_bridge(), task=ranks)
        printed = tools.run([tools.find("parmod-eval"), *flags], data, environ=environ, show=True)
    result: dict[str, Any] = json.loads(printed)
    return result


def _is_controller(given: Any) -> bool:
    if not isinstance(given, str | os.PathLike):
        return not isinstance(given, Policy)
    path = os.fspath(given)
    return path.endswith((".onnx", ".zip")) or (":" in os.path.basename(path) and not os.path.exists(path))


def record(
    policy: Policy | FileName,
    env: Environment,
    labels: Labeller = None,
    *,
    output: FileName,
    state: Names = None,
    env_kwargs: Mapping[str, Any] | None = None,
    horizon: int | None = None,
    episodes: int = 1,
    seed: int = 1,
    fps: float | None = None,
) -> Path:
    """Writes a video of episodes, with the task beside them, as parmod-video does. Returns its path."""
    job = {
        "policy": _as_policy(policy),
        "chosen": bridge_options(env, labels, env_kwargs, horizon, state=state),
        "output": Path(output),
        "episodes": checked("episodes", episodes, options.count),
        "seed": seed,
        "fps": None if fps is None else checked("fps", fps, options.positive),
    }
    with handing_over(job) as environ:
        tools.run([sys.executable, "-m", "parmod.video"], environ=environ)
    return Path(output)


@contextmanager
def _folder(output: FileName | None) -> Iterator[FileName]:
    """Yields the folder of a run. A temporary one stays if a policy in it would otherwise be lost."""
    if output is not None:
        yield output
        return
    scratch, kept = tempfile.mkdtemp(prefix="parmod-"), False
    try:
        yield scratch
    except BaseException:
        if kept := Path(scratch, "policy.msgpack").exists():
            print(f"parmod: the run is kept in {scratch}", file=sys.stderr)
        raise
    finally:
        if not kept:
            shutil.rmtree(scratch, ignore_errors=True)


def _as_policy(policy: Policy | FileName) -> Policy:
    return policy if isinstance(policy, Policy) else load(policy)


def _bridge() -> str:
    """Returns the command that serves the environment which is being handed over."""
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return join([sys.executable, "-m", "parmod_gym.handover"])
