"""Dask arrays as the points of a fit: each pass is reduced where the chunks lie."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import dask
import dask.array as da
import numpy as np

from irdata.api.progress import Progress
from irdata.approx.checks import as_floats
from irdata.approx.fitting.problem import Arrays, flattened
from irdata.approx.solver.sources import ArraySource, Chunk

T = TypeVar("T")

MAX_POINTS = 10**12
_FAN_IN = 8


def reduce_points(steps: Callable[..., Any], offset: int, *arrays: Any) -> Any:
    return steps(ArraySource(*arrays, offset=offset))  # type: ignore[misc]


def _run(visit: Callable[[Chunk], T], merge: Callable[[T, T], T], source: ArraySource) -> T:
    return source.reduce(visit, merge)


def merge_sums(merge: Callable[[T, T], T], *parts: T) -> T:
    return functools.reduce(merge, parts)


def _with_known_shape(_: str, array: Any) -> Any:
    if isinstance(array, da.Array):
        return array.copy().compute_chunk_sizes() if np.isnan(array.size) else array
    return da.from_array(as_floats(array))


class DaskSource:
    def __init__(self, given: Arrays, progress: Progress) -> None:
        flat, self.has_columns = flattened(given.mapped(_with_known_shape), da, MAX_POINTS)
        self.channels, self.progress = ArraySource(*flat).channels, progress
        # Follow the most finely chunked array: coarser chunks may not fit in a worker.
        sizes = max((array.chunks[0] for array in flat.every), key=len)
        self.offsets = np.cumsum([0, *sizes[:-1]]).tolist()
        self.blocks = flat.mapped(
            lambda _, a: a.rechunk((sizes, -1)[: a.ndim]).to_delayed(optimize_graph=False).ravel()
        )

    def _block(self, place: int) -> Arrays:
        return self.blocks.mapped(lambda _, blocks: blocks[place])

    def reduce(self, visit: Callable[[Chunk], T], merge: Callable[[T, T], T]) -> T:
        steps = dask.delayed(functools.partial(_run, visit, merge), traverse=False)
        parts = [
            dask.delayed(reduce_points)(steps, offset, *self._block(place))
            for place, offset in enumerate(self.offsets)
        ]
        while len(parts) > 1:
            groups = [parts[start : start + _FAN_IN] for start in range(0, len(parts), _FAN_IN)]
            parts = [dask.delayed(merge_sums)(merge, *group) for group in groups]
        (result,) = self.progress.counted((part.compute() for part in parts), 1)
        return result
