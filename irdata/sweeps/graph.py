"""The Dask graph of a sweep: one factorisation for each point set and space."""

import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from dask.task_spec import DataNode, List, Task, TaskRef

from irdata.approx import checks
from irdata.approx.bases.indexing import mode_count
from irdata.approx.checks import Array
from irdata.specs.callables import PythonFunction
from irdata.specs.grid import AXES
from irdata.specs.measured import Measured
from irdata.specs.method import Method
from irdata.specs.spec import Spec
from irdata.sweeps import inputs, tasks
from irdata.sweeps.isolation import Guarded

CONSTRAINT_BYTES = 400_000_000  # of one task; more degrees than that are split

Key = tuple[Any, ...]

_OF_POINTS = ("domain", "seed", "samples")
_OF_JOB = (*Method._fields, "function", "m", "r")


class Job(NamedTuple):
    """The places of the cells that share a set of points."""

    domain: int
    seed: int
    samples: int
    functions: list[int]


@dataclass(frozen=True)
class Block:
    """A task that gives cells, and their places on each axis."""

    key: Key
    places: tuple[list[int], ...]


def _by_points(cells: Array) -> Array:
    """With the axes that decide the points first, and then those that a job spans."""
    return cells.transpose([AXES.index(axis) for axis in (*_OF_POINTS, *_OF_JOB)])


def jobs(spec: Spec, todo: Array) -> Iterator[Job]:
    """Formulas and callables share their points; each file has its own."""
    is_measured = np.array([isinstance(f, Measured) for f in spec.functions.values()])
    others = tuple(k for k, axis in enumerate(_OF_JOB, len(_OF_POINTS)) if axis != "function")
    busy = np.asarray(_by_points(todo).any(axis=others))
    for domain, seed, samples in np.argwhere(busy.any(axis=-1)).tolist():
        functions = busy[domain, seed, samples]
        if shared := np.flatnonzero(functions & ~is_measured).tolist():
            yield Job(domain, seed, samples, shared)
        for function in np.flatnonzero(functions & is_measured).tolist():
            yield Job(domain, seed, samples, [function])


def constraint_bytes(m: int, r: int, dimensions: int) -> int:
    return 3 * 8 * mode_count(m, dimensions) * mode_count(r, dimensions)


def degree_groups(spec: Spec) -> list[list[int]]:
    """The places on the r axis that one task handles."""
    m = spec.grid.labels["m"][-1]
    groups: list[list[int]] = [[]]
    used = 0
    for place, r in enumerate(spec.grid.labels["r"]):
        size = constraint_bytes(min(m, r), r, max(spec.grid.domain_dimensions))
        if groups[-1] and used + size > CONSTRAINT_BYTES:
            groups, used = [*groups, []], 0
        groups[-1].append(place)
        used += size
    return groups


class GraphBuilder:
    """Tasks carry labels and small objects. The key of each starts with the name of its step."""

    def __init__(self, spec: Spec, functions_per_task: int, callables_apart: bool = False) -> None:
        self.guarded = Guarded(inputs.evaluate, callables_apart)
        self.spec, self.functions_per_task = spec, functions_per_task
        self.token = uuid.uuid4().hex
        self.degree_groups = degree_groups(spec)
        self.functions = list(spec.functions.values())
        self.domains = list(spec.domains.values())
        self.blank = (spec.settings.extras, spec.grid.modes)

    def key(self, step: str, *places: int) -> Key:
        return (f"{step}-{self.token}", *places)

    def files(self) -> dict[Key, Any]:
        """The numbers of each data file, which a graph holds once."""
        return {
            self.key("load", place): DataNode(self.key("load", place), function)
            for place, function in enumerate(self.functions)
            if isinstance(function, Measured)
        }

    def add(self, graph: dict[Key, Any], job: Job, todo: Array) -> list[Block]:
        """Add the tasks for a job's cells in `todo`, and list those that give the cells."""
        return _JobGraph(self, graph, job, todo).blocks()


