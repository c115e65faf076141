"""Lines of an error: over the seeds, and against an ordered dimension such as samples or noise."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from irdata.analysis.plots import styles
from irdata.analysis.queries import pairs
from irdata.analysis.queries.cells import having, series_of
from irdata.analysis.queries.dimensions import label_text, variant_axes
from irdata.analysis.queries.selection import ROUNDING, Selection
from irdata.approx.checks import Array
from irdata.approx.solver.constraints import NO_NODES
from irdata.stores.schema import VARIABLES

_MOST_LINES = 10  # up to here each m has its own
_MOST_TICKS = 7


def draw_spread(
    ax: Axes, x: pd.Series, y: pd.Series, lifted: Callable[[ArrayLike], Array], **style: Any
) -> None:
    """The median of the seeds at each x, in a band of their range. A missing cell leaves a gap."""
    several = x.duplicated().any()
    spread = y.groupby(x).agg(["median", "min", "max"] if several else ["median"])
    # Least squares is no degree m, so no line leads to it.
    if x.name == "m" and spread.index[0] == NO_NODES:
        spread.loc[-0.5] = np.nan
        spread = spread.sort_index()
    places = spread.index.to_numpy()
    ax.plot(places, lifted(spread["median"]), linewidth=1.4, **style)
    if several:
        band = places, lifted(spread["min"]), lifted(spread["max"])
        ax.fill_between(*band, color=style["color"], alpha=0.2, linewidth=0)
        ax.vlines(*band, color=style["color"], linewidth=0.8)


def rounding_level(cells: Selection, metric: str) -> float:
    """Of the largest function, on the one domain."""
    size = max(cells.size(cells.only("domain"), function) for function in cells.labels["function"])
    levels = {"mse": (ROUNDING * size) ** 2, "mre": ROUNDING, "max_re": ROUNDING}
    return levels.get(metric, ROUNDING * size) if size else 0


def draw_against(cells: Selection, axis: str, metric: str, ax: Axes) -> Axes:
    """The error at the best r, with a colour for each other variant and a stroke for each m."""
    cells.only("function")
    ax.set_title(styles.title_of(cells, axes=cells.narrowed_variants))
    rows = cells.rows.dropna(subset=metric)
    if rows.empty:
        return styles.say(ax, styles.NO_RESULT)
    variants = list(cells.each([other for other in variant_axes(cells.labels) if other != axis]))
    degrees = sorted(rows.m.unique())
    names = {m: "least squares" if m == NO_NODES else f"m = {pairs.m_text(m)}" for m in degrees}
    if len(degrees) > min(len(styles.STROKES), max(2, _MOST_LINES // len(variants))):
        names |= {m: "the best m with nodes" for m in degrees if m != NO_NODES}
    rows = rows.assign(kind=rows.m.map(names))
    # Each point is one pair for all seeds, as a user would have to choose it.
    cell = [name for name in (*series_of(rows), "m", "r") if name != "seed"]
    chosen = [
        pairs.best_over_seeds(own, metric, cell[:-2])[cell] for _, own in rows.groupby("kind")
    ]
    rows = rows.merge(pd.concat(chosen))
    floor = rounding_level(cells, metric)
    lifted = styles.log_errors(ax, rows[metric], floor)
    rows = rows.assign(place=rows[axis].map(_ordered_axis(ax, axis, cells.labels[axis])))
    kinds = list(dict.fromkeys(names.values()))
    keys: dict[tuple[int, int], Patch | Line2D] = {}
    for place, variant in enumerate(variants):
        own = having(rows, variant)
        for number, kind in enumerate(kinds):
            if (line := own[own.kind == kind]).empty:
                continue
            color = styles.COLORS[(place if variant else number) % len(styles.COLORS)]
            stroke, words = styles.STROKES[number], styles.words_of(variant)
            label = ", ".join(filter(None, [words, kind]))
            draw_spread(ax, line.place, line[metric], lifted, color=color, label=label, **stroke)
            if variant:
                keys[0, place] = Patch(color=color, label=words)
            keys[1, number] = Line2D(
                [], [], color="0.3" if variant else color, label=kind, **stroke
            )
    styles.veil_rounding(ax, 0, floor)
    ax.set(xlabel=f"{axis}, with the best r", ylabel=VARIABLES[metric].long_name)
    handles = [*(keys[key] for key in sorted(keys)), *ax.patches]
    ax.legend(handles, [str(handle.get_label()) for handle in handles], fontsize="small")
    return ax


def _ordered_axis(ax: Axes, axis: str, labels: list[Any]) -> dict[Any, float]:
    """Where each label stands: on a log scale, with 0 a step before the least, if they spread."""
    values = np.sort(np.array(labels, float))
    positive, places = values[values > 0], values.copy()
    if values[0] >= 0 and positive.size > 1 and positive[-1] >= 8 * positive[0]:
        logs = np.log10(positive)
        places = np.append([logs[0] - 1.5 * np.diff(logs).mean()] * int(values[0] == 0), logs)
    span = np.ptp(places) or 1
    ax.set_xlim(places[0] - 0.06 * span, places[-1] + 0.06 * span)
    ticks = [0]
    for index, place in enumerate(places):
        if place - places[ticks[-1]] >= 0.99 * span / _MOST_TICKS:
            ticks.append(index)
    texts = [label_text(axis, sorted(labels)[index]) for index in ticks]
    styles.set_ticks(ax.xaxis, places[ticks], texts)
    ax.tick_params("x", labelsize="small")
    return dict(zip(sorted(labels), places, strict=True))
