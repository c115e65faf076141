"""Serve all stores under a folder, read-only: a catalog, plots, Zarr files and selections."""

import argparse

from irdata.cli.listening import add_listening_arguments, given_listener, run_server

_MAX_VALUES = 5_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", help="a folder of this machine")
    add_listening_arguments(parser)
    parser.add_argument(
        "--max-values",
        type=int,
        metavar="N",
        default=_MAX_VALUES,
        help=f"the most values in one CSV, JSON or NetCDF selection (default: {_MAX_VALUES:,})",
    )
    parser.epilog = "An address other than loopback needs a token."


def execute(arguments: argparse.Namespace) -> int:
    if arguments.max_values < 1:
        raise ValueError(f"--max-values {arguments.max_values} allows nothing; give 1 or more")
    listener = given_listener(arguments)

    from irdata.service.server import serve_folder

    return run_server(serve_folder(arguments.folder, listener, arguments.max_values))
