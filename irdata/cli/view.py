"""Show a store's progress, errors and failures in a browser, with no cluster."""

import argparse
import contextlib
import sys

_LOOPBACK = "127.0.0.1"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="a path or URL")
    parser.add_argument(
        "--address",
        metavar="HOST:PORT",
        default=f"{_LOOPBACK}:0",
        help=f"where to listen (default: a free port of {_LOOPBACK})",
    )


def _host_and_port(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not port.isdecimal() or int(port) > 65535 or "/" in host:
        raise ValueError(f"--address {address} is not HOST:PORT; write it like {_LOOPBACK}:8787")
    return host.strip("[]") or _LOOPBACK, int(port)


def _announce(link: str) -> None:
    print(link, flush=True)
    print("Open the link in a browser. Ctrl-C stops the server.", file=sys.stderr)


def execute(arguments: argparse.Namespace) -> int:
    host, port = _host_and_port(arguments.address)

    import asyncio

    from irdata.dashboards.viewer import serve
    from irdata.stores.location import Location

    with contextlib.suppress(KeyboardInterrupt):  # the usual way to end
        asyncio.run(serve(Location(arguments.store), host, port, _announce))
    return 0
