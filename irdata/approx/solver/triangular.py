"""Work with leading blocks of an upper triangular matrix, held in Fortran order."""

import numpy as np
from scipy.linalg.lapack import dtrtrs

from irdata.approx.checks import Array


def solve_leading(upper: Array, rhs: Array, transpose: bool = False) -> Array:
    """Solve with as large a leading block as `rhs` has rows, without copying the block."""
    solution, singular = dtrtrs(upper[:, : len(rhs)], rhs, trans=transpose, lda=len(upper))
    return np.full_like(solution, np.nan) if singular else solution


def singular_range(upper: Array, scales: Array) -> tuple[float, float]:
    """Estimate the extreme singular values of a leading block, with its columns over `scales`.

    Two rounds of power iteration come within a small factor, from the inside.
    """
    size, scales = scales.size, scales[:, None]
    block = upper[:size, :size]
    weak = strong = np.random.default_rng(0).standard_normal((size, 1))
    with np.errstate(all="ignore"):
        for _ in range(2):
            weak = solve_leading(upper, scales * weak / np.linalg.norm(weak), transpose=True)
            weak = scales * solve_leading(upper, weak / np.linalg.norm(weak))
            strong = block.T @ (strong / np.linalg.norm(strong)) / scales
            strong = block @ (strong / np.linalg.norm(strong) / scales)
        least = float(1 / np.linalg.norm(weak))
    return (least if least > 0 else 0.0), float(np.linalg.norm(strong))


def condition_of(least: float, greatest: float) -> float:
    return greatest / least if least > 0 else np.inf
