"""Rules on an interval and on the circle, and integration to convergence."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from irdata.approx.checks import EPS, Array, as_floats, numeric_array

Function = Callable[[Array, Array], Any]

_REFINED_DEGREES = (32, 64, 128, 256, 512, 1024)


class Rule(NamedTuple):
    """A cubature rule: the integral of f is about ``weights @ f(x, y)``."""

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


def values_of(function: Function, x: Array, y: Array) -> Array:
    """Call a user's function; it may give a scalar for a constant."""
    values = as_floats(numeric_array("the function's result", function(x, y), "biufc"))
    if values.shape not in ((), x.shape):
        raise ValueError(
            f"the function gave the shape {values.shape} for points of shape {x.shape}; "
            "return one value for each point"
        )
    return np.broadcast_to(values, x.shape)


def refine_integral(estimate: Callable[[int], tuple[Array, float]]) -> tuple[Array, float, bool]:
    """Double the degree of a rule until two results agree to rounding level.

    `estimate(degree)` gives the integral and that of the integrand's modulus. The result is
    the last integral, its distance from the one before, and whether they agreed.
    """
    previous, _ = estimate(_REFINED_DEGREES[0])
    for degree in _REFINED_DEGREES[1:]:
        value, magnitude = estimate(degree)
        error = float(np.max(abs(value - previous)))
        # An integrand that is zero so far may have a narrow peak between the nodes.
        if error < 200 * EPS * magnitude:
            return value, error, True
        previous = value
    return value, error, magnitude == 0
