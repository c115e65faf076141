"""Arrays in memory as the points of a fit: each pass is shared among the cores."""

import contextlib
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


@contextlib.contextmanager
def _cores_of_blas() -> Iterator[int]:
    """How many threads BLAS had; meanwhile it has one. A second caller gets 1."""
    if not _SHARING.acquire(blocking=False):
        yield 1
        return
    try:
        threads = max((own["num_threads"] for own in _blas().info()), default=1)
        with _blas().limit(limits=1):
            yield min(_MOST_THREADS, threads)
    finally:
        _SHARING.release()


class MemorySource:
    """It takes as many threads as BLAS may, and merges in order, so the sums do not vary."""

    def __init__(self, arrays: ArraySource, progress: Progress) -> None:
        self.arrays, self.channels, self.progress = arrays, arrays.channels, progress
        self._parts, self._threads = list(arrays.parts()), 0

    @property
    def is_shared(self) -> bool:
        """Whether there are chunks enough for several threads."""
        return len(self._parts) >= _FEWEST_CHUNKS

    @contextlib.contextmanager
    def keeping_cores(self) -> Iterator[None]:
        """Also between passes: after its own work, a BLAS thread spins on the core that we need."""
        with _cores_of_blas() as self._threads:
            try:
                yield
            finally:
                self._threads = 0

    def reduce(self, visit: Callable[[Chunk], T], merge: Callable[[T, T], T]) -> T:
        parts = self._parts

        def work(part: slice) -> T:
            return visit(self.arrays.chunk(part))

        def merged(results: Iterator[T]) -> T:
            return functools.reduce(merge, self.progress.counted(results, len(parts)))

        if not self.is_shared or self._threads == 1:
            return merged(map(work, parts))
        if not self._threads:
            with self.keeping_cores():
                return self.reduce(visit, merge)
        with ThreadPoolExecutor(self._threads) as pool:
            return merged(_in_order(pool, work, parts, self._threads + 1))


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
