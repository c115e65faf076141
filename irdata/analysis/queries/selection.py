"""Some cells of a sweep, read once and then narrowed many times at little cost."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from irdata.analysis.queries import pairs
from irdata.analysis.queries.cells import cell_rows, having, loaded, narrowed, series_of
from irdata.analysis.queries.dimensions import axes_of, labels_of, places_of, variant_axes
from irdata.approx.approximant import Approximant
from irdata.approx.domains.domain import Domain
from irdata.specs.formula import Formula
from irdata.stores.store import stored_domain, stored_polynomial, stored_spec

# An rmse below this share of the function's largest value is rounding noise.
ROUNDING = 1e-13

_PROBES = 1000
_READ_WHOLE = 100e6  # bytes


@dataclass(eq=False)
class Selection:
    """What tables and plots are made from. The Dataset is read when `rows` is first asked for."""

    dataset: xr.Dataset
    spec: dict[str, Any]
    labels: dict[str, list[Any]]
    _rows: pd.DataFrame | None = None
    # Narrower selections share these.
    _domains: dict[str, Domain] = field(default_factory=dict)
    _sizes: dict[tuple[str, str], float] = field(default_factory=dict)
    _fits: dict[tuple[Any, ...], Approximant] = field(default_factory=dict)

    @classmethod
    def of(cls, source: "xr.Dataset | Selection", **labels: Any) -> "Selection":
        if isinstance(source, Selection):
            return source.where(**labels)
        dataset = narrowed(source, **labels)
        kept = {axis: labels_of(dataset, axis) for axis in axes_of(dataset)}
        return cls(dataset, stored_spec(dataset), kept)

    @property
    def rows(self) -> pd.DataFrame:
        if self._rows is None:
            self.dataset = loaded(narrowed(self.dataset, **self.labels))
            self._rows = cell_rows(self.dataset)
        return self._rows

    def read(self) -> "Selection":
        """With the rows in memory for narrower selections to share, and the fits if few."""
        dataset = narrowed(self.dataset, **self.labels)
        dataset = loaded(dataset, whole=dataset.nbytes <= _READ_WHOLE)
        return replace(self, dataset=dataset, _rows=cell_rows(dataset))

    def where(self, **labels: Any) -> "Selection":
        kept = {
            axis: [self.labels[axis][at] for at in places_of(axis, wanted, self.labels[axis])]
            for axis, wanted in labels.items()
        }
        kept = {axis: own for axis, own in kept.items() if own != self.labels[axis]}
        rows = None if self._rows is None else having(self._rows, kept)
        return replace(self, labels=self.labels | kept, _rows=rows)

    def only(self, axis: str) -> Any:
        known = self.labels[axis]
        if len(known) != 1:
            raise ValueError(f"{axis} has {len(known)} labels; give {axis}= one of {known[:50]}")
        return known[0]

    @property
    def narrowed_variants(self) -> list[str]:
        """The variants that the sweep has several labels for, and this selection only one."""
        swept = {axis: np.atleast_1d(self.spec.get(axis, [])).tolist() for axis in self.labels}
        return [axis for axis in variant_axes(swept) if len(self.labels[axis]) == 1]

    def each(self, axes: Sequence[str]) -> Iterator[dict[str, Any]]:
        """Every combination of the labels of these axes."""
        for labels in itertools.product(*(self.labels[axis] for axis in axes)):
            yield dict(zip(axes, labels, strict=True))

    def domain(self, label: str) -> Domain:
        if label not in self._domains:
            self._domains[label] = stored_domain(self.dataset, label)
        return self._domains[label]

    def formula(self, function: str) -> Formula | None:
        """None for a file or a callable, of which a store holds only a digest."""
        entry = self.spec["functions"][function]
        return Formula(entry) if isinstance(entry, str) else None

    def is_measured(self, function: str) -> bool:
        entry = self.spec["functions"][function]
        return not isinstance(entry, str) and "file" in entry

    def definition(self, function: str) -> str:
        """The formula, or the name of a file or a callable. A file's path is private."""
        entry = self.spec["functions"][function]
        if isinstance(entry, str):
            return entry
        return Path(entry["file"]).name if "file" in entry else entry["callable"]

    def best(self) -> pd.Series | None:
        """The row with the least rmse; of equals, the cheapest."""
        best = pairs.best_of_each_series(self.rows, "rmse")
        return None if best.empty else best.loc[best.rmse.idxmin()]

    def polynomial(self, cell: pd.Series) -> Approximant:
        """The fit of a cell, less any local part."""
        key = tuple(cell[axis] for axis in self.labels)
        if key not in self._fits:
            self._fits[key] = stored_polynomial(narrowed(self.dataset, **cell[list(self.labels)]))
        return self._fits[key]

    def size(self, domain: str, function: str) -> float:
        """About the largest |f| on the domain; 0 where no cell is done."""
        if (domain, function) not in self._sizes:
            if (best := self.where(domain=domain, function=function).best()) is None:
                return 0.0
            values = (self.formula(function) or self.polynomial(best))(
                *self.domain(domain).sample(_PROBES)
            )
            self._sizes[domain, function] = np.max(
                abs(values), where=np.isfinite(values), initial=0
            )
        return self._sizes[domain, function]

    def sizes(self, rows: pd.DataFrame) -> pd.Series:
        keys = list(zip(rows.domain.tolist(), rows.function.tolist(), strict=True))
        found = {key: self.size(*key) for key in set(keys)}
        return pd.Series([found[key] for key in keys], rows.index, float)

    def is_rounding(self, rows: pd.DataFrame) -> pd.Series:
        """Which of these rows have no error but rounding."""
        return rows.rmse <= ROUNDING * self.sizes(rows)

    def detached(self, with_fits: bool) -> "Selection":
        """A small copy for another process, which needs no access to the store."""
        self.sizes(self.rows)
        best = pairs.best_of_each_series(self.rows, "rmse").sort_values("rmse", kind="stable")
        best = best.drop_duplicates([axis for axis in series_of(best) if axis != "seed"])
        cells = [cell for _, cell in best.iterrows()] if with_fits else []
        fits = {tuple(cell[axis] for axis in self.labels): self.polynomial(cell) for cell in cells}
        bare = xr.Dataset(attrs=self.dataset.attrs)
        return replace(self, dataset=bare, _domains={}, _fits=fits)
