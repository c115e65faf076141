"""The exact pieces of a planar boundary. Each has the domain on its left."""

import math
from typing import NamedTuple

import numpy as np

from irdata.approx.checks import Array
from irdata.approx.domains.frame import Frame

Point = tuple[float, float]


class Segment(NamedTuple):
    start: Point
    stop: Point

    def traced(self) -> list[Point]:
        return [self.start, self.stop]


class Arc(NamedTuple):
    """The points (a cos t, b sin t) from t = start to stop, turned by `angle` about `center`."""

    center: Point
    a: float
    b: float
    angle: float
    start: float
    stop: float

    def traced(self) -> list[Point]:
        """A point for each degree."""
        steps = max(2, math.ceil(math.degrees(abs(self.stop - self.start))))
        t = np.linspace(self.start, self.stop, steps + 1)
        frame = Frame.turned(self.center, self.a, self.b, self.angle)
        return [(x, y) for x, y in frame.from_local(np.array([np.cos(t), np.sin(t)])).T.tolist()]


Edge = Segment | Arc


def polygon_edges(corners: Array) -> list[Edge]:
    """Round the corners (2, n), and back to the first."""
    points = [(x, y) for x, y in corners.T.tolist()]
    return [Segment(*ends) for ends in zip(points, [*points[1:], points[0]], strict=True)]


def chained(edges: list[Edge], tolerance: float) -> list[Array]:
    """Closed curves (2, n), from edges that follow one another round each of them."""
    curves: list[Array] = []
    points: list[Point] = []
    for edge in edges:
        *passed, last = edge.traced()
        points += passed
        if math.dist(last, points[0]) <= tolerance:
            curves.append(np.array([*points, points[0]]).T)
            points = []
    return curves
