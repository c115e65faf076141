"""A fit's coefficients as rows, in the order and the scale that the user asks for."""

import dataclasses
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from irdata.approx.approximant import Approximant
from irdata.approx.bases.indexing import modes, single_index
from irdata.approx.checks import MAX_DEGREE, Array

ORDER_NAMES = {"ansi": "ANSI", "noll": "Noll", "fringe": "Fringe"}
T = TypeVar("T")

_MOST_TERMS = 300


@dataclasses.dataclass(frozen=True)
class Row:
    index: int
    n: int
    l: int
    value: float | complex
    error: float
    name: str | None


def coefficient_rows(p: Approximant, errors: Array | None, order: str, scale: str) -> list[Row]:
    """The fitted modes by rising index. A solid's have their place for an index."""
    size = len(p.coefficients)
    places = dict(enumerate(range(size)))
    factors = dict(enumerate(np.ones(size)))
    if p.domain.dimensions == 2:
        places = dataclasses.replace(p, coefficients=np.arange(size)).labelled(order)
        factors = dataclasses.replace(p, coefficients=np.ones(size)).labelled(order, scale)
    labels, names = p.modes, p.mode_names
    fitted = set(labels if p.terms is None else p.terms)
    errors = np.full(size, np.nan) if errors is None else errors
    return [
        Row(
            index,
            *labels[j],
            factors[index] * p.coefficients[j],
            factors[index] * errors[j],
            names.get(labels[j]),
        )
        for index, j in ((index, int(place)) for index, place in places.items())
        if labels[j] in fitted
    ]


def leading(rows: Sequence[T], chosen: bool, count: int = 15) -> Sequence[T]:
    """By default every mode up to degree 4. Terms that the user chose are all wanted."""
    return rows[: _MOST_TERMS if chosen else count]


def mode_at(index: int, order: str) -> tuple[int, int]:
    """The (n, l) that has this index."""
    n, l = modes(MAX_DEGREE)
    (found,) = np.nonzero(single_index(n, l, order) == index)
    if not found.size:
        raise ValueError(f"no mode has the index {index} in the order {order}")
    return int(n[found[0]]), int(l[found[0]])
