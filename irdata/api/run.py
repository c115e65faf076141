"""`irdata.run`: it brings together the store, the cluster and those who watch."""

import contextlib
import os
import time
from collections.abc import Mapping
from typing import Any

import xarray as xr
from distributed import Client

from irdata.clusters.cluster_file import ClusterLike
from irdata.clusters.connection import Target
from irdata.clusters.security import SecurityLike
from irdata.clusters.signals import termination_raised
from irdata.clusters.waiting import answer_of, say
from irdata.specs.spec import SpecLike, load_spec
from irdata.stores import planning
from irdata.stores.location import METADATA, Location, StoreLike
from irdata.stores.store import opened
from irdata.stores.writer import opened_for_writing
from irdata.sweeps import runner
from irdata.sweeps.watching import FailureLog, ProgressBar, Watcher


def run(
    spec: SpecLike,
    store: StoreLike,
    client: Client | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: ClusterLike | None = None,
    dashboard_address: str | None = None,
    security: SecurityLike | None = None,
    wait: float | str | None = None,
    retry_failed: bool = False,
    fail_fast: bool = False,
    progress: bool = True,
    page: bool = True,
    hold: bool = False,
    storage_options: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Compute the cells of a sweep that a store lacks, and open the store.

    The store is created or extended as needed. A function that fails marks its own cells as
    failed and raises nothing: look at ``status`` and ``reason``.

    Parameters
    ----------
    spec : dict, path or str
        The spec itself, a YAML file, or the name of a ready-made spec.
    store : path or URL
        Only this process reads and writes it.
    client : distributed.Client, optional
        By default the current client, if there is one, and otherwise a local cluster that
        lasts for this call.
    workers : int, optional
        The worker processes of the cluster to start. A local one has one for each core.
    scheduler : str, optional
        The address of a running scheduler.
    cluster : dict, path or str, optional
        The settings of a cluster to start, or the name of ready-made ones.
    dashboard_address : str, optional
        HOST:PORT for the dashboard of the cluster to start; by default on loopback.
    security : distributed.Security, dict or True, optional
        TLS, for `scheduler` or the cluster to start. A dict has the files ``tls_ca_file``,
        ``tls_cert`` and ``tls_key``. True makes temporary ones.
    wait : float or str, optional
        How long to wait while no worker can work, in seconds or as ``"2h"`` or ``"inf"``. By
        default 10 minutes; 1 minute for paused workers, and 24 hours in SLURM's queue.
    retry_failed : bool
        Compute failed cells again.
    fail_fast : bool
        Stop at the first failed cell.
    progress : bool
        Show the dashboard's link and a progress bar on standard error.
    page : bool
        Add the page ``/irdata`` to the dashboard.
    hold : bool
        Keep the cluster and its dashboard up after the run, until Ctrl-C, and show the link.
    storage_options : dict, optional
        For the file system of a URL, as in fsspec.

    Returns
    -------
    xarray.Dataset
        As from `open_store`. If the client's workers cannot see the store, it is read without Dask.

    Raises
    ------
    SpecError, StoreError
        If the spec is wrong, or does not suit the store. Both are a ValueError.
    ClusterError
        If the cluster cannot be reached or cannot do the work. It is an OSError.

    Examples
    --------
    >>> import tempfile, irdata as ir
    >>> spec = {"domains": {"d": ir.Disk()}, "functions": {"f": "x*y"}, "m": [1], "r": [2, 3]}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ds = ir.run(spec, f"{folder}/demo.zarr", workers=1, progress=False)
    ...     print(bool(ds.rmse.max() < 1e-14))
    True
    """
    checked, location = load_spec(spec), Location(store, storage_options)
    target = Target.of(client, scheduler, cluster, workers, dashboard_address, security, wait)
    with termination_raised(), contextlib.ExitStack() as connection:
        # A wrong cluster must leave the store untouched, and a busy store must start no cluster.
        crew = None
        if target.exists and planning.plan(checked, location, retry_failed).todo.any():
            crew = connection.enter_context(target.crew())
        with opened_for_writing(checked, location, retry_failed) as writer:
            if writer.plan.todo.any() or hold:
                crew = crew or connection.enter_context(target.crew())
                if (progress or hold) and crew.client.dashboard_link:
                    say(f"Dashboard: {crew.client.dashboard_link}")
                watchers = _watchers(progress, page, announce=progress or hold)
                runner.compute(crew, writer, watchers, fail_fast)
        if hold:
            _wait_for_interrupt()
    return opened(location, with_dask=target.client is None or _all_see(target.client, location))


def _all_see(client: Client, location: Location) -> bool:
    """Whether the caller's workers can read the store, as its Dask arrays will ask them to."""
    if not location.is_local:
        return "memory" not in location.fs.protocol
    if client.status != "running":
        return True
    answers = answer_of(
        "the workers", lambda: client.run(os.path.exists, location.at(METADATA), on_error="return")
    )
    return bool(answers) and all(answer is True for answer in answers.values())


def _watchers(progress: bool, page: bool, announce: bool) -> list[Watcher]:
    watchers: list[Watcher] = [FailureLog()]
    if page:
        try:
            from irdata.dashboards.live import LivePage
        except ImportError as error:
            say(f"The page /irdata is not available: {error}")
        else:
            watchers.append(LivePage(announce))
    return [*watchers, ProgressBar()] if progress else watchers


def _wait_for_interrupt() -> None:
    with contextlib.suppress(KeyboardInterrupt):
        say("The run is over. The dashboard stays up until Ctrl-C.")
        while True:
            time.sleep(1)
