"""Pictures of solids: plane slices through the centroid, and curves for one dimension."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.colors import Normalize

from irdata.analysis.plots.drawing import GROUND, SEQUENTIAL, modulus
from irdata.analysis.plots.styles import BLUE
from irdata.approx.checks import Array
from irdata.approx.domains.domain import Domain

_MOST_SLICES = 3
_CELLS = 160
_NEAREST = 0.12  # the share of the points that a slice shows
_FEWEST_DOTS, _MOST_DOTS = 60, 3000


class Slice(NamedTuple):
    domain: Domain
    axes: tuple[int, int]
    through: Array

    @property
    def others(self) -> list[int]:
        return [axis for axis in range(self.through.size) if axis not in self.axes]

    def grid(self) -> Array:
        """Points of the plane, as (d, rows, columns). They reach just past the domain."""
        low, high = self.domain.box
        steps = np.linspace(-0.02, 1.02, _CELLS)
        points = np.tile(self.through[:, None, None], (1, _CELLS, _CELLS))
        points[list(self.axes)] = np.meshgrid(
            *(low[a] + steps * (high - low)[a] for a in self.axes)
        )
        return points

    def place(self, names: Sequence[str]) -> str:
        return ", ".join(f"{names[axis]} = {self.through[axis]:.3g}" for axis in self.others)

    def frame(self, ax: Axes, names: Sequence[str]) -> None:
        """The outline, the labels, and equal scales unless the sides are far from alike."""
        points, (a, b) = self.grid(), self.axes
        depth = self.domain.overshoot(points.reshape(len(points), -1)).reshape(points.shape[1:])
        if depth.min() < 0:
            ax.contour(points[a], points[b], depth, [0], colors="0.2", linewidths=0.8)
        ratio = np.ptp(points[a]) / np.ptp(points[b])
        ax.set(facecolor=GROUND, aspect="equal" if 0.2 < ratio < 5 else "auto")
        ax.set_xlabel(names[a], parse_math=False)
        ax.set_ylabel(names[b], parse_math=False)
        ax.locator_params(nbins=4)


def slices_of(domain: Domain) -> list[Slice]:
    """Three planes; in more dimensions, such that as many coordinates as possible show."""
    *nodes, weights = domain.rule(1)
    centroid = np.average(nodes, axis=1, weights=weights)
    centroid[abs(centroid) < 1e-12 * domain.size] = 0
    d = domain.dimensions
    disjoint = [(axis, axis + 1) for axis in range(0, d - 1, 2)] + [(0, d - 1)]
    pairs = list(dict.fromkeys([*disjoint, *itertools.combinations(range(d), 2)]))
    return [Slice(domain, pair, centroid) for pair in pairs[:_MOST_SLICES]]


def draw_slices(
    function: Callable[..., Any],
    slices: Sequence[Slice],
    panels: Sequence[Axes],
    names: Sequence[str],
    norm: Normalize | None = None,
) -> Collection:
    """On one colour scale. The function is NaN outside its domain."""
    grids = [cut.grid() for cut in slices]
    fields = np.ma.masked_invalid([modulus(function(*grid)) for grid in grids])
    if norm is None:
        norm = Normalize(fields.min(), fields.max()) if fields.count() else Normalize(0, 1)
    for cut, grid, field, ax in zip(slices, grids, fields, panels, strict=True):
        x, y = grid[list(cut.axes)]
        mesh = ax.pcolormesh(x, y, field, cmap=SEQUENTIAL, norm=norm, rasterized=True)
        cut.frame(ax, names)
    return mesh


def nearest(cut: Slice, points: Array) -> Array:
    """The indices of the points that lie nearest the plane."""
    low, high = cut.domain.box
    offsets = (points - cut.through[:, None]) / (high - low)[:, None]
    distance = abs(offsets[cut.others]).max(axis=0)
    count = int(np.clip(_NEAREST * distance.size, _FEWEST_DOTS, _MOST_DOTS))
    return np.argsort(distance, kind="stable")[:count][::-1]


def draw_dots(
    cut: Slice, points: Array, values: Array, ax: Axes, cmap: str, norm: Normalize
) -> Collection:
    size = min(60, 14_000 / values.size)
    x, y = points[list(cut.axes)]
    return ax.scatter(x, y, size, values, cmap=cmap, norm=norm, linewidths=0, rasterized=True)


def draw_curve(function: Callable[[Array], Any], domain: Domain, ax: Axes) -> Array:
    """A function of one coordinate. It gives the places where it was drawn."""
    (low,), (high,) = domain.box
    x = np.linspace(low, high, 1000)
    ax.plot(x, modulus(function(x)), color=BLUE, zorder=3)
    return x
