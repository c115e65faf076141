"""Who is answered, and which files. Every server here listens on loopback."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr
from scratch_clusters import IRDATA, background
from serving import fetch, served
from sweeping import files_of, read

import irdata as ir
from irdata.cli import main

TOKEN = "open-sesame"
EVERY_ROUTE = [
    "/",
    "/api/stores",
    "/api/stores/a.zarr",
    "/api/stores/a.zarr/cells.csv",
    "/stores/a.zarr/zarr.json",
    "/plots?store=a.zarr",
    "/static/js/bokeh.min.js",
]


@pytest.fixture(scope="module")
def guarded(results):
    with served(results, TOKEN) as url:
        yield url


def test_every_route_needs_the_token(guarded):
    for path in [*EVERY_ROUTE, "/plots/ws", "/plots/autoload.js", "/absent", "/?token=wrong"]:
        for headers in {}, {"Authorization": "Bearer wrong"}, {"Authorization": "Basic é"}:
            assert fetch(guarded, path, **headers).status == 401
    for path in EVERY_ROUTE:
        assert fetch(guarded, path, Authorization=f"Bearer {TOKEN}").status == 200
    assert fetch(guarded, f"/api/stores/a.zarr/cells.csv?r=8&token={TOKEN}").status == 200


def test_a_cookie_serves_only_the_pages_of_this_server(guarded):
    reply = fetch(guarded, f"/plots?store=a.zarr&token={TOKEN}", Accept="text/html")
    assert (reply.status, reply.headers["Location"]) == (302, "./plots?store=a.zarr")
    cookie = reply.headers["Set-Cookie"].partition(";")[0]
    assert fetch(guarded, "/", Cookie=cookie, Origin=guarded).status == 200
    assert fetch(guarded, "/", Cookie=cookie, Origin="http://127.0.0.1").status == 401


def test_clients_take_the_token_in_the_url_or_a_header(results, guarded, capsys):
    local, store = read(results / "a.zarr"), f"{guarded}/stores/a.zarr"
    with_token = store.replace("://", f"://:{TOKEN}@")
    xr.testing.assert_identical(read(with_token), local)
    options = {"headers": {"Authorization": f"Bearer {TOKEN}"}}
    assert ir.open_store(store, storage_options=options).sizes == local.sizes
    assert ir.find_stores(f"{guarded}/?token={TOKEN}", function="g") == [with_token]
    assert main(["status", with_token]) == 0
    for command in ["status", store], ["catalog", guarded]:
        assert main(command) == 2
        assert "token" in capsys.readouterr().err


def test_without_a_token_only_the_names_of_loopback_are_answered(url):
    assert fetch(url, "/api/stores", Host="localhost:9000").status == 200  # through a tunnel
    assert fetch(url, "/api/stores", Host="elsewhere.example").status == 403


@pytest.mark.parametrize("address", ["0.0.0.0:0", "[::]:0", "0:0", "192.0.2.1:0"])
def test_another_address_is_refused_without_a_token(results, address, capsys, monkeypatch):
    monkeypatch.setenv("IRDATA_TOKEN", "")
    monkeypatch.setattr("irdata.service.server.bind_sockets", lambda *_: pytest.fail("it listens"))
    assert main(["serve", str(results), "--address", address]) == 2
    assert "needs a token" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("folder", "options", "cause"),
    [
        ("absent", [], "is no folder"),
        ("a.zarr", [], "is itself a store"),
        (".", ["--token", ""], "token must fit"),
        (".", ["--token", "a/b"], "token must fit"),
        (".", ["--max-values", "0"], "allows nothing"),
    ],
)
def test_bad_arguments_are_refused(results, folder, options, cause, capsys):
    assert main(["serve", str(results / folder), *options]) == 2
    assert cause in capsys.readouterr().err


def test_the_command_takes_its_token_from_the_environment_and_ends_on_sigterm(results):
    options = {"env": os.environ | {"IRDATA_TOKEN": TOKEN}, "stdout": subprocess.PIPE, "text": True}
    with background([*IRDATA, "serve", results], **options) as server:
        url, _, query = server.stdout.readline().strip().partition("/?")
        assert url.startswith("http://127.0.0.1:")
        assert [fetch(url, f"/api/stores?{q}").status for q in ("", query)] == [401, 200]
        server.terminate()
        assert server.wait() == 0


def test_nothing_but_the_stores_under_the_folder_is_served(own):
    folder, url = own
    store, outside = folder / "a.zarr", folder.with_name("served-not")
    for copy in outside / "b.zarr", folder / ".hidden" / "c.zarr":
        shutil.copytree(store, copy)
    for note in folder / "note.txt", outside / "note.txt", store / "note.txt", store / "rmse" / "x":
        note.write_text("private")
    xr.Dataset({"x": ("t", [1])}).to_zarr(folder / "other.zarr", consolidated=False)
    (folder / "out").symlink_to(outside)
    (folder / "out.zarr").symlink_to(outside / "b.zarr")
    (folder / "hidden.zarr").symlink_to(folder / ".hidden" / "c.zarr")
    (folder / "loop").symlink_to(folder)
    (folder / "alias.zarr").symlink_to(store)
    (folder / "hollow.zarr").mkdir()
    (folder / "hollow.zarr" / "zarr.json").symlink_to(outside / "b.zarr" / "zarr.json")

    catalog = json.loads(fetch(url, "/api/stores").body)
    assert [one["name"] for one in catalog["stores"]] == ["a.zarr", "alias.zarr"]
    assert catalog["unreadable"] == []
    for name in (
        *("out.zarr", "out/b.zarr", "hidden.zarr", ".hidden/c.zarr", "other.zarr", "hollow.zarr"),
        *("../served-not/b.zarr", "%2e%2e%2fserved-not/b.zarr", "a.zarr/../../served-not/b.zarr"),
        *(f"{outside}/b.zarr", "a.zarr%00", "n" * 300),
    ):
        for route in "/stores/{}/zarr.json", "/api/stores/{}/cells.csv", "/plots?store={}":
            assert fetch(url, route.format(name)).status == 404, route.format(name)
    for path in "note.txt", "a.zarr/note.txt", "a.zarr/rmse/x", "a.zarr/../note.txt":
        assert fetch(url, f"/stores/{path}").status == 404


@pytest.mark.parametrize("kind", ["link", "linked folder", "pipe"])
def test_a_chunk_that_is_no_file_of_the_store_is_refused_and_not_read_as_blank(own, kind):
    folder, url = own
    array, elsewhere = folder / "a.zarr" / "rmse", folder / "rmse"
    (chunk,) = (file for file in files_of(array) if file.name != "zarr.json")
    if kind == "linked folder":
        array.symlink_to(array.rename(elsewhere))
    elif kind == "link":
        chunk.symlink_to(chunk.rename(elsewhere))
    else:
        chunk.unlink()
        os.mkfifo(chunk)
    assert fetch(url, f"/stores/{chunk.relative_to(folder)}").status == 403
    assert fetch(url, "/api/stores/a.zarr/cells.csv").status == 403


IN_A_NAMESPACE = """
import subprocess, sys
from scratch_clusters import IRDATA, background
from serving import fetch

subprocess.run("ip link set lo up && ip address add 192.0.2.1 dev lo", shell=True, check=True)
command = [*IRDATA, *sys.argv[1:], "--address", "0.0.0.0:8000"]
with background(command, stdout=subprocess.PIPE, text=True) as server:
    query = server.stdout.readline().strip().partition("?")[2]
    print(*(fetch("http://192.0.2.1:8000", path).status for path in ("/", "/?" + query)))
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "answers"),
    [(["serve", ".", "--token", TOKEN], "401 200\n"), (["view", "a.zarr"], "200 200\n")],
)
def test_every_interface_of_a_network_of_its_own(results, command, answers):
    isolated = ["unshare", "--map-root-user", "--net"]
    if not all(map(shutil.which, ("unshare", "ip"))) or subprocess.call([*isolated, "true"]):
        pytest.skip("network namespaces cannot be made here")
    done = subprocess.run(
        [*isolated, sys.executable, "-c", IN_A_NAMESPACE, *command],
        cwd=results,
        env=os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])},
        capture_output=True,
        text=True,
    )
    assert done.stdout == answers, done.stderr
    assert ("anyone who can reach" in done.stderr) == (command[0] == "view")
