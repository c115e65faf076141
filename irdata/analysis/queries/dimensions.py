"""The dimensions of a sweep, and their labels as a reader writes them.

Beside those that every sweep has, a Dataset may have any others. They are found in the Dataset
itself, and told apart by their labels: numbers are ordered, and all else are alternatives.
"""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from irdata.approx.solver.constraints import NO_NODES
from irdata.specs.labels import LABEL_OF
from irdata.stores.schema import as_text
from irdata.stores.store import stored_spec

Labels = Mapping[str, Sequence[Any]]

_ALWAYS = ("domain", "function", "space", "seed", "m", "r")
# The others say how a function is fitted. A seed only draws the points anew.
_NO_VARIANTS = ("domain", "function", "seed", "m", "r")


def axes_of(dataset: xr.Dataset) -> list[str]:
    """The order of rows: the degrees come last. Those that `sel` left as scalars count too."""
    spec = stored_spec(dataset)
    swept = [key for key in dataset.coords if isinstance(spec.get(str(key)), list)]
    others = dict.fromkeys(map(str, [*dataset.status.dims, *swept]))
    return [*_ALWAYS[:3], *(axis for axis in others if axis not in _ALWAYS), *_ALWAYS[3:]]


def labels_of(dataset: xr.Dataset, axis: str) -> list[Any]:
    return np.atleast_1d(dataset[axis].values).tolist()


def variant_axes(labels: Labels) -> list[str]:
    """Those along which the way of fitting varies, such as space, samples or nodes."""
    return [axis for axis in labels if axis not in _NO_VARIANTS and len(labels[axis]) > 1]


def ordered_axes(labels: Labels) -> list[str]:
    """Those of `variant_axes` that an error can be drawn against."""
    return [
        axis
        for axis in variant_axes(labels)
        if all(type(label) in (int, float) for label in labels[axis])
    ]


def label_text(axis: str, label: Any) -> str:
    if axis == "m" and label == NO_NODES:
        return "none"
    if isinstance(label, bool | np.bool_):
        return str(label).lower()
    return f"{label:.15g}" if isinstance(label, float) else str(label)


def named(labels: Mapping[str, Any]) -> list[str]:
    """Each label with its dimension, unless it speaks for itself."""
    return [
        label if axis in ("domain", "function", "space") else f"{axis} {label_text(axis, label)}"
        for axis, label in labels.items()
    ]


def places_of(axis: str, wanted: Any, known: Sequence[Any]) -> list[int]:
    """Where one label, or a list of them, stands among the known, in the order of those."""
    given = list(wanted) if np.ndim(wanted) else [wanted]
    found = set()
    for label in given or [[]]:
        if (place := place_of(axis, label, known)) is None:
            raise ValueError(f"{axis}={label!r} is not in the store; choose from {known[:50]}")
        found.add(place)
    return sorted(found)


def place_of(axis: str, label: Any, known: Sequence[Any]) -> int | None:
    """A command line or a URL gives every label as text."""
    word = str(label).strip().lower()
    words = {"true": True, "false": False} | ({"none": NO_NODES} if axis == "m" else {})
    meanings = [label, words.get(word, _number(word))]
    with contextlib.suppress(KeyError, ValueError):
        meanings.append(as_text(LABEL_OF[axis](label)))
    for meaning in meanings:
        if meaning in known:
            return known.index(meaning)
    return None


def _number(word: str) -> float | None:
    for kind in int, float:  # a large seed is no float
        with contextlib.suppress(ValueError):
            return kind(word)
    return None
