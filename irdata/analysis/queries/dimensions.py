"""The dimensions of a sweep, and their labels as a reader writes them.

Beside those that every sweep has, a Dataset may have any others. They are found in the Dataset
itself, and told apart by their labels: numbers are ordered, and all else are alternatives.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from irdata.approx.solver.constraints import NO_NODES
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
        meant = [meaning for meaning in _meanings(axis, label) if meaning in known]
        if not meant:
            raise ValueError(f"{axis}={label!r} is not in the store; choose from {known[:50]}")
        found.add(known.index(meant[0]))
    return sorted(found)


def _meanings(axis: str, label: Any) -> list[Any]:
    """The command line gives every label as text, and a store may keep a number as text."""
    if axis in ("domain", "function"):
        return [label]
    word = label_text(axis, label).strip().lower()
    meanings = [label, word, *([NO_NODES] if (axis, word) == ("m", "none") else [])]
    if word in ("true", "false"):
        return [*meanings, word == "true"]
    try:
        return [*meanings, float(word), str(float(word)), label_text(axis, float(word))]
    except ValueError:
        return meanings
