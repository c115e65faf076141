"""Radial polynomials of the disk and the annulus, by recurrence.

Each function gives one row for each mode, in ANSI order, scaled so that the row times
cos(lφ) or sin(|l|φ) has mean square 1.
"""

import numpy as np
from numpy.typing import ArrayLike

from irdata.approx import checks
from irdata.approx.bases.indexing import degree_slice, mode_count, modes
from irdata.approx.checks import Array
from irdata.approx.domains.cubature import gauss


def peak_factor(n: Array, l: Array) -> Array:
    """The value at ρ = 1 of the disk's radial polynomial, when the mode has mean square 1."""
    return np.sqrt((n + 1) * np.where(l == 0, 1, 2))


def disk_radials(degree: int, rho: Array) -> Array:
    """Zernike's radial polynomials, from R(n, l) = ρ (R(n-1, l-1) + R(n-1, l+1)) - R(n-2, l)."""
    rows = np.zeros((mode_count(degree), rho.size))
    rows[0] = 1
    for n in range(1, degree + 1):
        new, scaled = rows[degree_slice(n)], rho * rows[degree_slice(n - 1)]
        new[:-1] = scaled
        new[1:] += scaled
        if n > 1:
            new[1:-1] -= rows[degree_slice(n - 2)]
    rows *= peak_factor(*modes(degree))[:, None]
    return rows


def annulus_radials(degree: int, inner: float, s: Array) -> Array:
    """The annular Zernike radial polynomials, where s runs linearly in ρ² from -1 to 1.

    They are ρ^l times the polynomials in s that are orthonormal for the weight ρ^(2l).
    Stieltjes' procedure finds the recurrence on a Gauss rule, for all l at once, and the
    points `s` ride along with weight zero.
    """
    nodes, weights = gauss(degree + 2, -1, 1)
    both, weights = np.concatenate([nodes, s]), weights / 2
    on_rule = slice(nodes.size)
    n, l = modes(degree)
    rows = np.empty((n.size, s.size))
    current: Array = radius_at(both, inner) ** np.arange(degree + 1)[:, None]
    previous = np.zeros_like(current)
    for step in range(degree // 2 + 1):
        norm = np.sqrt(current[:, on_rule] ** 2 @ weights)[:, None]
        current = current / norm
        wanted = n - abs(l) == 2 * step
        rows[wanted] = current[abs(l[wanted]), nodes.size :]
        mean = (current[:, on_rule] ** 2 @ (weights * nodes))[:, None]
        current, previous = (both - mean) * current - norm * previous, current
    return rows * np.where(l == 0, 1, np.sqrt(2))[:, None]


def radius_at(s: Array, inner: float) -> Array:
    return np.sqrt(inner**2 + (1 - inner**2) * (s + 1) / 2)


def zernike(degree: int, u: ArrayLike, v: ArrayLike) -> Array:
    """All Zernike polynomials up to `degree`, at points of the unit disk.

    Returns
    -------
    ndarray
        The shape of the points, then one entry for each mode in ANSI order. Each mode has
        mean square 1 on the disk.

    Examples
    --------
    >>> zernike(1, 0.5, 0.25).round(12).tolist()
    [1.0, 0.5, 1.0]
    """
    degree = checks.whole_number("degree", degree, 0, checks.MAX_DEGREE)
    u, v = checks.coordinate_pair(u, v)
    checks.check_dense_size("the result", u.size, mode_count(degree), "pass fewer points")
    angles = np.arange(degree + 1)[:, None] * np.arctan2(v, u).ravel()
    angular = np.concatenate([np.sin(angles[:0:-1]), np.cos(angles)])
    rows = disk_radials(degree, np.hypot(u, v).ravel()) * angular[degree + modes(degree)[1]]
    return rows.T.reshape(*u.shape, len(rows))
