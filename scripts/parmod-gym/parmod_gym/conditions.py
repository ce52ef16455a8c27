"""Conditions on the state, such as "abs(x) < 1 and not vx > 0.5", in the language of ParMod's scenes.

A condition judges many states at once. It also gives a margin: that of a > b is a - b, "and" takes
the least, "or" the greatest, and "not" the negative. Python parses the text, but never runs it.
"""

import ast
import re
from collections.abc import Callable, Mapping, Sequence
from functools import cache, reduce
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parmod_gym import UsageError

Floats = NDArray[np.float64]
Number = Callable[[Floats], Floats]  # of a table with a row for each state
Condition = Callable[[Floats], tuple[NDArray[np.bool_], Floats]]  # whether it holds, and its margin

MAX_MARGIN = 1e9

SPELLINGS = {
    **{"&&": " and ", "&": " and ", "||": " or ", "|": " or ", "!=": "!=", "!": " not "},
    **{"^": "**", "≤": "<=", "≥": ">=", "≠": "!="},
}
ARITHMETIC: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
FUNCTIONS: dict[str, np.ufunc] = {
    **{"abs": np.abs, "sqrt": np.sqrt, "sin": np.sin, "cos": np.cos},
    **{"min": np.minimum, "max": np.maximum, "hypot": np.hypot, "atan2": np.arctan2},
}
# None of these holds where a number is NaN.
COMPARISONS: dict[type, Callable[[Floats, Floats], tuple[Any, Floats]]] = {
    ast.Gt: lambda a, b: (a > b, a - b),
    ast.GtE: lambda a, b: (a >= b, a - b),
    ast.Lt: lambda a, b: (a < b, b - a),
    ast.LtE: lambda a, b: (a <= b, b - a),
    ast.Eq: lambda a, b: (a == b, -abs(a - b)),
    ast.NotEq: lambda a, b: ((a < b) | (a > b), abs(a - b)),
}


def compile_condition(source: str, variables: Sequence[str], keys: Mapping[str, int] = {}) -> Condition:
    """Compiles a condition on states whose numbers have these names, and also s[0], s[1] and so on.

    The keys are further names, each with its column.
    """
    python = re.sub("|".join(map(re.escape, SPELLINGS)), lambda match: SPELLINGS[match[0]], source)
    try:
        condition = _Compiler(variables, keys).condition(ast.parse(python.strip(), mode="eval").body)
    except SyntaxError as error:
        raise UsageError(f"cannot read {source.strip()!r}: {error.msg}") from None
    except (RecursionError, OverflowError):
        raise UsageError("the condition is too long, or a number in it too large") from None
    return np.errstate(all="ignore")(condition)


class _Compiler:
    def __init__(self, variables: Sequence[str], keys: Mapping[str, int]) -> None:
        self.variables = list(dict.fromkeys([*keys, *variables]))
        self.columns = dict(keys)
        self.columns |= {name: i for i, own in enumerate(variables) for name in (f"s[{i}]", own)}

    def condition(self, node: ast.expr) -> Condition:
        match node:
            case ast.BoolOp(op, values):
                return reduce(_both if isinstance(op, ast.And) else _either, map(self.condition, values))
            case ast.UnaryOp(ast.Not(), operand):
                return _not(self.condition(operand))
            case ast.Compare(left, ops, others) if all(type(op) in COMPARISONS for op in ops):
                pairs = pairwise(map(self.number, [left, *others]))
                return reduce(_both, (_compare(op, a, b) for op, (a, b) in zip(ops, pairs, strict=True)))
        raise UsageError(f"expected a comparison such as x > 0, but found {ast.unparse(node)!r}")

    def number(self, node: ast.expr) -> Number:
        text = ast.unparse(node)
        match node:
            case _ if text in self.columns:
                column = self.columns[text]
                return lambda states: states[:, column].astype(np.float64, copy=False)
            case ast.Constant(int(value) | float(value)) if not isinstance(value, bool):
                return _constant(float(value))
            case ast.Name("pi"):
                return _constant(np.pi)
            case ast.Name() | ast.Subscript() | ast.Attribute():
                known = ", ".join(self.variables[:40]) + (", ..." if len(self.variables) > 40 else "")
                raise UsageError(f"the state has no variable {text!r}. It has: {known}")
            case ast.BinOp(left, op, right) if type(op) in ARITHMETIC:
                return self.apply(ARITHMETIC[type(op)], [left, right])
            case ast.UnaryOp(sign, operand) if type(sign) in ARITHMETIC:
                return self.apply(ARITHMETIC[type(sign)], [operand])
            case ast.Call(ast.Name(name), arguments, []) if name in FUNCTIONS:
                if len(arguments) != FUNCTIONS[name].nin:
                    raise UsageError(f"{name} takes {FUNCTIONS[name].nin} numbers, not {len(arguments)}")
                return self.apply(FUNCTIONS[name], arguments)
        raise UsageError(f"expected a number, but found {text!r}. The functions are: {', '.join(FUNCTIONS)}")

    def apply(self, function: Callable[..., Floats], operands: list[ast.expr]) -> Number:
        numbers = [self.number(operand) for operand in operands]
        return lambda states: function(*[number(states) for number in numbers])


def _constant(value: float) -> Number:
    column = cache(lambda rows: np.full(rows, value))
    return lambda states: column(len(states))


def _compare(op: ast.cmpop, a: Number, b: Number) -> Condition:
    def condition(states: Floats) -> tuple[NDArray[np.bool_], Floats]:
        x, y = a(states), b(states)
        if states.itemsize < 8 and np.count_nonzero(ties := x.astype(states.dtype) == y.astype(states.dtype)):
            x = np.where(ties, y, x)  # they are equal in the precision of the state
        holds, margin = COMPARISONS[type(op)](x, y)
        if not margin.dot(margin) < MAX_MARGIN**2:  # a quick test for any that is huge or NaN
            margin = np.where(np.isnan(margin), 0.0, margin.clip(-MAX_MARGIN, MAX_MARGIN))
        return holds, margin

    return condition


def _not(a: Condition) -> Condition:
    def condition(states: Floats) -> tuple[NDArray[np.bool_], Floats]:
        holds, margin = a(states)
        return ~holds, -margin

    return condition


def _both(a: Condition, b: Condition) -> Condition:
    def condition(states: Floats) -> tuple[NDArray[np.bool_], Floats]:
        (holds_a, margin_a), (holds_b, margin_b) = a(states), b(states)
        return holds_a & holds_b, np.minimum(margin_a, margin_b)

    return condition


def _either(a: Condition, b: Condition) -> Condition:
    return _not(_both(_not(a), _not(b)))
