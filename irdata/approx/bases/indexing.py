"""The order of the modes (n, l), and the single indices of optics."""

import math

import numpy as np

from irdata.approx.checks import Array, one_of


def mode_count(degree: int) -> int:
    """The number of modes up to `degree`; 0 at degree -1."""
    return (degree + 1) * (degree + 2) // 2


def highest_degree(count: int) -> int:
    """The highest degree that has at most `count` modes."""
    return (math.isqrt(8 * count + 1) - 3) // 2


def degree_slice(n: int) -> slice:
    return slice(mode_count(n - 1), mode_count(n))


def modes(degree: int) -> tuple[Array, Array]:
    """n and l in ANSI order, j = (n(n + 2) + l) / 2. Sines have l < 0."""
    n = np.repeat(np.arange(degree + 1), np.arange(1, degree + 2))
    return n, 2 * np.arange(n.size) - n * (n + 2)


def single_index(n: Array, l: Array, order: str) -> Array:
    """The index of (n, l): ANSI counts from 0, Noll and Fringe from 1."""
    one_of("order", order, ("ansi", "noll", "fringe"))
    if order == "ansi":
        return (n * (n + 2) + l) // 2
    if order == "fringe":
        return (1 + (n + abs(l)) // 2) ** 2 - 2 * abs(l) + (l < 0)
    # Noll gives the even index of each pair to the cosine.
    first = n * (n + 1) // 2 + abs(l)
    return first + ((l == 0) | (first % 2 != (l < 0)))
