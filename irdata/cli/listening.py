"""The options that `serve` and `view` share."""

import argparse
import contextlib
import os
import sys
from collections.abc import Coroutine
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from irdata.service.server import Listener

_LOOPBACK = "127.0.0.1"


def add_listening_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--address",
        metavar="HOST:PORT",
        default=f"{_LOOPBACK}:0",
        help=f"where to listen (default: a free port of {_LOOPBACK})",
    )
    parser.add_argument(
        "--token",
        help="a secret that every request must carry (default: the variable IRDATA_TOKEN, "
        "which other users of this machine cannot see)",
    )


def given_listener(arguments: argparse.Namespace) -> "Listener":
    address = arguments.address
    host, _, port = address.rpartition(":")
    if not port.isdecimal() or int(port) > 65535 or "/" in host:
        raise ValueError(f"--address {address} is not HOST:PORT; write it like {_LOOPBACK}:8787")
    token = (os.environ.get("IRDATA_TOKEN") or None) if arguments.token is None else arguments.token

    from irdata.service.server import Listener

    return Listener(host.strip("[]") or _LOOPBACK, int(port), token, _announce)


def _announce(link: str) -> None:
    print(link, flush=True)
    print("Open the link in a browser. Ctrl-C stops the server.", file=sys.stderr)


def run_server(server: Coroutine[Any, Any, None]) -> int:
    import asyncio

    with contextlib.suppress(KeyboardInterrupt):  # the usual way to end
        asyncio.run(server)
    return 0
