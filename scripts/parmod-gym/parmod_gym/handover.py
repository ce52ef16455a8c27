"""Hands objects that exist only in one Python process, such as lambdas, to the processes that it starts.

The pickle goes from memory to memory, through a Unix socket or a named pipe, and is never stored.
Each end first proves that it has a random key, which a child inherits in its environment variables.
Run as a program, this serves the environment whose options it is handed.
"""

import os
import pickle
import secrets
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing import AuthenticationError
from multiprocessing.connection import Client, Listener
from typing import Any

from parmod_gym import UsageError, cli
from parmod_gym.errors import calling

ADDRESS, KEY = "PARMOD_HANDOVER_ADDRESS", "PARMOD_HANDOVER_KEY"


@contextmanager
def offering(pickled: bytes) -> Iterator[dict[str, str]]:
    """Yields the environment variables with which any number of children can receive a pickle."""
    key, closing = secrets.token_hex(32), threading.Event()

    def give() -> None:
        while not closing.is_set():
            with suppress(AuthenticationError, EOFError, OSError), listener.accept() as connection:
                connection.send_bytes(pickled)

    with Listener(backlog=128, authkey=key.encode()) as listener:
        giver = threading.Thread(target=give, daemon=True)
        giver.start()
        try:
            yield {
                "PYTHONHASHSEED": "0",
                **os.environ,
                "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
                "PYTHONSAFEPATH": "1",
                ADDRESS: str(listener.address),
                KEY: key,
            }
        finally:
            closing.set()
            Client(listener.address).close()  # which wakes the giver
            giver.join()


def receive() -> Any:
    """Returns what the parent offers."""
    from parmod_gym import generators  # not before the number of NumPy's threads is set

    if ADDRESS not in os.environ or KEY not in os.environ:
        raise UsageError("only the module parmod can start this")
    with Client(os.environ.pop(ADDRESS), authkey=os.environ.pop(KEY).encode()) as connection:
        pickled = connection.recv_bytes()
    generators.intercept()  # before the user's modules import functions from random
    with calling("loading the environment and the labels in a new process"):
        return pickle.loads(pickled)


if __name__ == "__main__":
    sys.exit(cli.serve(receive))
