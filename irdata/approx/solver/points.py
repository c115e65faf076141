"""Points and values as a stream of chunks, so that memory does not grow with their number.

Every pass of the solver is one `reduce`: it visits each chunk and merges the results. The
chunks may lie in one array or on many machines.
"""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from irdata.approx.bases.basis import blocks
from irdata.approx.checks import Array, as_floats
from irdata.approx.domains.domain import Domain

T = TypeVar("T")

_CHUNK_POINTS = 32_768
_CHUNK_VALUES = 2_000_000


class Chunk(NamedTuple):
    """`values` has a real column for each function; `index` counts in the caller's points."""

    x: Array
    y: Array
    values: Array
    weights: Array | None
    index: Array  # type: ignore[assignment]  # it hides tuple.index, which nothing needs

    def select(self, which: Any) -> "Chunk":
        weights = None if self.weights is None else self.weights[which]
        return Chunk(self.x[which], self.y[which], self.values[which], weights, self.index[which])

    def joined(self, other: "Chunk") -> "Chunk":
        parts: list[Any] = [
            None if a is None or b is None else np.concatenate([a, b])
            for a, b in zip(self, other, strict=True)
        ]
        return Chunk(*parts)

    def weighted(self, values: Array) -> Array:
        return values if self.weights is None else values * self.weights[:, None]


class Source(Protocol):
    def reduce(self, visit: Callable[[Chunk], T], merge: Callable[[T, T], T]) -> T: ...


