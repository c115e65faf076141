"""Small multiples.

Matplotlib's layout engines clip colour bars beside maps of equal aspect, and measure each panel
several times. Here the panels have a fixed size, are measured once, and the figure grows to fit.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

Panel = Callable[[Axes], Any]

# In inches.
_PANEL, _LONE_PANEL = (2.8, 2.3), (4.2, 3.45)
_GAP = 0.2


def panel_grid(
    panels: Sequence[Panel], title: str = "", adjust: Callable[[list[Axes]], Any] | None = None
) -> Figure:
    """Draw each panel, `adjust` them together, and arrange them above one legend."""
    # While they are measured, the panels all fill a figure of their own size.
    size = _LONE_PANEL if len(panels) == 1 else _PANEL
    figure = Figure(figsize=size)
    figure.set_layout_engine("none")
    renderer = FigureCanvasAgg(figure).get_renderer()
    axes = [figure.add_axes((0, 0, 1, 1)) for _ in panels]
    entries: dict[str, Any] = {}
    for draw, ax in zip(panels, axes, strict=True):
        draw(ax)
        if legend := ax.get_legend():
            names = [text.get_text() for text in legend.get_texts()]
            entries |= dict(zip(names, legend.legend_handles, strict=True))
            legend.remove()
    if adjust:
        adjust(axes)

    def inches(*artists: Any) -> Bbox:
        boxes = [artist.get_tightbbox(renderer) for artist in artists]
        return Bbox.union(boxes).transformed(figure.dpi_scale_trans.inverted()).padded(_GAP / 2)

    for ax in axes:
        ax.title.set_fontsize("medium")
    cell, above, below = inches(*axes), Bbox.from_bounds(0, 0, 0, 0), Bbox.from_bounds(0, 0, 0, 0)
    rows = math.ceil(len(panels) / (3 if len(panels) <= 6 or len(panels) == 9 else 4))
    columns = math.ceil(len(panels) / rows)
    if entries:
        below = inches(
            figure.legend(
                list(entries.values()),
                list(entries),
                loc="lower center",
                ncols=max(4, 3 * columns),
                frameon=False,
            )
        )
    if title:
        above = inches(heading := figure.suptitle(title, va="center"))
    width = max(columns * cell.width, above.width, below.width)
    height = rows * cell.height + above.height + below.height
    figure.set_size_inches(width, height)
    if title:
        heading.set_y(1 - above.height / height / 2)
    for place, ax in enumerate(axes):
        row, column = divmod(place, columns)
        left = width / 2 + (column - columns / 2) * cell.width - cell.x0
        bottom = below.height + (rows - 1 - row) * cell.height - cell.y0
        ax.set_position((left / width, bottom / height, size[0] / width, size[1] / height))
        # A title with a given height is not measured again at each drawing.
        ax.set_title(ax.get_title(), y=ax.title.get_position()[1], fontsize="medium")
    return figure
