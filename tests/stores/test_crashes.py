"""Real processes and real kills. IRDATA_EVERY_CRASH=1 tries every change to the disk."""

import itertools
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from crashing import DISK_ERROR, exit_status_of_run
from scratch_clusters import background, is_alive, wait_until
from sweeping import (
    DONE,
    PENDING,
    SMALL,
    assert_done_cells_are_right,
    assert_finished,
    assert_kept_bit_for_bit,
    computed,
    gated,
    read,
    run,
)

import irdata as ir

GROWN = {**SMALL, "m": [1, 2, 4], "r": [4, 6, 9, 8], "seed": [0, 1]}
TWO_DOMAINS = {"ring": SMALL["domains"]["ring"], "wide": {"shape": "disk", "radius": 2}}
EXIT_STATUS = {
    signal.SIGKILL: -9,
    signal.SIGINT: 130,
    "disk full": DISK_ERROR,
    "file limit": DISK_ERROR,
}


@pytest.fixture(scope="module")
def survives(client, tmp_path_factory):
    """A check of one crash, which gives False if the run ends before that moment."""
    expected, first = computed(GROWN), tmp_path_factory.mktemp("first") / "s.zarr"
    before = run(SMALL, first, client)

    def check(extending, mishap, at):
        store = tmp_path_factory.mktemp("crash") / "s.zarr"
        if extending:
            shutil.copytree(first, store)
        found = exit_status_of_run(GROWN, store, client.scheduler.address, mishap, at)
        if found == 0:
            return False
        assert found == EXIT_STATUS[mishap]
        left = read(store) if extending or store.exists() else None
        after = run(GROWN, store, client)
        assert_finished(after, expected)
        if left is not None:
            assert_done_cells_are_right(left, expected)
            assert_kept_bit_for_bit(left, after)
        if extending:
            assert_kept_bit_for_bit(before, left)
        assert list(store.parent.iterdir()) == [store]
        return True

    return check


@pytest.mark.parametrize(
    ("extending", "mishap", "at"),
    [
        (False, signal.SIGKILL, 20),
        (True, signal.SIGKILL, 20),
        (True, signal.SIGKILL, 65),
        (True, signal.SIGKILL, 135),
        (False, signal.SIGINT, 85),
        (True, "disk full", 130),
        (True, "file limit", 1000),
    ],
)
def test_nothing_is_lost_in_a_crash(survives, extending, mishap, at):
    assert survives(extending, mishap, at)


@pytest.mark.slow
@pytest.mark.timeout(3600)
@pytest.mark.parametrize("extending", [False, True], ids=["creation", "extension"])
@pytest.mark.parametrize(
    ("mishap", "stride"),
    [(signal.SIGKILL, 9), (signal.SIGINT, 29), ("disk full", 23)],
    ids=["kill", "interrupt", "disk full"],
)
def test_nothing_is_lost_at_any_moment(survives, extending, mishap, stride):
    for at in itertools.count(1, 1 if os.environ.get("IRDATA_EVERY_CRASH") else stride):
        if not survives(extending, mishap, at):
            break
    assert at > 45


@pytest.mark.slow
@pytest.mark.parametrize("limit", [0, 8000])
def test_a_write_that_is_cut_short_harms_nothing(survives, limit):
    assert survives(True, "file limit", limit)


def has_done_cells(store):
    return store.exists() and (read(store).status == DONE).any()


# It has no __main__ guard, on purpose.
SCRIPT = """
import sys
import irdata as ir
from sweeping import SMALL, gated
print("script ran", flush=True)
functions = {{"f": gated("gate"), "own": lambda x, y: x + y}}
spec = {{**SMALL, "domains": {domains}, "functions": functions}}
try:
    ir.run(spec, "s.zarr", workers=2, dashboard_address="127.0.0.1:0", page=False)
except KeyboardInterrupt:
    sys.exit(130)
"""


@pytest.mark.parametrize(
    "victim", ["client", *(pytest.param(v, marks=pytest.mark.slow) for v in ("group", "workers"))]
)
def test_a_local_cluster_ends_with_its_client_and_survives_its_workers(client, tmp_path, victim):
    (tmp_path / "script.py").write_text(SCRIPT.format(domains=TWO_DOMAINS))
    store, gate = tmp_path / "s.zarr", tmp_path / "gate"
    spec = {**SMALL, "domains": TWO_DOMAINS, "functions": {"f": gated(gate)}}
    options = {
        "cwd": tmp_path,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.STDOUT,
        "start_new_session": True,
    }
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[1])}
    with background([sys.executable, "script.py"], env=environment, **options) as process:
        wait_until(lambda: (tmp_path / "gate.reached").exists() and has_done_cells(store))
        parent = psutil.Process(process.pid)
        children = parent.children(recursive=True)
        sockets = [s for p in (parent, *children) for s in p.net_connections()]
        assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}
        with pytest.raises(ir.StoreError, match="another run is writing"):
            run(spec, store, client)
        during = read(store)
        assert (during.status.sel(domain="wide", m=2) == PENDING).all()

        if victim == "client":
            process.kill()
        elif victim == "group":
            os.killpg(process.pid, signal.SIGINT)
        else:
            for child in children:
                if "spawn_main" in " ".join(child.cmdline()):
                    child.kill()
            gate.touch()
        assert process.wait(120) == {"client": -9, "group": 130, "workers": 0}[victim]
        wait_until(lambda: not any(map(is_alive, children)))
        output = process.stdout.read()
        assert output.count(b"script ran") == 1
        assert victim != "group" or b"Traceback" not in output

    gate.touch()
    after = run(spec, store, client)
    assert_kept_bit_for_bit(during, after)
    assert_finished(after.sel(function=["f"]), computed(spec))


def test_a_second_writer_in_the_same_process_is_refused(client, tmp_path):
    spec = {**SMALL, "domains": TWO_DOMAINS, "functions": {"f": gated(tmp_path / "gate")}}
    with ThreadPoolExecutor() as pool:
        first = pool.submit(run, spec, tmp_path / "s.zarr", client)
        try:
            wait_until((tmp_path / "gate.reached").exists)
            with pytest.raises(ir.StoreError, match="another run is writing"):
                run(spec, tmp_path / "s.zarr", client)
        finally:
            (tmp_path / "gate").touch()
        assert (first.result().status == DONE).sum() == 6
