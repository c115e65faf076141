"""Serve the page for a store, with no cluster."""

import asyncio
from collections.abc import Callable

from bokeh.application import Application
from bokeh.application.handlers.function import FunctionHandler
from bokeh.document import Document
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop
from tornado.netutil import bind_sockets

from irdata.stores.location import Location
from irdata.stores.store import opened

from .page import Page
from .reading import stored_board

_EVERY_INTERFACE = ("0.0.0.0", "::")


async def serve(location: Location, host: str, port: int, announce: Callable[[str], None]) -> None:
    """Serve until cancelled. Each visit reads the store anew. `announce` gets the link."""
    opened(location)  # refuse a wrong store before listening

    def open_page(document: Document) -> None:
        Page({1: stored_board(location)}).add_to(document)
        document.title = "irdata"

    try:
        sockets = bind_sockets(port, host)
    except OSError as error:
        raise OSError(f"cannot listen on {host}:{port}: {error}; give another address") from None
    name = f"[{host}]" if ":" in host else host
    address = f"{name}:{sockets[0].getsockname()[1]}"
    # Loopback names pass with any port, as they come through an SSH tunnel.
    origins = ["*"] if host in _EVERY_INTERFACE else [address.lower(), "localhost", "127.0.0.1"]
    application = BokehTornado(
        {"/": Application(FunctionHandler(open_page))},
        extra_websocket_origins=origins,
        absolute_url="",
    )
    listener = HTTPServer(application)
    listener.add_sockets(sockets)
    server = BaseServer(IOLoop.current(), application, listener)
    server.start()
    try:
        announce(f"http://{address}/")
        await asyncio.Event().wait()
    finally:
        server.stop()
