"""Runs a stored policy in the user's own loop."""

import json
import os
import tempfile
import warnings
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgpack
import numpy as np

from parmod import files, tools
from parmod.actors import Actor
from parmod.atoms import Atoms
from parmod.circuit import SETTLED, Circuit, Standing, overall
from parmod.errors import InputError
from parmod.labels import Labels
from parmod.options import Controller
from parmod.pictures import Picture
from parmod.skills import Pilot
from parmod.spaces import Actions, Observations
from parmod.task import Task, Written, as_task
from parmod.views import View
from parmod_gym import UsageError
from parmod_gym.conditions import Floats

FileName = str | os.PathLike[str]

FORMAT, VERSION = "parmod.policy", 6
_NONE: Labels = iter(())  # labels that were left out, and not given as None
AFTER = ("idle", "continue", "restart")
RELATIVE = " (a built-in world's relative view; train with --observe encoded to act on its state)"


class Policy:
    """A trained policy, with the state of its automaton in one episode. `load` and `train` make one."""

    def __init__(self, data: bytes, name: str = "the policy") -> None:
        self.data = data  # of the file
        self.summary: dict[str, Any] | None = None  # of its run, where that is known
        document = _read(data, name)
        if _needs_task(document):
            raise InputError(f"{name} is for all tasks; give it one, as in parmod.load(path, task='F goal')")
        try:
            self.task = Task.from_ranks(document["ranks"])
            self.sample: bool = document.get("sample", False)  # act draws its actions
            self.masked: bool = document["action"].get("masked", False)  # act needs masks
            spaces, network = document.get("spaces") or {}, document["network"]
            self._pilot = pilot = Pilot(document) if document.get("skills") else None
            seen = document["observation"]
            if pilot and pilot.relative:
                seen = {**seen, "view_size": pilot.width * pilot.view_size}
            dfa, columns = (
                document["ranks"]["dfa"],
                {v["name"]: v["index"] for v in document.get("variables", ())},
            )
            self._atoms = atoms = Atoms(dfa, list(columns))
            self._columns = np.array([columns[name] for name in atoms.variables], np.intp)
            self._letters = [atoms.names.index(name) for name in self.task.propositions]
            self._circuit = circuit = Circuit(dfa["monitors"]) if dfa.get("monitors") else None
            shown = circuit.inputs() if circuit else []
            self._view = view = View(seen, network, atoms.names, len(shown))
            hint = RELATIVE if view.kind == "relative" else ""
            self._actions = actions = Actions(document["action"], spaces.get("action"))
            self._pictures = pictures = [Picture(p) for p in document["observation"].get("pictures", [])]
            self._observations = Observations(spaces.get("observation"), view, pictures, hint)
            self._controller = Controller(document, view.size, pictures) if document.get("options") else None
            own = [None] if pilot else document["actors"][: -1 if self._controller else None]
            self._actors = [Actor(a, view.size, pictures, actions.levels) for a in [*own, None]]
            self._usual = [self._actors[network[q]] for q in range(len(self.task.kinds))]  # -1 picks the last
            holds, margins = atoms.read(np.zeros(view.variables)[self._columns], ())
            if circuit:
                circuit.step(holds, margins)
            x = view.observe(np.zeros(view.variables + len(shown)), margins, self.task.initial)
            if pilot:
                pilot.act(x, network.index(max(network)), b"")
            for picture in pictures:
                picture.see(np.zeros(view.variables))
        except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
            raise InputError(f"{name} is malformed: {error}") from None
        self.after = "continue" if circuit else "idle"
        self.reset(seed=0)

    def reset(self, seed: int | None = None) -> None:
        """Starts an episode. A seed restarts the random numbers with which actions are drawn."""
        self.q = self.task.initial  # the state of the automaton
        self.accepted = self.violated = self._done = False
        self._taken: Floats | None = None  # the last action
        self.lap = False  # the automaton accepted on the last step
        self.laps = 0  # the steps on which the automaton has accepted
        self._reads = not self.task.is_machine  # the labels of the next observation
        for picture in self._pictures:
            picture.reset()
        self.requirements: dict[str, Standing] = {}  # by name, once a step has been read
        if self._circuit:
            self._circuit.reset()
        if self._view.memory:
            self._view.memory.reset()
        if self._pilot:
            self._pilot.reset()
        if self._controller:
            self._controller.reset()
        if seed is not None:
            self._random = np.random.default_rng(seed)

    @property
    def done(self) -> bool:
        """Whether the task is over. One that lasts goes on after it is accepted."""
        return self._done

    @property
    def status(self) -> str:
        """How the task stands: "holding" or "owing" for now, or "met" or "violated" for good."""
        if self._done:
            return "violated" if self.violated else "met"
        return "holding" if self.accepted else "owing"

    @property
    def after(self) -> Any:
        """What `act` does once the task is over or broken: "idle", "continue", "restart" or an action."""
        return self._after if isinstance(self._after, str) else self._actions.build(self._after)

    @after.setter
    def after(self, choice: Any) -> None:
        if isinstance(choice, str) and choice not in AFTER:
            raise InputError(f"after cannot be {choice!r}; it is an action, or one of {', '.join(AFTER)}")
        self._after: str | Floats = choice if isinstance(choice, str) else self._actions.read(choice)

    def took(self, action: Any) -> None:
        """Tells a policy with memory that the environment was given another action than the last of `act`."""
        self._taken = self._actions.read(action)

    def act(self, observation: Any, labels: Labels = _NONE, mask: Any = None) -> Any:
        """Moves the automaton by what holds now, and returns the action for an observation.

        Call it once for the observation of the reset, and once for that of each step. The mask says
        which choices are allowed, as info["action_mask"] does. One in the observation is found there.
        """
        state, atoms = self._observations.state(observation), self._atoms
        if labels is _NONE and atoms.labels:
            raise InputError(f"act needs labels: which of {atoms.labels} hold now")
        holds, margins = atoms.read(state[self._columns], None if labels is _NONE else labels)
        if not isinstance(labels, Mapping) and any(
            atoms.names[i] in atoms.labels for i in self._view.margins
        ):
            raise InputError("this policy was trained with --margins, so labels must be a dict of those")
        if self._controller and self._view.kind == "relative":
            raise InputError(f"each option of this policy has a view of its own{RELATIVE}")
        if mask is not None and not self.masked:
            warnings.warn("this policy was trained without action masks, and ignores the mask", stacklevel=2)
        allowed = self._mask(state, mask) if self.masked else b""
        letter = [1.0 if holds[i] else -1.0 for i in self._letters]
        if self._circuit:
            self._watch(self._circuit, holds, margins, letter)
            state = np.concatenate([state, self._circuit.inputs()])
        elif self._reads:
            self._follow(letter)
        self._reads = True
        if (memory := self._view.memory) and self._taken is not None:
            memory.keep(self._taken - self._actions.low if memory.choices else self._taken)
        stopped = self._done and self._mode == "idle"
        self._taken = self._actions.in_units(self._choose(state, margins, allowed, stopped))
        if stopped and not isinstance(self._after, str):
            self._taken = self._after
        return self._actions.build(self._taken)

    @property
    def _mode(self) -> str:
        return self._after if isinstance(self._after, str) else "idle"

    def _watch(self, circuit: Circuit, holds: list[bool], margins: list[float], letter: list[float]) -> None:
        """Moves the monitors of requirements, and the automaton of their phases."""
        task, standings = self.task, circuit.step(holds, margins)
        status, self.q = overall(standings), task.resume(task.step(self.q, letter))
        self.requirements = {r["name"]: s for r, s in zip(circuit.requirements, standings, strict=True)}
        self.accepted, self.violated = status in ("holding", "met"), status == "violated"
        self._done = status in SETTLED
        if self._done and self._mode == "restart":
            circuit.reset()
            self.q = task.resume(task.step(task.initial, letter))
            if overall(circuit.step(holds, margins)) in SETTLED:
                circuit.reset()
                self.q = task.initial

    def _follow(self, letter: list[float]) -> None:
        """Moves the automaton of a formula, and settles the state in which the policy acts."""
        task, mode = self.task, self._mode
        if self._done and mode == "idle":
            return
        if self._done and mode == "restart":
            self._done, self.laps = False, 0
        reached = task.step(self.q, letter)
        q, kind = task.resume(reached), task.kinds[reached]
        if not self._done:
            self.lap = kind == "accepting"
            self.laps += self.lap
            self.accepted, self.violated = task.verdict(reached, self.laps), kind == "error"
            self._done = task.kinds[q] != "phase"
        if task.kinds[q] != "phase" and mode == "restart":
            q = task.initial if task.is_machine else task.resume(task.step(task.initial, letter))
            q = q if task.kinds[q] == "phase" else task.initial
        if task.kinds[q] == "phase" or mode != "continue":
            self.q = q

    def _choose(self, state: Floats, margins: list[float], allowed: bytes, stopped: bool) -> Floats:
        x, random = self._view.observe(state, margins, self.q), self._random if self.sample else None
        if self._pilot:
            return self._pilot.act(x, self.q, allowed)
        frames = [picture.see(state) for picture in self._pictures]
        actor = self._actors[-1] if stopped else self._usual[self.q]
        if self._controller:
            actor = self._actors[self._controller.option(x, frames, self.q, random)]
        return actor.act(x, frames, allowed, random)

    def _mask(self, state: Floats, mask: Any) -> bytes:
        if mask is None and self._observations.mask:
            mask = state[self._observations.mask]
        if mask is None:
            warnings.warn(
                "this policy was trained with action masks, and may choose badly without: "
                "call act(observation, labels, info['action_mask']), or train with masks=False",
                stacklevel=3,
            )
            return b""
        try:
            return self._actions.packer.read(mask)
        except UsageError as error:
            raise InputError(str(error)) from None

    def save(self, path: FileName) -> None:
        """Writes the policy to a file, which `load` and parmod-eval read."""
        with files.draft(Path(path)) as draft:
            draft.write_bytes(self.data)

    def export(self, path: FileName) -> None:
        """Writes a C header if the name ends in .h, and otherwise an ONNX model that stands alone."""
        form = {"c": path} if Path(path).suffix in (".h", ".hpp") else {"onnx": path, "standalone": True}
        after = self._after if isinstance(self._after, str) else ",".join(map(str, self._after))
        flags = tools.flags({**form, "after": after})
        tools.run([tools.find("parmod-eval"), "export", *flags], self.data, show=True)

    def __reduce__(self) -> tuple[Any, ...]:
        kept = ["summary", "sample", "masked", "q", "accepted", "violated", "lap", "laps"]
        kept += ["_reads", "_random", "_atoms", "_pictures", "_pilot", "_controller"]
        kept += ["_done", "_after", "_taken", "_view", "_circuit", "requirements"]
        return Policy, (self.data,), {name: getattr(self, name) for name in kept}

    def __repr__(self) -> str:
        return f"<Policy for {self.task.formula!r}>"


