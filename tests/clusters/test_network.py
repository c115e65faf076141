"""A client, a scheduler and two workers, each on a host of its own."""

import contextlib
import json
import os
import sys
from pathlib import Path

import pytest
from namespaces import network
from scratch_clusters import DASK, background, wait_until
from sweeping import DONE, SMALL, assert_finished, assert_kept_bit_for_bit, computed, read

pytestmark = [pytest.mark.slow, pytest.mark.timeout(600)]

# On a domain wider than 1, the function names its host and waits for a file.
RUN = """
import json, os, sys, time
from distributed import Client
import irdata as ir

def gated(x, y):
    if abs(x).max() > 1:
        open("reached-" + os.environ["TEST_HOST"], "w").close()
        while not os.path.exists("gate"):
            time.sleep(0.05)
    return x * y

with Client(sys.argv[2], timeout=120) as client:
    client.wait_for_workers(2)
spec = json.loads(sys.argv[1]) | {"functions": {"f": gated}}
ir.run(spec, "s.zarr", scheduler=sys.argv[2])
"""
SPEC = {
    **SMALL,
    "domains": {**SMALL["domains"], "wide": {"shape": "disk", "radius": 2}},
    "functions": {"f": "x*y"},
    "seed": [0, 1, 2, 3],
}


def has_done_cells():
    with contextlib.suppress(OSError, ValueError):
        return (read("s.zarr").status == DONE).any()


@contextlib.contextmanager
def held_run():
    """The client's process and the hosts, once both workers are in the middle of a task."""
    with contextlib.ExitStack() as stack:
        client, scheduler, *workers = stack.enter_context(network(4))
        address = f"tcp://{scheduler.address}:8786"

        def start(host, *command, **options):
            environment = {**os.environ, "TEST_HOST": host.name}
            return stack.enter_context(
                background(host.command(*command), env=environment, **options)
            )

        def bound_to(host):
            return ["--host", host.address, "--dashboard-address", "127.0.0.1:0"]

        start(scheduler, *DASK, "scheduler", *bound_to(scheduler))
        for host in workers:
            start(host, *DASK, "worker", address, "--nthreads", 1, *bound_to(host))
        log = stack.enter_context(open("log", "w"))
        process = start(client, sys.executable, "-c", RUN, json.dumps(SPEC), address, stderr=log)
        wait_until(lambda: all(Path(f"reached-{host.name}").exists() for host in workers), 240)
        wait_until(has_done_cells)
        yield process, scheduler, workers


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_worker_that_is_cut_off_costs_no_cell():
    with held_run() as (process, _, workers):
        before = read("s.zarr")
        workers[0].cut_off()
        Path("gate").touch()
        assert process.wait(400) == 0, Path("log").read_text()
    assert f"Lost the worker at tcp://{workers[0].address}:" in Path("log").read_text()
    assert_finished(read("s.zarr"), computed(SPEC))
    assert_kept_bit_for_bit(before, read("s.zarr"))


def test_a_scheduler_that_is_cut_off_ends_the_run():
    with held_run() as (process, scheduler, _):
        before = read("s.zarr")
        scheduler.cut_off()
        assert process.wait(400) == 1
    log = Path("log").read_text()
    assert "Waiting for the scheduler to answer" in log
    assert "ClusterError: lost the scheduler" in log
    assert_kept_bit_for_bit(before, read("s.zarr"))
