"""The files that `irdata fit` writes. All are checked before the fit, which may take long."""

import os
from argparse import Namespace
from pathlib import Path

import numpy as np

import irdata
from irdata.approx.approximant import Approximant
from irdata.approx.checks import Array, whole_number
from irdata.approx.domains.domain import Domain
from irdata.cli.fit_summary import used, warn
from irdata.samples import SampleFileError, Samples, read_points, write_samples
from irdata.samples.writer import check_format

MAX_GRID = 5000
_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def check(arguments: Namespace) -> None:
    sources = (arguments.grid is not None) + (arguments.at is not None)
    if sources == 2:
        raise ValueError("--grid and --at share --output; give one of them")
    if sources and arguments.output is None:
        raise ValueError("--grid and --at need a file for the values; add --output FILE")
    if arguments.output is not None:
        if not sources:
            raise ValueError("--output has no points; add --grid N or --at POINTS_FILE")
        check_format(arguments.output)
    if arguments.grid is not None:
        whole_number("--grid", arguments.grid, 2, MAX_GRID)
    if arguments.plot is not None and Path(arguments.plot).suffix.lower() not in _PICTURES:
        raise ValueError(f"--plot {arguments.plot} is no picture; end it in {', '.join(_PICTURES)}")

    taken = {"FILE": arguments.file, "--at": arguments.at}
    for option in "output", "plot", "save":
        name = getattr(arguments, option)
        if name is not None and not (option == "save" and "://" in name):
            _check_path(f"--{option}", name, taken)
            taken[f"--{option}"] = name
    if arguments.save is not None:
        _check_replaceable(arguments.save)


def _resolved(name: str) -> Path:
    return Path(os.path.realpath(os.path.expanduser(name)))


def _check_path(option: str, name: str, taken: dict[str, str | None]) -> None:
    path, given = _resolved(name), f"{option} {name}"
    for role, other in ((role, _resolved(n)) for role, n in taken.items() if n is not None):
        # Hard links, and file systems that ignore case, give one file two names.
        if other.is_relative_to(path) or (
            path.exists() and other.exists() and path.samefile(other)
        ):
            raise ValueError(f"{given} would overwrite {role}; give another path")
    if not path.parent.is_dir():
        raise ValueError(f"{given}: there is no folder {path.parent}; create it first")
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise ValueError(f"{given} cannot be written; check its permissions")
    if option != "--save" and path.exists() and not path.is_file():
        raise ValueError(f"{given} is not a file; give another path")


def _check_replaceable(name: str) -> None:
    # Zarr is slow to import, and most fits are not saved.
    from irdata.stores.location import Location
    from irdata.stores.saved_fit import check_replaceable

    check_replaceable(Location(name))


def points_at(arguments: Namespace) -> tuple[Array, Array] | None:
    """The points of --at. The options describe FILE, so they serve only if detection fails."""
    if arguments.at is None:
        return None
    try:
        return read_points(arguments.at)
    except SampleFileError:
        names = ("x", "y", "sheet", "encoding", "delimiter", "decimal")
        return read_points(arguments.at, **{name: getattr(arguments, name) for name in names})


def write(
    p: Approximant, samples: Samples, points: tuple[Array, Array] | None, arguments: Namespace
) -> None:
    if arguments.save is not None:
        irdata.save_fit(p, arguments.save)
    if arguments.grid is not None:
        x, y = _grid_axes(p.domain, arguments.grid)
        write_samples(arguments.output, x, y, p(x, y[:, None]))
    if points is not None:
        values = p(*points)
        write_samples(arguments.output, *points, values)
        if count := np.isnan(values).sum():
            warn(f"{count:,} of {values.size:,} points of --at are outside the domain and get NaN")
    if arguments.plot is not None:
        from irdata.analysis.plots.fit_plots import fit_figure

        values = np.where(used(p, samples), samples.values, np.nan)
        figure = fit_figure(p, samples.x, samples.y, values, samples.names)
        figure.savefig(os.path.expanduser(arguments.plot), bbox_inches="tight")


def _grid_axes(domain: Domain, count: int) -> list[Array]:
    """Equal steps across the domain's bounding box."""
    return [np.linspace(low, high, count) for low, high in zip(*domain.box, strict=True)]
