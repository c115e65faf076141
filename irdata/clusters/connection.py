"""Where a sweep runs: on the caller's client, on a scheduler, or on a cluster that we start."""

import asyncio
import contextlib
import dataclasses
import re
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from distributed import Client, Security, default_client, rpc

from irdata.clusters import identity, local_cluster, slurm
from irdata.clusters.cluster_file import ClusterLike, ClusterSettings, load_cluster, worker_count
from irdata.clusters.errors import ClusterError
from irdata.specs.errors import describe

CONNECT_SECONDS = 5
_DASHBOARD_PORT = 8787


@dataclass(frozen=True)
class Target:
    """The checked choice. With neither `client` nor `scheduler`, the cluster is ours to start."""

    client: Client | None
    scheduler: str | None
    settings: ClusterSettings
    dashboard_address: str | None

    @classmethod
    def of(
        cls,
        client: Client | None,
        scheduler: str | None,
        cluster: ClusterLike | None,
        workers: int | None,
        dashboard_address: str | None,
    ) -> "Target":
        existing = {"client": client, "scheduler": scheduler}
        new = {"cluster": cluster, "workers": workers, "dashboard_address": dashboard_address}
        given = [name for name, value in (existing | new).items() if value is not None]
        if len(given) > 1 and given[0] in existing:
            raise ValueError(
                f"{given[0]} names a cluster that exists, so {given[1]} has no effect; "
                "give one of them"
            )
        if client is not None and not isinstance(client, Client):
            raise ValueError(
                f"client={client!r} is no distributed.Client; for an address, use scheduler="
            )
        if not given:
            with contextlib.suppress(ValueError):
                client = default_client()
        settings = ClusterSettings() if cluster is None else load_cluster(cluster)
        settings = dataclasses.replace(settings, workers=worker_count(workers) or settings.workers)
        if settings.kind == "slurm":
            slurm.job_script(settings)
        address = None if dashboard_address is None else _with_host(dashboard_address)
        return cls(client, scheduler, settings, address)

    @property
    def exists(self) -> bool:
        return self.client is not None or self.scheduler is not None

    @property
    def is_local(self) -> bool:
        return not self.exists and self.settings.kind == "local"

    @contextlib.contextmanager
    def connected(self) -> Iterator[Client]:
        with contextlib.ExitStack() as stack:
            if self.client is not None:
                client = self.client
                if client.status != "running":
                    raise ClusterError(f"the client is {client.status}; give one that is running")
            elif self.scheduler is not None:
                client = stack.enter_context(_reach(self.scheduler))
            else:
                client = stack.enter_context(Client(self._start(stack), set_as_default=False))
            if self.exists:
                identity.check_workers(client, client.nthreads())
                identity.check_scheduler(client)
            yield client

    def _start(self, stack: contextlib.ExitStack) -> Any:
        address = self.dashboard_address or f"{local_cluster.LOOPBACK}:{_DASHBOARD_PORT}"
        try:
            with warnings.catch_warnings():
                if self.dashboard_address is None:  # any port will do: we print the link
                    warnings.filterwarnings("ignore", "Port .* is already in use")
                if self.is_local:
                    return stack.enter_context(local_cluster.started(self.settings, address))
                return stack.enter_context(slurm.start(self.settings, address))
        except (RuntimeError, TypeError, OSError) as error:
            while error.__cause__:
                error = error.__cause__  # type: ignore[assignment]
            raise ClusterError(
                f"cannot start the {self.settings.kind} cluster, with its dashboard at {address}: "
                f"{describe(error)}"
            ) from error


def _with_host(address: str) -> str:
    """Dask takes a missing host for every interface. We take it for loopback."""
    match = re.fullmatch(r"(?:(.*):)?(\d{1,5})", str(address))
    if not match or int(match[2]) > 65535:
        raise ValueError(f"dashboard_address={address!r} is no address; give HOST:PORT")
    return f"{match[1] or local_cluster.LOOPBACK}:{match[2]}"


async def _greet(address: str) -> None:
    async with rpc(address, connection_args=Security().get_connection_args("client")) as peer:
        if (kind := (await peer.identity()).get("type")) != "Scheduler":
            raise ValueError(f"a {kind} answers there")


def _reach(address: str) -> Client:
    try:
        # A Client waits for ever at a port that accepts the connection and says nothing.
        with ThreadPoolExecutor() as aside:  # a notebook's thread has an event loop already
            aside.submit(asyncio.run, asyncio.wait_for(_greet(address), CONNECT_SECONDS)).result()
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        why = (
            f"no answer in {CONNECT_SECONDS} s" if type(error) is TimeoutError else describe(error)
        )
        raise ClusterError(
            f"cannot reach a scheduler at {address} ({why}); check the address, "
            "such as tcp://HOST:8786, and that `dask scheduler` runs there"
        ) from None
