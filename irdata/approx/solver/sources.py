"""Points and their observations as a stream of chunks, so that memory does not grow with them.

Every pass of the solver is one `reduce`: it visits each chunk and merges the results. The
chunks may lie in one array or on many machines.

A point has an observation in each *channel*: 0 is the value, and j the slope along the j-th
coordinate.
"""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from irdata.approx.checks import Array, as_floats, blocks

T = TypeVar("T")

_CHUNK_POINTS = 65_536
_CHUNK_VALUES = 2_000_000


class Chunk(NamedTuple):
    """`values` is real, by (point, channel, column). `index` counts in the caller's points.

    `weights` has a column for each channel, or one for all.
    """

    points: Array
    values: Array
    weights: Array | None
    index: Array  # type: ignore[assignment]  # it hides tuple.index, which nothing needs

    @property
    def size(self) -> int:
        return self.index.size

    @property
    def full_weights(self) -> Array:
        """By (point, channel)."""
        return np.broadcast_to(1.0 if self.weights is None else self.weights, self.values.shape[:2])

    def select(self, which: slice | Array) -> "Chunk":
        weights = None if self.weights is None else self.weights[which]
        return Chunk(self.points[:, which], self.values[which], weights, self.index[which])

    def joined(self, other: "Chunk") -> "Chunk":
        both = self.weights is not None and other.weights is not None
        return Chunk(
            np.hstack([self.points, other.points]),
            np.concatenate([self.values, other.values]),
            np.concatenate([self.weights, other.weights]) if both else None,
            np.concatenate([self.index, other.index]),
        )

    def weighted(self, values: Array) -> Array:
        return values if self.weights is None else values * self.weights[:, :, None]


class Source(Protocol):
    @property
    def channels(self) -> tuple[int, ...]: ...

    def reduce(self, visit: Callable[[Chunk], T], merge: Callable[[T, T], T]) -> T: ...


@dataclass(frozen=True)
class ArraySource:
    """Flat arrays in memory: one for each coordinate, and values and slopes by (point, column).

    `offset` is the index of the first point.
    """

    points: Sequence[Array] | Array
    values: Array | None
    weights: Array | None = None
    slopes: Sequence[Array] | Array | None = None
    slope_weights: Array | None = None
    offset: int = 0

    @property
    def channels(self) -> tuple[int, ...]:
        return tuple(range(self.values is None, 1 if self.slopes is None else 1 + len(self.slopes)))

    @property
    def _observed(self) -> list[Array]:
        slopes = [] if self.slopes is None else list(self.slopes)
        return slopes if self.values is None else [self.values, *slopes]

    def parts(self) -> Iterator[slice]:
        width = sum(channel.shape[1] for channel in self._observed)
        size = max(1024, min(_CHUNK_POINTS, _CHUNK_VALUES // max(1, width)))
        return blocks(max(1, self.points[0].size), size)

    def chunk(self, part: slice) -> Chunk:
        points = np.array([as_floats(axis[part]) for axis in self.points])
        values = np.stack([as_floats(channel[part]) for channel in self._observed], axis=1)
        if values.dtype.kind == "c":  # two real columns, which are missing together
            values[np.isnan(values)] = complex(np.nan, np.nan)
        weights = None if self.weights is None else as_floats(self.weights[part])[:, None]
        if self.slope_weights is not None:
            of_values = 1.0 if weights is None else weights
            of_slopes = as_floats(self.slope_weights[part])[:, None]
            weights = np.where(self.channels, of_slopes, of_values)
        start = self.offset + part.start
        index = np.arange(start, start + len(values))
        return Chunk(points, np.ascontiguousarray(values).view(float), weights, index)

    def reduce(self, visit: Callable[[Chunk], T], merge: Callable[[T, T], T]) -> T:
        return functools.reduce(merge, (visit(self.chunk(part)) for part in self.parts()))


@dataclass(frozen=True)
class ChunkSource:
    chunk: Chunk
    channels: tuple[int, ...]

    def reduce(self, visit: Callable[[Chunk], T], merge: Callable[[T, T], T]) -> T:
        return visit(self.chunk)


def add_each(a: tuple[Any, ...], b: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(left + right for left, right in zip(a, b, strict=True))
