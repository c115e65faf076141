"""The files that `irdata fit` writes. All are checked before the fit, which may take long."""

import math
import os
import tempfile
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

import irdata
from irdata.api.maps import title_of
from irdata.api.one_map import Fitted
from irdata.approx.approximant import Approximant
from irdata.approx.checks import Array
from irdata.cli import fit_table
from irdata.cli.common import listed
from irdata.cli.fit_summary import warn
from irdata.samples import SampleFileError, Sites, read_sites, write_samples
from irdata.samples.units import split_unit
from irdata.samples.writer import check_format, coordinate_keys
from irdata.stores.map_fit import MapFit

MAX_GRID = 5000
_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_FOLDERS = ("save", "store")
_OF_SITES = (
    *("x", "y", "coordinates", "polar", "angles"),
    *("sheet", "encoding", "delimiter", "decimal"),
)


def check(arguments: Namespace) -> None:
    sources = (arguments.grid is not None) + (arguments.at is not None)
    if sources == 2:
        raise ValueError("--grid and --at share --output; give one of them")
    if sources and arguments.output is None:
        raise ValueError("--grid and --at need a file for the values; add --output FILE")
    if arguments.output is not None:
        if not sources:
            raise ValueError(
                "--output has no points; add --grid N or --at POINTS_FILE, "
                "or give --table for a row for each map"
            )
        check_format(arguments.output)
    elif arguments.uncertainty:
        raise ValueError("--uncertainty goes into --output; add it, with --grid or --at")
    if arguments.grid is not None and not 2 <= arguments.grid <= MAX_GRID:
        raise ValueError(f"--grid {arguments.grid} is past the limits; give 2 to {MAX_GRID:,}")
    if arguments.plot is not None and Path(arguments.plot).suffix.lower() not in _PICTURES:
        raise ValueError(f"--plot {arguments.plot} is no picture; end it in {', '.join(_PICTURES)}")
    if arguments.table is not None and Path(arguments.table).suffix.lower() != ".csv":
        raise ValueError(f"--table {arguments.table} is written as CSV; end it in .csv")

    taken = [("FILE", name) for name in arguments.files] + [("--at", arguments.at)]
    for option in "output", "plot", "table", *_FOLDERS:
        name = getattr(arguments, option)
        if name is not None and not (option in _FOLDERS and "://" in name):
            _check_path(option, name, taken)
            taken.append((f"--{option}", name))
    if arguments.save is not None or arguments.store is not None:
        _check_replaceable(arguments)


def check_dimensions(arguments: Namespace, dimensions: int, maps: int = 1) -> None:
    """What cannot be checked until the files are read."""
    planar = {
        f"--order {arguments.order}": arguments.order != "ansi",
        "--scale peak": arguments.scale == "peak",
        "an index in --remove": any(isinstance(mode, int) for mode in arguments.remove),
    }
    for what, given in planar.items():
        if given and dimensions != 2:
            raise ValueError(
                f"{what} is for the plane, and the points have {dimensions} coordinates; "
                "leave it out"
            )
    if arguments.grid is not None and maps * arguments.grid**dimensions > MAX_GRID**2:
        most = math.floor((MAX_GRID**2 / maps) ** (1 / dimensions))
        raise ValueError(
            f"--grid {arguments.grid} makes {maps * arguments.grid**dimensions:,} values, past the "
            f"limit of {MAX_GRID**2:,}; give {most:,} or less"
        )


def check_many(arguments: Namespace, labels: list[str]) -> None:
    for flags, given in {
        "--save": arguments.save is not None,
        "--uncertainty": arguments.uncertainty,
        "--output with --detail": arguments.output is not None and arguments.detail,
    }.items():
        if given:
            instead = "give --store to keep all, or " * (flags == "--save")
            raise ValueError(
                f"{flags} is for one map; {instead}choose one with --map, from {listed(labels)}"
            )


def _resolved(name: str) -> Path:
    return Path(os.path.realpath(os.path.expanduser(name)))


def _check_path(option: str, name: str, taken: Sequence[tuple[str, str | None]]) -> None:
    path, given = _resolved(name), f"--{option} {name}"
    for role, other in ((role, _resolved(n)) for role, n in taken if n not in (None, "-")):
        # Hard links, and file systems that ignore case, give one file two names.
        if other.is_relative_to(path) or (
            path.exists() and other.exists() and path.samefile(other)
        ):
            raise ValueError(f"{given} would overwrite {role}; give another path")
    if not path.parent.is_dir():
        raise ValueError(f"{given}: there is no folder {path.parent}; create it first")
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise ValueError(f"{given} cannot be written; check its permissions")
    if option not in _FOLDERS and path.exists() and not path.is_file():
        raise ValueError(f"{given} is not a file; give another path")


def _check_replaceable(arguments: Namespace) -> None:
    # Zarr is slow to import, and most fits are not saved.
    from irdata.stores import maps, saved_fit
    from irdata.stores.location import Location

    if arguments.save is not None:
        saved_fit.check_replaceable(Location(arguments.save))
    if arguments.store is not None:
        maps.check_replaceable(Location(arguments.store))


