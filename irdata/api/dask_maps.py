"""Run independent jobs, such as the fits of a lot, on a cluster."""

import itertools
import queue
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, TypeVar

from distributed import Future, KilledWorker

from irdata.clusters.crew import Crew
from irdata.clusters.errors import ClusterError
from irdata.specs.errors import describe

T = TypeVar("T")

_REFRESH_SECONDS = 1.0


def on_dask(
    crew: Crew, jobs: Iterable[Callable[[], T]]
) -> Generator[tuple[int, T | None], None, None]:
    """Each job's place and result, as they end. None stands for a job that kills its workers."""
    finished, suspects = itertools.count(1), []
    for place, job, result in _run(crew, enumerate(jobs), finished):
        if result is None:
            suspects.append((place, job))
        else:
            yield place, result
    # Dask blames every task that a dead worker held, so each gets another try alone.
    for suspect in suspects:
        for place, _, result in _run(crew, iter([suspect]), finished):
            yield place, result
    crew.refresh()  # a worker that joined last is checked too


def _run(
    crew: Crew, waiting: Iterator[tuple[int, Callable[[], T]]], finished: Iterator[int]
) -> Iterator[tuple[int, Callable[[], T], T | None]]:
    """Only a few jobs are on their way at once, since each holds its map."""
    client, run = crew.client, uuid.uuid4().hex
    sent: dict[Future, tuple[int, Callable[[], T]]] = {}
    ended: queue.SimpleQueue[tuple[Future, Any]] = queue.SimpleQueue()
    count, due = 0, time.monotonic() + _REFRESH_SECONDS

    async def fetch(future: Future) -> None:
        """In the client's event loop, since a result's worker may be lost and the fetch slow."""
        try:
            ended.put((future, await client.gather(future, asynchronous=True)))
        except Exception as error:
            ended.put((future, error))

    try:
        while True:
            room = 2 * max(1, crew.threads) - len(sent)
            for place, job in itertools.islice(waiting, max(0, room)):
                with warnings.catch_warnings():  # workers need not see the files, so maps are sent
                    warnings.filterwarnings("ignore", "Sending large graph")
                    future = client.submit(job, key=("fit-map", run, place))
                sent[future] = place, job
                assert client.loop
                client.loop.add_callback(fetch, future)
            if not sent:
                return
            if time.monotonic() > due:
                crew.refresh()
                crew.supervise(count)
                due = time.monotonic() + _REFRESH_SECONDS
            try:
                future, outcome = ended.get(timeout=_REFRESH_SECONDS)
            except queue.Empty:
                continue
            future.release()
            if isinstance(outcome, KilledWorker):
                outcome = None
            elif isinstance(outcome, Exception):
                crew.refresh()  # names the cause, if the scheduler is lost
                raise ClusterError(f"the cluster could not fit a map: {describe(outcome)}")
            count = next(finished)
            yield *sent.pop(future), outcome
    finally:
        for future in sent:
            future.release()
