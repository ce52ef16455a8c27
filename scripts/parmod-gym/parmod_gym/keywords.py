"""Reads an argument of the environment from the command line."""

import ast
import json
from argparse import ArgumentTypeError
from contextlib import suppress
from typing import Any

WORDS = {"true": True, "false": False, "null": None}
UNREADABLE = (ValueError, TypeError, SyntaxError, RecursionError, MemoryError)


def keyword(text: str) -> tuple[str, Any]:
    """Reads KEY=VALUE, where the value is a Python literal or JSON, or else a string."""
    key, equals, value = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f"expected KEY=VALUE, but got {text!r}")
    if bracketed := value.lstrip().startswith(("[", "{", "(")):
        with suppress(*UNREADABLE):
            return key, json.loads(value)
    with suppress(*UNREADABLE):
        return key, ast.literal_eval(_Words().visit(ast.parse(value.strip(), mode="eval")))
    if bracketed:
        raise ArgumentTypeError(
            f"the value of {key} starts with a bracket, but is neither JSON nor a Python literal: {value}; "
            f"""quote its strings, and the whole for the shell, as in '{key}={{"mode": "fast"}}'"""
        )
    return key, value


class _Words(ast.NodeTransformer):
    """Takes true, false and null in any case."""

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return ast.Constant(WORDS[node.id.lower()]) if node.id.lower() in WORDS else node
