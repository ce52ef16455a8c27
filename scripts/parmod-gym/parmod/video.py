"""parmod-video: films a policy in an environment, with the task's progress beside it."""

import argparse
import dataclasses
import inspect
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from PIL.Image import Image

from parmod import files, frames
from parmod.errors import Error, InputError
from parmod.policy import Policy, load
from parmod.tools import BAD_INPUT
from parmod_gym import UsageError, __version__, cli, errors, handover, loading, options, sources
from parmod_gym.options import Options
from parmod_gym.probe import Probe
from parmod_gym.simulator import Lane, Simulator

EXAMPLE = """example:
  parmod-video run CartPole-v1 --label "left: s[0] < -1" --label "right: s[0] > 1" -o cartpole.gif
"""
MODE = "rgb_array"
DEFAULT_FPS = 30
HEADLESS = {"SDL_VIDEODRIVER": "dummy", "SDL_AUDIODRIVER": "dummy", "PYGAME_HIDE_SUPPORT_PROMPT": "1"}


def film(policy: Policy, chosen: Options, output: Path, episodes: int, seed: int, fps: float | None) -> None:
    """Writes the video of some episodes, whose resets have the seeds from one on."""
    write = frames.WRITERS.get(output.suffix.lower())
    if not write:
        raise InputError(f"the name of the video must end in {' or '.join(frames.WRITERS)}, unlike {output}")
    if not output.parent.is_dir() or output.is_dir():
        raise InputError(f"cannot write {output}: it must be a file in a folder that exists")
    if seed < 0:
        raise InputError(f"the seed must be at least 0, not {seed}")
    os.environ.update(HEADLESS | os.environ)
    chosen, _ = loading.like_built_in(chosen)
    simulator = Simulator(_rendering(chosen))
    try:
        Probe(simulator, sources.function(chosen.label_function)).run()
        simulator.labels.choose(policy.task.labels)
        lane, composer = simulator.new_lane(), frames.Composer(policy.task)
        rate: float = fps or getattr(lane.env, "metadata", {}).get("render_fps") or DEFAULT_FPS

        def shots() -> Iterator[Image]:
            for episode in range(episodes):
                for held, outcome in _play(policy, simulator, lane, seed + episode):
                    title = f"episode {episode + 1} of {episodes}, step {lane.steps}"
                    frame = composer.compose(_render(lane.env), policy.q, title, held, outcome)
                    yield frame
                yield from [frame] * (round(rate) + 1)  # the end stays for a second
                print(f"parmod-video: {title}: {outcome}", file=sys.stderr)

        with files.draft(output) as draft:
            write(shots(), draft, rate)
    finally:
        simulator.close()


def _rendering(chosen: Options) -> Options:
    """Asks for pictures when the environment is made, if it takes that argument."""
    make = chosen.factory or (loading.names_code(chosen.env) and loading.load_function(chosen.env))
    if make:
        taken = inspect.signature(make).parameters.values()
        if not any(p.name == "render_mode" or p.kind is p.VAR_KEYWORD for p in taken):
            return chosen
    elif loading.in_old_gym(chosen.env) and _takes_mode(sys.modules["gym"].Env):
        return chosen
    return dataclasses.replace(chosen, kwarg=[*chosen.kwarg, ("render_mode", MODE)])


def _takes_mode(env: Any) -> bool:
    """Before Gym 0.26, each call of render was told what to give."""
    return "mode" in inspect.signature(env.render).parameters


def _render(env: Any) -> Any:
    with errors.calling("render()"):
        inner = getattr(env, "unwrapped", env)
        if _takes_mode(inner):
            return inner.render(mode=MODE)
        if getattr(inner, "render_mode", None) is None:
            inner.render_mode = MODE
        return env.render()


def _play(policy: Policy, simulator: Simulator, lane: Lane, seed: int) -> Iterator[tuple[list[str], str]]:
    """Yields what holds and how the episode stands, after the reset and after each step."""
    simulator.reset(lane, seed)
    policy.reset(seed)
    while True:
        state, names = np.frombuffer(lane.state), simulator.labels.names
        judged = simulator.labels.judge(state[None], [lane.margins])
        held = [name for i, name in enumerate(names) if judged["labels"][0] >> i & 1]
        margins = zip(names, np.frombuffer(judged["margins"], "<f8").tolist(), strict=True)
        labels = {name: margin or name in held for name, margin in margins}  # 0 alone does not say
        mask = np.frombuffer(lane.mask, np.bool_) if lane.mask and policy.masked else None
        action = policy.act(state, labels, mask)
        terminated = lane.terminated and not lane.truncated
        over = lane.ended or lane.steps >= simulator.horizon
        counts = policy.task.ranks.get("accept_terminated", False) if terminated else over
        endings = {
            "accepted": policy.accepted and (policy.done or counts),
            "ended by the environment": terminated,
            "violated": policy.violated,
            "out of time": over,
        }
        yield held, next((ending for ending, reached in endings.items() if reached), "running")
        if any(endings.values()):
            return
        simulator.observe(lane, *simulator.advance(lane, action))


def _parse() -> dict[str, Any]:
    parser = argparse.ArgumentParser(
        prog="parmod-video",
        description="Film a policy in a Gymnasium environment, with the task's progress beside it.",
        epilog=EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("policy", metavar="POLICY", help="a policy, or the folder of its run")
    options.add_environment(parser)
    add("-o", "--output", metavar="FILE", type=Path, required=True, help="the video: a .gif or an .mp4")
    add("--episodes", metavar="N", type=options.count, default=1, help="how many to film (default: 1)")
    add("--seed", metavar="N", type=int, default=1, help="the seed of the first reset (default: 1)")
    add("--fps", metavar="R", type=options.positive, help="steps in a second (default: the environment's)")
    add("--version", action="version", version=f"parmod-video version {__version__}")
    given = vars(parser.parse_args())
    cli.fix_hash_seed()
    job = {name: given.pop(name) for name in ("policy", "output", "episodes", "seed", "fps")}
    sys.path.append(os.getcwd())  # for MODULE:ID
    chosen = Options(**{name: value for name, value in given.items() if value is not None})
    return job | {"policy": load(job["policy"]), "chosen": chosen}


def main(job: Callable[[], dict[str, Any]] = _parse) -> int:
    try:
        film(**job())
    except (Error, UsageError, OSError) as error:
        message = errors.line(error) if isinstance(error, UsageError) else str(error)
        trace = errors.traceback_end(error) if isinstance(error, UsageError) else ""
        print(f"parmod-video: {message}\n{trace}", end="", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError | UsageError) else 1
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":  # as parmod.record starts it
    sys.exit(main(handover.receive))
