"""The labels of the optional axes: what a user may write, and the one form that a store keeps."""

import functools
import json
from collections.abc import Callable
from typing import Any

import numpy as np

from irdata.approx import checks
from irdata.approx.bases.indexing import ORDERS
from irdata.approx.bases.spaces import SPACES
from irdata.approx.solver.nodes import NODE_RULES
from irdata.specs.errors import SpecError, suggestion
from irdata.specs.method import DATA, NONE, modes_of
from irdata.specs.numbers import number, whole_numbers, with_numbers

MAX_SAMPLES = 20_000_000
_LARGEST = 1e30

_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def choice(key: str, value: Any, choices: Any) -> str:
    if not isinstance(value, str) or value not in choices:
        raise SpecError(f"{key}: {value!r} is unknown; {suggestion(value, choices)}")
    return str(value)


def whole(key: str, value: Any, low: int, high: int) -> int:
    value = number(value) if isinstance(value, str) else value
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        value = int(value)  # 1e6 is a float in YAML
    return checks.whole_number(key, value, low, high)


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or np.ndim(value) > 0


def is_none(value: Any) -> bool:
    return value is None or (isinstance(value, str) and value.lower() == NONE)


def _as_flag(value: Any) -> bool | None:
    return _FLAGS.get(str(value).lower())


def _flag(value: Any) -> bool:
    if (flag := _as_flag(value)) is None:
        raise ValueError(f"{value!r} is neither true nor false")
    return flag


def _size(value: Any, wanted: str) -> float:
    found = with_numbers(value)
    if isinstance(found, str) or not 0 <= number(found) <= _LARGEST:
        raise ValueError(f"{value!r} is no {wanted} from 0 to {_LARGEST:g}")
    return abs(float(found))  # which makes -0.0 the same label as 0.0


def _smoothing(value: Any) -> str | float:
    """A cell has its r, so "auto" can only mean the strength that the data ask for."""
    if is_none(value) or _as_flag(value) is False:
        return NONE
    if _as_flag(value) or str(value).lower() == "auto":
        return "auto"
    return _size(value, "smoothing; give none, auto, or a strength")


def _terms(value: Any) -> str | int:
    """A count, or a list of modes as JSON, since a label is one number or text."""
    if is_none(value):
        return NONE
    if isinstance(value, str) and value.startswith("["):
        value = json.loads(value)
    if not is_list(value):
        return whole("terms", value, 1, checks.MAX_MODES)
    listed = with_numbers(whole_numbers(value) or list(value))
    label = json.dumps(listed, ensure_ascii=False, default=lambda item: np.asarray(item).tolist())
    if len(label) > 1000:
        raise ValueError("a list of modes may take 1,000 characters; give a count")
    modes_of(label, "ansi")
    return label


LABEL_OF: dict[str, Callable[[Any], Any]] = {
    "space": functools.partial(choice, "space", choices=SPACES),
    "seed": functools.partial(whole, "seed", low=0, high=2**63 - 1),
    "samples": functools.partial(whole, "samples", low=1, high=MAX_SAMPLES),
    "noise": functools.partial(_size, wanted="standard deviation; give a number"),
    "data": functools.partial(choice, "data", choices=DATA),
    "nodes": functools.partial(choice, "nodes", choices=NODE_RULES),
    "smoothing": _smoothing,
    "robust": _flag,
    "detail": _flag,
    "terms": _terms,
    "order": functools.partial(choice, "order", choices=ORDERS),
}
