"""What the plots of a sweep share: colours, plain labels and log scales."""

import math
import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from irdata.analysis.tables.formats import one_line
from irdata.approx.checks import EPS, Array

# Okabe and Ito's colours, for colour-blind readers. Markers and dashes tell lines apart too.
BLUE, ORANGE, GREEN, RED, PURPLE = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7"

METRIC_STYLES: dict[str, dict[str, Any]] = {
    "rmse": {"color": BLUE, "marker": "o", "linestyle": "-"},
    "max_ae": {"color": ORANGE, "marker": "D", "linestyle": "--"},
    "mre": {"color": GREEN, "marker": "s", "linestyle": ":"},
    "max_re": {"color": PURPLE, "marker": "^", "linestyle": "-."},
}
# On an ellipse the spaces coincide, so the markers nest.
SPACE_STYLES: dict[str, dict[str, Any]] = {
    "mapped": {"color": RED, "marker": "s", "linestyle": "--", "ms": 8, "mfc": "none"},
    "weighted": {"color": GREEN, "marker": "x", "linestyle": ":", "ms": 6},
    "polynomial": {"color": BLUE, "marker": "o", "linestyle": "-", "ms": 4},
}

_LONGEST_LABEL = 24


def plain(label: str, longest: int = _LONGEST_LABEL) -> str:
    """A user's label for Matplotlib: short, on one line, and no mathtext."""
    label = one_line(label)
    if len(label) > longest:  # labels often differ at the end only
        label = f"{label[: longest // 2]}…{label[-(longest // 2 - 1) :]}"
    return label.replace("$", r"\$")


def axes_or_new(ax: Axes | None) -> Axes:
    return Figure(figsize=(6.4, 4.6), layout="compressed").subplots() if ax is None else ax


def say(ax: Axes, message: str) -> Axes:
    """In place of a plot, why there is none."""
    message = textwrap.fill(message, 28)
    ax.text(0.5, 0.5, message, transform=ax.transAxes, ha="center", va="center", color="0.35")
    ax.set(xticks=[], yticks=[], facecolor="0.96")
    return ax


def log_range(values: Any) -> tuple[float, float]:
    """Whole decades around the positive values. Below them is room for zeros, if there are any."""
    values = np.asarray(values, float)
    positive = values[np.isfinite(values) & (values > 0)]
    exponents = np.log10(positive if positive.size else [EPS])
    low, high = math.floor(exponents.min()), math.floor(exponents.max()) + 1
    low -= (1 + (high - low) // 8) * bool((values == 0).any())
    return 10.0 ** max(low, -300), 10.0 ** min(max(high, -299), 300)


def log_errors(ax: Axes, values: Any) -> Callable[[Any], Array]:
    """Give `ax` a log axis for these errors. The result lifts zeros onto a line marked for them."""
    low, high = log_range(values)
    margin = high**0.04 / low**0.04
    ax.set(yscale="log", ylim=(low / margin, high * margin))
    ax.yaxis.set_minor_locator(NullLocator())
    ax.grid(color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)
    ticks = [t for t in LogLocator(numticks=7).tick_values(low, high) if low / 2 < t < 2 * high]
    labels = [rf"$10^{{{round(math.log10(tick))}}}$" for tick in ticks]
    if (np.asarray(values) == 0).any():
        ax.axhline(low, color="0.5", linewidth=0.8, linestyle=":", zorder=1)
        above = sum(tick < 2 * low * margin for tick in ticks)
        ticks, labels = [low, *ticks[above:]], ["0", *labels[above:]]
    ax.set_yticks(ticks, labels)
    return lambda errors: np.maximum(np.asarray(errors, float), low)


def degree_axis(ax: Axes, degrees: Sequence[int]) -> None:
    low, high = min(degrees), max(degrees)
    margin = max(0.5, 0.05 * (high - low))
    ax.set_xlim(low - margin, high + margin)
    ax.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
