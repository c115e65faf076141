"""Small multiples.

Matplotlib's layout engines clip colour bars beside maps of equal aspect, and spend more time on
measuring a panel than on drawing it. Here each panel has a fixed size and fixed margins.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from irdata.analysis.plots.rulers import Ruler

Panel = Callable[[Axes], object]

# In inches.
_WIDTH, _HEIGHT = 2.8, 2.3
_LEFT, _RIGHT, _RIGHT_WITH_BAR, _BELOW = 0.8, 0.25, 1.1, 0.68
_TITLE_LINE, _HEADING, _GAP = 0.17, 0.4, 0.16
_LABEL_OF_X, _LABEL_OF_Y = 0.28, 0.56  # from the frame


class Grid(NamedTuple):
    """The boxes are in inches, from the figure's lower left corner."""

    figure: Figure
    panels: list[Bbox]
    legend: Bbox


class _PanelAxes(Axes):
    """It leaves its legend to the figure."""

    entries: dict[str, Artist]

    def legend(self, handles: Sequence[Artist], labels: Sequence[str], **_: Any) -> None:  # type: ignore[override]
        self.entries = dict(zip(labels, handles, strict=True))


def freeze_axes(grid: Grid) -> None:
    """Make a grid quick to draw. Its ticks and their labels are no artists after this."""
    for panel in grid.figure.axes:
        bars: list[Any] = panel.child_axes
        for ax in panel, *bars:
            ax.set_title(ax.get_title(), y=1, fontsize=ax.title.get_fontsize())
            for axis in ax.xaxis, ax.yaxis:
                style = axis.get_tick_params()
                if not style.get("labelrotation", style.get("rotation")):
                    ax.add_artist(Ruler(axis))


def panel_grid(panels: Sequence[Panel], title: str = "", dpi: float = 100) -> Grid:
    """Draw each panel, and arrange them above one legend, which is as narrow as a panel."""
    figure = Figure(dpi=dpi, layout="none")  # type: ignore[arg-type]
    FigureCanvasAgg(figure)
    axes = [_PanelAxes(figure, (0, 0, 1, 1)) for _ in panels]
    entries: dict[str, Artist] = {}
    for draw, ax in zip(panels, axes, strict=True):
        ax.entries = {}
        draw(figure.add_axes(ax))
        entries |= ax.entries

    def inches(artist: Artist) -> Bbox:
        return artist.get_window_extent().transformed(figure.dpi_scale_trans.inverted())

    right = _RIGHT_WITH_BAR if any(ax.child_axes for ax in axes) else _RIGHT
    lines = 1 + max(ax.get_title().count("\n") for ax in axes)
    cell_width, cell_height = _LEFT + _WIDTH + right, _BELOW + _HEIGHT + _GAP + lines * _TITLE_LINE
    rows = math.ceil(len(panels) / (3 if len(panels) <= 6 or len(panels) == 9 else 4))
    columns = math.ceil(len(panels) / rows)
    key = Bbox.from_bounds(0, 0, cell_width, 0)
    if entries:
        style: dict[str, Any] = {"loc": "lower center", "frameon": False, "fontsize": "small"}
        legend = figure.legend(list(entries.values()), list(entries), labelspacing=0.3, **style)
        size = inches(legend).padded(_GAP / 2)
        key = Bbox.from_bounds(0, 0, max(cell_width, size.width), size.height)
    width = max(columns * cell_width, key.width)
    height = key.height + rows * cell_height + _HEADING * bool(title)
    figure.set_size_inches(width, height)
    if title:
        figure.suptitle(title, y=1 - _HEADING / height / 2, va="center")
    boxes = []
    for place, ax in enumerate(axes):
        row, column = divmod(place, columns)
        left = width / 2 + (column - columns / 2) * cell_width
        bottom = key.height + (rows - 1 - row) * cell_height
        boxes.append(Bbox.from_bounds(left, bottom, cell_width, cell_height))
        x, y = left + _LEFT, bottom + _BELOW
        ax.set_position((x / width, y / height, _WIDTH / width, _HEIGHT / height))
        # Texts with a given place are not measured again at each drawing.
        ax.xaxis.set_label_coords(0.5, -_LABEL_OF_X / _HEIGHT)
        ax.yaxis.set_label_coords(-_LABEL_OF_Y / _WIDTH, 0.5)
        ax.set_title(ax.get_title(), y=1, fontsize=10)
        room = _WIDTH + 1.2 * min(_LEFT, right)
        ax.title.set_fontsize(10 * min(1, room / max(inches(ax.title).width, room / 2)))
    return Grid(figure, boxes, key.translated((width - key.width) / 2, 0))
