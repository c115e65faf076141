"""A boundary cut into strands, each the graph of a function y(x).

A *graph* is a column (cx, rx, cy, s, h): with u = (x - cx) / rx, y = cy + s u + h √(1 - u²).
That is the upper half of an ellipse for h > 0, the lower for h < 0, and a line for h = 0.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from irdata.approx.checks import EPS, Array
from irdata.approx.domains.edges import Arc, Edge, Segment


class Strands(NamedTuple):
    """`side` is 1 where the region lies above, and -1 below. Vertical edges are left out."""

    left: Array
    right: Array
    graphs: Array
    side: Array
    tolerance: float  # what is closer than this coincides


def tolerance_for(extent: float, farthest: float) -> float:
    """The rounding of a shape of this extent, with coordinates up to `farthest`."""
    return EPS * (16 * float(extent) + 4 * float(farthest))


def level(y: Array) -> Array:
    """Horizontal lines, in one form whatever their ends, so that equal ones are seen to be."""
    zero = np.zeros_like(y)
    return np.array([zero, zero + np.inf, y + 0.0, zero, zero])


def height(graphs: Array, x: Array, snap: float = 0.0) -> Array:
    """y at x. Within `snap` of a graph's end it is the end's, which a root would blur."""
    cx, rx, cy, s, h = graphs
    u = np.clip((x - cx) / rx, -1, 1)
    if snap:
        u = np.where(abs(u) > np.maximum(1 - snap / rx, 0.5), np.sign(u), u)
    return cy + s * u + h * np.sqrt((1 - u) * (1 + u)) if h.any() else cy + s * u


def steepness(graphs: Array, x: Array) -> Array:
    """The length of the graph for each unit of x."""
    cx, rx, _, s, h = graphs
    u = (x - cx) / rx
    return np.hypot(1, (s - h * u / np.sqrt(np.maximum(1 - u * u, EPS))) / rx)


def height_range(graphs: Array, left: Array, right: Array, snap: float) -> tuple[Array, Array]:
    cx, rx, _, s, h = graphs
    heights = [height(graphs, left, snap), height(graphs, right, snap)]
    if h.any():
        with np.errstate(invalid="ignore"):
            summit = np.where(h != 0, cx + rx * s * np.sign(h) / np.hypot(s, h), left)
        heights.append(height(graphs, summit.clip(left, right)))
    return np.min(heights, axis=0), np.max(heights, axis=0)


def strands_of(edges: list[Edge]) -> Strands:
    ends = np.array([edge for edge in edges if isinstance(edge, Segment)]).reshape(-1, 4)
    extent = np.ptp(ends.reshape(-1, 2), axis=0).max() if ends.size else 0.0
    farthest = abs(ends).max(initial=0)
    x0, y0, x1, y1 = ends[ends[:, 0] != ends[:, 2]].T
    side = np.sign(x1 - x0)
    slanted = [(x0 + x1) / 2, abs(x1 - x0) / 2, (y0 + y1) / 2, side * (y1 - y0) / 2, 0 * side]
    graphs = np.where(y0 == y1, level(y0), slanted)
    columns = [np.array([np.minimum(x0, x1), np.maximum(x0, x1), side, *graphs])]
    for arc in edges:
        if isinstance(arc, Arc):
            columns.append(np.transpose(list(_halves(arc))))
            extent = max(extent, 2 * arc.a, 2 * arc.b)
            farthest = max(farthest, *map(abs, arc.center))
    table = np.hstack(columns)
    side = table[2].astype(int)
    return Strands(table[0], table[1], table[3:], side, tolerance_for(extent, farthest))


def _halves(arc: Arc) -> Iterator[tuple[float, ...]]:
    """Left, right, side and graph of each part between the vertical tangents."""
    (cx, cy), a, b = arc.center, arc.a, arc.b
    cos, sin = math.cos(arc.angle), math.sin(arc.angle)
    rx = a if a == b else math.hypot(a * cos, b * sin)
    shear = (a - b) * (a + b) / rx * cos * sin
    # With this phase taken from the arc's angle t, x = cx + rx cos t.
    phase = math.atan2(-b * sin, a * cos)
    low, high = sorted((arc.start - phase, arc.stop - phase))
    turns = range(math.floor(low / math.pi) + 1, math.ceil(high / math.pi))
    for start, stop in itertools.pairwise([low, *(math.pi * k for k in turns), high]):
        half = math.copysign(1, math.sin((start + stop) / 2))
        left, right = sorted(cx + rx * math.cos(t) for t in (start, stop))
        side = -half if arc.stop > arc.start else half
        yield left, right, side, cx, rx, cy, shear, half * b * (a / rx)


def arc_of(graph: Array, start: float, stop: float, snap: float) -> Arc:
    """The part of a curved graph from x = start to stop."""
    cx, rx, cy, s, h = graph.tolist()
    ends = [(x - cx) / rx for x in (start, stop)]
    ends = [math.copysign(1, u) if abs(u) > 1 - snap / rx else u for u in ends]
    first, last = (math.copysign(math.acos(u), h) for u in ends)
    if s == 0:
        return Arc((cx, cy), rx, abs(h), 0.0, first, last)
    outer, (a, b), inner = np.linalg.svd([[rx, 0], [s, abs(h)]])
    # Both factors turn, or both also mirror: their first axes tell the angles in either case.
    angle, phase = math.atan2(outer[1, 0], outer[0, 0]), math.atan2(inner[0, 1], inner[0, 0])
    return Arc((cx, cy), float(a), float(b), angle, first - phase, last - phase)


def distance_to(graphs: Array, left: Array, right: Array, x: Array, y: Array) -> Array:
    """From each point to its own curved strand; a little too much for a distant one."""
    cx, rx, cy, s, h = graphs
    x, y = x - cx, y - cy
    low, high = (np.arccos(np.clip((end - cx) / rx, -1, 1)) for end in (right, left))
    t = np.arctan2(np.maximum((y - s * x / rx) / h, 0) + 0.0, x / rx).clip(low, high)
    nearest = np.full(x.shape, np.inf)
    for _ in range(4):  # Gauss-Newton steps along the arc
        cos, sin = np.cos(t), np.sin(t)
        dx, dy = x - rx * cos, y - s * cos - h * sin
        nearest = np.minimum(nearest, np.hypot(dx, dy))
        vx, vy = -rx * sin, h * cos - s * sin
        t = np.clip(t + (dx * vx + dy * vy) / (vx * vx + vy * vy), low, high)
    return nearest


def ranges(first: Array, stop: Array) -> tuple[Array, Array]:
    """Each pair (i, k) with first[i] <= k < stop[i]."""
    counts = np.maximum(stop - first, 0)
    owner = np.repeat(np.arange(counts.size), counts)
    return owner, np.arange(owner.size) + (first + counts - counts.cumsum())[owner]


def batches(costs: Array, budget: int = 1_000_000) -> Iterator[slice]:
    """Runs of items that cost about `budget` each, to bound the memory."""
    cuts = np.flatnonzero(np.diff(costs.cumsum() // budget)) + 1
    return itertools.starmap(slice, itertools.pairwise([0, *cuts.tolist(), costs.size]))
