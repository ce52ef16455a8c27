"""The protocol's framing: a message is its size, as four little-endian bytes, and a msgpack map."""

import os
import sys
from collections.abc import Callable
from typing import Any, BinaryIO

import msgpack

from parmod_gym import errors

Message = dict[str, Any]

MAX_MESSAGE = 64 << 20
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
