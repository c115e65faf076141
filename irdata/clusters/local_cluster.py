"""A cluster of worker processes on this machine, bound to loopback."""

import contextlib
import logging
import os
import sys
from collections.abc import Iterator
from importlib.machinery import ModuleSpec
from typing import Any

from dask.system import CPU_COUNT
from distributed import LocalCluster, WorkerPlugin

from irdata.clusters.cluster_file import ClusterSettings
from irdata.clusters.signals import interrupts_held
from irdata.clusters.waiting import ANSWER_SECONDS

LOOPBACK = "127.0.0.1"
DASHBOARD_ADDRESS = f"{LOOPBACK}:8787"

WORKER_ENVIRONMENT = {
    # SciPy's factorisations hold the GIL, so a core is best used by a process of its own.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    # Dask's default hands each freed matrix back to the system, to be paged in again.
    "MALLOC_TRIM_THRESHOLD_": str(2**27),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
}
_SET_BY_NANNY = ("PYTHONHASHSEED", "__DASK_PARENT_PID")


class _QuietEnd(WorkerPlugin):
    """A heartbeat that is cut off by the end is no error."""

    def setup(self, worker: Any) -> None:
        logger = logging.getLogger("distributed.worker")
        logger.addFilter(lambda record: "during heartbeat" not in record.getMessage())


@contextlib.contextmanager
def _worker_environment() -> Iterator[None]:
    """Workers inherit this process's environment, also when they restart."""
    before = {name: os.environ.get(name) for name in (*WORKER_ENVIRONMENT, *_SET_BY_NANNY)}
    os.environ.update(WORKER_ENVIRONMENT)
    try:
        yield
    finally:
        for name, value in before.items():
            os.environ.pop(name, None)
            if value is not None:
                os.environ[name] = value


@contextlib.contextmanager
def _script_not_rerun() -> Iterator[None]:
    """A spawned process imports the caller's script again, unless that is named `__main__`.

    So a script needs no guard. Its functions reach the workers by value.
    """
    main = sys.modules["__main__"]
    before, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = before


@contextlib.contextmanager
def started(settings: ClusterSettings, dashboard_address: str | None) -> Iterator[Any]:
    options = {
        "n_workers": settings.workers or CPU_COUNT,
        "threads_per_worker": 1,
        "host": LOOPBACK,
        "dashboard_address": DASHBOARD_ADDRESS,
        "security": settings.security,
        "death_timeout": ANSWER_SECONDS,
        "silence_logs": logging.ERROR,
        "plugins": [_QuietEnd()],
        **settings.options,
        **({"dashboard_address": dashboard_address} if dashboard_address else {}),
    }
    with _worker_environment(), _script_not_rerun(), contextlib.ExitStack() as stack:
        with interrupts_held():
            cluster = stack.enter_context(LocalCluster(**options))
        yield cluster
