"""A moto server on loopback, whose buckets can behave as other servers and policies do."""

import contextlib
import io
import logging
import threading
import urllib.parse

from moto.server import create_backend_app
from werkzeug.serving import make_server


def _is_allowed(key, method, query):
    """As under a policy for team/*, where S3 hides whether a key is missing."""
    if not key:
        return method == "GET" and query.get("prefix", [""])[0].startswith("team/")
    return key.startswith("team/")


def _with_habits(moto):
    one_at_a_time = threading.Lock()  # moto checks a condition and writes in two steps

    def application(environ, start_response):
        bucket, _, key = environ["PATH_INFO"][1:].partition("/")
        habit, method = bucket.rpartition("-")[0], environ["REQUEST_METHOD"]
        query = urllib.parse.parse_qs(environ["QUERY_STRING"])
        conditions = [name for name in ("HTTP_IF_MATCH", "HTTP_IF_NONE_MATCH") if name in environ]
        is_limited = habit == "limited" and "Credential=admin" not in environ["HTTP_AUTHORIZATION"]

        def refuse(status, code):
            start_response(status, [("Content-Type", "application/xml")])
            error = f"<Error><Code>{code}</Code><Message>{code}</Message></Error>"
            return [] if method == "HEAD" else [error.encode()]

        # A client that is stopped halfway through a request holds up no other.
        length = int(environ.get("CONTENT_LENGTH") or 0)
        sent = environ["wsgi.input"].read(length)
        if len(sent) < length:
            return refuse("400 Bad Request", "IncompleteBody")
        environ["wsgi.input"] = io.BytesIO(sent)

        if is_limited and not _is_allowed(key, method, query):
            return refuse("403 Forbidden", "AccessDenied")
        if habit == "unconditional" and conditions:
            return refuse("501 Not Implemented", "NotImplemented")
        if habit == "careless-delete" and method == "DELETE":
            environ.pop("HTTP_IF_MATCH", None)
        reply = []
        with one_at_a_time:
            body = list(moto(environ, lambda *head: reply.extend(head)))
        if is_limited and method in ("GET", "HEAD") and reply[0].startswith("404"):
            return refuse("403 Forbidden", "AccessDenied")
        start_response(*reply)
        return body

    return application


@contextlib.contextmanager
def s3_server():
    """Gives storage options. A bucket named HABIT-anything has that habit."""
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, _with_habits(create_backend_app("s3")), threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    try:
        yield {"endpoint_url": f"http://127.0.0.1:{server.port}", "key": "test", "secret": "test"}
    finally:
        server.shutdown()
