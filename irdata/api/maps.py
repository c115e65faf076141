"""`irdata.fit_maps`: one fit for each map of a lot, here or on Dask."""

import contextlib
import functools
import inspect
import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from tqdm import tqdm

from irdata.api.fit import fit
from irdata.api.lot import Entry, Lot, Source
from irdata.api.one_map import DomainOf, Method, attempt, fit_map, measured
from irdata.approx.checks import FitWarning
from irdata.approx.domains.domain import Domain, check_domain
from irdata.approx.domains.estimate import closest_domain
from irdata.samples import Samples
from irdata.samples.options import OPTIONS
from irdata.specs.errors import suggestion
from irdata.stores.map_fit import MapFit

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

    from irdata.clusters.cluster_file import ClusterLike
    from irdata.clusters.connection import Target

# Below both, the fits are over about as soon as a cluster has started.
_MANY_MAPS, _MANY_POINTS = 32, 1_000_000
_FROM_THE_FILE = ("domain", "x", "y", "values", "weights", "slopes", "slope_weights", "progress")
_MOST_LABELS = 3
_DEADLY = "its workers died, as when memory runs out; fit this map alone"


def fit_maps(
    files: Source | Iterable[Source],
    domain: Domain | None = None,
    *,
    store: str | os.PathLike[str] | None = None,
    remove: str | Iterable[str | tuple[int, int]] = (),
    client: "Client | None" = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: "ClusterLike | None" = None,
    wait: float | str | None = None,
    progress: bool | None = None,
    storage_options: Mapping[str, Any] | None = None,
    **options: Any,
) -> "xr.Dataset":
    """Fit every map in some files, and give the results along the dimension ``map``.

    A file or map that fails raises nothing: look at ``status`` and ``reason``.

    Parameters
    ----------
    files : path, pattern or Samples, or several
        A file may hold several maps: blocks, value columns, or rows grouped by ``by=``.
        Only this process reads them. Lengths are converted to the units of the first.
    domain : Domain, optional
        By default it is estimated, once for all maps that lie on the same sites.
    store : path or URL, optional
        Also write the result here as Zarr: a new or empty folder, or earlier maps to replace.
    remove : str, or several names or (n, l)
        Modes to take out of each fit and its data, such as ``("piston", "tilt")``.
    client, workers, scheduler, cluster, wait
        As in `run`. Unless a cluster is named, a few small maps are fitted in this process.
    progress : bool, optional
        Show a bar on standard error. By default, on a terminal and whenever Dask is used.
    storage_options : dict, optional
        For the file system of a URL, as in fsspec.
    **options
        Those of `read_samples`, such as ``by``, and those of `fit`, such as ``terms``.

    Returns
    -------
    xarray.Dataset
        With ``coefficients`` and ``coefficient_errors`` along ``map`` and ``mode``, and each
        map's ``mean``, ``rms``, ``pv``, ``validation_rms``, ``warnings`` and more.

    Raises
    ------
    ValueError
        For a bad option; its subclass `StoreError` if the store holds something else.

    Warns
    -----
    FitWarning
        Once, if any map has a warning.

    Examples
    --------
    >>> import irdata as ir
    >>> x, y = ir.Disk().sample(200)
    >>> wafers = [Samples(x, y, level + x, label=f"W{level}") for level in (1, 2)]
    >>> ir.fit_maps(wafers, ir.Disk())["mean"].round(9).to_series().to_dict()
    {'W1': 1.0, 'W2': 2.0}
    """
    from irdata.stores import maps as stored
    from irdata.stores.location import Location

    reading, fitting = _sorted_options(options)
    method = Method(fitting, (remove,) if isinstance(remove, str) else tuple(remove)).checked()
    target = target_of(client, scheduler, cluster, workers, wait)
    if location := None if store is None else Location(store, storage_options):
        stored.check_replaceable(location)
    estimated = functools.partial(_estimated, method.needs_disk_map)
    where = estimated if domain is None else check_domain(domain)
    lot = read_lot(files, reading, where, progress)
    results = fit_lot(lot, where, method, target, progress)
    dataset = stored.as_dataset(results, title_of(results))
    if location:
        stored.save_maps(dataset, location)
    if doubted := [one for one in results if one.warnings]:
        warnings.warn(
            f"{len(doubted):,} of {len(results):,} maps have a warning, kept in the variable "
            f"'warnings'; {doubted[0].label}: {doubted[0].warnings[0]}",
            FitWarning,
            stacklevel=2,
        )
    return dataset


