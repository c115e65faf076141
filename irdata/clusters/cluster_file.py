"""A cluster described in YAML."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from distributed import Security

from irdata.approx import checks
from irdata.clusters.security import load_security
from irdata.specs import spec_file
from irdata.specs.errors import SpecError, refuse_unknown_keys, suggestion

FOLDER = spec_file.CATALOG / "clusters"
KINDS = ("local", "slurm")
MAX_WORKERS = 100_000

ClusterLike = Mapping[str, Any] | str | os.PathLike[str]


@dataclass(frozen=True)
class ClusterSettings:
    """`options` go to Dask's `LocalCluster`, or to dask-jobqueue's `SLURMCluster`."""

    kind: str = "local"
    workers: int | None = None
    options: dict[str, Any] = field(default_factory=dict)
    security: Security | None = None


def worker_count(value: Any) -> int | None:
    return None if value is None else checks.whole_number("workers", value, 1, MAX_WORKERS)


def load_cluster(source: ClusterLike) -> ClusterSettings:
    """Check a dict, a YAML file, or the ready-made cluster of this name."""
    folder = Path()
    if not isinstance(source, Mapping):
        path = spec_file.find(source, FOLDER)
        source, folder = spec_file.read_mapping(path), path.parent
    refuse_unknown_keys("cluster: ", source, ("kind", "workers", "options"))
    kind, options = source.get("kind"), source.get("options") or {}
    if kind not in KINDS:
        raise SpecError(f"cluster: kind: {kind!r} is unknown; {suggestion(kind, KINDS)}")
    if not isinstance(options, Mapping):
        raise SpecError("cluster: options: expected lines of the form 'key: value'")
    options = {str(key).replace("-", "_"): value for key, value in options.items()}
    security = load_security(options.pop("security", None), folder)
    return ClusterSettings(kind, worker_count(source.get("workers")), options, security)
