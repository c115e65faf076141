"""List the ready-made specs, and the stores under a folder or URL."""

import argparse
import json
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from irdata.specs.spec import Spec


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "root",
        nargs="?",
        default=".",
        metavar="FOLDER",
        help="a path, or a URL such as that of `irdata serve` (default: here)",
    )
    add(
        "--intake",
        nargs="?",
        const="catalog.yaml",
        metavar="NAME",
        help="write an Intake 2 catalog of the stores into FOLDER (default name: catalog.yaml)",
    )
    add("--json", action="store_true", help="print JSON")


def execute(arguments: argparse.Namespace) -> int:
    from irdata.analysis.queries.catalog import entries
    from irdata.analysis.queries.intake_catalog import write_intake_catalog
    from irdata.specs.spec import load_spec
    from irdata.specs.spec_file import ready_made
    from irdata.stores.location import Location
    from irdata.sweeps.watching import say

    root = Location(arguments.root)
    found = entries(root)
    if arguments.intake is not None:
        say(f"Wrote {write_intake_catalog(root, found, arguments.intake)}")
    specs = [_described(load_spec(path)) for path in ready_made().values()]
    stores = [
        {"store": str(e.location), "kind": e.kind, "sizes": e.sizes, "counts": e.counts}
        for e in found
    ]
    if arguments.json:
        print(json.dumps({"specs": specs, "stores": stores}, indent=2))
    else:
        _print_tables(specs, stores, str(root))
    return 0


def _described(spec: "Spec") -> dict[str, Any]:
    sizes = {dim: len(spec.grid.labels[dim]) for dim in spec.grid.dims}
    cells = int(spec.wanted.sum())
    return {"name": spec.name, "sizes": sizes, "cells": cells, "about": spec.summary}


def _dimensions(item: dict[str, Any]) -> str:
    return " ".join(f"{dim}={size}" for dim, size in item["sizes"].items())


def _print_tables(specs: list[dict[str, Any]], stores: list[dict[str, Any]], root: str) -> None:
    from tabulate import tabulate

    from irdata.analysis.queries.status import completeness

    rows = [[s["name"], _dimensions(s), f"{s['cells']:,}", s["about"]] for s in specs]
    print(tabulate(rows, ["spec", "dimensions", "cells", "about"], disable_numparse=True))
    print()
    rows = [[s["store"], _dimensions(s), completeness(s["counts"])] for s in stores]
    if rows:
        print(tabulate(rows, ["store", "dimensions", "done"], disable_numparse=True))
    else:
        print(f"No stores under {root}")
