"""What reaches the scheduler, and what happens when nothing can."""

import pickle
import sys
import urllib.request

import numpy as np
import pytest
from dask.utils import key_split
from distributed import Client, LocalCluster, get_task_stream
from scratch_clusters import wait_until

import irdata as ir
from irdata.dashboards import plugin
from irdata.dashboards.board import FIELDS, Outline, Results
from irdata.dashboards.live import LivePage, page_link
from irdata.dashboards.reading import public_name, stored_board
from irdata.specs.spec import load_spec
from irdata.stores import planning, schema
from irdata.stores.location import Location
from irdata.stores.schema import Status


@pytest.fixture
def own_client(request):
    """A scheduler in this process, which no other test has touched."""
    options = {"n_workers": 1, "processes": False, "host": "127.0.0.1", "protocol": "tcp"}
    listening = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    scheduler = getattr(request, "param", {})
    with (
        LocalCluster(**options, **listening, scheduler_kwargs=scheduler) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


def boards(client):
    return client.cluster.scheduler.plugins[plugin.Runs.name].boards


def warnings_of_a_whole_run(spec, folder, client, capsys):
    dataset = ir.run(spec, folder / "store.zarr", client, progress=False)
    assert (dataset.status.compute(scheduler="synchronous") == Status.DONE).sum() == 10
    return [line for line in capsys.readouterr().err.splitlines() if "irdata: warning" in line]


def test_dask_shows_our_task_names(client, small_spec, tmp_path):
    with get_task_stream(client) as stream:
        ir.run(small_spec, tmp_path / "store.zarr", client, progress=False)
    names = {key_split(task["key"]) for task in stream.data}
    assert names == {"sample", "evaluate", "factor", "constrain", "solve", "store"}


def test_second_run_shows_the_cells_of_the_first(own_client, small_spec, tmp_path):
    store = tmp_path / "store.zarr"
    functions = small_spec["functions"] | {"broken": "log(x)"}
    ir.run(small_spec | {"functions": functions}, store, own_client, progress=False)
    spec = small_spec | {"functions": dict(reversed(functions.items())), "r": [4, 5, 8]}
    dataset = ir.run(spec, store, own_client, progress=False)

    first, second = boards(own_client).values()
    assert first.labels["r"] == [3, 4, 6, 8]
    assert not second.running
    own = dataset.sel(function=["broken", "smooth"], r=[4, 5, 8]).compute(scheduler="synchronous")
    np.testing.assert_array_equal(second.status.squeeze(), own.status.squeeze())
    np.testing.assert_array_equal(second.errors["mre"].squeeze(), own.mre.squeeze())
    reasons = np.array(second.reasons)[second.reason_codes]
    assert reasons.squeeze().tolist() == own.reason.squeeze().values.tolist()
    np.testing.assert_array_equal(
        stored_board(ir.open_store(store), "").errors["rmse"].squeeze(),
        dataset.rmse.squeeze().compute(scheduler="synchronous"),
    )


@pytest.mark.parametrize("own_client", [{"dashboard": False}], indirect=True)
def test_sweep_runs_without_a_dashboard(own_client, small_spec, tmp_path, capsys):
    (warning,) = warnings_of_a_whole_run(small_spec, tmp_path, own_client, capsys)
    assert "started without a dashboard" in warning


def test_sweep_runs_without_bokeh(own_client, small_spec, tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "bokeh.server.tornado", None)
    (warning,) = warnings_of_a_whole_run(small_spec, tmp_path, own_client, capsys)
    assert "bokeh" in warning


def test_sweep_runs_if_dask_has_changed(own_client, small_spec, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("distributed.dashboard.scheduler.template_variables", lambda _: {})
    (warning,) = warnings_of_a_whole_run(small_spec, tmp_path, own_client, capsys)
    assert "this version of Dask" in warning


def test_lost_connection_is_told_once_and_ends_the_run(own_client, small_spec, tmp_path, capsys):
    location, page = Location(tmp_path / "store.zarr"), LivePage()
    with Client(own_client.scheduler.address, set_as_default=False) as doomed:
        page.started(doomed, planning.plan(load_spec(small_spec), location), location)
        wait_until(lambda: "Live page" in capsys.readouterr().err)
    for _ in range(3):
        page.stored(np.zeros((6, 1), int), schema.blank_cells((1,), (), 3))
    page.ended()
    assert capsys.readouterr().err.count("irdata: warning") == 1
    wait_until(lambda: not boards(own_client)[1].running)


@pytest.mark.parametrize("own_client", [{"http_prefix": "/team/dask"}], indirect=True)
def test_page_lies_under_the_dashboard_prefix(own_client, small_spec, tmp_path, capsys):
    ir.run(small_spec, tmp_path / "store.zarr", own_client)
    link = capsys.readouterr().err.partition("Live page: ")[2].split()[0]
    assert link.endswith("/team/dask/irdata?run=1")
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(link) as response:
        assert b'href="irdata"' in response.read()


@pytest.mark.parametrize(
    ("dashboard", "prefix", "page"),
    [
        ("http://127.0.0.1:1/status", "", "http://127.0.0.1:1/irdata"),
        ("http://127.0.0.1:1/a/status", "/a", "http://127.0.0.1:1/a/irdata"),
        ("/proxy/8787/status", "", "/proxy/8787/irdata"),
    ],
)
def test_link_follows_the_template_of_dask(dashboard, prefix, page):
    assert page_link(dashboard, prefix) == page


def test_old_runs_are_dropped_but_never_a_running_one(small_spec):
    grid, runs = load_spec(small_spec).grid, plugin.Runs()
    outline = pickle.dumps(Outline("", "", grid.labels, np.zeros(grid.shape, np.int8)))
    running = runs.begin(outline, "one")
    for _ in range(20):
        runs.end(runs.begin(outline, "another"))
    assert running in runs.boards
    assert len(runs.boards) == plugin.ENDED_RUNS_KEPT + 2


def test_updates_carry_no_coefficients():
    results = Results.of(np.zeros((6, 1000), int), schema.blank_cells((1000,), (), 2000))
    assert set(results.fields) == set(FIELDS)
    assert len(pickle.dumps(results)) < 100 * 1000


def test_store_is_named_without_its_secrets():
    assert public_name(Location("memory://me:secret@place/a.zarr?token=1")) == (
        "memory://place/a.zarr"
    )
