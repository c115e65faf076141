import os
import socket
import sys
from concurrent.futures import ThreadPoolExecutor

import dask
import numpy as np
import psutil
import pytest
from distributed import Client
from scratch_clusters import external_cluster, external_worker, wait_until
from sweeping import DONE, SMALL, assert_finished, computed, read, run

import irdata as ir
from irdata.clusters import connection, waiting


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    with external_cluster(tmp_path_factory.mktemp("remote"), workers=0) as (address, _):
        yield address


@pytest.fixture
def remote(scheduler):
    with Client(scheduler, set_as_default=False) as client:
        yield client
        wait_until(lambda: not client.nthreads())


@pytest.mark.slow
def test_workers_need_not_see_the_clients_disk(remote, tmp_path, tmp_path_factory):
    x, y = ir.Annulus().sample(200)
    np.savetxt(tmp_path / "map.txt", np.column_stack([x, y, np.sin(x)]))
    functions = {"map": {"file": tmp_path / "map.txt"}, "f": "x*y", "g": lambda x, y: x}
    spec, hidden = {**SMALL, "functions": functions, "seed": [0, 1]}, str(tmp_path)

    def hide_folder():
        def refuse(event, arguments):
            if event.startswith(("open", "os.")) and hidden in str(arguments[:1]):
                raise FileNotFoundError(arguments[0])

        sys.addaudithook(refuse)
        stat = os.stat  # it has no audit event
        os.stat = lambda path, **options: refuse("open", (path,)) or stat(path, **options)

    with external_worker(remote.scheduler.address, tmp_path_factory.mktemp("worker")):
        remote.wait_for_workers(1)
        remote.run(hide_folder)
        with pytest.raises(FileNotFoundError):
            remote.submit((tmp_path / "map.txt").read_text).result()
        with dask.config.set(scheduler=remote):
            found = ir.run(spec, tmp_path / "s.zarr", remote, page=False).compute()
            with pytest.raises(ir.StoreError, match="this Dask worker cannot see it"):
                ir.open_store(tmp_path / "s.zarr").rmse.compute()
    assert_finished(found, computed(spec))


def other_irdata(folder, source):
    (folder / "other" / "irdata").mkdir(parents=True)
    (folder / "other" / "irdata" / "__init__.py").write_text(source)
    return {"PYTHONPATH": str(folder / "other")}


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("raise ModuleNotFoundError('No module named irdata')", "irdata is missing"),
        ("__version__ = '0.0.1'", "different irdata: its version is 0.0.1"),
    ],
)
def test_a_missing_or_different_irdata_is_refused_at_once(remote, tmp_path, source, message):
    with external_worker(remote.scheduler.address, tmp_path, other_irdata(tmp_path, source)):
        remote.wait_for_workers(1)
        with pytest.raises(ir.ClusterError, match=message):
            run(SMALL, tmp_path / "s.zarr", remote)
    assert not (tmp_path / "s.zarr").exists()


def test_a_worker_that_joins_later_is_checked_before_its_results_count(remote, tmp_path):
    real = os.path.dirname(ir.__file__)
    source = (
        f"__path__ = [{real!r}]; __file__ = {ir.__file__!r}; __version__ = {ir.__version__!r}\n"
        "from irdata.clusters import identity; identity.SOURCE_DIGEST = 'edited'"
    )
    with ThreadPoolExecutor() as pool:
        running = pool.submit(run, SMALL, tmp_path / "s.zarr", remote)
        wait_until((tmp_path / "s.zarr").exists)
        with (
            external_worker(remote.scheduler.address, tmp_path, other_irdata(tmp_path, source)),
            pytest.raises(ir.ClusterError, match="its source digest is edited"),
        ):
            running.result(120)
    assert not (read(tmp_path / "s.zarr").status == DONE).any()


def test_an_unreachable_scheduler_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.5)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(ir.ClusterError, match=f"cannot reach a scheduler at {address}"):
            run(SMALL, tmp_path / "s.zarr", scheduler=address)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_lost_scheduler_ends_the_run(tmp_path):
    with ThreadPoolExecutor() as pool:
        with external_cluster(tmp_path, workers=0) as (address, _):
            running = pool.submit(run, SMALL, tmp_path / "s.zarr", scheduler=address)
            wait_until((tmp_path / "s.zarr").exists)
        with pytest.raises(ir.ClusterError, match="the same command resumes"):
            running.result(120)


