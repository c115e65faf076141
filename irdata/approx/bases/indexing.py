"""The order of the modes (n, l), and the single indices of optics."""

import bisect
import math

import numpy as np

from irdata.approx.checks import Array, one_of

ORDERS = ("ansi", "noll", "fringe", "fringe37")


def mode_count(degree: int, dimensions: int = 2) -> int:
    """The number of modes up to `degree`; 0 at degrees below 0."""
    return math.comb(max(degree, -1) + dimensions, dimensions)


def highest_degree(count: int, dimensions: int = 2) -> int:
    """The highest degree that has at most `count` modes."""
    return bisect.bisect_right(range(count), count, key=lambda n: mode_count(n, dimensions)) - 1


def degree_slice(n: int) -> slice:
    return slice(mode_count(n - 1), mode_count(n))


def modes(degree: int, dimensions: int = 2) -> tuple[Array, Array]:
    """n and l in ANSI order, j = (n(n + 2) + l) / 2. Sines have l < 0.

    Off the plane, l merely counts the modes of degree n from 0.
    """
    starts = np.array([mode_count(n, dimensions) for n in range(-1, degree + 1)])
    n = np.repeat(np.arange(degree + 1), np.diff(starts))
    place = np.arange(n.size) - starts[n]
    return n, 2 * place - n if dimensions == 2 else place


def single_index(n: Array, l: Array, order: str) -> Array:
    """The index of (n, l): ANSI counts from 0, Noll and Fringe from 1."""
    one_of("order", order, ORDERS)
    if order == "fringe37":  # the customary set ends with (12, 0), which would be 49
        index = single_index(n, l, "fringe")
        return np.where(index == 49, 37, index + ((index >= 37) & (index < 49)))
    if order == "ansi":
        return (n * (n + 2) + l) // 2
    if order == "fringe":
        return (1 + (n + abs(l)) // 2) ** 2 - 2 * abs(l) + (l < 0)
    # Noll gives the even index of each pair to the cosine.
    first = n * (n + 1) // 2 + abs(l)
    return first + ((l == 0) | (first % 2 != (l < 0)))
