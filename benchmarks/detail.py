"""`detail=True` against SciPy's RBF with 50 neighbours: held-out error, and time to evaluate.

The maps are the files in the folder that --maps names, or else synthetic ones.
"""

import warnings
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.interpolate import RBFInterpolator

import irdata as ir
from benchmarks.measuring import duration, median_time, rms, show, timed
from irdata.approx.checks import Array, DataWarning
from irdata.approx.domains.domain import Domain
from irdata.samples import read_maps

Map = tuple[str, Domain, Array]  # the array has the rows x, y and value

_THINNED = 5000, 500
_FEWEST_POINTS = 30
_HELD_OUT = 150  # at least, over all the splits of a small map
_MOST_TESTED = 10_000
_DRAWN = 250_000  # points evaluated at once, as for a picture
_DRAWN_BY_RBF = 5000  # its time is in proportion


def _texture(x: Array, y: Array, finest: float, slope: float = 1.0) -> Array:
    """Waves of up to `finest` radians to a unit, whose amplitudes fall as a power of that."""
    random, total = np.random.default_rng(0), np.zeros(x.shape)
    for k in np.geomspace(2, finest, 300):
        angle, phase = random.uniform(0, 2 * np.pi, 2)
        total += k**-slope * np.cos(k * (x * np.cos(angle) + y * np.sin(angle)) + phase)
    return total / 10


def synthetic_maps() -> Iterator[Map]:
    disk, ring, random = ir.Disk(), ir.Annulus(), np.random.default_rng(0)
    x, y = disk.sample(8000, 1)
    yield "scattered", disk, np.array([x, y, x * y + _texture(x, y, 150)])
    yield "noisy", disk, np.array([x, y, _texture(x, y, 80) + random.normal(0, 0.05, x.size)])
    x, y = np.mgrid[-1:1:128j, -1:1:128j].reshape(2, -1)
    pixels = np.array([x, y, x**2 + _texture(x, y, 300, 0.7)])
    yield "pixels of an annulus", ring, pixels[:, ring.contains(x, y)]
    pistons = random.normal(0, 0.3, (5, 5))[tuple(np.rint([2 * x + 2, 2 * y + 2]).astype(int))]
    steps = pistons + _texture(x, y, 40)
    yield "segments", disk, np.array([x, y, steps])[:, disk.contains(x, y)]
    z = np.outer(np.linspace(0.04, 0.99, 24), np.exp(2j * np.pi * np.arange(256) / 256)).ravel()
    x, y = z[z.imag < 0.7].real, z[z.imag < 0.7].imag
    heights = 8 * np.sqrt(4 - x**2 - y**2) + _texture(x, y, 100, 1.5)
    yield "rings under a lid", disk, np.array([x, y, heights + random.normal(0, 1e-3, x.size)])


def measured_maps(folder: Path) -> Iterator[Map]:
    """The first map of each file that has heights."""
    for path in sorted(filter(Path.is_file, folder.iterdir())):
        try:
            samples = read_maps(path)[0]
        except ValueError:
            continue
        columns = np.array([samples.x, samples.y, samples.values])
        columns = columns[:, np.isfinite(columns).all(axis=0)]
        if columns.shape[1] >= _FEWEST_POINTS:
            yield path.name, ir.estimate_domain(*columns[:2]), columns


def splits(columns: Array) -> Iterator[list[tuple[Array, Array]]]:
    """Points to fit and to test on: the whole map less a fifth, then each thinning of it."""
    count = columns.shape[1]
    for fitted in count - count // 5, *(size for size in _THINNED if size < count / 2):
        repeats = range(-(-_HELD_OUT // (count - fitted)))
        shuffled = (np.random.default_rng(seed).permutation(columns, axis=1) for seed in repeats)
        yield [(each[:, :fitted], each[:, fitted : fitted + _MOST_TESTED]) for each in shuffled]


def _compare(domain: Domain, pairs: list[tuple[Array, Array]]) -> tuple[float, list[str]]:
    """The ratio of the errors over all splits, and the cells of a row."""
    errors = []
    for training, tested in pairs:
        fit_seconds, p = timed(ir.fit, domain, *training, detail=True)
        rbf = RBFInterpolator(training[:2].T, training[2], neighbors=50)
        errors.append([p(*tested[:2]) - tested[2], rbf(tested[:2].T) - tested[2]])
    own, rival = map(rms, np.hstack(errors))
    places = np.array(domain.sample(_DRAWN))
    seconds = median_time(3, p, *places)[0] / _DRAWN
    rbf_seconds = timed(rbf, places[:, :_DRAWN_BY_RBF].T)[0] / _DRAWN_BY_RBF
    cells = f"{training.shape[1]:,}", f"{own:.3g}", f"{rival:.3g}", f"{own / rival:.2f}"
    return own / rival, [*cells, duration(fit_seconds), f"{rbf_seconds / seconds:.0f} times"]


def main(arguments: Namespace) -> None:
    folder, rows, ratios = arguments.maps, [], []
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        for name, domain, columns in measured_maps(folder) if folder else synthetic_maps():
            for pairs in splits(columns):
                ratio, cells = _compare(domain, pairs)
                ratios.append(ratio)
                rows.append([name, *cells])
    show(
        f"Detail has {np.exp(np.log(ratios).mean()):.2f} times the RBF's held-out error in the "
        f"geometric mean, and at most {max(ratios):.2f} times",
        ["map", "points", "held-out error", "the RBF's", "ratio", "fit", "evaluates as fast"],
        rows,
    )
