"""The page of a store of many maps: one quantity from map to map, and a row for each."""

from collections.abc import Mapping
from html import escape
from typing import NamedTuple

import numpy as np
import xarray as xr
from bokeh.document import Document
from bokeh.layouts import column
from bokeh.models import ColumnDataSource, FixedTicker
from bokeh.models.widgets.inputs import Select

from irdata.approx.checks import Array
from irdata.stores.schema import Status

from . import style
from .plane import thinned
from .summaries import heading, shortened

_REFRESH_MILLISECONDS = 500
_IN_TABLE = ("mean", "rms", "pv", "residual_rms", "validation_rms")
_MOST_ROWS = 500
_MOST_TICKS = 20


class MapList(NamedTuple):
    name: str
    store: str
    labels: list[str]
    status: Array
    reasons: list[str]
    quantities: dict[str, xr.Variable]  # a number for each map

    @classmethod
    def of(cls, dataset: xr.Dataset, store: str) -> "MapList":
        quantities = {
            str(name): array.variable.compute()
            for name, array in dataset.data_vars.items()
            if array.dims == ("map",) and array.dtype.kind in "fiu" and name != "status"
        }
        return cls(
            str(dataset.attrs.get("title", "")),
            store,
            [str(label) for label in dataset["map"].values.tolist()],
            dataset.status.values,
            dataset.reason.values.tolist(),
            quantities,
        )


class MapsPage:
    """`shown` holds one list of maps, which may be replaced while the page is open."""

    def __init__(self, shown: Mapping[int, MapList]) -> None:
        self._shown = shown
        self._drawn: MapList | None = None
        self._headline, self._table = style.html_block("headline"), style.html_block("maps")
        self._about = style.html_block("choice")
        self._quantity = Select(title="Quantity", width=230, css_classes=["select-quantity"])
        self._points = ColumnDataSource({"x": [], "y": [], "note": []}, name="maps")
        self._numbers = FixedTicker()
        plot = self._plot = style.plot(x_axis_label="map, by its number in the table")
        plot.xaxis.ticker = plot.xgrid.ticker = self._numbers
        dots = plot.scatter("x", "y", source=self._points, size=8, color=style.COLOURS[Status.DONE])
        plot.add_tools(style.hover(dots))

    def add_to(self, document: Document) -> None:
        self._refresh()
        self._quantity.on_change("value", lambda attr, old, new: self._draw())
        parts = self._headline, self._quantity, self._about, self._plot, self._table
        document.add_root(column(*parts, sizing_mode="stretch_width"))
        document.add_periodic_callback(self._refresh, _REFRESH_MILLISECONDS)

    def _refresh(self) -> None:
        (maps,) = self._shown.values()
        if maps is self._drawn:
            return
        self._drawn = maps
        self._headline.text, self._table.text = _headline(maps), _table(maps)
        names = list(maps.quantities)
        self._quantity.update(options=names)
        if self._quantity.value not in names:
            self._quantity.value = "rms" if "rms" in names else names[0]
        self._draw()

    def _draw(self) -> None:
        maps, name = self._drawn, self._quantity.value
        assert maps is not None
        quantity = maps.quantities[name]
        places = np.flatnonzero((maps.status == Status.DONE) & np.isfinite(quantity.values))
        values = quantity.values[places].astype(float)
        self._points.data = {
            "x": places + 1,
            "y": values,
            "note": [
                f"{shortened(maps.labels[place], 120)} · {name} {value:.6g}"
                for place, value in zip(places, values, strict=True)
            ],
        }
        self._numbers.ticks = [place + 1 for place in thinned(len(maps.labels), _MOST_TICKS)]
        self._plot.yaxis.axis_label = name
        self._about.text = escape(f"{quantity.attrs.get('long_name', name)}{_units(quantity)}")


def _units(quantity: xr.Variable) -> str:
    return f" ({units})" if (units := quantity.attrs.get("units")) else ""


def _headline(maps: MapList) -> str:
    done, failed, pending = (
        np.count_nonzero(maps.status == s) for s in (Status.DONE, Status.FAILED, Status.PENDING)
    )
    facts = [f"{done:,} of {len(maps.labels):,} maps fitted"]
    facts += [f"{failed:,} failed"] * bool(failed)
    return heading(maps.name, maps.store, "Incomplete" if pending else "Complete", facts)


def _table(maps: MapList) -> str:
    columns = {name: maps.quantities[name] for name in _IN_TABLE if name in maps.quantities}
    head = "".join(
        f'<th class="number">{name}{escape(_units(one))}</th>' for name, one in columns.items()
    )
    # A long list keeps its failures.
    listed = np.sort(np.argsort(maps.status != Status.FAILED, kind="stable")[:_MOST_ROWS])
    rows = []
    for place in listed:
        if (status := Status(maps.status[place])) == Status.DONE:
            numbers = (one.values[place] for one in columns.values())
            rest = "".join(
                f'<td class="number">{"" if np.isnan(n) else f"{n:.6g}"}</td>' for n in numbers
            )
        else:
            why = escape(": ".join(filter(None, [status.name.lower(), maps.reasons[place]])))
            rest = f'<td colspan="{len(columns)}" style="color: {style.TROUBLE}">{why}</td>'
        label = escape(shortened(maps.labels[place], 120))
        rows.append(f'<tr><td class="number">{place + 1}</td><td>{label}</td>{rest}</tr>')
    more = len(maps.labels) - len(rows)
    return f"<table><tr><th></th><th>map</th>{head}</tr>{''.join(rows)}</table>" + (
        f"<p>{more:,} more maps are in the store.</p>" if more else ""
    )