class _JobGraph:
    """`work` has each method with its places, and its cells to compute by (function, m, r)."""

    def __init__(self, builder: GraphBuilder, graph: dict[Key, Any], job: Job, todo: Array) -> None:
        self.builder, self.graph, self.job = builder, graph, job
        self.labels, self.settings = builder.spec.grid.labels, builder.spec.settings
        cells = _by_points(todo)[job.domain, job.seed, job.samples][..., job.functions, :, :]
        self.work: list[tuple[Method, dict[str, int], Array]] = []
        for index in np.argwhere(cells.any(axis=(-3, -2, -1))).tolist():
            places = dict(zip(Method._fields, index, strict=True))
            method = Method(*(self.labels[axis][place] for axis, place in places.items()))
            self.work.append((method, places, cells[tuple(index)]))
        self.own = (job.domain, job.seed, job.samples, job.functions[0])
        is_measured = isinstance(builder.functions[job.functions[0]], Measured)
        self.points = self._task(
            inputs.sample,
            self.own,
            builder.domains[job.domain],
            self.labels["seed"][job.seed],
            self.labels["samples"][job.samples],
            self.settings,
            TaskRef(builder.key("load", job.functions[0])) if is_measured else None,
        )
        self.values = [self._evaluated(row) for row in range(len(job.functions))]
        self.factors: dict[str, tuple[TaskRef, float]] = {}
        self.constraints: dict[Any, TaskRef] = {}

    def _task(self, step: Any, places: tuple[int, ...], *arguments: Any) -> TaskRef:
        key = self.builder.key(step.__name__, *places)
        self.graph[key] = Task(key, step, *arguments)
        return TaskRef(key)

    def _evaluated(self, row: int) -> TaskRef:
        place = self.job.functions[row]
        function = self.builder.functions[place]
        needed = {
            (method.space, self.labels["r"][r])
            for method, _, cells in self.work
            if method.is_plain and "error_bound" in self.settings.extras
            for r in np.flatnonzero(cells[row].any(axis=0))
        }
        return self._task(
            self.builder.guarded if isinstance(function, PythonFunction) else inputs.evaluate,
            (*self.own, place),
            self.points,
            None if isinstance(function, Measured) else function,
            any(method.has_slopes and cells[row].any() for method, _, cells in self.work),
            sorted(needed),
        )

    def _factored(self, space: str) -> tuple[TaskRef, float]:
        """The factor of a space's plain cells, and the share of its time that falls to each."""
        if space not in self.factors:
            users = [cells for own, _, cells in self.work if own.is_plain and own.space == space]
            counts = np.sum(users, axis=(0, 1, 2))
            top = self.labels["r"][np.flatnonzero(counts)[-1]]
            arguments = self.points, space, top, self.settings.cubature_degree
            task = self._task(tasks.factor, (*self.own, len(self.factors)), *arguments)
            self.factors[space] = task, 1 / int(counts.sum())
        return self.factors[space]

    def _constrained(self, method: Method, m: int, wanted: list[int]) -> TaskRef:
        if (key := (method.space, method.nodes, m, *wanted)) not in self.constraints:
            factored, _ = self._factored(method.space)
            arguments = factored, m, wanted, method.nodes, self.settings.extras
            places = (*self.own, len(self.constraints))
            self.constraints[key] = self._task(tasks.constrain, places, *arguments)
        return self.constraints[key]

    def blocks(self) -> list[Block]:
        return [
            block
            for method, places, cells in self.work
            for m in np.flatnonzero(cells.any(axis=(0, 2))).tolist()
            for part, group in enumerate(self.builder.degree_groups)
            for block in self._blocks(method, places | {"m": m, "r": part}, cells[:, m, group])
        ]

    def _blocks(self, method: Method, places: dict[str, int], cells: Array) -> Iterator[Block]:
        """Of one method, m and group of degrees. `cells` is by (function, r)."""
        builder, job, m = self.builder, self.job, self.labels["m"][places["m"]]
        places = places | {axis: getattr(job, axis) for axis in _OF_POINTS}
        group = builder.degree_groups[places["r"]]
        degrees = [self.labels["r"][r] for r in group]
        rows = np.flatnonzero(cells.any(axis=1)).tolist()
        for part in checks.blocks(len(rows), builder.functions_per_task if method.is_plain else 1):
            functions = [job.functions[row] for row in rows[part]]
            values = [self.values[row] for row in rows[part]]
            # With one function to a task, this is the index of a Dataset's chunk.
            chunk = places | {"function": functions[0]}
            key = builder.key("solve", *builder.spec.grid.visible(chunk[axis] for axis in AXES))
            if method.is_plain:
                wanted = np.compress(cells.any(axis=0), degrees).tolist()
                factored, share = self._factored(method.space)
                shared = factored, self._constrained(method, m, wanted), List(*values)
                arguments = (*shared, degrees, wanted, builder.blank, method.noise, share)
                self.graph[key] = Task(key, tasks.solve, *arguments)
            else:
                wanted = np.compress(cells[rows[part.start]], degrees).tolist()
                alone = (self.points, values[0], method, m, degrees, wanted, builder.blank)
                self.graph[key] = Task(key, tasks.fit, *alone, self.settings.cubature_degree)
            spans = {"function": functions, "r": group}
            yield Block(key, tuple(spans.get(axis, [chunk[axis]]) for axis in AXES))