@dataclass(frozen=True)
class ArraySource:
    """Flat arrays in memory; `values` has two axes. `offset` is the index of the first point."""

    x: Array
    y: Array
    values: Array
    weights: Array | None = None
    offset: int = 0

    def chunks(self) -> Iterator[Chunk]:
        size = max(1024, min(_CHUNK_POINTS, _CHUNK_VALUES // max(1, self.values.shape[1])))
        for part in blocks(max(1, self.x.size), size):
            x, y = as_floats(self.x[part]), as_floats(self.y[part])
            # A complex column is two real ones.
            values = np.ascontiguousarray(as_floats(self.values[part])).view(float)
            weights = None if self.weights is None else as_floats(self.weights[part])
            start = self.offset + part.start
            yield Chunk(x, y, values, weights, np.arange(start, start + x.size))

    def reduce(self, visit: Callable[[Chunk], T], merge: Callable[[T, T], T]) -> T:
        return functools.reduce(merge, map(visit, self.chunks()))


def add_each(a: tuple[Any, ...], b: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(left + right for left, right in zip(a, b, strict=True))


@dataclass(frozen=True)
class Survey:
    """What one pass finds out. `low` and `high` bound each column of values."""

    count: int
    missing: int
    partly_missing: int
    outside: int
    worst: tuple[float, int, float, float]  # the distance outside, the index, x and y
    margin: float  # the farthest that an accepted point lies outside
    total_weight: float
    low: Array
    high: Array

    def merged(self, other: "Survey") -> "Survey":
        return Survey(
            self.count + other.count,
            self.missing + other.missing,
            self.partly_missing + other.partly_missing,
            self.outside + other.outside,
            max(self.worst, other.worst),
            max(self.margin, other.margin),
            self.total_weight + other.total_weight,
            np.minimum(self.low, other.low),
            np.maximum(self.high, other.high),
        )

    def paired(self) -> "Survey":
        """For complex values: both parts get the wider spread, as one may be mere rounding."""
        spread = self.high - self.low
        padding = (spread.reshape(-1, 2).max(axis=1).repeat(2) - spread) / 2
        return replace(self, low=self.low - padding, high=self.high + padding)

    @property
    def scale(self) -> Array:
        """The size of each column, by which to divide before squaring."""
        largest = np.maximum(abs(self.low), abs(self.high))
        return np.where(largest > 0, largest, 1.0)


def _complete(chunk: Chunk) -> Array:
    complete = ~(np.isnan(chunk.x) | np.isnan(chunk.y) | np.isnan(chunk.values).any(axis=1))
    return complete if chunk.weights is None else complete & (chunk.weights > 0)


def _refuse_unusable_numbers(chunk: Chunk) -> None:
    for name in ("x", "y", "values", "weights"):
        array = getattr(chunk, name)
        if array is None:
            continue
        bad = np.isinf(array) | (array < 0) if name == "weights" else np.isinf(array)
        if bad.any():
            place = tuple(np.argwhere(bad)[0])
            raise ValueError(
                f"{name} holds {array[place]} at point {chunk.index[place[0]]}; "
                "correct it, or set it to NaN to leave the point out"
            )


def _survey(domain: Domain, tolerance: float, chunk: Chunk) -> Survey:
    _refuse_unusable_numbers(chunk)
    complete = _complete(chunk)
    missing, partly = int(complete.size - complete.sum()), 0
    if missing:
        gaps = np.isnan(chunk.values[~complete])
        partly = int((gaps.any(axis=1) & ~gaps.all(axis=1)).sum())
        chunk = chunk.select(complete)
    overshoot = np.nan_to_num(domain._overshoot(chunk.x, chunk.y), nan=np.inf, copy=False)
    inside = overshoot <= tolerance
    outside, worst = int(inside.size - inside.sum()), (0.0, -1, 0.0, 0.0)
    if outside:
        at = overshoot.argmax()
        worst = (float(overshoot[at]), int(chunk.index[at]), float(chunk.x[at]), float(chunk.y[at]))
        chunk, overshoot = chunk.select(inside), overshoot[inside]
    columns = np.ascontiguousarray(chunk.values.T) if chunk.values.shape[1] < 16 else chunk.values.T
    return Survey(
        chunk.x.size,
        missing,
        partly,
        outside,
        worst,
        float(overshoot.max(initial=0.0)),
        float(chunk.x.size if chunk.weights is None else chunk.weights.sum()),
        columns.min(axis=1, initial=np.inf),
        columns.max(axis=1, initial=-np.inf),
    )


def _visit_usable(domain: Domain, tolerance: float, visit: Callable[[Chunk], T], chunk: Chunk) -> T:
    return visit(
        chunk.select(_complete(chunk) & (domain._overshoot(chunk.x, chunk.y) <= tolerance))
    )


def _pick(wanted: Array, chunk: Chunk) -> Chunk:
    if not chunk.index.size:
        return chunk
    places = np.searchsorted(chunk.index, wanted).clip(max=chunk.index.size - 1)
    return chunk.select(places[chunk.index[places] == wanted])


def _thin(share: float, chunk: Chunk) -> Chunk:
    # Multiples of the golden ratio, modulo 1, spread evenly whatever the order of the points.
    fractions = chunk.index.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(11)
    return chunk.select(fractions < share * 2**53)


class Points:
    """The usable points of a source: complete, and at most `tolerance` outside the domain."""

    def __init__(self, domain: Domain, source: Source, tolerance: float = 0.0) -> None:
        self.domain, self.source = domain, source
        self.tolerance = tolerance + domain._slack
        self.survey = source.reduce(
            functools.partial(_survey, domain, self.tolerance), Survey.merged
        )
        self.count = self.survey.count

    def reduce(self, visit: Callable[[Chunk], T], merge: Callable[[T, T], T]) -> T:
        if self.survey.missing or self.survey.outside:
            visit = functools.partial(_visit_usable, self.domain, self.tolerance, visit)
        return self.source.reduce(visit, merge)

    def take(self, index: Array) -> Chunk:
        """The points with these indices, in this order."""
        wanted, order = np.unique(index, return_inverse=True)
        return self.source.reduce(functools.partial(_pick, wanted), Chunk.joined).select(order)

    def thinned(self, count: int) -> Chunk:
        """About `count` of the points, or all if there are no more."""
        return self.reduce(functools.partial(_thin, count / self.count), Chunk.joined)
