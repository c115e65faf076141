"""Show a store's progress, errors and failures in a browser, with no cluster."""

import argparse
import warnings

from irdata.cli.listening import add_listening_arguments, given_listener, run_server


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="a path or URL")
    add_listening_arguments(parser)


def execute(arguments: argparse.Namespace) -> int:
    listener = given_listener(arguments)

    from irdata.service.server import serve_page
    from irdata.stores.location import Location

    if listener.token is None and not listener.is_private():
        warnings.warn("anyone who can reach this port can read the page; see --token", stacklevel=1)
    return run_server(serve_page(Location(arguments.store), listener))
