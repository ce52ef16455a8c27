"""Finds and runs ParMod's programs."""

import mmap
import os
import re
import signal
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Container, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from parmod import watchdog
from parmod.errors import Error, InputError

BAD_INPUT, MISSED = 2, 3  # exit statuses
GRACE = 30  # seconds in which an interrupted tool may save its work
SHORT = {"o": "output", "h": "help", "v": "version"}


def find(tool: str) -> str:
    """Returns the path of a tool: the wheel's if there is one, or else the first of ours on the PATH."""
    names = dict.fromkeys([f"parmod-{tool.removeprefix('parmod-')}", tool])
    for folder in _folders():
        for name in names:
            path = folder / (name + (".exe" if os.name == "nt" else ""))
            if path.is_file() and os.access(path, os.X_OK) and _is_ours(path, tool):
                return str(path.absolute())
    raise Error(
        f"ParMod's {tool} is not on the PATH; install the wheel for this platform, which holds the tools, "
        "or run make install in ParMod's folder"
    )


def _folders() -> Iterator[Path]:
    with suppress(metadata.PackageNotFoundError):
        for file in metadata.files("parmod-gym") or ():
            if file.stem == "parmod-train":
                yield Path(os.path.normpath(str(file.locate()))).parent
                yield Path(__file__).parents[1] / "bin"  # where pip install --target moves it
    yield from map(Path, filter(None, os.get_exec_path()))


def _is_ours(path: Path, tool: str) -> bool:
    """Other projects have an ltlf2dfa too. Go records the package in each of ours, so none need be run."""
    if path.name.startswith("parmod-"):
        return True
    try:
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as program:
            return program.find(f"path\tparmod/cmd/{tool}\n".encode()) >= 0
    except (OSError, ValueError):  # it is unreadable, or empty
        return False


def flags(settings: Mapping[str, Any], **own: Any) -> list[str]:
    """Spells keyword arguments as flags: min_success=0.9 as --min-success=0.9. None is left out.

    Own has the flags that the module sets. The user's settings cannot have those, nor any flag twice.
    """
    spelled: dict[str, str] = {}
    for name, value in [*settings.items(), *own.items()]:
        flag = name.rstrip("_").replace("_", "-")
        flag = SHORT.get(flag, flag)
        if value is None:
            continue
        if flag in spelled or flag in ("help", "version", "generate"):
            raise InputError(f"{name}= would have no effect here; leave it out")
        spelled[flag] = _spell(value)
    return [f"--{flag}={value}" for flag, value in spelled.items()]


def _spell(value: Any) -> str:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return ",".join(map(_spell, value))
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def run(
    command: Sequence[str],
    stdin: bytes = b"",
    *,
    environ: Mapping[str, str] | None = None,
    show: bool = False,
    warn: str | None = None,
    allowed: Container[int] = (),
) -> bytes:
    """Runs a program, and returns its stdout. With show, its stderr is passed on as it comes.
    Without, each line there in which the pattern warn is found becomes a warning.

    An exit status other than 0 or those allowed raises the program's last message.
    """
    said = []
    with tempfile.TemporaryFile() as source, tempfile.TemporaryFile() as output:
        source.write(stdin)
        source.seek(0)
        try:
            process = subprocess.Popen(
                command, stdin=source, stdout=output, stderr=subprocess.PIPE, env=environ
            )
        except OSError as error:
            raise Error(f"cannot run {command[0]}: {error.strerror}") from None
        with process, _watched(process.pid):
            try:
                for line in process.stderr or ():
                    said.append(line.decode(errors="replace"))
                    if show:
                        print(said[-1], end="", file=sys.stderr, flush=True)
                status = process.wait()
            except BaseException:
                _stop(process, show)
                raise
        if status == 0 or status in allowed:
            for note in said:
                if not show and warn is not None and re.search(warn, note):
                    warnings.warn(note.rstrip(), stacklevel=3)
            output.seek(0)
            return output.read()
    if status < 0:
        raise Error(f"{Path(command[0]).name} was ended by signal {-status}")
    message = _last_message(said) or f"{Path(command[0]).name} exited with status {status}"
    raise (InputError if status == BAD_INPUT else Error)(message)


@contextmanager
def _watched(process: int) -> Iterator[None]:
    """Sees to it that a process does not outlive this one. A tool's own children end with it."""
    command = [sys.executable, "-I", "-S", watchdog.__file__, str(process), str(GRACE)]
    pipe, nothing = subprocess.PIPE, subprocess.DEVNULL
    with subprocess.Popen(command, stdin=pipe, stdout=nothing, stderr=nothing, start_new_session=True) as dog:
        try:
            yield
        finally:
            dog.kill()
            dog.wait()


def _stop(process: "subprocess.Popen[bytes]", show: bool) -> None:
    """Lets a tool write its checkpoint and end. A second Ctrl-C does not wait for that."""
    try:
        if os.name == "posix":  # Windows can signal only a whole console, as Ctrl-C has done
            process.send_signal(signal.SIGINT)
        _, said = process.communicate(timeout=GRACE)
        if show:
            print(said.decode(errors="replace"), end="", file=sys.stderr)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()
        process.wait()


def _last_message(lines: list[str]) -> str:
    """Returns the error that follows a tool's notes, with its excerpt and its hint."""
    start = re.compile(r"(parmod-\w+|ltlf2dfa|tpc): (?!hint: )")
    return "".join(lines[max((i for i, line in enumerate(lines) if start.match(line)), default=0) :]).rstrip()
