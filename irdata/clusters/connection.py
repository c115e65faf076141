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
from irdata.clusters.crew import Crew
from irdata.clusters.errors import ClusterError
from irdata.clusters.security import SecurityLike, check_cluster, check_role, load_security
from irdata.clusters.signals import termination_raised
from irdata.clusters.slurm_jobs import Jobs
from irdata.clusters.waiting import wait_limit
from irdata.specs.errors import describe

CONNECT_SECONDS = 5


@dataclass(frozen=True)
class Target:
    """The checked choice. With neither `client` nor `scheduler`, the cluster is ours to start."""

    client: Client | None
    scheduler: str | None
    settings: ClusterSettings
    dashboard_address: str | None
    wait: float | None

    @classmethod
    def of(
        cls,
        client: Client | None,
        scheduler: str | None,
        cluster: ClusterLike | None,
        workers: int | None,
        dashboard_address: str | None,
        security: SecurityLike | None = None,
        wait: float | str | None = None,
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
        tls = _checked_tls(load_security(security) or settings.security, client, scheduler)
        settings = dataclasses.replace(settings, security=tls)
        if settings.kind == "slurm":
            slurm.job_script(settings)
        address = None if dashboard_address is None else _with_host(dashboard_address)
        return cls(client, scheduler, settings, address, wait_limit(wait))

    @property
    def exists(self) -> bool:
        return self.client is not None or self.scheduler is not None

    @property
    def is_local(self) -> bool:
        return not self.exists and self.settings.kind == "local"

    @contextlib.contextmanager
    def connected(self) -> Iterator[Client]:
        with self.crew() as crew:
            yield crew.client

    @contextlib.contextmanager
    def crew(self) -> Iterator[Crew]:
        with contextlib.ExitStack() as stack:
            jobs = None
            if self.client is not None:
                client = self.client
                if client.status != "running":
                    raise ClusterError(f"the client is {client.status}; give one that is running")
            elif self.scheduler is not None:
                client = stack.enter_context(_reach(self.scheduler, self.settings.security))
            else:
                stack.enter_context(termination_raised())
                cluster, jobs = self._start(stack)
                client = stack.enter_context(Client(cluster, set_as_default=False))
            crew = Crew(client, self.is_local, jobs, self.wait)
            crew.refresh()
            if self.exists:
                identity.check_scheduler(client)
            yield crew

    def _start(self, stack: contextlib.ExitStack) -> tuple[Any, Jobs | None]:
        address = self.dashboard_address
        try:
            with warnings.catch_warnings():
                if address is None:  # any port will do: we print the link
                    warnings.filterwarnings("ignore", "Port .* is already in use")
                if self.is_local:
                    return stack.enter_context(local_cluster.started(self.settings, address)), None
                return stack.enter_context(slurm.started(self.settings, address))
        except ClusterError:
            raise
        except (RuntimeError, TypeError, OSError) as error:
            while error.__cause__:
                error = error.__cause__  # type: ignore[assignment]
            where = f", with its dashboard at {address}" if address else ""
            raise ClusterError(
                f"cannot start the {self.settings.kind} cluster{where}: {describe(error)}"
            ) from error


def _checked_tls(
    given: Security | None, client: Client | None, scheduler: str | None
) -> Security | None:
    """The settings for TLS, or None for plain TCP. Dask's configuration may ask for TLS too."""
    if client is not None:
        if given:
            raise ValueError("the client is connected already, so security has no effect")
        return None
    tls = given or Security()
    if not (tls.require_encryption or str(scheduler).startswith("tls://")):
        return None
    if scheduler is None:
        check_cluster(tls)
    elif scheduler.startswith("tcp://"):
        raise ClusterError(f"TLS is asked for, but {scheduler} is plain TCP; write it with tls://")
    else:
        check_role(tls, "client")
    return tls


def _with_host(address: str) -> str:
    """Dask takes a missing host for every interface. We take it for loopback."""
    match = re.fullmatch(r"(?:(.*):)?(\d{1,5})", str(address))
    if not match or int(match[2]) > 65535:
        raise ValueError(f"dashboard_address={address!r} is no address; give HOST:PORT")
    return f"{match[1] or local_cluster.LOOPBACK}:{match[2]}"


async def _greet(address: str, security: Security) -> None:
    async with rpc(address, connection_args=security.get_connection_args("client")) as peer:
        if (kind := (await peer.identity()).get("type")) != "Scheduler":
            raise ValueError(f"a {kind} answers there")


def _reach(address: str, tls: Security | None) -> Client:
    if tls and "://" not in address:
        address = f"tls://{address}"
    security = tls or Security()
    try:
        # A Client waits for ever at a port that accepts the connection and says nothing.
        with ThreadPoolExecutor() as aside:  # a notebook's thread has an event loop already
            greeting = asyncio.wait_for(_greet(address, security), CONNECT_SECONDS)
            aside.submit(asyncio.run, greeting).result()
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False, security=security)
    except (OSError, ValueError) as error:
        why = (
            f"no answer in {CONNECT_SECONDS} s" if type(error) is TimeoutError else describe(error)
        )
        advice = (
            "that it uses TLS, and that one CA has signed its certificate and ours"
            if tls
            else "and that it does not ask for TLS (tls://)"
        )
        raise ClusterError(
            f"cannot reach a scheduler at {address} ({why}); check the address, such as "
            f"{'tls' if tls else 'tcp'}://HOST:8786, that `dask scheduler` runs there, {advice}"
        ) from None
