"""List the ready-made specs, and the stores under a folder or URL."""

import argparse
import json
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from irdata.specs.grid import Grid


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("root", nargs="?", default=".", metavar="FOLDER", help="a path or a URL (default: here)")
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
    specs = [
        {"name": s.name, "sizes": _sizes(s.grid), "cells": int(s.wanted.sum()), "about": s.summary}
        for s in map(load_spec, ready_made().values())
    ]
    stores = [
        {"store": str(e.location), "sizes": _sizes(e.grid), "counts": e.counts} for e in found
    ]
    if arguments.json:
        print(json.dumps({"specs": specs, "stores": stores}, indent=2))
    else:
        _print_tables(specs, stores, str(root))
    return 0


def _sizes(grid: "Grid") -> dict[str, int]:
    return {dim: len(grid.labels[dim]) for dim in grid.dims}


def _dimensions(item: dict[str, Any]) -> str:
    return " ".join(f"{dim}={size}" for dim, size in item["sizes"].items())


def _completeness(counts: dict[str, int]) -> str:
    """Rounded down, so that 100% means all."""
    wanted = counts["done"] + counts["failed"] + counts["pending"]
    share = 100 * counts["done"] // wanted if wanted else 100
    failed = f", {counts['failed']:,} failed" if counts["failed"] else ""
    return f"{counts['done']:,} of {wanted:,} ({share}%){failed}"


def _print_tables(specs: list[dict[str, Any]], stores: list[dict[str, Any]], root: str) -> None:
    from tabulate import tabulate

    rows = [[s["name"], _dimensions(s), f"{s['cells']:,}", s["about"]] for s in specs]
    print(tabulate(rows, ["spec", "dimensions", "cells", "about"], disable_numparse=True))
    print()
    rows = [[s["store"], _dimensions(s), _completeness(s["counts"])] for s in stores]
    if rows:
        print(tabulate(rows, ["store", "dimensions", "done"], disable_numparse=True))
    else:
        print(f"No stores under {root}")
