"""How much memory a run will take."""

import numpy as np

from irdata.approx.bases.indexing import mode_count
from irdata.specs.measured import Measured
from irdata.specs.method import smooths
from irdata.stores import schema
from irdata.stores.planning import Plan
from irdata.sweeps.graph import constraint_bytes, degree_groups

_IDLE_WORKER_BYTES = 250_000_000


def worker_bytes(plan: Plan) -> int:
    """A generous estimate of a worker's peak memory."""
    labels, settings = plan.spec.grid.labels, plan.spec.settings
    if not plan.todo.any():
        return 0
    m, r = (
        int(np.broadcast_to(plan.spec.grid.along(a), plan.todo.shape)[plan.todo].max())
        for a in ("m", "r")
    )
    files = [f.samples.x.size for f in plan.spec.functions.values() if isinstance(f, Measured)]
    points = max([max(labels["samples"]) + settings.test_points, *files])
    dimensions = max(plan.spec.grid.domain_dimensions)
    channels = 1 + dimensions * (labels["data"] != ["values"])
    size = mode_count(r, dimensions)
    constraints = max(
        sum(
            channels * constraint_bytes(m, labels["r"][place], dimensions)
            for place in group
            if m < labels["r"][place] <= r
        )
        for group in degree_groups(plan.spec)
    )
    columns = 3 * (2 * dimensions + 2 * channels * len(labels["function"]))
    if "lebesgue" in schema.variables(settings.extras):
        columns += 5 * size
    # Slopes and smoothing keep several matrices of the factor's size.
    squares = 12 if channels > 1 or any(map(smooths, labels["smoothing"])) else 4
    return _IDLE_WORKER_BYTES + 2 * constraints + 8 * (squares * size**2 + points * columns)
