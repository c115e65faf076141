"""Parse arithmetic into steps for a stack machine. Nothing is run as Python.

Python's own parser would give `^` and `&` the wrong precedence, and recurses on a long sum.
"""

import math
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from irdata.specs.errors import suggestion

MAX_LENGTH = 20_000
CONSTANTS = {"pi": math.pi, "e": math.e}

# A number or a variable to push; or an operation and how many operands it takes from the stack.
Step = float | str | tuple[str, int]

_TOKEN = re.compile(
    r"""(?P<number> 0[xX](_?[\da-fA-F])+ | 0[oO](_?[0-7])+ | 0[bB](_?[01])+
        | (\d(_?\d)* (\.(\d(_?\d)*)?)? | \.\d(_?\d)*) ([eE][-+]?\d(_?\d)*)? )
    | ((np|numpy|math|(scipy\.)?special)\.)? (?P<name> [A-Za-z_]\w* )
    | (?P<sign> \*\* | [<>=!]= | && | \|\| | [-+*/%^<>&|~(),] )
    | (?P<other> \S\w* )""",
    re.VERBOSE | re.ASCII,
)
_SUPERSCRIPT = re.compile("⁻?[⁰¹²³⁴-⁹]+")
_TYPESET = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">="}
    | {"π": " pi ", "ρ": " rho ", "θ": " theta "}
)
_SPELLINGS = {"^": "**", "and": "&", "&&": "&", "or": "|", "||": "|", "not": "~"}

_COMPARISON, _POWER = 4, 8
_COMPARISONS = {"<": "less", "<=": "less_equal", ">": "greater", ">=": "greater_equal"}
_COMPARISONS |= {"==": "equal", "!=": "not_equal"}
# Each sign's operation, and how tightly it binds.
_INFIX = {
    "|": ("logical_or", 1),
    "&": ("logical_and", 2),
    **{sign: (name, _COMPARISON) for sign, name in _COMPARISONS.items()},
    "+": ("add", 5),
    "-": ("subtract", 5),
    "*": ("multiply", 6),
    "/": ("divide", 6),
    "%": ("mod", 6),
    "**": ("power", _POWER),
}
_PREFIX = {"~": ("logical_not", 3), "-": ("negative", 7), "+": ("positive", 7)}


@dataclass
class _Waiting:
    """An operator whose operands are not all read yet or, with no binding, an open bracket."""

    name: str
    operands: int
    binding: int = 0


def parse(text: str, functions: Mapping[str, tuple[str, int]]) -> tuple[Step, ...]:
    """The steps of a formula. Any name that is neither a constant nor called is a variable.

    `functions` gives, for each name that may be called, its operation and number of arguments.
    """
    if len(text) > MAX_LENGTH:
        raise ValueError(f"the formula has {len(text):,} characters; the limit is {MAX_LENGTH:,}")
    return _Parser(" ".join(text.split()), functions).parsed()


def _tokens(source: str) -> Iterator[tuple[str, str]]:
    source = _SUPERSCRIPT.sub(r"^(\g<0>)", source)
    for match in _TOKEN.finditer(unicodedata.normalize("NFKC", source).translate(_TYPESET)):
        kind = str(match.lastgroup)
        token = match[kind]
        if token == "#":
            raise ValueError("'#' is not allowed in a formula; remove the comment")
        if kind == "other" or token in ("if", "lambda"):
            raise ValueError(
                f"{token[:200]!r} is not allowed in a formula; use numbers, names, + - * / ^ %, "
                "comparisons, & and |, and functions such as sin(x) and where(x < 0, 0, x)"
            )
        yield ("sign", _SPELLINGS[token]) if token in _SPELLINGS else (kind, token)


def _literal(token: str) -> float:
    value = int(token, 0) if token[:2].lower() in ("0x", "0o", "0b") else float(token)
    if not value < 1e308:
        raise ValueError("a number in the formula is too large; keep below 1e308")
    return float(value)


class _Parser:
    """Dijkstra's shunting yard."""

    def __init__(self, source: str, functions: Mapping[str, tuple[str, int]]) -> None:
        self.source, self.functions = source, functions
        self.unread = [("end", ""), *reversed(list(_tokens(source)))]
        self.steps: list[Step] = []
        self.waiting: list[_Waiting] = []

    def parsed(self) -> tuple[Step, ...]:
        self._read_operand()
        while self._read_operator():
            self._read_operand()
        self._apply_down_to(1)
        if self.waiting:
            raise self._unreadable("a '(' is never closed")
        return tuple(self.steps)

    def _unreadable(self, cause: str) -> ValueError:
        return ValueError(
            f"cannot read the formula {self.source[:200]!r} ({cause}); write it like 2*x^2 + sin(y)"
        )

    def _take(self, token: str) -> bool:
        found = self.unread[-1][1] == token
        if found:
            self.unread.pop()
        return found

    def _read_operand(self) -> None:
        """Read signs and opening brackets, up to a number or a variable."""
        while True:
            kind, token = self.unread.pop()
            if token in _PREFIX:
                name, binding = _PREFIX[token]
                self.waiting.append(_Waiting(name, 1, binding))
            elif token == "(":
                self.waiting.append(_Waiting("", 1))
            elif kind == "name" and self._take("("):
                if token not in self.functions:
                    choices = suggestion(token, self.functions)
                    raise ValueError(f"unknown function {token!r}; {choices}")
                self.waiting.append(_Waiting(token, 1))
            elif kind == "name" and token in self.functions:
                raise self._unreadable(f"{token} needs brackets round its argument")
            elif kind in ("name", "number"):
                self.steps.append(
                    CONSTANTS.get(token, token) if kind == "name" else _literal(token)
                )
                return
            else:
                place = f"before {token!r}" if token else "at the end"
                raise self._unreadable(f"a value is missing {place}")

    def _read_operator(self) -> bool:
        """Read closing brackets, up to an operator or a comma. False at the end of the text."""
        while True:
            kind, token = self.unread.pop()
            if kind == "end":
                return False
            if token in _INFIX:
                self._queue(*_INFIX[token])
                return True
            if token not in (",", ")"):
                raise self._unreadable(f"an operator such as * is missing before {token!r}")
            self._apply_down_to(1)
            if token == ",":
                if not self.waiting or not self.waiting[-1].name:
                    raise self._unreadable("a comma outside a function; decimals take a point")
                if not self._take(")"):
                    self.waiting[-1].operands += 1
                    return True
            self._close_bracket()

    def _queue(self, name: str, binding: int) -> None:
        self._apply_down_to(binding + (binding in (_POWER, _COMPARISON)))
        if binding == _COMPARISON and self.waiting and self.waiting[-1].binding == binding:
            raise self._unreadable("comparisons in a row; join them, as in (0 < x) & (x < 1)")
        self.waiting.append(_Waiting(name, 2, binding))

    def _apply_down_to(self, binding: int) -> None:
        while self.waiting and self.waiting[-1].binding >= binding:
            operator = self.waiting.pop()
            self.steps.append((operator.name, operator.operands))

    def _close_bracket(self) -> None:
        if not self.waiting:
            raise self._unreadable("a ')' was never opened")
        call = self.waiting.pop()
        if call.name:
            count = self.functions[call.name][1]
            if call.operands != count:
                raise ValueError(f"{call.name} takes {count} argument(s), not {call.operands}")
            self.steps.append(self.functions[call.name])