def load(path: FileName, task: Written | Task | None = None, **settings: Any) -> Policy:
    """Opens a policy, by its file or by its run's folder. It needs none of the tools.

    A policy for all tasks is given one, for which it does need them. Further keywords are then flags of
    parmod-eval export, as in accept="again".
    """
    if task is not None:
        return _bind(path, as_task(task), settings)
    if settings:
        raise InputError(f"{', '.join(settings)} goes with a task")
    folder = Path(path)
    file = folder / "policy.msgpack" if folder.is_dir() else folder
    if not file.is_file():
        raise InputError(f"cannot read {file}: there is no such file")
    try:
        policy = Policy(file.read_bytes(), str(file))
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    with suppress(OSError, ValueError):
        if (summary := folder / "summary.json").is_file():
            policy.summary = json.loads(summary.read_bytes())
    return policy


def _bind(path: FileName, task: Task, settings: Mapping[str, Any]) -> Policy:
    with tempfile.TemporaryDirectory(prefix="parmod-") as scratch:
        bound = Path(scratch, "bound.msgpack")
        flags = tools.flags(settings, task="-", policy=bound)
        command = [tools.find("parmod-eval"), "export", *flags, os.path.abspath(path)]
        tools.run(command, json.dumps(task.ranks).encode(), show=True)
        return Policy(bound.read_bytes(), str(path))


def _needs_task(document: dict[str, Any]) -> bool:
    skills = document.get("skills")
    return isinstance(skills, dict) and not skills.get("plans")


def _read(data: bytes, name: str) -> dict[str, Any]:
    """Returns a policy's document, once its header and its checksum are right."""
    if FORMAT.encode() not in data[:32]:
        raise InputError(f"{name} is not a policy; parmod-train writes one as policy.msgpack")
    if zlib.crc32(data[:-4]) != int.from_bytes(data[-4:], "big"):
        raise InputError(f"{name} is damaged or cut short: its checksum does not match")
    try:
        document: dict[str, Any] = msgpack.unpackb(data)
        newer = document["version"] > VERSION
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"{name} is malformed: {error}") from None
    if newer:
        raise InputError(f"{name} has version {document['version']}, and is from a newer ParMod")
    return document
