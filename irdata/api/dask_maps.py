"""Run independent jobs, such as the fits of a lot, on a cluster."""

import itertools
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, TypeVar

from distributed import KilledWorker, as_completed

from irdata.clusters.crew import Crew

T = TypeVar("T")

_POLL_SECONDS, _REFRESH_SECONDS = 0.01, 1.0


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
    sent: dict[Any, tuple[int, Callable[[], T]]] = {}
    running, count, refreshed = as_completed(loop=client.loop), 0, time.monotonic()
    try:
        while True:
            room = 2 * max(1, crew.threads) - len(sent)
            for place, job in itertools.islice(waiting, max(0, room)):
                with warnings.catch_warnings():  # workers need not see the files, so maps are sent
                    warnings.filterwarnings("ignore", "Sending large graph")
                    future = client.submit(job, key=("fit-map", run, place))
                sent[future] = place, job
                running.add(future)
            if not sent:
                return
            if not (ended := running.next_batch(block=False)):
                time.sleep(_POLL_SECONDS)
            for future in ended:
                if future.cancelled():
                    crew.refresh()  # names the cause, if the scheduler is lost
                try:
                    result = future.result()
                except KilledWorker:
                    result = None
                count = next(finished)
                yield *sent.pop(future), result
            if time.monotonic() > refreshed + _REFRESH_SECONDS:
                crew.refresh()
                crew.supervise(count)
                refreshed = time.monotonic()
    finally:
        if sent and client.status == "running":
            client.cancel(list(sent))
