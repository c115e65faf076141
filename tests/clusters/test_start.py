"""The command's own way to start a local cluster."""

import contextlib
import os
import signal
import subprocess
import sys
import urllib.request

import psutil
import pytest
import yaml
from scratch_clusters import IRDATA, background, is_alive, wait_until
from sweeping import DONE, SMALL, assert_finished, computed, read

from irdata.clusters.connection import Target

LOCAL = ["--workers", "2", "--dashboard-address", "127.0.0.1:0"]
FORKED = """
import sys
from irdata.clusters import head_start
head_start.give("irdata.sweeps.preload")
from irdata.clusters.connection import Target

def facts():
    import sys, threadpoolctl
    threads = {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
    return "irdata.sweeps.preload" in sys.modules, threads

with Target.of(None, None, None, 1, "127.0.0.1:0").connected() as client:
    print(*client.submit(facts).result(), "bokeh" in sys.modules)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only there do workers fork")
def test_forked_workers_have_their_imports_and_one_thread_and_ignore_the_folder(tmp_path):
    (tmp_path / "pandas.py").write_text("raise SystemExit('a file of the user was imported')")
    environment = {**os.environ, "OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2"}
    command = [sys.executable, "-P", "-c", FORKED]
    shown = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
    assert shown == "True {1} False\n"


def test_the_dashboard_is_whole_at_the_first_request():
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    cluster = {"kind": "local", "options": {"n_workers": 0}}
    with Target.of(None, None, cluster, None, "127.0.0.1:0").connected() as client:
        link = client.dashboard_link
        page = direct.open(link.removesuffix("status"))
        assert (page.url, b"docs_json" in page.read()) == (link, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("victim", "status"), [("client", -9), ("terminal", 130), ("term", 143), ("workers", 0)]
)
def test_the_commands_workers_end_with_it_and_it_survives_them(tmp_path, victim, status):
    spec = {**SMALL, "seed": list(range(150))}
    (tmp_path / "spec.yaml").write_text(yaml.safe_dump(spec))
    store = tmp_path / "small.zarr"

    def has_begun():
        with contextlib.suppress(OSError, ValueError, KeyError, AttributeError):
            return (read(store).status == DONE).any()

    options = {"cwd": tmp_path, "stderr": subprocess.PIPE, "start_new_session": True}
    with background([*IRDATA, "run", "spec.yaml", *LOCAL], **options) as process:
        wait_until(has_begun)
        family = psutil.Process(process.pid).children(recursive=True)
        if victim == "workers":
            workers = [member for member in family if member.ppid() != process.pid]
            assert len(workers) == 2
            for worker in workers:
                worker.kill()
        elif victim == "terminal":
            os.killpg(process.pid, signal.SIGINT)
        else:
            process.send_signal(signal.SIGKILL if victim == "client" else signal.SIGTERM)
        assert process.wait(200) == status
        wait_until(lambda: not any(map(is_alive, family)))
        assert status <= 0 or b"Traceback" not in process.stderr.read()
    if not status:
        assert_finished(read(store), computed(spec))
