import math
import threading
import time

import dask
import pytest
from distributed import LocalCluster
from sweeping import PENDING, SMALL, read, run

import irdata as ir
from irdata.clusters import crew, waiting


def threads_cluster(**options):
    return LocalCluster(
        processes=False,
        dashboard_address="127.0.0.1:0",
        host="127.0.0.1",
        protocol="tcp",
        **options,
    )


def test_a_run_without_workers_says_so_and_ends(tmp_path, capsys):
    with (
        threads_cluster(n_workers=0) as cluster,
        pytest.raises(ir.ClusterError, match=r"gave up after .* --wait"),
    ):
        run(SMALL, tmp_path / "s.zarr", scheduler=cluster.scheduler_address, wait="100ms")
    assert capsys.readouterr().err.count("Waiting for workers") == 1
    assert (read(tmp_path / "s.zarr").status == PENDING).sum() == 6


def test_workers_paused_for_memory_are_named_and_not_awaited_for_ever(
    tmp_path, capsys, monkeypatch
):
    monkeypatch.setitem(crew.LIMIT_SECONDS, "paused", 0.1)
    with (
        dask.config.set({"distributed.worker.memory.spill": False}),
        threads_cluster(n_workers=1, memory_limit="10MiB") as cluster,
        pytest.raises(ir.ClusterError, match=r"gave up .* paused for lack of memory"),
    ):
        run(SMALL, tmp_path / "s.zarr", scheduler=cluster.scheduler_address)
    assert "1 of 1 workers are paused for lack of memory, near their limit of 10.00 MiB" in (
        capsys.readouterr().err
    )


def test_a_long_task_is_told_of_but_not_cut_short(client, tmp_path, capsys, monkeypatch):
    gate = tmp_path / "gate"

    def slow(x, y):
        while not gate.exists():
            time.sleep(0.02)
        return x

    def say(message):
        if message.startswith("No cell has finished for"):
            gate.touch()

    monkeypatch.setattr(crew, "REMINDER_SECONDS", 0.1)
    monkeypatch.setattr(crew, "say", say)
    found = run({**SMALL, "functions": {"f": slow}}, tmp_path / "s.zarr", client, wait=0.01)
    assert not (found.status == PENDING).any()


def test_a_peer_that_never_answers_is_named(monkeypatch, capsys):
    monkeypatch.setattr(waiting, "SILENT_SECONDS", 0)
    monkeypatch.setattr(waiting, "ANSWER_SECONDS", 0.5)
    thaw = threading.Event()
    with pytest.raises(ir.ClusterError, match="no answer from the scheduler"):
        waiting.answer_of("the scheduler", thaw.wait)
    thaw.set()
    assert capsys.readouterr().err == "Waiting for the scheduler to answer\n"


def test_a_wait_is_seconds_or_has_a_unit():
    given = [90, "90", "30m", "2h", "inf", math.inf, None]
    assert list(map(waiting.wait_limit, given)) == [90, 90, 1800, 7200, math.inf, math.inf, None]
    for wrong in "soon", "", 0, -1, "1:30", math.nan:
        with pytest.raises(ValueError, match="no length of time"):
            waiting.wait_limit(wrong)