@pytest.mark.slow
def test_a_scheduler_that_falls_silent_ends_the_run(remote, tmp_path, monkeypatch):
    monkeypatch.setattr(waiting, "ANSWER_SECONDS", 2)
    frozen = psutil.Process(remote.run_on_scheduler(os.getpid))
    with ThreadPoolExecutor() as pool:
        running = pool.submit(run, SMALL, tmp_path / "s.zarr", scheduler=remote.scheduler.address)
        wait_until((tmp_path / "s.zarr").exists)
        frozen.suspend()
        try:
            with pytest.raises(ir.ClusterError, match="no answer from the scheduler in 2 s"):
                running.result(120)
        finally:
            frozen.resume()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scheduler": "tcp://127.0.0.1:1", "workers": 2}, "workers has no effect"),
        ({"workers": 0}, "workers=0"),
        ({"client": "tcp://127.0.0.1:1"}, "use scheduler="),
        ({"dashboard_address": "here"}, "give HOST:PORT"),
        ({"cluster": "slrum"}, "did you mean 'slurm'"),
        ({"cluster": {"kind": "pbs"}}, "kind: 'pbs' is unknown"),
        ({"cluster": {"kind": "slurm"}}, "cluster: options: .*cores"),
    ],
)
def test_a_wrong_choice_of_cluster_is_refused(tmp_path, options, message):
    with pytest.raises(ValueError, match=message):
        run(SMALL, tmp_path / "s.zarr", **options)
    assert not list(tmp_path.iterdir())


def test_a_local_cluster_has_one_blas_thread_and_leaves_no_trace(tmp_path, monkeypatch, capsys):
    def threads(x, y):
        return int(os.environ["OMP_NUM_THREADS"])

    monkeypatch.setenv("OMP_NUM_THREADS", "7")
    before, children = dict(os.environ), psutil.Process().children()
    options = {"cluster": "local", "workers": 1, "dashboard_address": ":0", "progress": True}
    ds = run({**SMALL, "functions": {"f": threads}}, tmp_path / "s.zarr", **options)
    assert ir.cell_fit(ds, m=2, r=4)(0.5, 0.5) == pytest.approx(1)
    assert dict(os.environ) == before
    new = set(psutil.Process().children()) - set(children)
    assert not [child for child in new if "spawn_main" in " ".join(child.cmdline())]
    shown = capsys.readouterr().err
    assert "Dashboard: http://127.0.0.1:" in shown
    assert "3/3" in shown


@pytest.mark.slow
def test_local_workers_run_the_users_preload_and_mute_a_cut_heartbeat(tmp_path):
    def logs(message):
        import logging

        return bool(logging.getLogger("distributed.worker").filter(logging.makeLogRecord(message)))

    (tmp_path / "preload.py").write_text("import os\nos.environ['PRELOADED'] = 'yes'\n")
    with (
        dask.config.set({"distributed.worker.preload": [str(tmp_path / "preload.py")]}),
        connection.Target.of(None, None, None, 1, ":0").connected() as local,
    ):
        assert local.submit(os.getenv, "PRELOADED").result() == "yes"
        cut = {"msg": "Failed to communicate with scheduler during heartbeat."}
        assert local.gather(local.map(logs, [cut, {"msg": "other"}])) == [False, True]


def test_the_cluster_holds_few_point_sets_however_many_seeds(client, tmp_path):
    def watch(dask_scheduler):
        from distributed import SchedulerPlugin

        class Peak(SchedulerPlugin):
            most = 0

            def update_graph(self, scheduler, **_):
                self.most = max(self.most, sum("sample" in key[0] for key in scheduler.tasks))

        dask_scheduler.add_plugin(Peak(), name="peak")

    client.run_on_scheduler(watch)
    ds = run({**SMALL, "seed": range(40)}, tmp_path / "s.zarr", client)
    most = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.plugins.pop("peak").most)
    assert (ds.status == DONE).sum() == 240
    assert 0 < most <= 10