def sites_at(arguments: Namespace, length_unit: str | None, dimensions: int) -> Sites | None:
    """The points of --at. The options describe FILE, so they serve only if detection fails."""
    if arguments.at is None:
        return None
    try:
        sites = read_sites(arguments.at, length_unit, dimensions=dimensions)
    except SampleFileError:
        options = {name: getattr(arguments, name) for name in _OF_SITES}
        sites = read_sites(arguments.at, length_unit, dimensions=dimensions, **options)
    if len(sites.coordinates) != dimensions:
        raise ValueError(
            f"--at {arguments.at} has {len(sites.coordinates)} coordinates and FILE has "
            f"{dimensions}; name its columns as those of FILE"
        )
    return sites


def write(
    maps: Sequence[MapFit], only: Fitted | None, sites: Sites | None, arguments: Namespace
) -> tuple[list[str], list[str]]:
    """Write what was asked for, of many maps or of the `only` one. It gives notes and warnings."""
    notes = [] if sites is None else [f"--at: {note}" for note in sites.notes]
    doubts = []
    if arguments.store is not None:
        from irdata.stores import maps as stored
        from irdata.stores.location import Location

        stored.save_maps(stored.as_dataset(maps, title_of(maps)), Location(arguments.store))
        if arguments.detail:
            notes.append("--store keeps the coefficients; only --save keeps a local part too")
    if only and arguments.save is not None:
        irdata.save_fit(only.p, arguments.save)
    if arguments.table is not None:
        from irdata.analysis.queries.spreadsheets import without_formulas

        frame = without_formulas(fit_table.as_frame(maps, arguments.order, arguments.scale))
        _replace(arguments.table, lambda path: frame.to_csv(path, index=False, errors="replace"))
    fits = {"value": only.p} if only else {one.label: one.fit for one in maps if one.fit}
    if fits and arguments.output is not None:
        doubts += _write_values(fits, only is not None, sites, arguments)
    if fits and arguments.plot is not None:
        from irdata.analysis.plots import fit_figures

        if only:
            figure = fit_figures.fit_figure(only.p, only.samples, arguments.order, arguments.scale)
        else:
            figure = fit_figures.lot_figure(fits)
        _replace(arguments.plot, lambda path: figure.savefig(path, bbox_inches="tight"))
    for doubt in doubts:
        warn(doubt)
    return notes, doubts


def _replace(name: str, write: Callable[[Path], object]) -> None:
    """A write that fails must not cost the earlier file."""
    target = _resolved(name)
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".irdata-") as folder:
        draft = Path(folder, f"draft{Path(name).suffix}")
        write(draft)
        draft.replace(target)


def _write_values(
    fits: dict[str, Approximant], is_one: bool, sites: Sites | None, arguments: Namespace
) -> list[str]:
    first = next(iter(fits.values()))
    keys = coordinate_keys(first.domain.dimensions)
    *axis_names, value_name = first.names or (*keys, "value")
    if sites is None:
        axes: Sequence[Array] = _grid_axes(list(fits.values()), arguments.grid)
        points: Sequence[Array] = np.ix_(*axes[::-1])[::-1]
        names = dict(zip(keys, axis_names, strict=True))
    else:
        axes = points = sites.coordinates
        names = dict(zip(keys, sites.coordinate_names, strict=True))
    values = {key: p(*points) for key, p in fits.items()}
    units = dict.fromkeys(keys, first.units[0] if sites is None else sites.length_unit)
    units |= {key: p.units[1] for key, p in fits.items()}
    if is_one:
        names["value"] = value_name
    # A bare letter says no more than the key, by which a script can find the column.
    names = {key: name for key, name in names.items() if not _is_letter(name, key)}
    if arguments.uncertainty:
        values["uncertainty"], units["uncertainty"] = first.uncertainty(*points), first.units[1]
        names["uncertainty"] = f"{split_unit(names.get('value', 'value'))[0]} uncertainty"
    columns = None if sites is None else sites.columns
    write_samples(
        arguments.output, values=values, coordinates=axes, names=names, units=units, columns=columns
    )
    outside = np.isnan([values[key] for key in fits]).any(axis=0) if sites else np.zeros(0)
    if count := outside.sum():
        doubt = f"{count:,} of {outside.size:,} points of --at are outside the domain and get NaN"
        return [doubt + "; give --domain to reach past the data" * (arguments.domain is None)]
    return []


def _is_letter(name: str, key: str) -> bool:
    return len(name) == 1 and key in (name.lower(), "value")


def _grid_axes(fits: Sequence[Approximant], count: int) -> list[Array]:
    """Equal steps across the box that holds every domain."""
    lows, highs = zip(*(p.domain.box for p in fits), strict=True)
    return list(np.linspace(np.min(lows, axis=0), np.max(highs, axis=0), count).T)
