"""Real processes for tests: the irdata command, and a scheduler with its workers."""

import contextlib
import json
import os
import subprocess
import sys
import time

import psutil

IRDATA = [sys.executable, "-m", "irdata"]
DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]


def wait_until(condition, seconds=120):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@contextlib.contextmanager
def background(command, **options):
    """A process that is killed at the end, with its children."""
    with subprocess.Popen([str(part) for part in command], **options) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):
                for member in [*psutil.Process(process.pid).children(recursive=True), process]:
                    with contextlib.suppress(psutil.NoSuchProcess):
                        member.kill()


def external_worker(address, folder, environment=None, prefix=()):
    command = [*prefix, *DASK, "worker", address, *LOOPBACK, "--nthreads", "1", "--no-nanny"]
    environment = {**os.environ, **(environment or {})}
    return background(
        [*command, "--no-dashboard"], cwd=folder, env=environment, stderr=subprocess.DEVNULL
    )


@contextlib.contextmanager
def external_cluster(folder, workers=1):
    """`dask scheduler` and `dask worker` in a folder of their own: the address and dashboard."""
    home = folder / "cluster"
    home.mkdir()
    info = home / "scheduler.json"
    command = [*DASK, "scheduler", *LOOPBACK, "--port", "0", "--scheduler-file", info]
    with contextlib.ExitStack() as stack:
        stack.enter_context(background(command, cwd=home, stderr=subprocess.DEVNULL))
        wait_until(lambda: info.exists() and info.read_text().endswith("}"))
        scheduler = json.loads(info.read_text())
        for _ in range(workers):
            stack.enter_context(external_worker(scheduler["address"], home))
        yield scheduler["address"], f"http://127.0.0.1:{scheduler['services']['dashboard']}"
