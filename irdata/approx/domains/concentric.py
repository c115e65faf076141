"""The optimal concentric sampling of the unit disk."""

import math

import numpy as np

from irdata.approx.checks import Array


def concentric_nodes(m: int) -> tuple[Array, Array]:
    """ρ and φ of the (m + 1)(m + 2) / 2 nodes of degree m, outer ring first."""
    rings = np.arange(1, m // 2 + 2)
    # The zeros of a Chebyshev polynomial, as sines so that the middle one is exactly 0.
    zeros = np.sin(np.pi * (m + 2 - 2 * rings) / (2 * m + 2))
    radii = 1.1565 * zeros - 0.76535 * zeros**2 + 0.60517 * zeros**3
    counts = 2 * m - 4 * rings + 5
    angles = [2 * np.pi * np.arange(count) / count for count in counts]
    return np.repeat(radii, counts), np.concatenate(angles)


def paper_rule(m: int) -> int:
    """The regression degree that the paper pairs with m."""
    return m + math.isqrt(m)
