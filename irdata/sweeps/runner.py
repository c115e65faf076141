"""Compute the missing cells of a store on a cluster, and write them as they finish."""

import collections
import queue
import time
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from dask.task_spec import Task, TaskRef
from distributed import Client, Future, KilledWorker

from irdata.approx.checks import Array
from irdata.clusters.crew import Crew
from irdata.clusters.errors import ClusterError
from irdata.clusters.signals import Terminated
from irdata.specs.errors import describe
from irdata.stores.planning import Plan
from irdata.stores.schema import Status
from irdata.stores.writer import Writer
from irdata.sweeps import tasks
from irdata.sweeps.graph import GraphBuilder, Job, Key, jobs
from irdata.sweeps.watching import Watcher

_FUNCTIONS_PER_TASK = 32
_WRITE_SECONDS = 1.0
_WRITE_BYTES = 100_000_000
_POLL_SECONDS = 0.25


class Submissions:
    """Keeps a few sets of points on the cluster at a time.

    So neither the graph nor the workers' memory grows with the number of seeds.
    """

    def __init__(self, client: Client, plan: Plan) -> None:
        self.client, self.spec = client, plan.spec
        self.running: dict[Future, tuple[int, Array]] = {}  # the job, and the cells' places
        self.blocks_left: collections.Counter[int] = collections.Counter()
        self.finished: queue.SimpleQueue[tuple[Future, Any]] = queue.SimpleQueue()
        self.cells_finished = 0
        self.errors: list[BaseException] = []
        self._begin_round(plan.todo, is_second=False)

    def _begin_round(self, todo: Array, is_second: bool) -> None:
        self.todo, self.is_second_round = todo, is_second
        self.builder = GraphBuilder(self.spec, _FUNCTIONS_PER_TASK, callables_apart=is_second)
        self.waiting = collections.deque(enumerate(jobs(self.spec, todo)))
        self.files: dict[Key, Future] = {}
        self.orphans: list[Array] = []

    def __bool__(self) -> bool:
        return bool(self.waiting or self.running)

    def fill(self, threads: int) -> None:
        while self.waiting and len(self.blocks_left) < 2 * threads + 1:
            self._submit(*self.waiting.popleft())

    def _submit(self, number: int, job: Job) -> None:
        graph: dict[Key, Any] = {}
        places = {}
        for block in self.builder.add(graph, job, self.todo):
            missing = self.todo[np.ix_(*block.places)]
            key = self.builder.key("store", *block.key[1:])
            by_function_and_r = missing.reshape(missing.shape[1], missing.shape[3])
            graph[key] = Task(key, tasks.store, TaskRef(block.key), by_function_and_r)
            within = zip(block.places, np.nonzero(missing), strict=True)
            places[key] = np.array([np.take(axis, index) for axis, index in within])
        self._share_file(self.builder.key("load", job.functions[0]))
        futures = self.client.get(graph, list(places), sync=False, priority=-number)
        for future, own in zip(futures, places.values(), strict=True):
            self.running[future] = number, own
            assert self.client.loop
            self.client.loop.add_callback(self._fetch, future)
        self.blocks_left[number] = len(futures)

    def _share_file(self, key: Key) -> None:
        """Send a file's numbers once. Unlike scattered data, a task survives its worker."""
        node = self.builder.files().get(key)
        if node is None:
            return
        if key not in self.files:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                (self.files[key],) = self.client.get({key: node}, [key], sync=False)

    async def _fetch(self, future: Future) -> None:
        """In the client's event loop, since a result's worker may be lost and the fetch slow."""
        try:
            outcome = await self.client.gather(future, asynchronous=True)
        except Exception as error:
            outcome = error
        self.finished.put((future, outcome))

    def collect(self) -> list[tuple[Array, Array]]:
        """Wait a moment, and give the places and cells of the blocks that have finished."""
        try:
            ready = [self.finished.get(timeout=_POLL_SECONDS)]
        except queue.Empty:
            return []
        while not self.finished.empty():
            ready.append(self.finished.get())
        results = []
        for future, outcome in ready:
            number, places = self.running.pop(future)
            self.blocks_left -= collections.Counter([number])
            future.release()
            if isinstance(outcome, KilledWorker) and not self.is_second_round:
                self.orphans.append(places)
            elif isinstance(outcome, Exception):  # no fault of the cells: they stay pending
                self.errors.append(outcome)
            else:
                results.append((places, outcome))
                self.cells_finished += len(outcome)
        if self.orphans and not self:
            self._begin_second_round()
        return results

    def _begin_second_round(self) -> None:
        """Dask gives up on any task that several dying workers held, guilty or not."""
        todo = np.zeros_like(self.todo)
        todo[tuple(np.hstack(self.orphans))] = True
        self.cancel()
        self._begin_round(todo, is_second=True)

    def cancel(self) -> None:
        for future in (*self.running, *self.files.values()):
            future.release()


def compute(crew: Crew, writer: Writer, watchers: Sequence[Watcher], fail_fast: bool) -> None:
    client, submissions = crew.client, Submissions(crew.client, writer.plan)
    unwritten: list[tuple[Array, Array]] = []
    started: list[Watcher] = []

    def write() -> None:
        if unwritten:
            places, cells = zip(*unwritten, strict=True)
            batch = np.hstack(places), np.concatenate(cells)
            unwritten.clear()
            writer.write(*batch)
            for watcher in started:
                watcher.stored(*batch)

    try:
        submissions.fill(crew.threads)
        for watcher in watchers:
            watcher.started(client, writer.plan, writer.location)
            started.append(watcher)
        due = time.monotonic()
        while submissions:
            unwritten += (fresh := submissions.collect())
            if fail_fast and any((cells["status"] == Status.FAILED).any() for _, cells in fresh):
                break
            if time.monotonic() > due or sum(c.nbytes for _, c in unwritten) > _WRITE_BYTES:
                crew.refresh()
                write()
                if submissions:
                    crew.supervise(submissions.cells_finished)
                due = time.monotonic() + _WRITE_SECONDS
            submissions.fill(crew.threads)
        crew.refresh()
        write()
    except (KeyboardInterrupt, Terminated):
        write()
        raise
    finally:
        submissions.cancel()
        for watcher in started:
            watcher.ended()
    if submissions.errors:
        pending = int((writer.plan.own_status == Status.PENDING).sum())
        why = describe(error := submissions.errors[0])
        if isinstance(error, KilledWorker):  # the task that Dask names may only have been queued
            why = "workers kept dying, as when they lack memory"
        raise ClusterError(
            f"{pending:,} cells are still pending, since the cluster could not compute them: "
            f"{why}. The others are stored, and the same command resumes the run"
        ) from error
