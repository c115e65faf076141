"""Where the strands of some boundaries cross or touch."""

import numpy as np

from irdata.approx import checks
from irdata.approx.checks import Array
from irdata.approx.domains.cells.strands import Strands, height, height_range

MAX_CROSSINGS = 200_000


def crossings(strands: Strands, owner: Array) -> Array:
    """The x of each meeting. A few more are given, which only cut the plane more finely."""
    import shapely

    left, right, graphs, _, tolerance = strands
    low, high = height_range(graphs, left, right, tolerance)
    _, curve = np.unique([*graphs[:4], abs(graphs[4])], axis=1, return_inverse=True)
    boxes = shapely.box(left, low - tolerance, right, high + tolerance)
    # Level lines do not cross each other, and a mask has no others.
    sloped, tree, found = np.flatnonzero(high > low), shapely.STRtree(boxes), [np.empty(0)]
    for part in checks.blocks(sloped.size, max(16, 4_000_000 // left.size)):
        i, j = tree.query(boxes[sloped[part]])
        i = sloped[part][i]
        # Within one boundary lines meet only at their ends, but an arc may touch anywhere.
        may_meet = (owner[i] != owner[j]) | (graphs[4, i] != 0) | (graphs[4, j] != 0)
        may_meet &= (curve[i] != curve[j]) & ((i < j) | (high[j] == low[j]))
        i, j = i[may_meet], j[may_meet]
        i, j = np.where(abs(graphs[4, i]) >= abs(graphs[4, j]), [i, j], [j, i])
        start, stop = np.maximum(left[i], left[j]), np.minimum(right[i], right[j])
        curved = (graphs[4, i] != 0).astype(int) + (graphs[4, j] != 0)
        for kind in np.unique(curved):
            own = curved == kind
            a, b = graphs[:, i[own]], graphs[:, j[own]]
            if kind:
                x = (_arc_and_line if kind == 1 else _two_arcs)(a, b, tolerance)
            else:
                x = _two_lines(a, b, start[own], stop[own])
            found.append(x[(x > start[own]) & (x < stop[own])])
        if sum(map(len, found)) > MAX_CROSSINGS:
            raise ValueError(
                f"the edges of the domains cross more than {MAX_CROSSINGS:,} times, which is "
                "the limit; simplify them"
            )
    return np.concatenate(found)


def _two_lines(a: Array, b: Array, start: Array, stop: Array) -> Array:
    first, last = (height(a, x) - height(b, x) for x in (start, stop))
    with np.errstate(divide="ignore", invalid="ignore"):
        return start + (stop - start) * (first / (first - last))


def _arc_and_line(arc: Array, line: Array, tolerance: float) -> Array:
    cx, rx, cy, s, h = arc
    slope = line[3] / line[1]
    # At its angle t, the ellipse is `above + swing cos(t - phase)` above the line.
    above = cy - line[2] - slope * (cx - line[0])
    swing, phase = np.hypot(s - slope * rx, h), np.arctan2(h, s - slope * rx)
    depth = (swing - abs(above)) / np.hypot(1, slope)
    ratio = np.where(depth > tolerance, -above / swing, -np.sign(above))
    t = phase + np.array([[-1], [1]]) * np.arccos(ratio)
    return np.where(depth >= -tolerance, cx + rx * np.cos(t), np.nan)


def _two_arcs(a: Array, b: Array, tolerance: float) -> Array:
    """Follow the smaller ellipse b, in coordinates where a is the unit circle.

    Its squared radius is monotone between its extrema, so bisection finds each crossing. A
    tangency is an extremum, and so is found to rounding, unlike a double root.
    """
    cx, rx, cy, s, h = a

    def local(x: Array, y: Array) -> Array:
        return x / rx + 1j * (y - s * x / rx) / h

    center, p, q = local(b[0] - cx, b[2] - cy), local(b[1], b[3]), local(0 * cx, b[4])

    def at(t: Array) -> Array:
        return center + p * np.cos(t) + q * np.sin(t)

    starts = _extrema(center, (p - 1j * q) / 2, (p + 1j * q) / 2)
    z = at(starts)
    gradient = np.hypot((z.real - z.imag * s / h) / rx, z.imag / h)
    excess = abs(z) ** 2 - 1
    signs = np.where(abs(excess) <= 2 * tolerance * gradient, 0, np.sign(excess))
    low, high = starts, np.vstack([starts[1:], starts[:1] + 2 * np.pi])
    for _ in range(56):
        middle = (low + high) / 2
        before = (abs(at(middle)) - 1) * signs > 0
        low, high = np.where(before, middle, low), np.where(before, high, middle)
    meets = (signs == 0) | (signs * np.roll(signs, -1, axis=0) < 0)
    return np.where(meets, b[0] + b[1] * np.cos(low), np.nan)


def _extrema(center: Array, forward: Array, backward: Array) -> Array:
    """Four sorted angles, among them the extrema of |center + forward e^it + backward e^-it|."""
    once = center.conj() * forward + center * backward.conj()
    twice = 2 * forward * backward.conj()
    # The derivative is Im(once w + twice w²) at w = e^it. Two circles have no term in w².
    least = 1e-9 * abs(once) + 1e-200
    leading = np.where(abs(twice) > least, twice, least)
    companion = np.tile(np.eye(4, k=-1, dtype=complex), (once.size, 1, 1))
    companion[:, 0] = (np.array([-once, 0 * once, once.conj(), leading.conj()]) / leading).T
    t = np.angle(np.linalg.eigvals(companion)).T
    for _ in range(2):
        w = np.exp(1j * t)
        with np.errstate(divide="ignore", invalid="ignore"):
            step = (once * w + twice * w * w).imag / (once * w + 2 * twice * w * w).real
        t = t - np.where(abs(step) < 1e-3, step, 0)
    return np.sort(t % (2 * np.pi), axis=0)
