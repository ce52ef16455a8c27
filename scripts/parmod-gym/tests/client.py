"""Speaks to a Server as a tool does, through msgpack."""

from pathlib import Path
from types import SimpleNamespace

import msgpack
import numpy as np

from parmod_gym.options import parse
from parmod_gym.server import Server


def here(reference):
    """Returns FILE.py:NAME for a file of this folder."""
    return str(Path(__file__).with_name(reference))


class Client:
    def __init__(self, *arguments, task=None):
        self.server = Server(parse(arguments))
        self.description = self.ask(op="describe", propositions=task)
        self.notes = "\n".join(self.description["notes"])

    def ask(self, **request):
        return msgpack.unpackb(msgpack.packb(self.server.answer(msgpack.unpackb(msgpack.packb(request)))))

    def frame(self, lane, **request):
        reply = self.ask(lanes=[lane], **request)
        self.replayed = reply.get("replayed")
        names = self.description["propositions"]
        return SimpleNamespace(
            state=np.frombuffer(reply["state"], "<f8").tolist(),
            holds={name for i, name in enumerate(names) if reply["labels"][0] >> i & 1},
            margins=np.frombuffer(reply["margins"], "<f8").tolist(),
            mask=list(reply.get("mask", b"")),
            reward=np.frombuffer(reply["reward"], "<f8").item(),
            terminated=reply["terminated"][0],
            truncated=reply["truncated"][0],
        )

    def reset(self, seed=0, lane=0):
        return self.frame(lane, op="reset", seeds=[seed])

    def step(self, action, lane=0):
        return self.frame(lane, op="step", actions=np.asarray(action, "<f8").tobytes())

    def walk(self, actions, lane=0):
        return [self.step(action, lane) for action in actions]

    def snapshot(self, lane=0):
        return self.ask(op="snapshot", lanes=[lane])["snapshots"][0]

    def restore(self, snapshot, seed=None, lane=0):
        return self.frame(lane, op="restore", snapshots=[snapshot], seeds=None if seed is None else [seed])

    def random_actions(self, count, seed=0):
        random, described = np.random.default_rng(seed), self.description
        if "choices" in described:
            return random.integers(described["choices"], size=count)
        return random.uniform(described["low"], described["high"], (count, len(described["low"])))
