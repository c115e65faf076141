"""The recurrence of a regular polygon, from its symmetry: fast for any number of sides.

The modes are Zernike's, orthonormalised by degree and within a degree by rising |l| (Noll's
order, as optics does for hexagonal pupils).
"""

import math

import numpy as np
from scipy.linalg import block_diag, solve, solve_triangular

from irdata.approx.bases.recurrence import Degree
from irdata.approx.checks import Array
from irdata.approx.domains.cubature import gauss

# The recurrence still amplifies rounding near the corners, the more the sharper they are,
# and more for an odd number of them.
# At these degrees the highest modes keep about five digits.
_STABLE_DEGREES = {3: 60, 4: 90, 5: 80, 7: 100, 9: 110}
_STABLE_DEGREE = 120


def stable_degree(sides: int) -> int:
    return _STABLE_DEGREES.get(sides, _STABLE_DEGREE)


def polygon_recurrence(sides: int, degree: int) -> list[Degree]:
    """Stieltjes' procedure, on half of one sector.

    It works on the complex functions W(n, ±l) = (cosine ± i sine) / √2. A turn by one sector
    multiplies these by a phase, and a reflection conjugates them. So two are orthogonal unless
    their l agree modulo `sides`, and otherwise half a sector gives their inner product.
    """
    z, root_weights = _half_sector_rule(sides, degree)

    def inner(f: Array, f_orders: Array, g: Array, g_orders: Array) -> Array:
        return f.view(float) @ g.view(float).T * ((f_orders[:, None] - g_orders) % sides == 0)

    lower, steps = root_weights[None].astype(complex), []  # W[n-2] above W[n-1]
    last_shifts = np.empty((1, 0))
    for n in range(1, degree + 1):
        last = lower[n - 1 :]
        lower_orders = np.concatenate([_orders(n - 2), _orders(n - 1)])
        orders = np.concatenate([_orders(n - 1) + 1, _orders(n - 1) - 1])
        products = np.concatenate([z * last, z.conj() * last])
        overlap = inner(products, orders, lower, lower_orders)
        products.view(float)[:] -= overlap @ lower.view(float)
        gram = inner(products, orders, products, orders)

        # ρ² W(n-2, l), z^n and its conjugate have Zernike's leading terms, up to earlier modes.
        leading = np.zeros((n + 1, 2 * n))
        leading[-1, n - 1] = leading[0, n] = 1
        leading[1:-1] = np.concatenate([last_shifts[:, n - 1 :].T, last_shifts[:, : n - 1].T], 1)
        shifts = _orthonormalised(leading, gram) @ gram  # <W[n], products>
        # Rounding errors that break the symmetries would grow from degree to degree.
        same_phase = (_orders(n)[:, None] - orders) % sides == 0
        shifts = (shifts + shifts[::-1, ::-1]) / 2 * same_phase
        combination = solve(shifts @ shifts.T, shifts, assume_a="pos")
        combination = (combination + combination[::-1, ::-1]) / 2 * same_phase

        lower = np.concatenate([last, (combination @ products.view(float)).view(complex)])
        steps.append(_real_degree(combination, overlap, shifts))
        last_shifts = shifts
    return steps


def _half_sector_rule(sides: int, degree: int) -> tuple[Array, Array]:
    """Points, and roots of weights that add up to 1, for products of two basis functions."""
    rho, rho_weights = gauss(degree + 1)
    # Real parts are even along the edge, so half of a symmetric rule is enough.
    half = degree // 2 + 1
    along, along_weights = (side[half:] for side in gauss(2 * half, -1, 1))
    edge = math.cos(math.pi / sides) + 1j * math.sin(math.pi / sides) * along
    weights = np.outer(rho * rho_weights, along_weights).ravel()
    return np.outer(rho, edge).ravel(), np.sqrt(weights / weights.sum())


def _orders(n: int) -> Array:
    return np.arange(-n, n + 1, 2)


def _to_real(n: int) -> Array:
    """The unitary matrix from W(n, l) to the sines and cosines, both by rising l."""
    l = _orders(n)
    own = np.where(l < 0, 1j, 1) / np.where(l == 0, 2, math.sqrt(2))
    return np.diag(own) + np.diag(own.conj())[:, ::-1]


def _orthonormalised(combinations: Array, gram: Array) -> Array:
    """Gram-Schmidt by rising |l|, on the sines and on the cosines."""
    n = len(combinations) - 1
    to_real = _to_real(n)[np.argsort(abs(_orders(n)), kind="stable")]
    # Reflection keeps sines and cosines apart, so the sines' factor i can go.
    mixing = to_real.real + to_real.imag
    mixed = mixing @ combinations
    factor = np.linalg.cholesky(mixed @ gram @ mixed.T)
    return mixing.T @ solve_triangular(factor, mixed, lower=True)


def _real_degree(combination: Array, overlap: Array, shifts: Array) -> Degree:
    """Rewrite relations on (z W, conj(z) W) and W as relations on (x P, y P) and P."""
    n = len(combination) - 1
    before, last, new = (_to_real(k).conj().T for k in (n - 2, n - 1, n))
    products, lower = np.block([[last, 1j * last], [last, -1j * last]]), block_diag(before, last)
    step = new.conj().T @ combination @ np.hstack([products, -overlap @ lower])
    expansion = products.conj().T / 2 @ np.hstack([overlap @ lower, shifts.T @ new])
    return Degree(np.ascontiguousarray(step.real), np.ascontiguousarray(expansion.real))
