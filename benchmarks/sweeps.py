"""Whole runs of the command: against the baseline, as they grow, and where their time goes."""

import statistics
import subprocess
import sys
import tempfile
from argparse import Namespace
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
import yaml
from distributed import get_task_stream

import irdata as ir
from benchmarks import baseline
from benchmarks.measuring import (
    IRDATA,
    child_memory,
    duration,
    median_time,
    megabytes,
    quietly,
    rms,
    show,
    smooth,
    timed,
)
from irdata.approx.checks import Array
from irdata.clusters.connection import Target
from irdata.specs import spec_file
from irdata.specs.spec import load_spec
from irdata.stores import writer

PAPER = spec_file.read_mapping(spec_file.find("paper"))
PAIRS = [(m, r) for m in PAPER["m"] for r in PAPER["r"] if m < r]
TURNS = 4


class Run(NamedTuple):
    seconds: float
    worker_bytes: int
    rmse: Any


def _run(spec: dict[str, Any], workers: int) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "spec.yaml").write_text(yaml.safe_dump(spec))
        command = [*IRDATA, "run", "spec.yaml", "--store", "s.zarr", "--workers", str(workers)]
        hidden = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(command, cwd=folder, **hidden)  # type: ignore[call-overload]
        with child_memory(process.pid) as sizes:
            seconds, status = timed(process.wait)
        if status:
            raise RuntimeError(f"irdata run ended with the status {status}")
        return Run(seconds, max(sizes), ir.open_store(Path(folder, "s.zarr")).rmse.compute())


def _baseline_cell(pair: tuple[int, int]) -> tuple[float, float]:
    """The seconds of one dense fit of f2 on the ellipse, and its error."""
    (m, r), domain = pair, ir.Ellipse()
    (x, y), tests = domain.sample(PAPER["samples"]), domain.sample(PAPER["test_points"], 1)
    nodes = ir.fit(domain, x, y, x, m, m + 1, "mapped").interpolated
    seconds, coefficients = timed(baseline.fit, domain, "mapped", r, x, y, smooth(x, y), nodes)
    return seconds, rms(
        baseline.evaluate(domain, "mapped", r, coefficients, *tests) - smooth(*tests)
    )


def _in_turns() -> tuple[Run, Run, Array]:
    """The study on two workers and on one, and the baseline's cells.

    They take turns, because a shared machine's speed drifts.
    """
    runs, cells = [], np.empty((len(PAIRS), 2))
    for turn in range(TURNS):
        runs.append([_run(PAPER, workers) for workers in (2, 1)])
        with ProcessPoolExecutor(2) as pool:
            cells[turn::TURNS] = list(pool.map(_baseline_cell, PAIRS[turn::TURNS]))
    two, one = (
        side[0]._replace(seconds=statistics.mean(run.seconds for run in side))
        for side in zip(*runs, strict=True)
    )
    return two, one, cells


def _against_baseline(ours: Run, seconds: Array, errors: Array) -> None:
    series = len(PAPER["domains"]) * len(PAPER["functions"])
    theirs = seconds.sum() / 2 * series
    own = np.array([ours.rmse.sel(domain="ellipse", function="f2", m=m, r=r) for m, r in PAIRS])
    ratio, accurate = theirs / ours.seconds, int((own <= np.maximum(2 * errors, 2e-14)).sum())
    medians = [f"{np.median(side):.1e}" for side in (own, errors)]
    show(
        f"The paper's study on 2 cores (baseline: the {len(PAIRS)} fits of f2 on the ellipse, "
        f"times {series})",
        ["irdata", "baseline", "ratio", "our median error", "its", "as accurate"],
        [
            [
                duration(ours.seconds),
                duration(theirs),
                f"{ratio:.0f}",
                *medians,
                f"{accurate} of {len(PAIRS)}",
            ]
        ],
    )


def _shares() -> None:
    """Where the time of the paper's study goes. The client's work overlaps the workers'."""
    whole, writes, write = _run(PAPER, 2).seconds, [], writer.Writer.write

    def timed_write(*arguments: Any) -> None:
        writes.append(timed(write, *arguments)[0])

    with (
        tempfile.TemporaryDirectory() as folder,
        Target.of(None, None, None, 2, "127.0.0.1:0").connected() as client,
        mock.patch.object(writer.Writer, "write", timed_write),
    ):
        ir.run({**PAPER, "m": 5, "r": 7}, f"{folder}/warm.zarr", client, progress=False, page=False)
        writes.clear()
        with get_task_stream(client) as stream:
            wall, _ = timed(ir.run, PAPER, f"{folder}/s.zarr", client, progress=False, page=False)
    spans = [span for task in stream.data for span in task["startstops"]]
    busy = sum(s["stop"] - s["start"] for s in spans if s["action"] == "compute") / 2
    active = max(s["stop"] for s in spans) - min(s["start"] for s in spans)
    parts = {
        "tasks, on each worker": busy,
        "workers idle: scheduling and transfers": active - busy,
        "store: creation, last write and opening": wall - active,
        "imports, and starting and stopping the cluster": whole - wall,
        "(store: all writes of results, beside the tasks)": sum(writes),
    }
    rows = [[part, duration(seconds), f"{seconds / whole:.0%}"] for part, seconds in parts.items()]
    show("Where the study's time goes", ["part", "time", "share"], rows)


def _start_up() -> None:
    python = median_time(5, quietly, [sys.executable, "-c", "pass"])[0]
    commands = {
        "irdata --help": [*IRDATA, "--help"],
        "import irdata": [sys.executable, "-c", "import irdata"],
        "import irdata; irdata.fit": [sys.executable, "-c", "import irdata; irdata.fit"],
    }
    times = {name: median_time(5, quietly, command)[0] for name, command in commands.items()}
    rows = [[name, duration(seconds), f"{seconds / python:.1f}"] for name, seconds in times.items()]
    show("Start-up", ["command", "time", "times bare Python"], rows)


def main(_: Namespace) -> None:
    paper, one_worker, cells = _in_turns()
    _against_baseline(paper, *cells.T)
    _shares()

    small = {**PAPER, "domains": {"disk": {"shape": "disk"}}, "samples": 1000, "test_points": 200}
    small |= {"functions": {f"f{k}": f"sin({k}*x)" for k in range(10)}}
    small |= {"m": list(range(5)), "r": list(range(5, 15))}
    sweeps = {
        "paper": (PAPER, paper),
        "paper, 1 worker": (PAPER, one_worker),
        "paper with 10 seeds": (PAPER | {"seed": list(range(10))}, None),
        "small cells, 20 seeds": (small | {"seed": list(range(20))}, None),
        "small cells, 200 seeds": (small | {"seed": list(range(200))}, None),
    }
    rows = []
    for name, (spec, run) in sweeps.items():
        run = run or _run(spec, 2)
        cells, graph = load_spec(spec).wanted.sum(), timed(ir.sweep, spec)[0]
        figures = duration(run.seconds), f"{run.seconds / paper.seconds:.2f}"
        rows.append([name, f"{cells:,}", *figures, megabytes(run.worker_bytes), duration(graph)])
    show("Sweeps as they grow", ["sweep", "cells", "time", "ratio", "a worker", "lazy graph"], rows)
    _start_up()
