"""The protocol's framing: a message is its size, as four little-endian bytes, and a msgpack map."""

import os
import select
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, BinaryIO

import msgpack

from parmod_gym import errors

Message = dict[str, Any]

MAX_MESSAGE = 64 << 20
GRACE = 2  # seconds, in which to close the environments
INFINITY = 1e30  # the protocol has only finite numbers


def claim_standard_streams() -> tuple[BinaryIO, BinaryIO]:
    """Returns stdin and stdout, and takes them from all other code, C and child processes included.

    From then on what is printed goes to stderr, and stdin is empty.
    """
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return requests, replies


def end_with_reader(replies: BinaryIO) -> None:
    """Ends this process soon after the tool has gone, even from a step that hangs.

    The tools kill their children's process group, but timeout and setsid take a program out of that.
    """

    def watch() -> None:
        poll = select.poll()
        poll.register(replies, 0)  # errors and hang-ups are always reported
        if any(event & (select.POLLERR | select.POLLHUP) for _, event in poll.poll()):
            time.sleep(GRACE)
            os._exit(1)

    if hasattr(select, "poll"):
        threading.Thread(target=watch, daemon=True).start()


def serve(answer: Callable[[Message], Message], requests: BinaryIO, replies: BinaryIO) -> None:
    """Answers requests until they end. An exception is an error reply, and a traceback on stderr."""
    pack = msgpack.Packer().pack
    while prefix := requests.read(4):
        size = int.from_bytes(prefix, "little")
        if size > MAX_MESSAGE:
            sys.exit("parmod-gym: stdin is not the environment protocol")
        try:
            reply = pack(answer(msgpack.unpackb(requests.read(size))))
        except Exception as error:
            print(errors.traceback_end(error), end="", file=sys.stderr)
            reply = pack({"error": errors.line(error)})
        replies.write(len(reply).to_bytes(4, "little") + reply)
        replies.flush()
