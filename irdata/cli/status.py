"""Say how far a store has come, what failed, and what made it."""

import argparse
import json

from irdata.cli.common import FAILED_CELLS, label_facts, print_facts

_MOST_REASONS = {"failed": 100, "skipped": 10}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="a path or a URL")
    parser.add_argument("--json", action="store_true", help="print JSON, with the spec")


def execute(arguments: argparse.Namespace) -> int:
    from irdata.analysis.queries.status import counts_text, summarise
    from irdata.analysis.queries.steady import MAPS, read_store
    from irdata.stores.location import Location

    summary = read_store(Location(arguments.store), summarise)
    if arguments.json:
        print(json.dumps(summary, indent=2))
    else:
        versions = ", ".join(f"{name} {version}" for name, version in summary["versions"].items())
        facts = [("name", summary["name"]), *label_facts(summary["labels"])]
        if summary["kind"] == MAPS:
            unit, line = "maps", "{map!r}: {reason}"
        else:
            unit, line = "cells", "{cells:,} cells of {function!r} on {domain!r}: {reason}"
        facts.append((unit, counts_text(summary["counts"])))
        for status, most in _MOST_REASONS.items():
            facts += [(status, line.format(**group)) for group in summary[status][:most]]
            if (more := len(summary[status]) - most) > 0:
                facts.append((status, f"for {more:,} more reasons, which --json lists"))
        facts.append(("format", f"version {summary['format_version']}"))
        if made := " with ".join(filter(None, [summary["created"], versions])):
            facts.append(("created", made))
        print_facts([*facts, *(("run", line) for line in summary["history"])])
    return FAILED_CELLS if summary["counts"]["failed"] else 0
