"""Stores behind a web server that lists nothing and wants a token."""

import base64
import functools
import http.server
import threading
from pathlib import Path

import pytest
import xarray as xr
from sweeping import SMALL, run

import irdata as ir

KEPT = Path(__file__).parents[1] / "fixtures" / "b237766"
BEARER = {"headers": {"Authorization": "Bearer s3cret"}}


class Guarded(http.server.SimpleHTTPRequestHandler):
    def send_head(self):
        basic = "Basic " + base64.b64encode(b":s3cret").decode()
        if self.headers["Authorization"] not in (basic, "Bearer s3cret"):
            return self.send_error(401)
        return super().send_head()

    def list_directory(self, path):
        self.send_error(403)

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def host():
    handler = functools.partial(Guarded, directory=KEPT)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.parametrize(("userinfo", "options"), [(":s3cret@", None), ("", BEARER)])
def test_a_store_is_read_without_listings(host, userinfo, options):
    found = ir.open_store(f"http://{userinfo}{host}/sweep.zarr/", storage_options=options)
    kept = ir.open_store(KEPT / "sweep.zarr")
    xr.testing.assert_identical(found.compute(scheduler="sync"), kept.compute(scheduler="sync"))


@pytest.mark.parametrize(
    ("url", "message"),
    [("http://:wr0ng@{}/sweep.zarr", "wants a valid token"), ("http://:s3cret@{}/no", "not exist")],
)
def test_a_refusal_names_its_cause_and_not_the_token(host, url, message):
    with pytest.raises(ir.StoreError, match=message) as caught:
        ir.open_store(url.format(host))
    assert f"http://{host}/" in str(caught.value)


def test_a_run_into_a_web_address_is_refused(host):
    with pytest.raises(ir.StoreError, match="HTTP is for reading"):
        run(SMALL, f"http://{host}/new.zarr", storage_options=BEARER)
