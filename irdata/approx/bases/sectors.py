"""Evaluate a separable series at many points, in O(r) operations for each instead of O(r²).

Within a narrow sector, all the sines and cosines add up to a short Chebyshev series in the
angle. So the points are sorted by sector, and each sector has a small matrix of its own.
Opposite sectors share theirs, since half a turn only changes the sign of the odd orders.
"""

import bisect
import functools
from collections.abc import Callable

import numpy as np
from scipy.special import jv

from irdata.approx.bases.tables import aligned, fill_chebyshev
from irdata.approx.checks import EPS, IN_CACHE, Array, blocks

_SECTORS = 128  # in half a turn
_MOST_TERMS = 24  # enough at the highest degree
_BLOCK = 4096

# From points: the argument s of the radial polynomials, ρ, and the local p and q.
Polar = Callable[[Array], tuple[Array, Array, Array, Array]]


def pays(points: int, degree: int, columns: int) -> bool:
    """Whether this beats the thin product, which shares its tables between the columns."""
    return degree >= 20 + 8 * columns and points * degree >= 300_000 * columns


@functools.lru_cache(maxsize=8)
def _expansions(degree: int) -> tuple[Array, Array]:
    """For each order l: e^{ilφ} in Chebyshev terms about φ = 0, and e^{-ilφ} at each sector."""
    orders, terms = np.arange(degree + 1), np.arange(_MOST_TERMS)[:, None]
    # Jacobi-Anger: e^{izt} is the sum of 2 i^a J_a(z) T_a(t), with the first term halved.
    local = np.where(terms, 2, 1) * np.array([1, 1j, -1, -1j])[terms % 4]
    steps = np.arange(-_SECTORS // 2, _SECTORS // 2 + 1)[:, None] * orders
    turns = (steps + _SECTORS) % (2 * _SECTORS) / _SECTORS - 1
    return local * jv(terms, orders * np.pi / (2 * _SECTORS)), np.exp(-1j * np.pi * turns)


def _sector_matrices(series: Array) -> Array:
    """By (sector, parity of l, angular term, radial term), from a series by (radial term, l)."""
    degree = series.shape[1] // 2
    local, backwards = _expansions(degree)
    amplitudes = series[:, degree:] - 1j * series[:, degree::-1]
    amplitudes[:, 0] = series[:, degree]
    # Keep the angular terms that can matter beside the rounding of the sum.
    sizes = abs(amplitudes).sum(axis=0)
    local = local[: max(1, int((abs(local) @ sizes > EPS / 8 * sizes.max()).sum()))]
    matrices = np.empty((len(backwards), 2, len(local) * len(series)))
    for parity in (0, 1):
        both = (local[:, None, parity::2] * amplitudes[:, parity::2]).view(float)
        both = both.reshape(matrices.shape[2], -1)
        np.matmul(backwards[:, parity::2].copy().view(float), both.T, out=matrices[:, parity])
    return matrices.reshape(len(backwards), 2, len(local), len(series))


def _located(polar: Polar, points: Array) -> tuple[Array, Array]:
    """The sector of each point, and its row of s, the angle t in the sector, and a signed ρ."""
    sector, rows = np.empty(points.shape[1], np.uint8), np.empty((3, points.shape[1]))
    for part in blocks(points.shape[1], IN_CACHE):
        rows[0, part], rho, p, q = polar(points[:, part])
        with np.errstate(all="ignore"):  # any angle will do at the centre, where fmax drops NaN
            position = np.fmax(np.arctan(q / p), -np.pi / 2) * (2 * _SECTORS / np.pi)
        middle = np.rint(position / 2)
        sector[part] = middle + _SECTORS // 2
        np.subtract(position, 2 * middle, out=rows[1, part])
        np.copysign(rho, p, out=rows[2, part])
    return sector, rows


def evaluate(series: Array, polar: Polar, points: Array) -> Array:
    """A column of values for each of the series, which has the axes (column, k, l)."""
    sector, rows = _located(polar, points)
    order = np.argsort(sector, kind="stable")
    ends = np.cumsum(np.bincount(sector)).tolist()
    values = np.empty((len(series), points.shape[1]))
    for column, matrices in zip(values, map(_sector_matrices, series), strict=True):
        _, _, angular_terms, radial_terms = matrices.shape
        matrices = matrices.reshape(len(matrices), -1, radial_terms)
        memory = aligned((radial_terms + 3 * angular_terms) * _BLOCK)
        for first in range(0, points.shape[1], _BLOCK):
            places = order[first : first + _BLOCK]
            s, t, signed_rho = rows.take(places, axis=1, mode="clip")
            tables = memory[: memory.size // _BLOCK * places.size].reshape(-1, places.size)
            radial, angular = tables[:radial_terms], tables[radial_terms:][:angular_terms]
            by_term = tables[radial_terms + angular_terms :]
            fill_chebyshev(radial, s)
            fill_chebyshev(angular, t)
            start = 0
            while start < places.size:
                own = bisect.bisect_right(ends, first + start)
                part = slice(start, ends[own] - first)
                np.matmul(matrices[own], radial[:, part], out=by_term[:, part])
                start = part.stop
            even, odd = np.einsum("oap,ap->op", by_term.reshape(2, angular_terms, -1), angular)
            column[places] = even + signed_rho * odd
    return values.T
