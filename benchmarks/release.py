"""Against the first release, taken from git and run with the same libraries."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.measuring import IRDATA, duration, quietly, show, timed, usual_environment

RELEASE = "b237766"
TURNS = 3

_TIMING = """
import time, warnings, numpy as np, irdata as ir
warnings.simplefilter("ignore")
f = lambda x, y: np.exp(-x * y)
ir.fit(ir.Disk(), *ir.Disk().sample(99), np.ones(99))
{prepare}
times = []
for _ in range({repeats}):
    start = time.perf_counter()
    {work}
    times.append(time.perf_counter() - start)
print(np.median(times), {error})
"""
_ERROR = "np.std(p(*(at := D.sample(5000, 9))) - f(*at))"

Side = dict[str, str]  # an environment


def _unpacked(folder: Path) -> Path:
    checkout = Path(__file__).parents[1]
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=checkout)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    for package in "catalogs", "dashboards":
        shutil.move(folder / package, folder / "irdata")
    quietly([sys.executable, "-m", "compileall", folder / "irdata"])
    return folder


def _in_python(
    folder: Path, error: str = _ERROR, repeats: int = 1, **parts: str
) -> Callable[[Side], list[float]]:
    code = _TIMING.format(error=error, repeats=repeats, **parts)

    def run(side: Side) -> list[float]:
        command = [sys.executable, "-c", code]
        return list(
            map(float, subprocess.check_output(command, env=os.environ | side, cwd=folder).split())
        )

    return run


def _command(folder: Path, *words: str, fresh: str) -> Callable[[Side], list[float]]:
    def run(side: Side) -> list[float]:
        own = folder / ("released" if side else "now")
        own.mkdir(exist_ok=True)
        shutil.rmtree(own / fresh, ignore_errors=True)
        return [
            timed(quietly, [*IRDATA, *words], cwd=own, env=usual_environment() | side)[0],
            np.nan,
        ]

    return run


def _works(folder: Path, maps: Path | None) -> dict[str, Callable[[Side], list[float]]]:
    works = {}
    if maps and (path := maps.resolve() / "zygo_disk.csv").exists():
        works["the default fit of zygo_disk.csv"] = _in_python(
            folder,
            "p.validation_rms",
            prepare=f"x, y, v = np.loadtxt({str(path)!r}, delimiter=',', skiprows=1).T",
            work="p = ir.fit(ir.Disk(20), x, y, v)",
        )
    fit = "p = ir.fit(D, x, y, v, 20, 40)"
    for name in "Disk()", "RegularPolygon(6)", "RegularPolygon(4)":
        points = f"D = ir.{name}; x, y = D.sample({{}}); v = f(x, y)"
        works[f"{name}: fit 10⁶ points, (20, 40)"] = _in_python(
            folder, prepare=points.format(10**6), work=fit
        )
        prepare = f"{points.format(10_201)}; {fit}; at = D.sample(100_000, 1)"
        works[f"{name}: evaluate 10⁵ points"] = _in_python(
            folder, repeats=5, prepare=prepare, work="p(*at)"
        )
    run = "run", "paper", "--store", "paper.zarr", "--dashboard-address", "127.0.0.1:0"
    works["irdata run paper"] = _command(folder, *run, fresh="paper.zarr")
    works["irdata report"] = _command(
        folder, "report", "paper.zarr", "--output", "report", fresh="report"
    )
    return works


def main(arguments: Namespace) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        sides: list[Side] = [{}, {"PYTHONPATH": str(_unpacked(Path(scratch, "source")))}]
        for name, work in _works(Path(scratch), arguments.maps).items():
            turns = 1 if "10⁶" in name else TURNS
            (ours, our_error), (theirs, its_error) = np.median(
                [[work(side) for side in sides] for _ in range(turns)], axis=0
            )
            errors = ("" if np.isnan(e) else f"{e:.3g}" for e in (our_error, its_error))
            rows.append([name, duration(ours), duration(theirs), f"{theirs / ours:.1f}", *errors])
    show(f"Against {RELEASE}", ["work", "now", "then", "ratio", "error now", "then"], rows)
