"""A cluster of worker processes on this machine, bound to loopback."""

import contextlib
import logging
import sys
from collections.abc import Iterator
from importlib.machinery import ModuleSpec
from typing import Any

import dask.config
from dask.system import CPU_COUNT
from distributed import LocalCluster, WorkerPlugin

from irdata.clusters import head_start
from irdata.clusters.cluster_file import ClusterSettings
from irdata.clusters.head_start import WORKER_ENVIRONMENT
from irdata.clusters.late_dashboard import LateDashboard
from irdata.clusters.signals import interrupts_held
from irdata.clusters.waiting import ANSWER_SECONDS, told_if_slow

LOOPBACK = "127.0.0.1"
DASHBOARD_ADDRESS = f"{LOOPBACK}:8787"

_METHOD = "distributed.worker.multiprocessing-method"
# By default Dask samples each process a hundred times a second, which costs the tasks some percent.
_SLOWER_SAMPLING = {
    "distributed.worker.profile.interval": "50ms",
    "distributed.admin.tick.interval": "100ms",
}
_SET_BY_NANNY = ("PYTHONHASHSEED", "__DASK_PARENT_PID")


class _QuietEnd(WorkerPlugin):
    """A heartbeat that is cut off by the end is no error."""

    def setup(self, worker: Any) -> None:
        logger = logging.getLogger("distributed.worker")
        logger.addFilter(lambda record: "during heartbeat" not in record.getMessage())


def _dask_settings() -> dict[str, Any]:
    defaults = dask.config.merge(*dask.config.defaults)
    ours = {
        key: value
        for key, value in _SLOWER_SAMPLING.items()
        if dask.config.get(key) == dask.config.get(key, config=defaults)
    }
    # Dask would drop for good a worker that is still restarting 15 s after a death.
    return {**ours, _METHOD: _start_method(), "distributed.deploy.lost-worker-timeout": "365 days"}


def _start_method() -> str:
    """A forked worker would miss what the user has Dask set before a worker starts."""
    method = dask.config.get(_METHOD)
    early = set(dask.config.get("distributed.nanny.pre-spawn-environ"))
    may_fork = head_start.is_given and method == "spawn" and early <= set(WORKER_ENVIRONMENT)
    return "forkserver" if may_fork else method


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
    if options["dashboard_address"] is not None and "scheduler_kwargs" not in options:
        options["scheduler_kwargs"] = {"dashboard": False, "plugins": [LateDashboard()]}
    with (
        # Workers inherit this process's environment, also when they restart.
        head_start.environment(WORKER_ENVIRONMENT, also_restored=_SET_BY_NANNY),
        dask.config.set(_dask_settings()),
        _script_not_rerun(),
        contextlib.ExitStack() as stack,
    ):
        with interrupts_held(), told_if_slow("the workers to start"):
            cluster = stack.enter_context(LocalCluster(**options))
        yield cluster
