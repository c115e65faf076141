"""A whole fit, and evaluation, against the dense baseline."""

from argparse import Namespace
from operator import itemgetter
from typing import Any

import numpy as np

import irdata as ir
from benchmarks import baseline
from benchmarks.measuring import duration, median_time, rms, show, smooth, timed
from irdata.approx.bases.indexing import mode_count
from irdata.approx.bases.spaces import basis_for

ROUND = [(ir.Ellipse(), "mapped"), (ir.Annulus(), "mapped"), (ir.Annulus(), "polynomial")]
# The points, m, r and the target.
FITS = [(10_201, 20, 24, 5), (10_201, 45, 51, 5), (10_201, 20, 55, 8), (200_000, 20, 40, 30)]
HEADINGS = [
    "work",
    "domain",
    "irdata",
    "baseline",
    "ratio",
    "target",
    "our error",
    "its error",
    "met",
]


def _row(work: str, case: Any, times: Any, errors: Any, target: float) -> list[str]:
    ratio, (domain, space) = times[1] / times[0], case
    met = ratio >= target and errors[0] <= max(2 * errors[1], 2e-14)
    figures = [*map(duration, times), f"{ratio:.1f}", str(target), *(f"{e:.1e}" for e in errors)]
    return [work, f"{domain.shape}, {space}", *figures, "yes" if met else "NO"]


def _fit(case: Any, count: int, m: int, r: int, target: float) -> list[str]:
    (domain, space), times, errors = case, [], []
    tests = domain.sample(5000, 1000)
    for seed in range(3 if count > 100_000 else 5):  # the two sides take turns, on new points
        x, y = domain.sample(count, seed)
        values = smooth(x, y)
        basis_for.cache_clear()
        ours, p = timed(ir.fit, domain, x, y, values, m, r, space)
        theirs, coefficients = timed(baseline.fit, *case, r, x, y, values, p.interpolated)
        times.append([ours, theirs])
        fitted = p(*tests), baseline.evaluate(*case, r, coefficients, *tests)
        errors.append([rms(side - smooth(*tests)) for side in fitted])
    medians = np.median(times, axis=0), np.median(errors, axis=0)
    return _row(f"fit {count:,} points, ({m}, {r})", case, *medians, target)


def _evaluation(case: Any) -> list[str]:
    (domain, space), r = case, 55
    x, y = domain.sample(10_201)
    p = ir.fit(domain, x, y, smooth(x, y), 20, r, space)
    coefficients = baseline.fit(domain, space, r, x, y, smooth(x, y), p.interpolated)
    x, y = domain.sample(100_000, 1)
    # The fastest runs: the baseline's 1.3 GB of new memory often cost it more than its sums.
    runs = [
        (timed(p, x, y), timed(baseline.evaluate, *case, r, coefficients, x, y)) for _ in range(15)
    ]
    ours, theirs = (min(side, key=itemgetter(0)) for side in zip(*runs, strict=True))
    errors = [rms(values - smooth(x, y)) for _, values in (ours, theirs)]
    return _row("evaluate 100,000 points, r = 55", case, (ours[0], theirs[0]), errors, 50)


def _flops(count: int, m: int, r: int) -> float:
    """The matrix products that the solver cannot avoid, with one round of refinement."""
    modes, nodes = mode_count(r), mode_count(m)
    passes = 2 * count * ((4 * r + 1) * (r + 1) + 3 * (2 * r + 1) * (r // 2 + 1))
    gram, cholesky = modes**2 * (r + 1), modes**3 / 3
    return passes + gram + cholesky + modes**2 * nodes + 2 * nodes**2 * (modes - nodes / 3)


def _share_of_dgemm() -> None:
    square = np.random.default_rng(0).random((2000, 2000))
    peak, rows = 2 * 2000**3 / median_time(5, np.matmul, square, square)[0], []
    for count, m, r, _ in FITS:
        x, y = ir.Ellipse().sample(count)
        seconds, _ = median_time(7, ir.fit, ir.Ellipse(), x, y, smooth(x, y), m, r, "mapped")
        rate = _flops(count, m, r) / seconds
        rows.append([f"{count:,} points, ({m}, {r})", f"{rate / 1e9:.0f}", f"{rate / peak:.0%}"])
    show(f"Share of dgemm's {peak / 1e9:.0f} Gflop/s", ["fit", "Gflop/s", "share"], rows)


def main(_: Namespace) -> None:
    rows = [_fit(case, *work) for work in FITS for case in ROUND]
    rows += [_evaluation(case) for case in ROUND]
    rows += [_fit((ir.RegularPolygon(), "polynomial"), *work[:3], 1) for work in FITS]
    show("Against the baseline", HEADINGS, rows)
    _share_of_dgemm()
