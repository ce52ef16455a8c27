"""The program: it sets the process up, and serves."""

import gc
import os
import sys
from collections.abc import Callable

from parmod_gym import UsageError, errors, options, wire

THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def main() -> int:
    chosen = options.parse()
    fix_hash_seed()
    return serve(lambda: chosen)


def fix_hash_seed() -> None:
    """Restarts the program if the order of a set of strings would differ from one process to the next."""
    if os.name == "posix" and "PYTHONHASHSEED" not in os.environ:
        os.execve(sys.executable, sys.orig_argv, {**os.environ, "PYTHONHASHSEED": "0"})


def serve(choose: Callable[[], options.Options]) -> int:
    """Serves what a function chooses, which may import the user's code. Returns the exit status."""
    if not any(name in os.environ for name in THREADS):  # the tools run a process for each core
        os.environ.update(dict.fromkeys(THREADS, "1"))
    gc.disable()  # imports make many objects and little garbage
    try:
        if sys.stdin.isatty() or sys.stdout.isatty():
            raise UsageError("this speaks a binary protocol; try it with envsim check --env-cmd '...'")
        requests, replies = wire.claim_standard_streams()
        wire.end_with_reader(replies)
        sys.path.append(os.getcwd())  # for MODULE:ID

        from parmod_gym.plain import Plain  # only now, as a library may print when it is imported
        from parmod_gym.server import Server

        gc.freeze()
        gc.set_threshold(20_000)
        gc.enable()
        told = os.environ.pop("PARMOD_PLAIN", "")
        server = Plain(choose(), told) if told else Server(choose())
    except Exception as error:
        print(f"parmod-gym: {errors.line(error)}\n{errors.traceback_end(error)}", end="", file=sys.stderr)
        return 2
    gc.freeze()
    try:
        wire.serve(server.answer, requests, replies)
    finally:
        server.close()
    return 0
