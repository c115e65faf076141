"""What the plots of a sweep share: colours, titles, legends and log scales."""

import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import FixedFormatter, FixedLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from irdata.analysis.queries.dimensions import named
from irdata.analysis.queries.selection import Selection
from irdata.analysis.tables.display import shortened
from irdata.approx.checks import EPS, Array
from irdata.stores.schema import VARIABLES

# Okabe and Ito's colours, for colour-blind readers. Markers and dashes tell lines apart too.
BLUE, ORANGE, GREEN, RED, PURPLE = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7"
COLORS = (BLUE, RED, GREEN, ORANGE, PURPLE, "#56B4E9", "0.15", "#8C6D31")
NOISE_GREY = "0.86"

METRIC_STYLES: dict[str, dict[str, Any]] = {
    "rmse": {"color": BLUE, "marker": "o", "linestyle": "-"},
    "max_ae": {"color": ORANGE, "marker": "D", "linestyle": "--"},
    "mre": {"color": GREEN, "marker": "s", "linestyle": ":"},
    "max_re": {"color": PURPLE, "marker": "^", "linestyle": "-."},
}
# Lines may coincide, as the spaces do on an ellipse, so the markers nest.
STROKES: tuple[dict[str, Any], ...] = (
    {"marker": "o", "linestyle": "-", "ms": 4},
    {"marker": "s", "linestyle": "--", "ms": 8, "mfc": "none"},
    {"marker": "x", "linestyle": ":", "ms": 6},
    {"marker": "^", "linestyle": "-.", "ms": 7, "mfc": "none"},
    {"marker": "+", "linestyle": (0, (6, 2)), "ms": 7},
)

NO_RESULT = "no cell is done"
ROUNDING_NOISE = "rounding noise"

_SPACES = ("polynomial", "mapped", "weighted")  # each has the same style in every plot
_LONGEST_LABEL, _LONGEST_FORMULA, _LONGEST_LINE = 24, 40, 40
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def plain(label: str, longest: int = _LONGEST_LABEL) -> str:
    """A user's label for Matplotlib: short, on one line, and no mathtext."""
    return shortened(label, longest).replace("$", r"\$")


def words_of(labels: Mapping[str, Any]) -> str:
    return ", ".join(map(plain, named(labels)))


def title_of(cells: Selection, *more: str, axes: Sequence[str] = ()) -> str:
    """The formula, the domain with the labels of `axes`, and a line for each of `more`."""
    domain, *others = map(plain, named({axis: cells.only(axis) for axis in ("domain", *axes)}))
    if len(cells.labels["function"]) > 1:
        return "\n".join([*_lines([domain, *others], ","), *more])
    function = cells.only("function")
    label, formula = plain(function), plain(cells.definition(function), _LONGEST_FORMULA)
    sides = [formula] if function == cells.definition(function) else [label, formula]
    return "\n".join([*_lines(sides, " ="), *_lines([f"on {domain}", *others], ","), *more])


def _lines(parts: Sequence[str], joint: str) -> list[str]:
    """A title breaks between its parts only."""
    lines = [parts[0]]
    for part in parts[1:]:
        lines[-1] += joint
        if len(lines[-1]) + len(part) < _LONGEST_LINE:
            lines[-1] += f" {part}"
        else:
            lines.append(part)
    return lines


def variant_style(variant: Mapping[str, Any], place: int) -> dict[str, Any]:
    place = _SPACES.index(variant["space"]) if list(variant) == ["space"] else place
    return {"color": COLORS[place % len(COLORS)], **STROKES[place % len(STROKES)]}


def add_legend(ax: Axes, **options: Any) -> None:
    """Of the labelled artists, with each metric spelt out."""
    handles, labels = ax.get_legend_handles_labels()
    if handles:
        ax.legend(handles, [explained(label) for label in labels], fontsize="small", **options)


def explained(label: str) -> str:
    is_metric = label in VARIABLES and VARIABLES[label].metric
    return f"{label}: {VARIABLES[label].long_name}" if is_metric else label


def axes_or_new(ax: Axes | None) -> Axes:
    return Figure(figsize=(6.4, 4.6), layout="compressed").subplots() if ax is None else ax


