"""Workers as SLURM jobs, through dask-jobqueue."""

from typing import Any

from irdata.clusters.cluster_file import ClusterSettings
from irdata.clusters.errors import ClusterError
from irdata.clusters.local_cluster import WORKER_ENVIRONMENT
from irdata.specs.errors import SpecError


def _jobqueue() -> Any:
    try:
        from dask_jobqueue import slurm
    except ImportError:
        raise ClusterError(
            "a SLURM cluster needs dask-jobqueue; install irdata with its extra 'slurm'"
        ) from None
    return slurm


def _job_options(settings: ClusterSettings) -> dict[str, Any]:
    """One process with one BLAS thread for each core, unless the options say otherwise."""
    options = {"processes": settings.options.get("cores"), **settings.options}
    options.pop("scheduler_options", None)
    exports = [f"export {name}={value}" for name, value in WORKER_ENVIRONMENT.items()]
    options["job_script_prologue"] = [*exports, *options.get("job_script_prologue", [])]
    return options


def job_script(settings: ClusterSettings) -> str:
    """What each job will submit. This starts nothing."""
    try:
        job = _jobqueue().SLURMJob("SCHEDULER_ADDRESS", "WORKER_NAME", **_job_options(settings))
    except (TypeError, ValueError) as error:
        raise SpecError(f"cluster: options: {error}") from None
    return job.job_script()


def start(settings: ClusterSettings, dashboard_address: str) -> Any:
    scheduler = {"dashboard_address": dashboard_address}
    scheduler |= settings.options.get("scheduler_options", {})
    # With `n_workers`, a job that sbatch refuses raises here, and is not awaited for ever.
    options = {"n_workers": settings.workers or 1, **_job_options(settings)}
    return _jobqueue().SLURMCluster(scheduler_options=scheduler, **options)
