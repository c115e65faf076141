"""The smallest solid that holds the points."""

import contextlib
import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from irdata.approx.checks import EPS, Array
from irdata.approx.domains.domain import Domain
from irdata.approx.domains.estimate.enclosing import decimals_for, to_digits
from irdata.approx.domains.solids import Ball, Box, Ellipsoid, Shell, Simplex

_LEAST_SAVING = 0.02
_LEAST_ABSENT = 10  # points that would have fallen in what a solid saves, for each dimension


def closest_solid(points: Array, shape: str | None) -> Domain:
    """Without a shape it is a box, unless the points clearly show a smaller solid."""
    d, count = points.shape
    if count <= d or np.linalg.matrix_rank(np.cov(_local(points)), 1e-12) < d:
        raise ValueError(
            f"the {count:,} point(s) span no volume in {d} dimension(s), so they show no domain; "
            "leave out a coordinate that is constant or follows from the others"
        )
    if shape is not None:
        return SOLIDS[shape](points)
    best = _box(points)
    rivals = (_simplex,) if _is_skewed(points) else ()
    for solid in (_ball, _ellipsoid, _shell, *rivals) if d > 1 else ():
        with contextlib.suppress(ValueError):  # they show no such solid
            rival = solid(points)
            if math.log(best.measure / rival.measure) > _LEAST_SAVING + _LEAST_ABSENT * d / count:
                best = rival
    return best


def _is_skewed(points: Array) -> bool:
    """Whether Mardia's skewness is half a simplex's. Only then is the slow search worth it."""
    d, few = len(points), _few(_local(points))
    white = np.linalg.qr((few - few.mean(axis=1, keepdims=True)).T)[0]
    skewness = len(white) * (np.einsum("pi,pj,pk->ijk", white, white, white) ** 2).sum()
    return len(white) > 10 * d and skewness > 2 * d * (d - 1) * (d + 2) / (d + 3) ** 2


def _frame(points: Array) -> tuple[Array, Array]:
    low, high = points.min(axis=1, keepdims=True), points.max(axis=1, keepdims=True)
    return (low + high) / 2, np.where(high > low, (high - low) / 2, 1)


def _local(points: Array) -> Array:
    middle, half = _frame(points)
    return (points - middle) / half


def _few(points: Array) -> Array:
    count = points.shape[1]
    return points if count <= 5000 else points[:, np.random.default_rng(0).choice(count, 5000)]


def _least(
    cost: Callable[[Array], float], room: Callable[[Array, Array], Array], start: Array, at: Array
) -> Array:
    """Minimise the cost while `room`, a row for each face, is positive at all the points."""
    best, held = start, at[:, np.append(at.argmin(axis=1), at.argmax(axis=1))]
    # Points that a trial leaves out join the few that constrain it: first from a sample.
    for points in (_few(at), at):
        for attempt in range(30):
            faces = room(best, points)
            if attempt and faces.min() > -1e-7:
                break
            count = min(max(2, 16 // len(faces)), points.shape[1] - 1)
            held = np.hstack([held, points[:, np.unique(faces.argpartition(count)[:, :count])]])
            constraint = {"type": "ineq", "fun": lambda v, p: room(v, p).ravel(), "args": (held,)}
            with np.errstate(all="ignore"):
                found = minimize(cost, best, method="SLSQP", constraints=constraint, tol=1e-10).x
            if not np.isfinite(found).all() or abs(found).max() > 100:
                return best
            best = found
    return best


def _box(points: Array) -> Domain:
    return Box(tuple(points.min(axis=1)), tuple(points.max(axis=1)))


def _round_one(points: Array, is_ball: bool) -> tuple[Array, Array]:
    """The centre, rounded, and the semi-axes."""
    middle, half = _frame(points)
    d, unit = len(points), half.max(keepdims=True) if is_ball else half

    def room(v: Array, local: Array) -> Array:
        scaled = (local - v[:d, None]) * np.exp(-v[d:, None])
        return 1 - np.einsum("dp,dp->p", scaled, scaled)[None]

    start = np.append(np.zeros(d), np.full(unit.size, math.log(d) / 2))
    best = _least(lambda v: v[d:].sum(), room, start, (points - middle) / unit)
    axes, center = np.exp(best[d:]) * unit[:, 0], middle[:, 0] + best[:d] * unit[:, 0]
    center = np.array(
        [round(c, decimals_for(a)) + 0.0 for c, a in zip(center, np.resize(axes, d), strict=True)]
    )
    growth = np.linalg.norm((points - center[:, None]) / axes[:, None], axis=0).max()
    return center, np.array([to_digits(axis * growth, math.ceil) for axis in axes])


def _ball(points: Array) -> Domain:
    center, (radius,) = _round_one(points, True)
    return Ball(radius, len(points), tuple(center))


def _ellipsoid(points: Array) -> Domain:
    center, axes = _round_one(points, False)
    return Ellipsoid(tuple(axes), tuple(center))


def _shell(points: Array) -> Domain:
    center, (outer,) = _round_one(points, True)
    radii = np.sort(np.linalg.norm(points - center[:, None], axis=0))
    if not 1.5 * np.diff(radii).max() < radii[0] < (1 - 1e-4) * outer:
        cause = "reach the centre" if radii[0] < 0.9 * outer else "lie on one sphere"
        raise ValueError(f"the points {cause}, so they show no shell; use a ball")
    return Shell(to_digits(radii[0], math.floor), outer, len(points), tuple(center))


def _simplex(points: Array) -> Domain:
    """The unknown is the affine map to barycentric coordinates."""
    (middle, half), local, d = _frame(points), _local(points), len(points)
    lifted = np.vstack([local, np.ones(local.shape[1])])
    rest, corners = _few(lifted), []
    for _ in range(d + 1):  # each is the farthest from the span of those before
        corners.append(int(np.einsum("dp,dp->p", rest, rest).argmax()))
        along = rest[:, corners[-1]] / np.linalg.norm(rest[:, corners[-1]])
        rest = rest - np.outer(along, along @ rest)
    first = _few(lifted)[:, corners]

    def room(v: Array, shares: Array) -> Array:
        own = v.reshape(d, d + 1) @ shares
        return np.vstack([own, 1 - own.sum(axis=0)])

    def cost(v: Array) -> float:
        rows = v.reshape(d, d + 1)
        return float(-np.linalg.slogdet(rows[:, :d] - rows[:, d:])[1])

    shares = np.linalg.solve(first, lifted)
    best = _least(cost, room, np.eye(d, d + 1).ravel(), shares)
    rows = best.reshape(d, d + 1)
    vertices = (first @ np.linalg.inv(np.vstack([rows, 1 - rows.sum(axis=0)])))[:d]
    least = room(best, shares).min(axis=1) - 1e-9 - 100 * EPS * abs(middle / half).max()
    vertices = vertices @ (least[:, None] + (1 - least.sum()) * np.eye(d + 1))
    return Simplex(tuple(map(tuple, (middle + half * vertices).T)))


SOLIDS: dict[str, Callable[[Array], Domain]] = {
    "ball": _ball,
    "ellipsoid": _ellipsoid,
    "shell": _shell,
    "box": _box,
    "simplex": _simplex,
}
