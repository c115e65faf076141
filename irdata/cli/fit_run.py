"""The steps of `irdata fit`: check, read, fit, write, print."""

import functools
import json
from argparse import Namespace
from typing import Any

from irdata.analysis.tables.coefficients import mode_at
from irdata.api.lot import Lot, listed
from irdata.api.maps import fit_lot, read_lot, target_of
from irdata.api.one_map import DomainOf, Method, fit_map
from irdata.cli import fit_domain, fit_outputs, fit_summary, fit_table
from irdata.cli.fit_flags import in_flags
from irdata.cli.fit_summary import warn
from irdata.samples.options import OPTIONS

SOME_FAILED = 1

_OF_THE_FIT = (
    *("m", "r", "terms", "smoothing", "robust", "detail"),
    *("space", "nodes", "outside", "tolerance", "progress"),
)


def run(arguments: Namespace) -> int:
    """Files are written first: a pipe that closes, as under `head`, must not cost them."""
    arguments.files = listed(arguments.files)
    request, method = fit_domain.parse(arguments.domain), _method(arguments)
    fit_outputs.check(arguments)
    domain = functools.partial(fit_domain.resolve, request, mapped=method.needs_disk_map)
    reading = {name: getattr(arguments, name) for name in OPTIONS}
    lot = read_lot(arguments.files, reading, domain, arguments.progress)
    if arguments.map is not None:
        lot.keep(arguments.map, "--map")
    if len(lot.entries) == 1 and lot.entries[0].reason:
        raise ValueError(lot.entries[0].reason)
    # With --by the output has one form, even if the column holds a single label.
    grouped = arguments.by is not None and arguments.by.lower() != "none"
    fitter = _many if arguments.map is None and (grouped or len(lot.entries) > 1) else _one
    return fitter(lot, domain, method, request, arguments)


def _method(arguments: Namespace) -> Method:
    options = {name: value for name, value in vars(arguments).items() if name in _OF_THE_FIT}
    if arguments.terms is not None:
        options["order"] = arguments.order
    remove = [mode_at(m, arguments.order) if isinstance(m, int) else m for m in arguments.remove]
    return Method(options, tuple(remove), in_flags).checked()


def _one(
    lot: Lot, domain: DomainOf, method: Method, request: fit_domain.Request, arguments: Namespace
) -> int:
    ((entry, samples),) = lot.maps()
    if samples is None:
        raise ValueError(entry.reason)
    fit_outputs.check_dimensions(arguments, len(samples.coordinates))
    sites = fit_outputs.sites_at(arguments, samples.length_unit, len(samples.coordinates))
    try:
        fitted = fit_map(samples, entry.domain or domain, method, entry.label, entry.file)
    except ValueError:
        fit_summary.tell_doubts(samples.notes, samples.warnings)  # they may hold the cause
        raise
    summary = fit_summary.summarise(fitted.result, request, arguments.order, arguments.scale)
    for doubt in summary["warnings"]:
        warn(doubt)
    notes, doubts = fit_outputs.write([fitted.result], fitted, sites, arguments)
    summary["notes"] += notes
    summary["warnings"] += doubts
    _print(summary if arguments.json else fit_summary.as_text(summary))
    return 0


def _many(
    lot: Lot, domain: DomainOf, method: Method, request: fit_domain.Request, arguments: Namespace
) -> int:
    fit_outputs.check_many(arguments, [entry.label for entry in lot.entries])
    fit_outputs.check_dimensions(arguments, lot.dimensions, len(lot.entries))
    sites = fit_outputs.sites_at(arguments, lot.length_unit, lot.dimensions)
    target = target_of(
        None, arguments.scheduler, arguments.cluster, arguments.workers, arguments.wait
    )
    results = fit_lot(lot, domain, method, target, arguments.progress)
    fit_table.tell_doubts(results)
    notes, doubts = fit_outputs.write(results, None, sites, arguments)
    notes += fit_table.notes_on_lot(results)
    if arguments.json:
        style = request, arguments.order, arguments.scale
        maps = [fit_table.summarise(one, *style) for one in results]
        _print({"maps": maps, "notes": notes, "warnings": doubts})
    else:
        _print(fit_table.as_text(results, notes, request, arguments.order, arguments.scale))
    return SOME_FAILED if any(one.fit is None for one in results) else 0


def _print(result: str | dict[str, Any]) -> None:
    if isinstance(result, str):
        print(fit_summary.printable(result))
    else:
        print(json.dumps(fit_summary.strict(result), indent=2, allow_nan=False))
