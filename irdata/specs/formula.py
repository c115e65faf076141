"""Formulas in x and y. They are parsed against a list of syntax and never run as Python."""

import ast
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from irdata.approx.checks import Array
from irdata.specs.errors import suggestion

MAX_LENGTH = 20_000

_CONSTANTS = {"pi": math.pi, "e": math.e}
_OF_ONE = (
    "sin cos tan asin acos atan arcsin arccos arctan sinh cosh tanh exp expm1 log log1p log2 "
    "log10 sqrt cbrt abs sign floor ceil"
)
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{name: (getattr(np, name), 1) for name in _OF_ONE.split()},
    **{
        name: (getattr(np, name), 2) for name in ("atan2", "arctan2", "hypot", "minimum", "maximum")
    },
    "ln": (np.log, 1),
    "min": (np.minimum, 2),
    "max": (np.maximum, 2),
    "where": (np.where, 3),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}

# A number, "x" or "y" to push; or a function and how many operands it takes from the stack.
Step = float | str | tuple[Callable[..., Any], int]


class Formula:
    """A function of x and y, from text. Two are equal if they differ only in spelling.

    Examples
    --------
    >>> float(Formula("1 / (1 + 25*(x**2 + y**2))")(np.array(0.2), np.array(0.0)))
    0.5
    """

    def __init__(self, text: str) -> None:
        self.text = text.strip()
        self._steps = _compiled(self.text)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and self._steps == other._steps

    def __hash__(self) -> int:
        return hash(self._steps)

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.text,)

    def __call__(self, x: Array, y: Array) -> Array:
        stack: list[Any] = []
        with np.errstate(all="ignore"):  # the caller finds NaN and infinity, and says where
            for step in self._steps:
                if isinstance(step, tuple):
                    function, count = step
                    stack[-count:] = [np.asarray(function(*stack[-count:]), float)]
                else:
                    stack.append(x if step == "x" else y if step == "y" else step)
        return np.broadcast_to(stack[0], np.broadcast_shapes(np.shape(x), np.shape(y)))

    def describe(self) -> str:
        return self.text


def _compiled(text: str) -> tuple[Step, ...]:
    if len(text) > MAX_LENGTH:
        raise ValueError(f"the formula has {len(text):,} characters; the limit is {MAX_LENGTH:,}")
    source = " ".join(text.split())
    if "#" in source:
        raise ValueError("'#' is not allowed in a formula; remove the comment")
    try:
        with warnings.catch_warnings(action="ignore", category=SyntaxWarning):
            pending = [ast.parse(source, mode="eval").body]
    except SyntaxError as error:
        raise ValueError(
            f"cannot read the formula {source[:200]!r} ({error.msg}); write it like 2*x**2 + sin(y)"
        ) from None
    except (RecursionError, MemoryError):
        raise ValueError("the formula is nested too deeply; use a Python callable") from None
    steps = []
    while pending:  # a loop, since a long sum is a deep tree
        step, operands = _step(pending.pop(), source)
        steps.append(step)
        pending += operands
    return tuple(reversed(steps))


def _step(node: ast.expr, source: str) -> tuple[Step, list[ast.expr]]:
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            if not abs(value) < 1e308:
                raise ValueError("a number in the formula is too large; keep below 1e308")
            return float(value), []
        case ast.Name(id="x" | "y" as name):
            return name, []
        case ast.Name(id=name):
            if name not in _CONSTANTS:
                raise ValueError(
                    f"unknown name {name!r}; {suggestion(name, ['x', 'y', *_CONSTANTS])}"
                )
            return _CONSTANTS[name], []
        case ast.BinOp(op=ast.BitXor()):
            raise ValueError("'^' is not a power; write ** instead")
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if (
            type(op) in _OPERATORS
        ):
            return (_OPERATORS[type(op)], 2), [left, right]
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return (_OPERATORS[type(sign)], 1), [operand]
        case ast.Call(ast.Name(id=name), operands, []):
            if name not in _FUNCTIONS:
                raise ValueError(f"unknown function {name!r}; {suggestion(name, _FUNCTIONS)}")
            count = _FUNCTIONS[name][1]
            if len(operands) != count:
                raise ValueError(f"{name} takes {count} argument(s), not {len(operands)}")
            return _FUNCTIONS[name], operands
    part = ast.get_source_segment(source, node) or source
    raise ValueError(
        f"{part[:200]!r} is not allowed in a formula; use x, y, numbers, + - * / ** %, "
        "comparisons, and functions by their bare name, such as sin(x)"
    )
