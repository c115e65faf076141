"""A function on a sweep's domain as an image: of a planar domain, or of a slice through a solid."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from irdata.analysis.plots.fit_plots import draw_outline
from irdata.approx.checks import Array
from irdata.approx.domains.domain import Domain

_PIXELS = 280  # along the longer side, as in a report's panel
_FEWEST_PIXELS = 100  # along the other
_LONGEST_RATIO = 20  # of the sides, up to which they have one scale


class View(NamedTuple):
    """The plane of the first two coordinates. `points` are the middles of the pixels `inside`."""

    domain: Domain
    extent: tuple[float, float, float, float]
    inside: Array
    points: Array
    place: str

    def draw(self, values: Array, ax: Axes, **colours: Any) -> AxesImage:
        """Values at the `points`. Those that are not finite are left blank."""
        pixels = np.full(self.inside.shape, np.nan)
        pixels[self.inside] = values
        image = ax.imshow(
            pixels, origin="lower", extent=self.extent, interpolation="none", **colours
        )
        left, right, bottom, top = self.extent
        if len(self.points) == 2:
            draw_outline(self.domain, ax)
        else:
            ax.locator_params(nbins=5)
            ax.set_xlabel(f"slice at {self.place}")
        across, up = right - left, top - bottom
        ax.set_xlim(left - 0.05 * across, right + 0.05 * across)
        ax.set_ylim(bottom - 0.05 * up, top + 0.05 * up)
        if max(across / up, up / across) > _LONGEST_RATIO:
            ax.set_aspect("auto")
        return image


def coordinate_names(dimensions: int) -> list[str]:
    return list("xyz"[:dimensions]) if dimensions <= 3 else [f"x{k + 1}" for k in range(dimensions)]


@functools.lru_cache(maxsize=4)
def view_of(domain: Domain) -> View:
    """A solid is cut through its centroid."""
    low, high = domain.box
    sides = (high - low)[:2]
    counts = np.maximum(_PIXELS * sides / sides.max(), _FEWEST_PIXELS).astype(int)
    middles = (low[k] + sides[k] * (np.arange(n) + 0.5) / n for k, n in enumerate(counts))
    grid, held = list(np.meshgrid(*middles)), []
    if len(low) > 2:
        *nodes, weights = domain.rule(1)
        centroid = np.average(nodes, axis=1, weights=weights)
        centroid[abs(centroid) < 1e-12 * (high - low)] = 0
        grid += [np.full(grid[0].shape, value) for value in centroid[2:]]
        names = coordinate_names(len(low))
        held = [f"{names[k]} = {centroid[k]:.3g}" for k in range(2, len(low))]
    inside = domain.contains(*grid)
    extent = low[0], high[0], low[1], high[1]
    place = ", ".join(held[:3] + ["…"] * (len(held) > 3))
    return View(domain, extent, inside, np.array(grid)[:, inside], place)


def draw_curve(domain: Domain, function: Callable[[Array], Array], ax: Axes, **style: Any) -> Array:
    """On a line, where a shell has a gap. It gives the values that it drew."""
    (low,), (high,) = domain.box
    x = np.linspace(low, high, 4 * _PIXELS)
    inside, values = domain.contains(x), np.full(x.size, np.nan)
    values[inside] = function(x[inside])
    ax.plot(x, values, **style)
    ax.set_xlabel("x")
    return values
