"""Rules on an interval and on the circle, and integration to convergence."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import ArrayLike

from irdata.approx.checks import EPS, Array, as_floats, numeric_array

Function = Callable[..., ArrayLike]  # of one array for each coordinate

_HIGHEST_DEGREE = 1024
_MOST_NODES = 20_000_000


class Cubature(NamedTuple):
    points: Array
    weights: Array


class Rule(NamedTuple):
    """A planar rule as users get it: the integral of f is about ``weights @ f(x, y)``."""

    x: Array
    y: Array
    weights: Array


_legendre = lru_cache(maxsize=64)(leggauss)


def gauss(count: int, low: float = 0.0, high: float = 1.0) -> tuple[Array, Array]:
    nodes, weights = _legendre(count)
    half = (high - low) / 2
    return low + half * (nodes + 1), half * weights


def trapezoid(count: int) -> tuple[Array, Array]:
    """Equal angles: exact for trigonometric polynomials of degree below `count`."""
    return 2 * np.pi * np.arange(count) / count, np.full(count, 2 * np.pi / count)


def values_of(function: Function, points: Array) -> Array:
    """Call a user's function; it may give a scalar for a constant."""
    x = points[0]
    values = as_floats(numeric_array("the function's result", function(*points), "biufc"))
    if values.shape not in ((), x.shape):
        raise ValueError(
            f"the function gave the shape {values.shape} for points of shape {x.shape}; "
            "return one value for each point"
        )
    return np.broadcast_to(values, x.shape)


def refine_integral(
    rule_of: Callable[[int], Cubature],
    estimate: Callable[[Cubature], tuple[Array, float]],
    dimensions: int,
) -> tuple[Array, float, bool]:
    """Raise the degree of a rule until two results agree to rounding level.

    `estimate(rule)` gives the integral and that of the integrand's modulus. The result is
    the last integral, its distance from the one before, and whether they agreed.
    """
    # Each rule has about four times the nodes of the last.
    degree, growth = (
        min(32, 2 * round(10_000 ** (1 / dimensions) / 2)),
        min(2, 4 ** (1 / dimensions)),
    )
    previous, _ = estimate(rule_of(degree))
    while True:
        degree = max(degree + 2, 2 * round(degree * growth / 2))
        rule = rule_of(degree)
        value, magnitude = estimate(rule)
        error = float(np.max(abs(value - previous)))
        # An integrand that is zero so far may have a narrow peak between the nodes.
        if error < 200 * EPS * magnitude:
            return value, error, True
        next_size = rule.weights.size * max(4, (1 + 2 / degree) ** dimensions)
        if degree >= _HIGHEST_DEGREE or next_size * dimensions > 2 * _MOST_NODES:
            return value, error, magnitude == 0
        previous = value