def say(ax: Axes, message: str) -> Axes:
    """In place of a plot, why there is none."""
    message = textwrap.fill(message, 28)
    ax.text(0.5, 0.5, message, transform=ax.transAxes, ha="center", va="center", color="0.35")
    ax.set(xticks=[], yticks=[], facecolor="0.96")
    return ax


def set_ticks(axis: Axis, places: ArrayLike, labels: Sequence[str]) -> None:
    """Unlike `Axis.set_ticks`, it makes no tick before one is drawn."""
    axis.set_major_locator(FixedLocator(np.asarray(places, float).tolist()))
    axis.set_major_formatter(FixedFormatter(labels))
    axis.set_minor_locator(NullLocator())


def decades(low: float, high: float, most: int = 7) -> tuple[list[float], list[str]]:
    """Places and labels of ticks. Superscript letters spare Matplotlib's slow mathtext parser."""
    first, last = math.ceil(math.log10(low) - 1e-9), math.floor(math.log10(high) + 1e-9)
    step = max(1, math.ceil((last - first + 1) / most))
    powers = [power for power in range(first, last + 1) if power % step == 0]
    return [10.0**p for p in powers], [f"10{str(p).translate(_SUPERSCRIPTS)}" for p in powers]


def add_bar(image: ScalarMappable, ax: Axes, **options: Any) -> None:
    """An inset keeps the height of the map, whatever its shape."""
    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0, 0.045, 1)), **options)
    bar.minorticks_off()
    bar.ax.yaxis.set_offset_position("left")


def log_bar(image: ScalarMappable, ax: Axes, label: str) -> None:
    """A colour bar for a log scale that spans a decade or more."""
    places, labels = decades(*image.get_clim())
    add_bar(image, ax, label=label, ticks=FixedLocator(places), format=FixedFormatter(labels))


def log_range(values: ArrayLike) -> tuple[float, float]:
    """Whole decades around the positive values. Below them is room for zeros, if there are any."""
    values = np.asarray(values, float)
    positive = values[np.isfinite(values) & (values > 0)]
    exponents = np.log10(positive if positive.size else [EPS])
    low, high = math.floor(exponents.min()), math.floor(exponents.max()) + 1
    low -= (1 + (high - low) // 8) * bool((values == 0).any())
    return 10.0 ** max(low, -300), 10.0 ** min(max(high, -299), 300)


def log_errors(ax: Axes, values: ArrayLike, floor: float = 0) -> Callable[[ArrayLike], Array]:
    """Give `ax` a log axis for these errors. The result lifts zeros onto a line marked for them.

    The axis reaches well above `floor`, the level of rounding, so that noise stays at its foot.
    """
    low, high = log_range(values)
    high = max(high, log_range([1e6 * floor])[1]) if floor else high
    margin = high**0.04 / low**0.04
    ax.set_yscale("log")
    ax.set_ylim(low / margin, high * margin)
    ax.grid(color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)
    ticks, labels = decades(low, high)
    if (np.asarray(values) == 0).any():
        ax.axhline(low, color="0.5", linewidth=0.8, linestyle=":", zorder=1)
        above = sum(tick < 2 * low * margin for tick in ticks)
        ticks, labels = [low, *ticks[above:]], ["0", *labels[above:]]
    set_ticks(ax.yaxis, ticks, labels)
    return lambda errors: np.maximum(np.asarray(errors, float), low)


def veil_rounding(ax: Axes, places: ArrayLike, levels: ArrayLike) -> None:
    """Grey out all that lies below these levels, once the axes have their limits."""
    places, levels = np.atleast_1d(places), np.atleast_1d(levels)
    (left, right), bottom = ax.get_xlim(), ax.get_ylim()[0]
    if levels.max() > bottom:
        edges = np.repeat([left, *(places[1:] + places[:-1]) / 2, right], 2)[1:-1]
        tops = np.repeat(np.maximum(levels, bottom), 2)
        style: dict[str, Any] = {"color": NOISE_GREY, "alpha": 0.65, "linewidth": 0, "zorder": 2.4}
        ax.fill([left, *edges, right], [bottom, *tops, bottom], label=ROUNDING_NOISE, **style)


def degree_axis(ax: Axes, degrees: Sequence[int]) -> None:
    low, high = min(degrees), max(degrees)
    margin = max(0.5, 0.05 * (high - low))
    ax.set_xlim(low - margin, high + margin)
    ax.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
