"""Threads and progress of a fit in memory."""

import time

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import irdata as ir
from irdata.api import progress


def test_threads_change_no_digit_and_leave_blas_as_it_was():
    x, y = ir.Disk().sample(200_000)
    alone = ir.fit(ir.Disk(), x, y, np.exp(x * y), 2, 6)
    with threadpool_limits(2):
        before = threadpool_info()
        shared = ir.fit(ir.Disk(), x, y, np.exp(x * y), 2, 6)
        x[-1] = np.inf
        with pytest.raises(ValueError, match="x holds inf at point 199999"):
            ir.fit(ir.Disk(), x, y, y, 2, 6)
        assert threadpool_info() == before
    np.testing.assert_allclose(shared.coefficients, alone.coefficients, atol=1e-15, rtol=0)


@pytest.mark.parametrize("wanted", [True, None])
def test_progress_is_drawn_after_its_delay_if_wanted_or_on_a_terminal(monkeypatch, capsys, wanted):
    monkeypatch.setattr(progress, "DELAY", 0)
    with progress.Progress(wanted) as shown:
        assert list(shown.counted(iter("ab"), 2)) == ["a", "b"]
        said = ""
        for _ in range(1000 if wanted else 5):
            time.sleep(0.01)
            if "pass 1" in (said := said + capsys.readouterr().err):
                break
    assert ("fitting, pass 1 over the points" in said) == bool(wanted)
