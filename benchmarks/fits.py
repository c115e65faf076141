"""A whole fit, and evaluation, against the dense baseline."""

from argparse import Namespace
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
from scipy.linalg import qr
from threadpoolctl import threadpool_limits

import irdata as ir
from benchmarks import baseline
from benchmarks.measuring import duration, megabytes, rms, show, smooth, timed, working_memory
from benchmarks.regions import REGIONS
from irdata.approx.bases.spaces import basis_within

ROUND = {"ellipse": (ir.Ellipse(), "mapped"), "annulus": (ir.Annulus(), "polynomial")}
FITS = [(10_201, 20, 24), (10_201, 45, 51), (10_201, 20, 55), (200_000, 20, 40)]  # points, m, r


def _figures(times: Any, errors: Any) -> list[str]:
    return [*map(duration, times), f"{times[1] / times[0]:.1f}", *(f"{e:.1e}" for e in errors)]


def _fit(case: Any, count: int, m: int, r: int) -> list[str]:
    (domain, space), times, errors = case, [], []
    tests = domain.sample(5000, 1000)
    for seed in range(3 if count > 100_000 else 5):  # the two sides take turns, on new points
        x, y = domain.sample(count, seed)
        values = smooth(x, y)
        basis_within.cache_clear()
        ours, p = timed(ir.fit, domain, x, y, values, m, r, space)
        theirs, coefficients = timed(baseline.fit, *case, r, x, y, values, p.interpolated)
        times.append([ours, theirs])
        fitted = p(*tests), baseline.evaluate(*case, r, coefficients, *tests)
        errors.append([rms(side - smooth(*tests)) for side in fitted])
    medians = np.median(times, axis=0), np.median(errors, axis=0)
    return _figures(*medians)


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
    return _figures((ours[0], theirs[0]), errors)


def _regions(count: int) -> None:
    """The baseline's time does not depend on the region, so it takes turns with them all."""
    rows, dense = [], []
    for number, (name, region) in enumerate(REGIONS.items()):
        basis_within.cache_clear()
        times, tests = [], region.sample(5000, 1000)
        for seed in range(4):
            x, y = region.sample(count, seed)
            seconds, p = timed(ir.fit, region, x, y, smooth(x, y), 20, 40)
            times.append(seconds)
        if count < 100_000 or number % 3 == 0:
            dense.append(
                timed(baseline.fit, region, "polynomial", 40, x, y, smooth(x, y), p.interpolated)[0]
            )
        rows.append([name, times[0], np.median(times[1:]), rms(p(*tests) - smooth(*tests))])
    theirs = float(np.median(dense))
    show(
        f"Regions: {count:,} points, (20, 40), where the baseline takes {duration(theirs)}",
        ["region", "first fit", "ratio", "later fits", "ratio", "our error"],
        [
            [
                name,
                *(text for t in times for text in (duration(t), f"{theirs / t:.1f}")),
                f"{error:.1e}",
            ]
            for name, *times, error in rows
        ],
    )


def _other_work() -> None:
    """Each row compares two ways, as the ratio of the second's time to the first's."""
    rows, disk, ball = [], ir.Disk(), ir.Ball()

    def compare(name: str, *works: Any) -> None:
        times = np.median([[timed(work)[0] for work in works] for _ in range(5)], axis=0)
        rows.append([name, *map(duration, times), f"{times[1] / times[0]:.2f}"])

    for count, level in (10_201, 0), (200_000, 0), (200_000, 0.01):
        x, y = disk.sample(count)
        noise = level * np.random.default_rng(1).standard_normal((3, count))
        values, *slopes = smooth(x, y) * np.array([1 + 0 * x, -y, -x]) + noise
        fit = partial(ir.fit, disk, x, y, values, 10, 40)
        compare(
            f"{count:,} points, noise {level}: values, and with slopes",
            fit,
            partial(fit, slopes=slopes),
        )

    x, y = disk.sample(10**6)
    fit = partial(ir.fit, disk, x, y, smooth(x, y), 20, 40)
    compare("10⁶ points: 2 threads, and 1", threadpool_limits.wrap(2)(fit), fit)

    points = np.array(ball.sample(20_000))
    fit = partial(ir.fit, ball, points.T, np.exp(points.sum(axis=0) / 4), 10, 20)
    matrix = basis_within(ball, "polynomial", 20).matrix
    compare(
        f"ball, 20,000 points, (10, 20): a fit in {megabytes(working_memory(fit))}, and a dense QR",
        fit,
        lambda: qr(matrix(points).T, mode="raw", overwrite_a=True, check_finite=False),
    )
    show("Slopes, threads and solids", ["work", "first", "second", "ratio"], rows)


def main(_: Namespace) -> None:
    rows = [
        [f"fit {count:,} points, ({m}, {r})", name, *_fit(case, count, m, r)]
        for count, m, r in FITS
        for name, case in ROUND.items()
        if count < 100_000 or name == "ellipse"
    ]
    rows += [["evaluate 100,000 points, r = 55", "ellipse", *_evaluation(ROUND["ellipse"])]]
    headings = ["work", "domain", "irdata", "baseline", "ratio", "our error", "its error"]
    show("Against the baseline", headings, rows)
    for count in 10_201, 200_000:
        _regions(count)
    _other_work()
