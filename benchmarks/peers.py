"""The tools that users would pick instead: time to fit, time to evaluate, and held-out error."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy.interpolate import RBFInterpolator

import irdata as ir
from benchmarks.measuring import duration, rms, show, smooth, timed
from benchmarks.regions import pupil
from irdata.approx.bases.indexing import modes
from irdata.approx.checks import Array

Fitted = Callable[[Array, Array], Array]
Method = Callable[[Array, Array, Array], Fitted]


def _prysm(domain: ir.Domain, r: int, x: Array, y: Array, values: Array) -> Fitted:
    from prysm import polynomials

    def basis(x: Array, y: Array) -> Array:
        orders = list(zip(*(axis.tolist() for axis in modes(r)), strict=True))
        polar = np.hypot(x, y) / domain.size, np.arctan2(y, x)
        return np.array(list(polynomials.zernike_nm_sequence(orders, *polar)))

    coefficients = polynomials.lstsq(basis(x, y), values)
    return lambda x, y: coefficients @ basis(x, y)


def _galsim(ring: ir.Annulus, r: int, x: Array, y: Array, values: Array) -> Fitted:
    from galsim import zernike

    radii = {"R_outer": ring.outer, "R_inner": ring.inner}
    basis = zernike.zernikeBasis((r + 1) * (r + 2) // 2, x, y, **radii)
    return zernike.Zernike(np.linalg.lstsq(basis.T, values)[0], **radii)


def _rbf(options: dict[str, Any], x: Array, y: Array, values: Array) -> Fitted:
    fitted = RBFInterpolator(np.column_stack([x, y]), values, **options)
    return lambda x, y: fitted(np.column_stack([x, y]))


def _methods(domain: Any, degrees: list[int], count: int) -> dict[str, Method]:
    methods: dict[str, Method] = {}
    peer, package = (_galsim, "galsim") if domain.shape == "annulus" else (_prysm, "prysm")
    for r in degrees:
        methods[f"irdata, r = {r}"] = partial(ir.fit, domain, m=None, r=r)
        if find_spec(package):
            methods[f"{package}, r = {r}"] = partial(peer, domain, r)
    methods["irdata, auto"] = partial(ir.fit, domain)
    methods["irdata, detail"] = partial(ir.fit, domain, detail=True)
    if count <= 12_000:  # its matrix has count² entries
        methods["RBFInterpolator"] = partial(_rbf, {})
    if count > 1000:
        methods["RBFInterpolator, 50 neighbours"] = partial(_rbf, {"neighbors": 50})
    return methods


def _compare(title: str, domain: Any, degrees: list[int], splits: list[Any]) -> None:
    """Each split is (x, y, values) to fit, and the same to test on."""
    rows = []
    for name, method in _methods(domain, degrees, splits[0][0][0].size).items():
        figures = []
        for training, (x, y, values) in splits:
            fit_seconds, fitted = timed(method, *training)
            evaluation_seconds, found = timed(fitted, x, y)
            figures.append([fit_seconds, evaluation_seconds, rms(found - values)])
        fit_seconds, evaluation_seconds, _ = np.median(figures, axis=0)
        error = np.mean(figures, axis=0)[2]
        rows.append([name, duration(fit_seconds), duration(evaluation_seconds), f"{error:.2g}"])
    show(title, ["method", "fit", "evaluate", "held-out error"], rows)


def _split(columns: Array, seed: int) -> tuple[Array, Array]:
    held = np.random.default_rng(seed).permutation(columns.shape[1]) < columns.shape[1] // 5
    return columns[:, ~held], columns[:, held]


def main(arguments: Namespace) -> None:
    for domain in ir.Disk(), ir.Annulus():
        points = [(domain.sample(10_201, seed), domain.sample(5000, 9)) for seed in range(3)]
        splits = [[(*part, smooth(*part)) for part in pair] for pair in points]
        _compare(f"exp(-xy) at 10,201 points of the {domain.shape}", domain, [10, 24], splits)
    mask = pupil(256)
    pixels = np.array(np.meshgrid(mask.x, mask.y))[:, mask.valid]
    splits = [_split(np.vstack([pixels, smooth(*pixels)]), seed) for seed in range(3)]
    _compare("exp(-xy) on a masked pupil of 256 × 256, a fifth held out", mask, [7, 24], splits)
    for path in sorted(arguments.maps.glob("*_disk.csv")) if arguments.maps else []:
        samples = ir.read_samples(path)
        columns = np.array([samples.x, samples.y, samples.values])
        columns = columns[:, np.isfinite(columns).all(axis=0)]
        disk, count = ir.Disk(np.hypot(*columns[:2]).max()), columns.shape[1]
        degrees, repeats = ([3, 5], 200) if count < 1000 else ([24, 40], 1)
        splits = [_split(columns, seed) for seed in range(repeats)]
        _compare(f"{path.name}: {count:,} points, a fifth held out", disk, degrees, splits)