def _sorted_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those of the readers, and those of the fit."""
    of_fit = [name for name in inspect.signature(fit).parameters if name not in _FROM_THE_FILE]
    for name in options:
        if name not in OPTIONS and name not in of_fit:
            raise ValueError(f"{name} is no option; {suggestion(name, [*OPTIONS, *of_fit])}")
    reading = {name: value for name, value in options.items() if name in OPTIONS}
    return reading, {name: value for name, value in options.items() if name not in OPTIONS}


def _estimated(mapped: bool, samples: Samples) -> Domain:
    return closest_domain(*np.array(samples.coordinates)[:, measured(samples)], mapped=mapped)


def target_of(
    client: "Client | None",
    scheduler: str | None,
    cluster: "ClusterLike | None",
    workers: int | None,
    wait: float | str | None,
) -> "Target | None":
    """The cluster that was asked for, if any was."""
    if client is scheduler is cluster is workers is wait is None:
        return None
    from irdata.clusters.connection import Target

    return Target.of(client, scheduler, cluster, workers, None, wait=wait)


def title_of(results: Sequence[MapFit]) -> str:
    names = list(dict.fromkeys(os.path.basename(one.file) or one.label for one in results))
    more = f" and {len(names) - _MOST_LABELS:,} more" * (len(names) > _MOST_LABELS)
    return f"Fits of {', '.join(names[:_MOST_LABELS])}{more}"


def _bar(progress: bool | None, items: Iterable[Any], total: int, verb: str, unit: str) -> tqdm:
    return tqdm(
        items,
        desc=verb,
        total=total,
        unit=f" {unit}",
        disable=None if progress is None else not progress,
        delay=0 if progress else 2,
        smoothing=0,
        mininterval=0.1 if sys.stderr.isatty() else 10,  # spare a log file
    )


def read_lot(
    files: Source | Iterable[Source],
    reading: Mapping[str, Any],
    domain: Domain | DomainOf,
    progress: bool | None,
) -> Lot:
    def watched(sources: Sequence[Source]) -> Iterable[Source]:
        return _bar(progress if len(sources) > 1 else False, sources, len(sources), "read", "files")

    return Lot(files, reading, domain, watched)


def fit_lot(
    lot: Lot,
    domain: Domain | DomainOf,
    method: Method,
    target: "Target | None",
    progress: bool | None,
) -> list[MapFit]:
    """A result for each entry, in order. `domain` serves those that share none."""
    method = Method({**method.options, "progress": False}, method.remove, method.worded)
    jobs = (functools.partial(_fit_entry, *pair, domain, method) for pair in lot.maps())
    sizes = [entry.size for entry in lot.entries if not entry.reason]
    is_large = len(sizes) >= _MANY_MAPS or sum(sizes) >= _MANY_POINTS
    if target is None and len(sizes) > 1 and is_large:
        from irdata.clusters.connection import Target

        target = Target.of(None, None, None, None, None)
    done: Iterator[tuple[int, MapFit | None]] = enumerate(job() for job in jobs)
    with contextlib.ExitStack() as stack:
        if target is not None:
            from irdata.api.dask_maps import on_dask

            crew = stack.enter_context(target.crew())
            done = stack.enter_context(contextlib.closing(on_dask(crew, jobs)))
            progress = progress is not False
        results = dict(stack.enter_context(_bar(progress, done, len(lot.entries), "fit", "maps")))
    return [
        results[place] or MapFit(entry.label, entry.file, reason=_DEADLY)
        for place, entry in enumerate(lot.entries)
    ]


def _fit_entry(
    entry: Entry, samples: Samples | None, domain: Domain | DomainOf, method: Method
) -> MapFit:
    if samples is None:
        return MapFit(entry.label, entry.file, reason=entry.reason)
    where = domain if entry.domain is None else entry.domain
    fitted, reason = attempt(lambda: fit_map(samples, where, method, entry.label, entry.file))
    if fitted is not None:
        return fitted.result
    return MapFit(
        entry.label, entry.file, notes=samples.notes, warnings=samples.warnings, reason=reason
    )
