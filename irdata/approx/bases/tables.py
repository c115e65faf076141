"""Tables of Chebyshev polynomials and of sines and cosines, a row for each order.

Both are filled by doubling, so that a table takes few array operations and its block of
points can be small enough to stay in the cache.
"""

from functools import lru_cache

import numpy as np

from irdata.approx.checks import Array


def aligned(size: int) -> Array:
    """Memory that starts on a cache line, so that no vector load straddles two."""
    memory = np.empty(size + 8)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + size]


def fill_chebyshev(table: Array, s: Array) -> None:
    """Row k becomes T_k(s), from T(K + j) = 2 T(K) T(j) - T(K - j)."""
    top = len(table) - 1
    table[0] = 1
    table[1:2] = s
    known = 1
    while known < top:
        count = min(known, top - known)
        new = table[known + 1 : known + count + 1]
        np.multiply(table[1 : count + 1], 2 * table[known], out=new)
        new -= table[known - count : known][::-1]
        known += count


def fill_fourier(table: Array, cos: Array, sin: Array, odd_factor: Array | float) -> None:
    """The middle row becomes 1; l rows below it is cos(lφ), and l rows above it sin(lφ).

    Odd orders are multiplied by `odd_factor`. The steps multiply by sines: the usual
    recurrence in cos φ loses l² ulps near φ = 0 and π.
    """
    top = len(table) // 2
    cosines, sines = table[top:], table[top::-1]
    cosines[0] = 1
    if top >= 1:
        np.multiply(cos, odd_factor, out=cosines[1])
        np.multiply(sin, odd_factor, out=sines[1])
    if top >= 2:
        np.multiply(cos - sin, cos + sin, out=cosines[2])
        np.multiply(2 * cos, sin, out=sines[2])
    known = 2
    while known < top:
        count = min(known, top - known)
        new = slice(known + 1, known + count + 1)
        np.multiply(sines[1 : count + 1], -2 * sines[known], out=cosines[new])
        cosines[new] += cosines[known - count : known][::-1]
        np.multiply(sines[1 : count + 1], 2 * cosines[known], out=sines[new])
        # The sine of order 0 has no row: the middle one holds the cosine.
        mirrored = sines[max(known - count, 1) : known][::-1]
        sines[new][: len(mirrored)] += mirrored
        known += count


@lru_cache(maxsize=256)
def chebyshev_nodes(count: int) -> tuple[Array, Array]:
    """The zeros of T_count, and the matrix from values there to the Chebyshev series."""
    multiples = np.arange(count)[:, None] * (2 * np.arange(count) + 1) % (4 * count)
    to_series = np.cos(np.pi * multiples / (2 * count)) / count
    to_series[1:] *= 2
    return np.cos(np.pi * (np.arange(count) + 0.5) / count), to_series
