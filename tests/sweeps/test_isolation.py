import os
import signal
import time

import dask
import pytest
from sweeping import DONE, FAILED, SKIPPED, SMALL, assert_finished, computed, run

from irdata.sweeps.isolation import run_apart

LOCAL = {"dashboard_address": "127.0.0.1:0"}


def assert_only_these_failed(found, spec, reasons):
    for label, reason in reasons.items():
        cells = found.sel(function=label)
        assert set(cells.status.values.ravel()) == {FAILED, SKIPPED}
        assert all(reason in text for text in cells.reason.values[cells.status.values == FAILED])
    harmless = {k: f for k, f in spec["functions"].items() if k not in reasons}
    assert_finished(found.sel(function=list(harmless)), computed({**spec, "functions": harmless}))


@pytest.mark.slow
def test_a_function_that_kills_its_worker_fails_only_its_own_cells(tmp_path, capsys):
    spec = {**SMALL, "functions": {"f": "x*y", "deadly": lambda x, y: os._exit(7)}, "seed": [0, 1]}
    found = run(spec, tmp_path / "s.zarr", workers=1, **LOCAL)
    assert_only_these_failed(found, spec, {"deadly": "kills its worker: it exits with status 7"})
    assert "failed: 'deadly' on 'ring'" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("allowed_failures", [0, 3])
def test_many_deadly_functions_take_no_other_with_them(tmp_path, allowed_failures):
    def greedy(x, y):
        hoard = b"x" * 900_000_000
        time.sleep(200)
        return len(hoard)

    functions = {
        "f": "x*y",
        "exits": lambda x, y: os._exit(0),
        "harmless": lambda x, y: x + y,
        "killed": lambda x, y: os.kill(os.getpid(), signal.SIGKILL),
        "ended": lambda x, y: os.kill(os.getpid(), signal.SIGTERM) or time.sleep(200),
        "greedy": greedy,
    }
    spec = {**SMALL, "functions": functions, "seed": [0, 1, 2]}
    cluster = {"kind": "local", "workers": 2, "options": {"memory_limit": "700MiB"}}
    with dask.config.set({"distributed.scheduler.allowed-failures": allowed_failures}):
        found = run(spec, tmp_path / "s.zarr", cluster=cluster, **LOCAL)
    reasons = {"exits": "status 0", "killed": "signal 9", "ended": "signal 15", "greedy": "memory"}
    assert_only_these_failed(found, spec, reasons)


@pytest.mark.slow
def test_a_function_is_not_blamed_for_a_death_that_it_does_not_repeat(tmp_path):
    def unlucky(x, y):
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return x

    found = run({**SMALL, "functions": {"f": unlucky}}, tmp_path / "s.zarr", workers=1, **LOCAL)
    assert (found.status == DONE).sum() == 3


def test_a_process_apart_gives_the_result_or_the_cause_of_its_end():
    assert run_apart(divmod, (7, 2), None) == (3, 1)
    with pytest.raises(ChildProcessError, match="signal 9"):
        run_apart(signal.raise_signal, (signal.SIGKILL,), None)
    with pytest.raises(ChildProcessError, match=r"fills the 1.00 MiB"):
        run_apart(time.sleep, (200,), 2**20)
