"""A cluster described in YAML."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from irdata.approx import checks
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


def worker_count(value: Any) -> int | None:
    return None if value is None else checks.whole_number("workers", value, 1, MAX_WORKERS)


def load_cluster(source: ClusterLike) -> ClusterSettings:
    """Check a dict, a YAML file, or the ready-made cluster of this name."""
    if not isinstance(source, Mapping):
        source = spec_file.read_mapping(spec_file.find(source, FOLDER))
    refuse_unknown_keys("cluster: ", source, ("kind", "workers", "options"))
    kind, options = source.get("kind"), source.get("options") or {}
    if kind not in KINDS:
        raise SpecError(f"cluster: kind: {kind!r} is unknown; {suggestion(kind, KINDS)}")
    if not isinstance(options, Mapping):
        raise SpecError("cluster: options: expected lines of the form 'key: value'")
    return ClusterSettings(kind, worker_count(source.get("workers")), dict(options))
