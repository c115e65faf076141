"""A request that gets no answer, and why."""

from http import HTTPStatus

from tornado.web import HTTPError


class Refused(HTTPError):
    """`message` is for the reader, so it names nothing of the server's disk."""

    def __init__(self, status: HTTPStatus, message: str) -> None:
        # Zarr clients show only the status line, which takes one line of plain ASCII.
        line = " ".join(message.encode("ascii", "replace").decode().split())[:200]
        super().__init__(status, reason=line if line.isprintable() else None)
        self.message = message
