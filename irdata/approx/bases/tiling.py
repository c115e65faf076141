"""Cover a region with a few trapezoids on which its polynomials stay moderate.

Outside the region they grow exponentially, and a series on a patch is only as accurate as its
largest value there allows. So cells are cut in two until their trapezoids fit closely enough.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from irdata.approx.bases.indexing import mode_count
from irdata.approx.bases.tables import chebyshev_nodes
from irdata.approx.checks import EPS, Array
from irdata.approx.domains.domain import Domain
from irdata.approx.domains.frame import Frame

_MOST_GROWTH = 2e3  # of the modes' mean square over a patch; the Gram matrix loses as much
_MOST_CELLS = 400
_PROBES = chebyshev_nodes(10)[0]
_LONG_EDGES = 4


class Modes(Protocol):
    domain: Domain
    frame: Frame
    degree: int

    def matrix(self, points: Array) -> Array: ...

    def noise(self, points: Array, rows: Array) -> Array: ...


class Trapezoid(NamedTuple):
    """It has upright sides, and the heights `low` and `high` at each. A series has `shape`."""

    left: float
    right: float
    low: Array
    high: Array
    shape: tuple[int, int] = (0, 0)

    @property
    def area(self) -> float:
        return (self.right - self.left) * float((self.high - self.low).mean())

    @property
    def terms(self) -> int:
        return self.shape[0] * self.shape[1]

    def _section(self, u: Array) -> tuple[Array, Array]:
        """The middle and half the height."""
        (a, b), (c, d) = (self.high + self.low) / 4, (self.high - self.low) / 4
        return (a + b) + (b - a) * u, (c + d) + (d - c) * u

    def grid(self, u: Array, v: Array) -> Array:
        """The images of a grid on the square from -1 to 1."""
        p = (self.left + self.right) / 2 + (self.right - self.left) / 2 * u
        middle, half = self._section(u[:, None])
        return np.array([p.repeat(v.size), (middle + half * v).ravel()])

    def to_square(self, p: Array, q: Array) -> Array:
        u = (p - (self.left + self.right) / 2) / ((self.right - self.left) / 2)
        middle, half = self._section(u)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.array([u, (q - middle) / half])


@dataclass
class Node:
    """A cut of the `axis` at `place`, or a leaf with the `slot` of its patch, or -1 for none."""

    slot: int = -1
    axis: int = 0
    place: float = 0.0
    halves: tuple["Node", ...] = ()


class Tiling(NamedTuple):
    """In the local coordinates of `frame`. `share` is the part of the region that patches cover."""

    frame: Frame
    root: Node
    patches: list[Trapezoid]
    growth: float
    share: float

    def located(self, points: Array) -> Iterator[tuple[int, Array, Array | None]]:
        """For each patch: its slot, which points it holds, and their places on the square."""
        local, strays = self.frame.to_local(points), []
        pending = [(self.root, np.arange(points.shape[1]))]
        while pending:
            node, where = pending.pop()
            if node.halves:
                below = local[node.axis].take(where) < node.place
                sides = np.compress(below, where), np.compress(~below, where)
                pending += [pair for pair in zip(node.halves, sides, strict=True) if pair[1].size]
            elif node.slot < 0:
                strays.append(where)
            else:
                patch = self.patches[node.slot]
                square = patch.to_square(*local.take(where, axis=1))
                # So little past its end, a Chebyshev polynomial is still about 1.
                held = np.maximum(*abs(square)) <= 1 + 1 / max(patch.shape) ** 2
                if not held.all():
                    strays.append(where[~held])
                    where, square = where[held], square[:, held]
                yield node.slot, where, square
        if strays:
            yield -1, np.concatenate(strays), None


class _Cell(NamedTuple):
    """A box by (end, axis), and the edges in it by (end, axis, edge)."""

    box: Array
    edges: Array

    def half(self, axis: int, place: float, side: int) -> "_Cell":
        box, depth = self.box.copy(), (self.edges[:, axis] - place) * (1 if side else -1)
        box[1 - side, axis] = place
        kept = depth.max(axis=0) > 1e-9  # an edge along the cut belongs to neither side
        edges, depth = self.edges[..., kept], depth[:, kept]
        with np.errstate(divide="ignore", invalid="ignore"):
            crossing = edges[0] + (edges[1] - edges[0]) * (depth[0] / (depth[0] - depth[1]))
        return _Cell(box, np.where(depth[:, None] < 0, crossing, edges))

    def enclosure(self, basis: Modes) -> Trapezoid | None:
        """The least trapezoid round the region's part in the cell; None if there is none."""
        corners = self.box[[[0, 0, 1, 1], [0, 1, 0, 1]], [[0], [1]]]
        inset = corners + 1e-7 * (self.box.mean(axis=0)[:, None] - corners)
        inside = basis.domain.overshoot(basis.frame.from_local(inset)) <= 0
        p, q = np.hstack([*self.edges, corners[:, inside]])
        if not p.size or min(np.ptp(p), np.ptp(q)) < 1e-8:
            return None
        u = (p - p.min()) / np.ptp(p) * 2 - 1
        return Trapezoid(p.min(), p.max(), -_roof(u, -q), _roof(u, q))

    def cuts(self, patch: Trapezoid) -> list[tuple[int, float]]:
        """Through the middle, or through the ends of long edges."""
        ranges = [
            (patch.left, patch.right),
            (max(patch.low.min(), self.box[0, 1]), min(patch.high.max(), self.box[1, 1])),
        ]
        lengths = np.hypot(*(self.edges[1] - self.edges[0]))
        long = np.argsort(-lengths)[:_LONG_EDGES]
        ends = np.hstack(
            list(self.edges[..., long[lengths[long] > np.ptp(ranges, axis=1).max() / 10]])
        )
        cuts = [(axis, (low + high) / 2) for axis, (low, high) in enumerate(ranges)]
        for axis, (low, high) in enumerate(ranges):
            places = np.unique(ends[axis].round(13))
            cuts += [(axis, at) for at in places[abs(places - cuts[axis][1]) < 0.49 * (high - low)]]
        return cuts


