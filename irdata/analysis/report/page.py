"""The report's page: what was found, then the figures and tables of the labels a reader chooses.

The choosers need no script. An element names its labels by their places, as ``data-domain="0 2"``,
and the style sheet hides it while another option is selected.
"""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
import pandas as pd

from irdata.analysis.queries import pairs, published
from irdata.analysis.queries.cells import PAPER_METRICS, done, having
from irdata.analysis.queries.dimensions import label_text, named, variant_axes
from irdata.analysis.queries.selection import ROUNDING, Selection
from irdata.analysis.queries.status import status_counts
from irdata.analysis.report.figures import Section, pinned_labels
from irdata.analysis.tables.display import display, equation, shortened
from irdata.analysis.tables.tables import abridged
from irdata.specs.grid import MAY_BE_SCALAR, goes_without_saying
from irdata.stores.schema import VARIABLES

CSV = "tables.csv"

_MOST_FAILURES = 50
_LONGEST_LABEL = 24  # in a caption or a table's row; the findings have each in full


class Image(NamedTuple):
    """One panel. `whole` is the figure that it is part of, without a suffix."""

    path: str
    whole: str
    labels: dict[str, Any]
    size: tuple[int, int]


def page(
    cells: Selection,
    sections: Sequence[Section],
    images: Mapping[str, list[Image]],
    frames: Sequence[pd.DataFrame],
) -> str:
    pinned = pinned_labels(cells)
    axes = ["domain", "function", *variant_axes(cells.labels)]
    places = {
        axis: {label: place for place, label in enumerate(cells.labels[axis])}
        for axis in axes
        if len(cells.labels[axis]) > 1
    }

    def marks(labels: Mapping[str, Any], unpinned: bool = True) -> dict[str, str]:
        lists = {a: own if isinstance(own, list) else [own] for a, own in labels.items()}
        return {
            f"data-{axis}": " ".join(str(places[axis][label]) for label in lists[axis])
            for axis in places
            if axis in lists and (unpinned or axis not in pinned)
        }

    def caption(labels: Mapping[str, Any]) -> str:
        single = {axis: own for axis, own in labels.items() if not isinstance(own, list)}
        return ", ".join(shortened(words, _LONGEST_LABEL) for words in named(single))

    first = _first_choice(cells) | pinned
    template = jinja2.Template(
        Path(__file__).with_name("report.html").read_text(encoding="utf-8"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return template.render(
        findings=_findings(cells),
        choosers={axis: (_options(cells, axis), places[axis][first[axis]]) for axis in places},
        pinned=named(pinned),
        sections=sections,
        images=images,
        marks=marks,
        caption=caption,
        short=lambda text: shortened(text, _LONGEST_LABEL),
        domains_of=_domains_of,
        tables=[_table(cells, frame) for frame in frames],
        csv=CSV,
        credit=published.CREDIT,
        rounding=ROUNDING,
        metrics={name: VARIABLES[name].long_name for name in PAPER_METRICS},
        **_summary(cells),
    )


def _domains_of(images: Sequence[Image]) -> dict[str, list[str]]:
    """Some domains have no such figure, and then its heading goes too."""
    domains = dict.fromkeys(image.labels["domain"] for image in images if image.labels)
    return {"domain": list(domains)} if domains else {}


def _findings(cells: Selection) -> dict[tuple[str, str], dict[str, Any]]:
    """The best cell of each domain and function that has one."""
    keys, variants = ["domain", "function"], variant_axes(cells.labels)
    medians = pairs.over_seeds(cells.rows, "rmse")
    cheapest = medians[cells.is_rounding(medians)].sort_values(["r", "m"]).drop_duplicates(keys)

    def words(cell: Mapping[Any, Any]) -> str:
        pair = pairs.pair_text(cell["m"], cell["r"])
        return ", ".join([pair, *named({axis: cell[axis] for axis in variants})])

    enough = {(c["domain"], c["function"]): words(c) for c in cheapest.to_dict("records")}
    return {
        (key := (cell["domain"], cell["function"])): {
            "rmse": f"{cell['rmse']:.2e}",
            "cell": words(cell),
            "enough": enough.get(key),
        }
        for cell in pairs.best_over_seeds(cells.rows, "rmse", keys).to_dict("records")
    }


def _first_choice(cells: Selection) -> dict[str, Any]:
    """The best variant of the first domain and function with an error to look at."""
    finished = done(cells.rows)
    if finished.empty:
        return {axis: labels[0] for axis, labels in cells.labels.items()}
    first = finished.loc[cells.is_rounding(finished).idxmin()]
    own = having(finished, {"domain": first.domain, "function": first.function})
    return dict(own.sort_values("rmse", kind="stable").iloc[0])


def _options(cells: Selection, axis: str) -> list[str]:
    if axis == "function":
        return [equation(f, cells.definition(f), 24, 40) for f in cells.labels[axis]]
    return [shortened(label_text(axis, label), 40) for label in cells.labels[axis]]


def _table(cells: Selection, frame: pd.DataFrame) -> dict[str, Any]:
    frame = abridged(frame, kept=set(cells.labels) - {"seed"})
    by_degree = frame.attrs["kind"] in ("m", "r")
    # The short tables compare domains and functions, so the choosers leave them whole.
    axes = [axis for axis in cells.labels if by_degree and axis not in ("m", "r")]
    return {
        "shown": display(frame),
        "labels": frame[axes].to_dict("records") or [{}] * len(frame),
        "faint": list(cells.is_rounding(frame) if "rmse" in frame else np.zeros(len(frame))),
    }


def _summary(cells: Selection) -> dict[str, Any]:
    rows, dataset, labels = cells.rows, cells.dataset, cells.labels
    failures = rows[rows.status == "failed"].groupby(["domain", "function", "reason"], sort=False)
    others = ["m", "r", *(a for a in labels if a not in ("domain", "function", "m", "r"))]
    axes = {axis: [label_text(axis, label) for label in labels[axis]] for axis in others}
    shared = {
        key: cells.spec[key]
        for key in (*MAY_BE_SCALAR, "sampling", "test_points")
        if key not in axes and not goes_without_saying(key, [cells.spec[key]])
    }
    return {
        "spec": cells.spec,
        "counts": {name: count for name, count in status_counts(dataset).items() if count},
        "domains": {d: shortened(repr(cells.domain(d)), 400) for d in labels["domain"]},
        "functions": {f: _definition(cells, f) for f in labels["function"]},
        "axes": axes | {key: [label_text(key, value)] for key, value in shared.items()},
        "failures": list(failures.size().head(_MOST_FAILURES).items()),
        "more_failures": max(0, failures.ngroups - _MOST_FAILURES),
        "versions": json.loads(dataset.attrs.get("versions", "{}")),
    }


def _definition(cells: Selection, function: str) -> str:
    entry, text = cells.spec["functions"][function], cells.definition(function)
    if cells.is_measured(function):
        return f"{entry['points']:,} values from {text}, {entry['holdout']:.0%} held out"
    return text if isinstance(entry, str) else f"the Python callable {text}"
