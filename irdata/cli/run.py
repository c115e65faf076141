"""Compute the cells of a sweep that its store lacks."""

import argparse
import re
from typing import TYPE_CHECKING, Any

from irdata.cli.common import FAILED_CELLS, label_facts, print_facts

if TYPE_CHECKING:
    from irdata.specs.spec import Spec

_CLUSTER = ("scheduler", "cluster", "workers", "dashboard_address", "wait")
_TLS = ("tls_ca_file", "tls_cert", "tls_key")
_BEHAVIOUR = ("retry_failed", "fail_fast", "progress", "page", "hold")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("spec", metavar="SPEC", help="a YAML file, or a name that `irdata catalog` lists")
    add("--store", metavar="PATH", help="a path or a URL (default: the spec's name, plus .zarr)")
    add("--dry-run", action="store_true", help="show the cells and the memory, and write nothing")
    add("--retry-failed", action="store_true", help="compute failed cells again")
    add("--fail-fast", action="store_true", help="stop at the first failed cell")

    add = parser.add_argument_group("the cluster (default: local, on loopback)").add_argument
    add("--workers", type=int, metavar="N", help="worker processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="use a running scheduler")
    add("--cluster", metavar="FILE", help="start the cluster in a YAML file, or local or slurm")
    add("--dashboard-address", metavar="HOST:PORT", help="(default: 127.0.0.1:8787, if free)")
    add("--wait", metavar="TIME", help="how long to wait with no worker, such as 90s, 2h or inf")
    add("--tls-ca-file", metavar="FILE", help="for TLS: the certificate of the cluster's CA")
    add("--tls-cert", metavar="FILE", help="for TLS: our certificate")
    add("--tls-key", metavar="FILE", help="for TLS: our private key")

    add = parser.add_argument_group("watching").add_argument
    add("--hold", action="store_true", help="keep the dashboard up after the run, until Ctrl-C")
    add("--no-page", dest="page", action="store_false", help="add no page to the dashboard")
    add("--quiet", dest="progress", action="store_false", help="show no links or progress bar")


def execute(arguments: argparse.Namespace) -> int:
    from irdata.clusters import head_start

    if not (arguments.dry_run or arguments.scheduler or arguments.cluster not in (None, "local")):
        head_start.give("irdata.sweeps.preload")
    with head_start.lasting_imports():
        from irdata import run
        from irdata.analysis.queries.status import counts_text, status_counts
        from irdata.specs.grid import AXES, Grid
        from irdata.specs.spec import load_spec
        from irdata.stores.store import stored_spec

    spec = load_spec(arguments.spec)
    store = _default_store(spec.name) if arguments.store is None else arguments.store
    cluster = {name: getattr(arguments, name) for name in _CLUSTER}
    tls = {name: getattr(arguments, name) for name in _TLS if getattr(arguments, name)}
    cluster["security"] = tls or None
    if arguments.dry_run:
        _show_plan(spec, store, arguments.retry_failed, cluster)
        return 0
    dataset = run(spec, store, **cluster, **{name: getattr(arguments, name) for name in _BEHAVIOUR})
    # The store may hold more than this spec asks for.
    on_axes = Grid.of(stored_spec(dataset)).places_of(spec.grid)
    places = {a: own for a, own in zip(AXES, on_axes, strict=True) if a in dataset.dims}
    counts = status_counts(dataset.isel(places))
    print(f"{store}: {counts_text(counts)}")
    if counts["failed"]:
        print("`irdata status` gives the reasons, and --retry-failed computes those cells again.")
    return FAILED_CELLS if counts["failed"] else 0


def _default_store(name: str) -> str:
    """In the current folder, whatever the name holds."""
    return (re.sub(r"[^\w.-]+", "_", name).strip("._")[:100] or "sweep") + ".zarr"


def _show_plan(spec: "Spec", store: str, retry_failed: bool, cluster: dict[str, Any]) -> None:
    from dask.utils import format_bytes

    from irdata.clusters import slurm
    from irdata.clusters.connection import Target
    from irdata.stores import planning
    from irdata.stores.location import Location
    from irdata.stores.schema import Status
    from irdata.sweeps.memory import worker_bytes

    settings = Target.of(None, **cluster).settings
    plan = planning.plan(spec, Location(store), retry_failed)
    action = "new" if not plan.old_grid else "extended" if plan.grid != plan.old_grid else "exists"
    others = ", ".join(
        f"{(plan.own_status == status).sum():,} {status.name.lower()}"
        for status in (Status.DONE, Status.SKIPPED, Status.FAILED)
    )
    print_facts(
        [
            ("name", spec.name),
            ("store", f"{store} ({action})"),
            *label_facts(spec.grid.labels),
            ("cells", f"{plan.todo.sum():,} to compute, {others}"),
            ("memory", f"about {format_bytes(worker_bytes(plan))} for each worker"),
        ]
    )
    if settings.kind == "slurm":
        print(f"\n{slurm.job_script(settings)}", end="")
