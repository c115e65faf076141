"""The Dask graph of a sweep: one factorisation for each point set and space."""

import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from dask.task_spec import DataNode, List, Task, TaskRef

from irdata.approx.bases.indexing import mode_count
from irdata.approx.checks import Array
from irdata.specs.callables import PythonFunction
from irdata.specs.measured import Measured
from irdata.specs.spec import Spec
from irdata.sweeps import tasks
from irdata.sweeps.isolation import Guarded

CONSTRAINT_BYTES = 400_000_000  # of one task; more degrees than that are split

Key = tuple[Any, ...]


class Job(NamedTuple):
    """The places of the cells that share a set of points."""

    domain: int
    seed: int
    functions: list[int]


@dataclass(frozen=True)
class Block:
    """A solve task, and the places of its cells on the six axes."""

    key: Key
    places: tuple[list[int], ...]


def jobs(spec: Spec, todo: Array) -> Iterator[Job]:
    """Formulas and callables share their points; each file has its own."""
    is_measured = np.array([isinstance(f, Measured) for f in spec.functions.values()])
    busy = np.asarray(todo.any(axis=(2, 3, 4)))
    for domain, seed in np.argwhere(busy.any(axis=1)).tolist():
        functions = busy[domain, :, seed]
        if shared := np.flatnonzero(functions & ~is_measured).tolist():
            yield Job(domain, seed, shared)
        for function in np.flatnonzero(functions & is_measured).tolist():
            yield Job(domain, seed, [function])


def constraint_bytes(m: int, r: int) -> int:
    return 3 * 8 * mode_count(m) * mode_count(r)


def degree_groups(spec: Spec) -> list[list[int]]:
    """The places on the r axis that one task handles."""
    m = spec.grid.labels["m"][-1]
    groups: list[list[int]] = [[]]
    used = 0
    for place, r in enumerate(spec.grid.labels["r"]):
        size = constraint_bytes(min(m, r), r)
        if groups[-1] and used + size > CONSTRAINT_BYTES:
            groups, used = [*groups, []], 0
        groups[-1].append(place)
        used += size
    return groups


class GraphBuilder:
    """Tasks carry labels and small objects. The key of each starts with the name of its step."""

    def __init__(self, spec: Spec, functions_per_task: int, callables_apart: bool = False) -> None:
        self.guarded = Guarded(tasks.evaluate, callables_apart)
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
        labels, settings = self.spec.grid.labels, self.spec.settings
        cells = todo[job.domain, ..., job.seed][job.functions]  # by (function, m, r, space)
        first = job.functions[0]
        is_measured = isinstance(self.functions[first], Measured)

        def task(step: Any, places: tuple[int, ...], *arguments: Any) -> TaskRef:
            key = self.key(step.__name__, *places)
            graph[key] = Task(key, step, *arguments)
            return TaskRef(key)

        own = (job.domain, job.seed, first)
        data = TaskRef(self.key("load", first)) if is_measured else None
        points = task(
            tasks.sample, own, self.domains[job.domain], labels["seed"][job.seed], settings, data
        )
        values = []
        for function, mask in zip(job.functions, cells, strict=True):
            needed = np.argwhere(mask.any(axis=0) & ("error_bound" in settings.extras))
            best_errors_at = [(labels["space"][space], labels["r"][r]) for r, space in needed]
            definition = None if is_measured else self.functions[function]
            step = self.guarded if isinstance(definition, PythonFunction) else tasks.evaluate
            values.append(task(step, (*own, function), points, definition, best_errors_at))

        blocks = []
        for space in np.flatnonzero(cells.any(axis=(0, 1, 2))).tolist():
            in_space = cells[..., space]
            top = labels["r"][np.flatnonzero(in_space.any(axis=(0, 1)))[-1]]
            factored = task(
                tasks.factor,
                (*own, space),
                points,
                labels["space"][space],
                top,
                settings.cubature_degree,
            )
            share = 1 / int(in_space.sum())
            for m, part, rows, wanted in self._pieces(in_space):
                group = self.degree_groups[part]
                degrees = [labels["r"][r] for r in group]
                constrained = task(
                    tasks.constrain,
                    (*own, space, m, part),
                    factored,
                    labels["m"][m],
                    wanted,
                    settings,
                )
                for start in range(0, len(rows), self.functions_per_task):
                    some = rows[start : start + self.functions_per_task]
                    functions = [job.functions[row] for row in some]
                    # With one function to a task, this is the index of a Dataset's chunk.
                    chunk = self.spec.grid.visible(
                        (job.domain, functions[0], m, part, space, job.seed)
                    )
                    inputs = (factored, constrained, List(*(values[row] for row in some)))
                    task(tasks.solve, chunk, *inputs, degrees, wanted, self.blank, share)
                    places = ([job.domain], functions, [m], group, [space], [job.seed])
                    blocks.append(Block(self.key("solve", *chunk), places))
        return blocks

    def _pieces(self, cells: Array) -> Iterator[tuple[int, int, list[int], list[int]]]:
        """For each m and group of degrees with work: its functions, and its wanted degrees."""
        degrees = np.array(self.spec.grid.labels["r"])
        for m in range(cells.shape[1]):
            for part, group in enumerate(self.degree_groups):
                piece = cells[:, m, group]
                if piece.any():
                    wanted = degrees[group][piece.any(axis=0)].tolist()
                    yield m, part, np.flatnonzero(piece.any(axis=1)).tolist(), wanted
