"""Arrays in memory as the points of a fit: each pass is shared among the cores."""

import functools
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from irdata.api.progress import Progress
from irdata.approx.solver.sources import ArraySource, Chunk

T = TypeVar("T")

_MOST_THREADS = 4  # more would wait for the interpreter's lock
_FEWEST_CHUNKS = 3
_SHARING = threading.Lock()  # the limit on BLAS holds for the whole process


@functools.cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


class MemorySource:
    """It takes as many threads as BLAS may, and merges in order, so the sums do not vary."""

    def __init__(self, arrays: ArraySource, progress: Progress) -> None:
        self.arrays, self.channels, self.progress = arrays, arrays.channels, progress

    def reduce(self, visit: Callable[[Chunk], T], merge: Callable[[T, T], T]) -> T:
        parts = list(self.arrays.parts())

        def work(part: slice) -> T:
            return visit(self.arrays.chunk(part))

        def merged(results: Iterator[T]) -> T:
            return functools.reduce(merge, self.progress.counted(results, len(parts)))

        if len(parts) < _FEWEST_CHUNKS or not _SHARING.acquire(blocking=False):
            return merged(map(work, parts))
        try:
            threads = min(
                _MOST_THREADS, max((own["num_threads"] for own in _blas().info()), default=1)
            )
            if threads == 1:
                return merged(map(work, parts))
            with _blas().limit(limits=1), ThreadPoolExecutor(threads) as pool:
                return merged(_in_order(pool, work, parts, threads + 1))
        finally:
            _SHARING.release()


def _in_order(
    pool: ThreadPoolExecutor, work: Callable[[slice], T], parts: list[slice], ahead: int
) -> Iterator[T]:
    """Like `pool.map`, but with few results waiting, as each may be large."""
    running: deque[Future[T]] = deque()
    for part in parts:
        running.append(pool.submit(work, part))
        if len(running) > ahead:
            yield running.popleft().result()
    while running:
        yield running.popleft().result()
