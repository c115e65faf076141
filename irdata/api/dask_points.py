"""Dask arrays as the points of a fit: each pass is reduced where the chunks lie."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import dask
import dask.array as da
import numpy as np

from irdata.approx.checks import as_floats
from irdata.approx.fitting.problem import flattened
from irdata.approx.solver.points import ArraySource, Chunk

T = TypeVar("T")

MAX_POINTS = 10**12
_FAN_IN = 8


def reduce_points(
    steps: Callable[..., Any], offset: int, x: Any, y: Any, values: Any, weights: Any = None
) -> Any:
    return steps(ArraySource(x, y, values, weights, offset))


def _run(visit: Callable[[Chunk], T], merge: Callable[[T, T], T], source: ArraySource) -> T:
    return source.reduce(visit, merge)


def merge_sums(merge: Callable[[T, T], T], *parts: T) -> T:
    return functools.reduce(merge, parts)


def _with_known_shape(array: Any) -> Any:
    if isinstance(array, da.Array):
        return array.copy().compute_chunk_sizes() if np.isnan(array.size) else array
    return None if array is None else da.from_array(as_floats(array))


class DaskSource:
    def __init__(self, x: Any, y: Any, values: Any, weights: Any) -> None:
        x, y, values, weights = map(_with_known_shape, (x, y, values, weights))
        flat, self.has_columns = flattened(x, y, values, weights, xp=da, limit=MAX_POINTS)
        # Follow the most finely chunked array: coarser chunks may not fit in a worker.
        sizes = max((array.chunks[0] for array in flat if array is not None), key=len)
        self.offsets = np.cumsum([0, *sizes[:-1]]).tolist()
        self.blocks = [
            array.rechunk((sizes, -1)[: array.ndim]).to_delayed(optimize_graph=False).ravel()
            for array in flat
            if array is not None
        ]

    def reduce(self, visit: Callable[[Chunk], T], merge: Callable[[T, T], T]) -> T:
        steps = dask.delayed(functools.partial(_run, visit, merge), traverse=False)
        parts = [
            dask.delayed(reduce_points)(steps, *block)
            for block in zip(self.offsets, *self.blocks, strict=True)
        ]
        while len(parts) > 1:
            groups = [parts[start : start + _FAN_IN] for start in range(0, len(parts), _FAN_IN)]
            parts = [dask.delayed(merge_sums)(merge, *group) for group in groups]
        return parts[0].compute()
