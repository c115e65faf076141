"""A function on a sweep's domain as an image: of a planar domain, or of a slice through a solid."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from irdata.analysis.plots.drawing import draw_outline
from irdata.analysis.plots.slices import slices_of
from irdata.analysis.tables.display import shortened
from irdata.approx.checks import Array
from irdata.approx.domains.domain import Domain
from irdata.samples.writer import coordinate_keys

_PIXELS = 280  # along the longer side, as in a report's panel
_FEWEST_PIXELS = 100  # along the other
_LONGEST_PLACE = 36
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


@functools.lru_cache(maxsize=4)
def view_of(domain: Domain) -> View:
    """A solid is cut through its centroid."""
    low, high = domain.box
    sides = (high - low)[:2]
    counts = np.maximum(_PIXELS * sides / sides.max(), _FEWEST_PIXELS).astype(int)
    middles = (low[k] + sides[k] * (np.arange(n) + 0.5) / n for k, n in enumerate(counts))
    grid, place = list(np.meshgrid(*middles)), ""
    if domain.dimensions > 2:
        cut = slices_of(domain)[0]
        grid += [np.full(grid[0].shape, value) for value in cut.through[2:]]
        place = shortened(cut.place(coordinate_keys(domain.dimensions)), _LONGEST_PLACE)
    inside = domain.contains(*grid)
    extent = low[0], high[0], low[1], high[1]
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
