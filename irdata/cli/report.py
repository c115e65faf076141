"""Write a store's figures and tables as a page that needs no network."""

import argparse
import gc

from irdata.cli.labels import add_label_arguments, given_labels


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="the path or URL of a sweep's store")
    parser.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        default="report",
        help="an earlier report in it is replaced; other files are left alone (default: report)",
    )
    add_label_arguments(parser)


def execute(arguments: argparse.Namespace) -> int:
    from irdata.analysis.report.report import report

    gc.freeze()  # the imported modules need not be searched for garbage again and again
    print(report(arguments.store, arguments.output, progress=True, **given_labels(arguments)))
    return 0
