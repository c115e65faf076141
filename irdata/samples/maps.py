"""Samples from the tables and grids of a file."""

import dataclasses
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from irdata.samples.errors import SampleFileError, check_size
from irdata.samples.fills import without_fills
from irdata.samples.grid import Grid, samples_of
from irdata.samples.groups import UNNAMED, block_labels, groups_of
from irdata.samples.options import option, setting
from irdata.samples.places import numbers_of, places_of
from irdata.samples.request import Request, is_word
from irdata.samples.results import Samples
from irdata.samples.slopes import slopes_of
from irdata.samples.table import Series, Table


def maps_of(parts: Sequence[Table | Grid], request: Request, one: bool = False) -> list[Samples]:
    """Every map, with a label of its own. With `one`, an id column is not split by unasked."""
    check_size(points=sum(p.values.size if isinstance(p, Grid) else p.size for p in parts))
    maps: list[Samples] = []
    for part, label in zip(parts, _part_labels(parts, request), strict=True):
        found = (
            _of_table(part, request, one) if isinstance(part, Table) else _of_grid(part, request)
        )
        maps += [dataclasses.replace(s, label=_joined(label, s.label)) for s in found]
    if not any(_has_data(samples) for samples in maps):
        name, notes = maps[0].names[2], maps[0].notes
        fills = [note for note in notes if "as no data" in note]
        remedy = fills[0] if fills else f"set {option('value', 'array')} to other data"
        raise SampleFileError(f"every entry of {name!r} is missing; {remedy}")
    return _distinctly_labelled(maps)


def _has_data(samples: Samples) -> bool:
    return samples.has_values or any(not np.isnan(s).all() for s in samples.slopes or ())


def _joined(*labels: str) -> str:
    return ":".join(filter(None, labels))


def _part_labels(parts: Sequence[Table | Grid], request: Request) -> list[str]:
    """Worksheets and arrays have names; tables under different headers are blocks."""
    labels = [part.name if isinstance(part, Grid) else part.label for part in parts]
    for label, count in Counter(labels).items():
        tables = {k: p for k, p in enumerate(parts) if isinstance(p, Table) and p.label == label}
        if count > 1 and tables:
            if is_word(request.by, "none"):
                raise SampleFileError(
                    "its blocks have different headers, and cannot be pooled; give them one "
                    f"header, or leave out {setting('by', 'none')}"
                )
            blocks = block_labels([table.gaps[0].above for table in tables.values()])
            for k, block in zip(tables, blocks, strict=True):
                labels[k] = _joined(label, block)
    return labels if len(parts) > 1 else [""]


def _distinctly_labelled(maps: list[Samples]) -> list[Samples]:
    seen: Counter[str] = Counter()
    for k, samples in enumerate(maps):
        label = samples.label
        while seen[label]:
            seen[samples.label] += 1
            label = f"{samples.label} #{seen[samples.label]}"
        seen[label] += 1
        maps[k] = dataclasses.replace(samples, label=label)
    return maps


def _of_grid(grid: Grid, request: Request) -> Iterator[Samples]:
    samples = samples_of(grid, pixel=request.pixel, flip_y=request.flip_y)
    yield without_fills(samples, request.fills, guess=not grid.marks_missing)


def _of_table(table: Table, request: Request, one: bool) -> Iterator[Samples]:
    roles, places = table.roles, places_of(table, request)
    columns = {i: table.numbers[i] for i in roles.values}
    columns = columns or {0: Series("", np.full(table.size, np.nan))}
    values = {i: numbers_of(column, "value", empty=True) for i, column in columns.items()}
    weights = next((numbers_of(table.numbers[i], "weight") for i in roles.weight), None)
    first = next(iter(columns))
    slopes = slopes_of(table, places, values[first], columns[first].unit, request)
    groups = groups_of(table, places.axes, request, one)

    for label, rows in groups.maps:
        axes = [axis[rows] for axis in places.axes]
        if label == UNNAMED and np.isnan(axes[0]).all():
            continue
        for i, column in columns.items():
            name = column.name or ("value" if len(columns) == 1 else f"column {i + 1}")
            samples = Samples(
                x=axes[0],
                y=axes[1] if len(axes) > 1 else np.zeros_like(axes[0]),
                values=values[i][rows],
                weights=None if weights is None else weights[rows],
                names=(places.names[0], [*places.names, "y"][1], name),
                resolution=places.resolution,
                label=_joined(label, name if len(columns) > 1 else ""),
                length_unit=places.unit,
                value_unit=column.unit or slopes.value_unit,
                notes=(*roles.notes, *places.notes, *slopes.notes, *groups.notes),
                warnings=(*roles.warnings, *places.warnings, *slopes.warnings, *groups.warnings),
                pixel=places.pixel,
                slopes=tuple(slope[rows] for slope in slopes.read) or None,
                slope_names=slopes.names,
                axes=None if len(axes) == 2 else dict(zip(places.names, axes, strict=True)),
            )
            samples = without_fills(samples, request.fills)
            yield dataclasses.replace(samples, slopes=slopes.converted(samples.slopes))
