"""The slopes of a callable, to rounding level.

Differences are a little less accurate than a complex step, but hold for any smooth function. So
they check what a complex step or the user's own gradient gives, and stand in where neither serves.
"""

import contextlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from irdata.approx.checks import EPS, Array, blocks
from irdata.approx.domains.cubature import Function, values_of

_HALVINGS = np.arange(22, 2, -1)  # the steps, as powers of 2 below the domain's size
_EXTRAPOLATIONS = 4
_COMPLEX_STEP = 1e-40
_GOOD_ENOUGH = 1e-9  # of the largest slope, or of the function's height over the domain's size
_BLOCK = 65_536


@np.errstate(all="ignore")
def slopes_of(
    function: Function, gradient: Callable[..., Any] | None, points: Array, size: float
) -> Array:
    """By (coordinate, point). `size` is that of the domain."""
    parts = [_differences(function, points[:, p], size) for p in blocks(points.shape[1], _BLOCK)]
    estimate, error = np.concatenate(parts, axis=2)
    scale = np.max(abs(estimate), where=np.isfinite(error), initial=0)

    def agrees(slopes: Array) -> bool:
        near = abs(slopes - estimate) <= 100 * error + 1e-12 * scale
        return bool((near | ~np.isfinite(error)).all() and np.isfinite(error).any())

    if gradient is not None:
        given = _given(gradient, points)
        if np.isfinite(given).all() and not agrees(given):
            raise ValueError("the gradient is not that of the function; correct it")
        return given
    with contextlib.suppress(Exception):  # many functions take no complex numbers
        if agrees(stepped := _complex_step(function, points, size)):
            return stepped
    reach = max(scale, abs(values_of(function, points)).max() / size)
    if doubtful := int((error > _GOOD_ENOUGH * reach).any(axis=0).sum()):
        raise ValueError(
            f"the function's slopes cannot be found accurately at {doubtful:,} of "
            f"{points.shape[1]:,} points; give a formula, or {{'callable': f, 'gradient': g}}"
        )
    return estimate


def _given(gradient: Callable[..., Any], points: Array) -> Array:
    slopes = gradient(*points)
    if not hasattr(slopes, "__len__") or len(slopes) != len(points):
        raise ValueError(f"the gradient must give {len(points)} arrays, one for each coordinate")
    return np.array([values_of(lambda *_, own=own: own, points) for own in slopes])


def _complex_step(function: Function, points: Array, size: float) -> Array:
    """Im f(x + ih) / h has no difference in it, so h may be tiny."""
    step, units = _COMPLEX_STEP * size, np.eye(len(points))[:, :, None]
    return np.array([values_of(function, points + 1j * step * unit).imag for unit in units]) / step


def _differences(function: Function, points: Array, size: float) -> Array:
    """The slopes, and an estimate of their errors, from extrapolated central differences."""

    def at(moved: Array) -> Array:
        try:
            return values_of(function, moved).real
        except Exception:  # a step may leave the domain
            return np.full(moved.shape[1], np.nan)

    steps = 2.0 ** (round(math.log2(size)) - _HALVINGS)[:, None]
    height, found = abs(at(points)).max(), []
    for unit, own in zip(np.eye(len(points))[:, :, None], points, strict=True):
        table = np.array([at(points + h * unit) - at(points - h * unit) for h in steps]) / 2 / steps
        for order in range(1, _EXTRAPOLATIONS + 1):
            table = table[:-1] + (table[:-1] - table[1:]) / (4**order - 1)
        rounding = EPS * (height + abs(own * table[:-1])) / steps[: len(table) - 1]
        errors = np.nan_to_num(abs(np.diff(table, axis=0)) + rounding, nan=np.inf, posinf=np.inf)
        best, least = table[0], errors[0]
        # A long step can miss a narrow peak altogether, so it must agree with the shorter ones.
        for slope, error in zip(table[:-1], errors, strict=True):
            better = (error < least) & (abs(slope - best) <= 10 * least)
            best, least = np.where(better, slope, best), np.where(better, error, least)
        found.append((best, least))
    return np.swapaxes(found, 0, 1)
