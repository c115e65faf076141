"""A SLURM cluster's settings, from ours and the user's jobqueue.yaml, and its scheduler."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dask.config
import yaml
from distributed import Security

from irdata.approx import checks
from irdata.clusters.cluster_file import ClusterSettings
from irdata.clusters.errors import ClusterError
from irdata.clusters.head_start import WORKER_ENVIRONMENT
from irdata.clusters.local_cluster import DASHBOARD_ADDRESS, LOOPBACK
from irdata.clusters.security import is_in_memory
from irdata.clusters.slurm_jobs import Jobs
from irdata.specs import spec_file
from irdata.specs.errors import SpecError

_LISTS = ("job_script_prologue", "job_extra_directives", "job_directives_skip", "worker_extra_args")
_NOT_FOR_JOBS = ("scheduler_options", "shared_temp_directory", "silence_logs", "name")


def _jobqueue() -> Any:
    try:
        from dask_jobqueue import slurm
    except ImportError:
        raise ClusterError(
            "a SLURM cluster needs dask-jobqueue; install irdata with its extra 'slurm'"
        ) from None
    return slurm


def _options(settings: ClusterSettings) -> dict[str, Any]:
    """dask-jobqueue reads jobqueue.yaml only for what we leave out, so we read it for the rest."""
    _jobqueue()  # it brings the defaults
    options = dict(settings.options)
    section = f"jobqueue.{options.get('config_name') or 'slurm'}"

    def configured(key: str) -> Any:
        return dask.config.get(f"{section}.{key}", None)

    def setting(key: str) -> Any:
        return configured(key) if options.get(key) is None else options[key]

    for key in _LISTS:
        options[key] = _lines(key, setting(key))
    prologue = options["job_script_prologue"] or _lines("env_extra", setting("env_extra"))
    exports = [f"export {name}={value}" for name, value in WORKER_ENVIRONMENT.items()]
    options["job_script_prologue"] = [*exports, *prologue]
    if setting("cores") is not None:
        cores = checks.whole_number("cores", setting("cores"), 1, 100_000)
        options["processes"] = checks.whole_number(
            "processes", setting("processes") or cores, 1, cores
        )
    if options.get("walltime") is None and isinstance(configured("walltime"), int):
        options["walltime"] = _as_written(f"{section}.walltime", configured("walltime"))
    options["scheduler_options"] = {
        key.replace("-", "_"): value
        for source in (configured("scheduler_options"), options.get("scheduler_options"))
        for key, value in dict(source or {}).items()
    }
    return options


def _lines(key: str, value: Any) -> list[str]:
    lines = value.splitlines() if isinstance(value, str) else value or []
    if not isinstance(lines, list | tuple | set) or any(isinstance(x, dict) for x in lines):
        raise ValueError(f"{key} takes text or a list of lines; quote a line that holds ': '")
    return [str(line) for line in lines if line is not None]


def _as_written(key: str, value: int) -> int | str:
    """Dask reads `walltime: 12:00:00` in base 60, and SLURM would take that for 30 days."""
    for path, _ in dask.config.collect_yaml(dask.config.paths, return_paths=True):
        with contextlib.suppress(SpecError, KeyError):
            written = dask.config.get(key, config=spec_file.read_mapping(Path(path)))
            if isinstance(written, str) and yaml.safe_load(written) == value:
                return written
    return value


def job_script(settings: ClusterSettings) -> str:
    """What each job will submit. This starts nothing, and shows no key."""
    try:
        options = {k: v for k, v in _options(settings).items() if k not in _NOT_FOR_JOBS}
        if settings.security:
            files = settings.security.get_tls_config_for_role("worker")
            ca, cert, key = (
                "TEMPORARY_FILE" if is_in_memory(file) else file
                for file in (files["ca_file"], files["cert"], files["key"] or files["cert"])
            )
            shown = Security(tls_ca_file=ca, tls_worker_cert=cert, tls_worker_key=key)
            options = {"protocol": "tls://", **options, "security": shown}
        return _jobqueue().SLURMJob("SCHEDULER_ADDRESS", "WORKER_NAME", **options).job_script()
    except (TypeError, ValueError) as error:
        raise SpecError(f"cluster: options: {error}") from None


@contextlib.contextmanager
def started(settings: ClusterSettings, dashboard_address: str | None) -> Iterator[tuple[Any, Jobs]]:
    """dask-jobqueue runs the scheduler and writes the scripts. It would not notice a job's end."""
    options = _options(settings)
    options["scheduler_options"].setdefault("dashboard_address", DASHBOARD_ADDRESS)
    if dashboard_address:
        options["scheduler_options"]["dashboard_address"] = dashboard_address
    # Dask's link names the scheduler's host, even if the dashboard listens on another.
    link = dask.config.get("distributed.dashboard.link")
    if str(options["scheduler_options"]["dashboard_address"]).startswith(f"{LOOPBACK}:"):
        link = link.replace("{host}", LOOPBACK)
    with (
        dask.config.set({"distributed.dashboard.link": link}),
        _jobqueue().SLURMCluster(security=settings.security, **options) as cluster,
    ):
        address = cluster.scheduler.contact_address or cluster.scheduler.address

        def script(name: str) -> str:
            return cluster.job_cls(address, name, **cluster.new_spec["options"]).job_script()

        with contextlib.closing(Jobs(script)) as jobs:
            jobs.submit(math.ceil((settings.workers or 1) / options["processes"]))
            yield cluster, jobs