def _roof(u: Array, q: Array) -> Array:
    """At u = -1 and 1: the line above all points that is lowest at u = 0."""
    ends, line = [u.argmin(), u.argmax()], q[[u.argmin(), u.argmax()]]
    for _ in range(50):
        slope = (q[ends[1]] - q[ends[0]]) / (u[ends[1]] - u[ends[0]])
        heights = q - slope * u
        top = heights.argmax()
        line = heights[top] + np.array([-slope, slope])
        if heights[top] <= heights[ends[0]] + 1e-14:
            break
        ends[int(u[top] > 0)] = top
    return line


def _growth(basis: Modes, patch: Trapezoid) -> tuple[float, float]:
    """The modes' mean square on a grid over the patch, and the part of it from outside."""
    points = basis.frame.from_local(patch.grid(_PROBES, _PROBES))
    with np.errstate(over="ignore", invalid="ignore"):
        squares = (
            np.nan_to_num((basis.matrix(points) ** 2).mean(axis=0), nan=1e300) / points[0].size
        )
    return float(squares.sum()), float(squares[basis.domain.overshoot(points) > 0].sum())


def _with_shape(basis: Modes, patch: Trapezoid, slack: Array) -> Trapezoid:
    """Small patches need fewer terms: as many as stand above rounding along their edges."""
    (nodes, to_series), ends = chebyshev_nodes(basis.degree + 1), np.array([-0.99, 0.99])
    lines = [patch.grid(nodes, end[None]) for end in ends]
    lines += [patch.grid(end[None], nodes) for end in ends]
    points = basis.frame.from_local(np.hstack(lines))
    rows = basis.matrix(points)
    noise = np.sqrt((basis.noise(points[:, ::7], rows[:, ::7]) ** 2).mean(axis=1))
    squares = ((rows.reshape(-1, nodes.size) @ to_series.T) ** 2).reshape(len(rows), 2, 2, -1)
    starts = [mode_count(n) for n in range(basis.degree)]
    counts = np.arange(2, nodes.size + 1)[:, None]
    shape = []
    for sums in np.add.reduceat(squares.mean(axis=2), starts).swapaxes(0, 1):
        sizes = np.sqrt(sums / counts)  # by (degree, term)
        needed = sizes > np.maximum(noise, EPS * np.maximum(16 * sizes.max(axis=1), slack))[:, None]
        shape.append(int(np.flatnonzero(np.tril(needed, 1).any(axis=0)).max(initial=1)) + 1)
    return patch._replace(shape=(shape[0], shape[1]))


def tiling_of(basis: Modes, slack: Array | None = None) -> Tiling:
    """`slack` lets each degree from 1 lose so many roundings more, for fewer and shorter series."""
    slack = np.ones(basis.degree) if slack is None else slack
    most = _MOST_GROWTH * slack[-1]
    curves = [basis.frame.to_local(curve) for curve in basis.domain.curves()]
    edges = np.concatenate([[curve[:, :-1], curve[:, 1:]] for curve in curves], axis=2)
    whole = _Cell(np.array([edges.min(axis=(0, 2)), edges.max(axis=(0, 2))]), edges)
    area = basis.domain.measure / abs(np.linalg.det(basis.frame.axes))
    patches: list[Trapezoid] = []
    root, growth, bare = Node(), 1.0, 0.0
    pending = deque([(root, whole, whole.enclosure(basis))])
    cells = 1
    while pending:
        node, cell, patch = pending.popleft()
        if patch is None:
            continue
        own, outside = (patch.area / area * part for part in _growth(basis, patch))
        if outside <= most:
            node.slot, growth = len(patches), growth + own
            patches.append(_with_shape(basis, patch, slack))
        elif cells >= _MOST_CELLS:
            bare += patch.area
        else:
            options = []
            for axis, place in cell.cuts(patch):
                halves = [cell.half(axis, place, side) for side in (0, 1)]
                found = [half.enclosure(basis) for half in halves]
                # Where no cut gains anything yet, as round a hole, the longer side is halved.
                left = sum(own.area for own in found if own) - 1e-6 * np.ptp(cell.box[:, axis])
                options.append((left, axis, place, halves, found))
            _, node.axis, node.place, halves, found = min(options, key=lambda option: option[0])
            node.halves, cells = (Node(), Node()), cells + 2
            pending += zip(node.halves, halves, found, strict=True)
    return Tiling(basis.frame, root, patches, growth, max(0.0, 1 - bare / area))
