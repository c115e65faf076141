"""What a formula can compute, with the derivatives. A new function is one line here."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from irdata.approx.checks import Array

# An operation's derivative by one operand, from all its operands; None if that is always 0.
Partial = Callable[..., Any] | None

_GAUSS = 2 / math.sqrt(math.pi)
_OF_ONE: dict[str, Partial] = {
    "sin": np.cos,
    "cos": lambda a: -np.sin(a),
    "tan": lambda a: np.cos(a) ** -2,
    "arcsin": lambda a: 1 / np.sqrt(1 - a * a),
    "arccos": lambda a: -1 / np.sqrt(1 - a * a),
    "arctan": lambda a: 1 / (1 + a * a),
    "sinh": np.cosh,
    "cosh": np.sinh,
    "tanh": lambda a: np.cosh(a) ** -2,
    "arcsinh": lambda a: 1 / np.hypot(a, 1),
    "arccosh": lambda a: 1 / np.sqrt(a * a - 1),
    "arctanh": lambda a: 1 / (1 - a * a),
    "exp": np.exp,
    "expm1": np.exp,
    "log": lambda a: 1 / a,
    "log1p": lambda a: 1 / (1 + a),
    "log2": lambda a: 1 / (a * math.log(2)),
    "log10": lambda a: 1 / (a * math.log(10)),
    "sqrt": lambda a: 0.5 / np.sqrt(a),
    "cbrt": lambda a: np.cbrt(a) ** -2 / 3,
    "square": lambda a: 2 * a,
    "abs": np.sign,
    "radians": lambda a: math.pi / 180,
    "degrees": lambda a: 180 / math.pi,
    "erf": lambda a: _GAUSS * np.exp(-a * a),
    "erfc": lambda a: -_GAUSS * np.exp(-a * a),
    **dict.fromkeys(("sign", "floor", "ceil")),
}
_CALLED: dict[str, tuple[Partial, ...]] = {
    **{name: (partial,) for name, partial in _OF_ONE.items()},
    "arctan2": (lambda a, b: b / (a * a + b * b), lambda a, b: -a / (a * a + b * b)),
    "hypot": (lambda a, b: a / np.hypot(a, b), lambda a, b: b / np.hypot(a, b)),
    "power": (
        lambda a, b: np.where(b == 0, 0, b * np.power(a, b - 1)),
        lambda a, b: np.where(a == 0, 0, np.power(a, b) * np.log(a)),
    ),
    "mod": (lambda a, b: 1.0, lambda a, b: -np.floor_divide(a, b)),
    # A boolean says where the operand is taken, so that a NaN in the other one does no harm.
    "minimum": (np.less_equal, np.greater),
    "maximum": (np.greater_equal, np.less),
    "where": (None, lambda test, a, b: test != 0, lambda test, a, b: test == 0),
}
PARTIALS: dict[str, tuple[Partial, ...]] = {
    **_CALLED,
    "add": (lambda a, b: 1.0, lambda a, b: 1.0),
    "subtract": (lambda a, b: 1.0, lambda a, b: -1.0),
    "multiply": (lambda a, b: b, lambda a, b: a),
    "divide": (lambda a, b: 1 / b, lambda a, b: -a / b / b),
    "negative": (lambda a: -1.0,),
    "positive": (lambda a: 1.0,),
    "logical_not": (None,),
    **dict.fromkeys(("less", "less_equal", "greater", "greater_equal"), (None, None)),
    **dict.fromkeys(("equal", "not_equal", "logical_and", "logical_or"), (None, None)),
}
_OTHER_NAMES = {
    **{name.replace("arc", "a"): name for name in _CALLED if name.startswith("arc")},
    "ln": "log",
    "min": "minimum",
    "max": "maximum",
    "pow": "power",
    "fabs": "abs",
    "absolute": "abs",
    "deg2rad": "radians",
    "rad2deg": "degrees",
}
# The names that a formula may call: the operation, and its number of arguments.
FUNCTIONS = {
    spelling: (name, len(_CALLED[name]))
    for spelling, name in ({name: name for name in _CALLED} | _OTHER_NAMES).items()
}


def apply(name: str, operands: list[Array]) -> Array:
    if name in ("erf", "erfc"):
        import scipy.special

        return np.asarray(getattr(scipy.special, name)(*operands), float)
    return np.asarray(getattr(np, name)(*operands), float)
