"""The dense method: a vectorised recurrence for the design matrix, then LAPACK's dgglse."""

import numpy as np
from scipy.linalg.lapack import dgglse, dgglse_lwork

from irdata.approx.checks import Array
from irdata.approx.domains.domain import Domain


def design(domain: Domain, space: str, r: int, x: Array, y: Array) -> Array:
    """Zernike polynomials, in the Fortran order that LAPACK takes without a copy.

    For true polynomials they are those of the enclosing disk: the cheapest basis of that space.
    Each radial polynomial is computed once, for its sine and its cosine.
    """
    if domain.disk_map is None:
        u, v = (np.array([x, y]).T - np.mean(domain.box, axis=0)).T / domain.size
    elif space == "mapped":
        u, v = domain.to_disk(x, y)
    else:
        u, v = domain.disk_map.frame.to_local(np.array([x, y]))
    rho, turn = np.hypot(u, v), np.exp(1j * np.arctan2(v, u))
    powers = np.cumprod(np.broadcast_to(turn, (r, turn.size)), axis=0)
    cos, sin = powers.real.copy(), powers.imag.copy()
    rows = np.empty(((r + 1) * (r + 2) // 2, rho.size))
    radial = np.zeros((r + 2, rho.size))  # row l holds the latest R(n, l)
    rows[0] = radial[0] = 1
    scratch, place = np.empty(rho.size), 1
    for n in range(1, r + 1):
        for l in range(n % 2, n + 1, 2):
            np.add(radial[abs(l - 1)], radial[l + 1], out=scratch)
            scratch *= rho
            np.subtract(scratch, radial[l], out=radial[l])
            np.multiply(radial[l], np.sqrt((n + 1) * (2 if l else 1)), out=scratch)
            for angular in (cos[l - 1], sin[l - 1]) if l else (1.0,):
                np.multiply(scratch, angular, out=rows[place])
                place += 1
    return rows.T


def fit(
    domain: Domain, space: str, r: int, x: Array, y: Array, values: Array, nodes: Array
) -> Array:
    """The coefficients. The nodes are given, so the baseline pays nothing to choose them."""
    matrix = design(domain, space, r, x, y)
    workspace = int(dgglse_lwork(*matrix.shape, nodes.size)[0])
    *_, coefficients, failure = dgglse(
        matrix, matrix[nodes], values, values[nodes], workspace, overwrite_a=True, overwrite_b=True
    )
    if failure:
        raise ArithmeticError(f"dgglse failed with info={failure}")
    return coefficients


def evaluate(domain: Domain, space: str, r: int, coefficients: Array, x: Array, y: Array) -> Array:
    return design(domain, space, r, x, y) @ coefficients
