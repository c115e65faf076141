"""One Bokeh server for a folder of stores, or for the page of a single one."""

import asyncio
import contextlib
import signal
import socket
from collections.abc import Callable
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any

from bokeh.application import Application
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.netutil import bind_sockets
from tornado.web import RequestHandler

from irdata.analysis.queries.steady import read_store
from irdata.dashboards.viewer import Viewer
from irdata.service.access import Access, is_loopback
from irdata.service.errors import Refused
from irdata.service.folder import Folder
from irdata.service.routes import Refusal, Service, SignIn
from irdata.stores.location import Location

_EVERY_INTERFACE = ("0.0.0.0", "::")
_LONGEST_BODY = 65_536  # no request needs one


@dataclass(frozen=True)
class Listener:
    """Where to listen. `announce` gets the link once it works."""

    host: str
    port: int
    token: str | None
    announce: Callable[[str], None]

    def is_private(self) -> bool:
        """Whether only this machine can connect."""
        if is_loopback(self.host):
            return True
        try:
            found = socket.getaddrinfo(self.host, self.port, type=socket.SOCK_STREAM)
        except OSError as error:
            raise self.failure(error) from None
        return all(is_loopback(str(address[0])) for *_, address in found)

    def failure(self, error: OSError) -> OSError:
        return OSError(f"cannot listen on {self.host}:{self.port}: {error}; give another address")


class _Guarded(BokehTornado):
    """Every request passes here, Bokeh's own files and web sockets too."""

    access: Access

    def find_handler(self, request: HTTPServerRequest, **options: Any) -> Any:
        try:
            self.access.check(request)
        except Refused as error:
            return self.get_handler_delegate(request, Refusal, {"error": error})
        is_page = request.method == "GET" and request.path in ("/", "/plots")
        from_browser = "text/html" in request.headers.get("Accept", "")
        if self.access.token and "token" in request.query_arguments and is_page and from_browser:
            return self.get_handler_delegate(request, SignIn, {"access": self.access})
        return super().find_handler(request, **options)

    def log_request(self, handler: RequestHandler) -> None:
        """Nothing: a 404 is an ordinary answer to Zarr, and a URL may hold the token."""


async def serve_folder(path: str, listener: Listener, limit: int) -> None:
    folder = Folder(path)
    if listener.token is None and not listener.is_private():
        raise ValueError(
            f"{listener.host} is not loopback, and needs a token; set IRDATA_TOKEN or give --token"
        )
    access = Access(listener.token, frozenset([listener.host.lower()]))
    viewer = Viewer(folder.listed, catalog="./")
    with contextlib.closing(Service(folder, limit)) as service:
        await _serve(listener, access, {"/plots": Application(viewer)}, service.routes())


async def serve_page(location: Location, listener: Listener) -> None:
    read_store(location, lambda _: None)  # refuse a wrong store before listening
    viewer = Viewer(lambda _: location)
    await _serve(listener, Access(listener.token), {"/": Application(viewer)}, [])


async def _serve(
    listener: Listener, access: Access, pages: dict[str, Application], routes: list[Any]
) -> None:
    """Until cancelled, or ended by SIGTERM."""
    host = listener.host
    try:
        sockets = bind_sockets(listener.port, host)
    except OSError as error:
        raise listener.failure(error) from None
    port = sockets[0].getsockname()[1]
    address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    # Loopback names pass with any port, as they come through an SSH tunnel.
    origins = [address.lower(), "localhost", "127.0.0.1"]
    application = _Guarded(
        pages,
        extra_patterns=routes,
        extra_websocket_origins=["*"] if access.token or host in _EVERY_INTERFACE else origins,
        absolute_url="",
        use_index=False,
        include_headers=[],  # or Bokeh would copy the token into the page
        include_cookies=[],
        default_handler_class=Refusal,
        default_handler_args={"error": Refused(HTTPStatus.NOT_FOUND, "There is no such page")},
    )
    application.access = access
    http = HTTPServer(application, max_body_size=_LONGEST_BODY)
    http.add_sockets(sockets)
    server, ended = BaseServer(IOLoop.current(), application, http), asyncio.Event()
    with contextlib.suppress(NotImplementedError, RuntimeError):  # on Windows, or in a thread
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, ended.set)
    server.start()
    try:
        listener.announce(f"http://{address}/" + (f"?token={access.token}" if access.token else ""))
        await ended.wait()
    finally:
        server.stop()
