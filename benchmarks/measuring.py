"""Timing, memory, errors and tables, for all the benchmarks."""

import os
import statistics
import subprocess
import sys
import threading
import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import psutil
from tabulate import tabulate

from irdata.approx.checks import Array

IRDATA = [sys.executable, "-m", "irdata"]


def smooth(x: Array, y: Array) -> Array:
    """The paper's f2."""
    return np.exp(-x * y)


def rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def timed(work: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work(*arguments, **options)
    return time.perf_counter() - start, result


def median_time(repeats: int, work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    runs = [timed(work, *arguments) for _ in range(repeats)]
    return statistics.median(seconds for seconds, _ in runs), runs[-1][1]


def working_memory(work: Callable[..., Any], *arguments: Any) -> int:
    """The most bytes that NumPy and Python hold during a call, beyond its arguments."""
    tracemalloc.start()
    try:
        work(*arguments)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@contextmanager
def child_memory(parent: int) -> Iterator[list[int]]:
    """The resident bytes of a process's largest child, sampled into a list."""
    samples, done = [0], threading.Event()

    def watch() -> None:
        while not done.wait(0.1):
            with suppress(psutil.Error):
                samples.extend(c.memory_info().rss for c in psutil.Process(parent).children(True))

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield samples
    finally:
        done.set()


def quietly(command: Sequence[Any], **options: Any) -> None:
    subprocess.run(list(map(str, command)), check=True, capture_output=True, **options)


def usual_environment() -> dict[str, str]:
    """That of a user's command, which sets no limit on threads."""
    return {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def megabytes(size: float) -> str:
    return f"{size / 1e6:.0f} MB"


def show(title: str, headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    table = tabulate(rows, headings, "github", disable_numparse=True)
    print(f"\n### {title}\n\n{table}", flush=True)
