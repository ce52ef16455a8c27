"""Reads the guards on an automaton's edges, such as `key & !"in lava"`."""

import re
import sys
from collections.abc import Callable, Sequence

from parmod.errors import InputError

# From a margin for each proposition, by how much the guard holds. It is below 0 where it does not.
Guard = Callable[[Sequence[float]], float]

TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|\w+|<[-=]>|[-=]>|&&|\|\||\S')
SPELLINGS = {"~": "!", "&&": "&", "||": "|", "=>": "->", "<=>": "<->"}
CONSTANTS = {"true": sys.float_info.max, "false": -sys.float_info.max}


def parse(text: str, propositions: Sequence[str]) -> Guard:
    parser = _Parser(text, propositions)
    guard = parser.equivalence()
    parser.expect("")
    return guard


class _Parser:
    def __init__(self, text: str, propositions: Sequence[str]) -> None:
        self.text, self.propositions = text, propositions
        self.tokens = ["", *(SPELLINGS.get(token, token) for token in reversed(TOKEN.findall(text)))]

    def take(self, token: str) -> bool:
        found = self.tokens[-1] == token
        if found:
            self.tokens.pop()
        return found

    def expect(self, token: str) -> None:
        if not self.take(token):
            raise self.error()

    def error(self) -> InputError:
        return InputError(f"cannot read the guard {self.text!r} at {self.tokens[-1] or 'its end'}")

    def equivalence(self) -> Guard:
        left = self.implication()
        if not self.take("<->"):
            return left
        right = self.equivalence()
        return lambda margins: 1.0 if (left(margins) > 0) == (right(margins) > 0) else -1.0

    def implication(self) -> Guard:
        left = self.joined("|", max, lambda: self.joined("&", min, self.operand))
        if not self.take("->"):
            return left
        right = self.implication()
        return lambda margins: max(-left(margins), right(margins))

    def joined(self, token: str, combine: Callable[[list[float]], float], read: Callable[[], Guard]) -> Guard:
        parts = [read()]
        while self.take(token):
            parts.append(read())
        return parts[0] if len(parts) == 1 else lambda margins: combine([part(margins) for part in parts])

    def operand(self) -> Guard:
        if self.take("!"):
            negated = self.operand()
            return lambda margins: -negated(margins)
        if self.take("("):
            inner = self.equivalence()
            self.expect(")")
            return inner
        token = self.tokens[-1]
        if token in CONSTANTS:
            value = CONSTANTS[self.tokens.pop()]
            return lambda _: value
        name = re.sub(r"\\(.)", r"\1", token[1:-1]) if token.startswith('"') else token
        if name not in self.propositions:
            raise self.error()
        self.tokens.pop()
        index = self.propositions.index(name)
        return lambda margins: margins[index]
