"""How a fit's time and memory grow with the points, the degree and the columns."""

import os
from argparse import Namespace
from typing import Any

import dask
import dask.array as da
import numpy as np

import irdata as ir
from benchmarks.measuring import (
    child_memory,
    duration,
    median_time,
    megabytes,
    rms,
    show,
    smooth,
    timed,
    working_memory,
)
from irdata.clusters.connection import Target

DOMAIN = ir.Ellipse()
TESTS = DOMAIN.sample(5000, seed=1000)


def _table(title: str, cases: list[tuple[int, int, int]]) -> None:
    rows, first = [], None
    for count, r, columns in cases:
        x, y = DOMAIN.sample(count)
        factors = np.linspace(1, 2, columns)
        arguments = (DOMAIN, x, y, smooth(x, y)[:, None] * factors, 20, r, "mapped")
        seconds, p = median_time(3, ir.fit, *arguments)
        first = first or seconds
        error = rms(p(*TESTS) / factors - smooth(*TESTS)[:, None])
        memory = megabytes(working_memory(ir.fit, *arguments))
        figures = duration(seconds), f"{seconds / first:.1f}", memory, f"{error:.1e}"
        rows.append([f"{count:,}", r, f"{columns:,}", *figures])
    show(title, ["points", "r", "columns", "time", "ratio", "working memory", "error"], rows)


def _on_a_cluster(workers: int, count: int = 10_000_000, chunk: int = 500_000) -> list[Any]:
    pairs = [dask.delayed(DOMAIN.sample, nout=2)(chunk, seed) for seed in range(count // chunk)]
    x, y = (
        da.concatenate([da.from_delayed(part, (chunk,), float) for part in parts])
        for parts in zip(*pairs, strict=True)
    )
    with (
        Target.of(None, None, None, workers, "127.0.0.1:0").connected() as client,
        dask.config.set(scheduler=client),
        child_memory(os.getpid()) as sizes,
    ):
        x, y, values = client.persist([x, y, smooth(x, y)])
        values.sum().compute()
        seconds, p = timed(ir.fit, DOMAIN, x, y, values, 20, 40, "mapped")
    return [
        workers,
        duration(seconds),
        megabytes(max(sizes)),
        f"{rms(p(*TESTS) - smooth(*TESTS)):.1e}",
    ]


def main(_: Namespace) -> None:
    _table("More points", [(10**power, 40, 1) for power in range(4, 8)])
    _table("Higher degrees", [(100_000, r, 1) for r in (25, 50, 75, 100)])
    _table("More columns", [(10_201, 40, columns) for columns in (1, 10, 100, 1000)])
    show(
        "10,000,000 points in Dask arrays, (20, 40)",
        ["workers", "time", "a worker, with its points", "error"],
        [_on_a_cluster(workers) for workers in (1, 2)],
    )
