"""`irdata serve` in a thread of the test's process, and plain requests to it."""

import asyncio
import contextlib
import http.client
import queue
import threading
from typing import NamedTuple
from urllib.parse import urlsplit

from irdata.service.server import Listener, serve_folder


@contextlib.contextmanager
def served(folder, token=None, limit=5_000_000):
    """The server's URL, with no slash at its end."""
    links, loop = queue.SimpleQueue(), asyncio.new_event_loop()
    task = loop.create_task(
        serve_folder(str(folder), Listener("127.0.0.1", 0, token, links.put), limit)
    )

    def work():
        with asyncio.Runner(loop_factory=lambda: loop) as runner:
            runner.run(asyncio.wait([task]))
        links.put(None)

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    try:
        yield (links.get() or task.result()).rpartition("/")[0]
    finally:
        if thread.is_alive():
            loop.call_soon_threadsafe(task.cancel)
        thread.join()


class Reply(NamedTuple):
    status: int
    body: bytes
    headers: http.client.HTTPMessage


def fetch(url, path, method="GET", **headers):
    """The path goes as it is written."""
    with contextlib.closing(http.client.HTTPConnection(urlsplit(url).netloc)) as connection:
        connection.request(method, path, headers=headers)
        reply = connection.getresponse()
        return Reply(reply.status, reply.read(), reply.headers)
