"""Print the paper's tables from a store, with its printed figures beside ours."""

import argparse
import sys

from irdata.cli.labels import add_label_arguments, given_labels


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="the path or URL of a sweep's store")
    parser.add_argument(
        "--kind",
        action="append",
        choices=("m", "r", "best", "cubature"),
        help="errors against m or against r, the best pair, or cubature, in full; may be repeated "
        "(default: all four, with long ones cut short, except in CSV)",
    )
    parser.add_argument(
        "--format",
        choices=("text", "csv", "markdown", "latex"),
        default="text",
        help="CSV is one table at full precision (default: text)",
    )
    parser.add_argument(
        "--metric",
        default="rmse",
        help="what the best pair minimises: rmse (the default), mse, max_ae, mre or max_re",
    )
    add_label_arguments(parser)


def execute(arguments: argparse.Namespace) -> int:
    from irdata.analysis.tables.formats import formatted
    from irdata.analysis.tables.tables import KINDS, abridged, tables
    from irdata.stores.store import open_store

    labels, kinds = given_labels(arguments), dict.fromkeys(arguments.kind or KINDS)
    shown = whole = tables(open_store(arguments.store), kinds, metric=arguments.metric, **labels)
    if not arguments.kind and arguments.format != "csv":
        shown = [abridged(frame, labels) for frame in whole]
    print(formatted(shown, arguments.format), end="", flush=True)
    if sum(map(len, shown)) < sum(map(len, whole)):
        print("\nLong tables are cut short. --kind prints one in full.", file=sys.stderr)
    return 0
