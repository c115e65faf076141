"""Who may ask: anyone on this machine's loopback, or whoever has the token."""

import base64
import hashlib
import hmac
import ipaddress
import re
from dataclasses import dataclass
from http import HTTPStatus
from urllib.parse import urlsplit

from tornado.httputil import HTTPServerRequest

from irdata.service.errors import Refused

_TOKEN = re.compile(r"[A-Za-z0-9._~-]+")  # what a URL holds as it is


def is_loopback(host: str) -> bool:
    """Of an address, or the one name that always means one. No name is looked up."""
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@dataclass(frozen=True)
class Access:
    """`names` are what the Host header may say besides loopback; None for anything."""

    token: str | None = None
    names: frozenset[str] | None = None

    def __post_init__(self) -> None:
        if self.token is not None and not _TOKEN.fullmatch(self.token):
            raise ValueError("the token must fit in a URL; use letters, digits and . _ ~ - only")

    @property
    def cookie(self) -> str:
        """Browsers do not keep cookies apart by port, so each token has a name of its own."""
        return "irdata-" + hashlib.sha256(f"{self.token}".encode()).hexdigest()[:4]

    def check(self, request: HTTPServerRequest) -> None:
        if self.token is None:
            self._check_name(request.host_name)
        elif not any(hmac.compare_digest(self.token.encode(), t) for t in self._offered(request)):
            raise Refused(
                HTTPStatus.UNAUTHORIZED,
                "This server needs its token: add ?token=TOKEN in a browser, "
                "and elsewhere write http://:TOKEN@HOST:PORT/",
            )
        if request.method not in ("GET", "HEAD"):
            raise Refused(HTTPStatus.METHOD_NOT_ALLOWED, "This server is read-only")

    def _check_name(self, name: str) -> None:
        """Any site can point its own name at loopback, and read through a visitor's browser."""
        if self.names is not None and not is_loopback(name) and name not in self.names:
            raise Refused(
                HTTPStatus.FORBIDDEN,
                "Without a token this server answers only as localhost; start it with one",
            )

    def _offered(self, request: HTTPServerRequest) -> list[bytes]:
        offered = list(request.query_arguments.get("token", []))
        scheme, _, credentials = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            offered.append(credentials.strip().encode())
        elif scheme.lower() == "basic":
            try:
                offered += base64.b64decode(credentials).split(b":", 1)
            except ValueError:
                return offered
        # The browser also sends the cookie for pages of this host's other ports.
        origin = urlsplit(request.headers.get("Origin", f"//{request.host}")).netloc
        if self.cookie in request.cookies and origin.lower() == request.host.lower():
            offered.append(request.cookies[self.cookie].value.encode())
        return offered
