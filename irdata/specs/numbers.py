"""Numbers and ranges as people type them: `pi/4`, "2000", `5..20`. Needs no NumPy."""

import contextlib
import math
import numbers
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

from irdata.specs.syntax import parse

MAX_VALUES = 5_000_000

_OF_ONE = ("sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "exp", "log", "radians")
_FUNCTIONS = {name: (name, 1) for name in _OF_ONE} | {"deg2rad": ("radians", 1)}
_OPERATIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in _OF_ONE},
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": math.pow,
    "negative": operator.neg,
    "positive": operator.pos,
}

_TEXT = ("shape", "valid")  # a mask's row "0110" is no number
_WHOLE = r"\s*([-+]?\d{1,30})\s*"
_RANGE = re.compile(rf"{_WHOLE}(\.\.\.?|…|:|to|-|–){_WHOLE}(?:(\.\.|:|,?\s*step|by){_WHOLE})?")
_HOW = "write 5..20, 5..45 step 5, or {start: 5, stop: 45, step: 5}"


def number(value: Any) -> int | float:
    """A number, from one or from text. Text that stands for a whole number gives an int.

    Raises ValueError for anything else.

    Examples
    --------
    >>> number("pi/4"), number("2000"), number("1e6"), number(0.5)
    (0.7853981633974483, 2000, 1000000, 0.5)
    """
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if isinstance(value, str):
        if re.fullmatch(_WHOLE, value):  # a float would round a large seed
            return int(value)
        result = _evaluated(value)
        if math.isfinite(result):
            return int(result) if result.is_integer() and abs(result) <= 2**53 else result
    raise ValueError(f"{value!r:.200} is not a number; write one like 2000, 1.5e-3 or pi/4")


def with_numbers(value: Any) -> Any:
    """A copy of nested lists and mappings, with numbers for the text that stands for one.

    Examples
    --------
    >>> with_numbers({"shape": "disk", "center": ["1/4", 0]})
    {'shape': 'disk', 'center': [0.25, 0]}
    """
    if isinstance(value, Mapping):
        return {key: item if key in _TEXT else with_numbers(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [with_numbers(item) for item in value]
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            return number(value)
    return value


def _evaluated(text: str) -> float:
    """NaN unless the text is arithmetic on constants."""
    stack: list[float] = []
    try:
        for step in parse(text, _FUNCTIONS):
            if isinstance(step, str):
                return math.nan
            if isinstance(step, tuple):
                name, count = step
                stack[-count:] = [_OPERATIONS[name](*stack[-count:])]
            else:
                stack.append(step)
    except (ValueError, ArithmeticError, KeyError):
        return math.nan
    return stack[0]


def whole_numbers(value: Any) -> list[Any] | None:
    """The numbers of a range, with both ends; None if `value` is no range and holds none.

    In a list, each range is replaced by its numbers and the other items stay as they are.
    Raises ValueError for a range that is malformed, empty or longer than `MAX_VALUES`.

    Examples
    --------
    >>> whole_numbers("5..8"), whole_numbers({"start": 5, "stop": 15, "step": 5})
    ([5, 6, 7, 8], [5, 10, 15])
    >>> whole_numbers([None, "2:6:2", 9]), whole_numbers("paper")
    ([None, 2, 4, 6, 9], None)
    """
    items = value if isinstance(value, list | tuple) else [value]
    ranges = [_range(item) for item in items]
    if not any(ranges):
        return None
    # len() overflows on a huge range.
    count = sum((found[-1] - found[0]) // found.step + 1 if found else 1 for found in ranges)
    if count > MAX_VALUES:
        raise ValueError(f"{value!r:.200} has {count:,} values; the limit is {MAX_VALUES:,}")
    return [n for item, found in zip(items, ranges, strict=True) for n in found or [item]]


def _range(value: Any) -> range | None:
    if isinstance(value, range):
        return value
    if isinstance(value, Mapping):
        start, stop, step = _from_keys(value)
    elif not isinstance(value, str):
        return None
    elif match := _RANGE.fullmatch(value):
        start, stop, step = int(match[1]), int(match[3]), int(match[5] or 1)
        if match[2] == match[4]:
            stop, step = _stop_and_step(value, start, stop, step)
    elif ".." in value or ":" in value:
        raise ValueError(f"{value!r:.200} is no range of whole numbers; {_HOW}")
    else:
        return None
    if step < 1 or stop < start:
        raise ValueError(f"the range {value!r:.200} must run upwards, by a step of 1 or more")
    return range(start, stop + 1, step)


def _from_keys(given: Mapping[Any, Any]) -> list[int]:
    if set(given) - {"step"} == {"start", "stop"}:
        parts = [number(given.get(key, 1)) for key in ("start", "stop", "step")]
        if all(part % 1 == 0 for part in parts):
            return [int(part) for part in parts]
    raise ValueError(f"{dict(given)!r:.200} is no range of whole numbers; {_HOW}")


def _stop_and_step(text: str, start: int, second: int, third: int) -> tuple[int, int]:
    """Python writes 5:45:5 for MATLAB's 5:5:45. Take the reading in which a step fits."""
    readings = {(second, third), (third, second)}
    fitting = [(stop, step) for stop, step in readings if 0 < step <= stop - start]
    if len(fitting) != 1:
        raise ValueError(f"cannot tell the step of the range {text!r}; {_HOW}")
    return fitting[0]
