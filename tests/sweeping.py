"""A small spec, and checks on stores, for the tests of sweeps."""

import time
from pathlib import Path

import numpy as np
import xarray as xr

import irdata as ir
from irdata.specs.grid import AXES

PENDING, DONE, SKIPPED, FAILED = range(4)

SMALL = {
    "name": "small",
    "domains": {"ring": {"shape": "annulus", "inner": 0.25, "outer": 1}},
    "functions": {"f": "exp(-x*y)", "g": "cos(3*x) + y"},
    "m": [2, 4],
    "r": [4, 8],
    "samples": 300,
    "test_points": 100,
}
WIDER = {
    **SMALL,
    "domains": {"hexagon": {"shape": "polygon", "sides": 6}, **SMALL["domains"]},
    "functions": {**SMALL["functions"], "h": "1 / (2 + x)"},
    "m": [-1, 2, 3, 4],
    "r": [4, 6, 8, 9],
    "space": ["mapped", "polynomial"],
    "seed": [5, 0],
}


def run(spec, store, client=None, **options):
    return ir.run(spec, store, client, **{"progress": False, "page": False, **options}).compute(
        scheduler="sync"
    )


def computed(spec):
    return ir.sweep(spec).compute(scheduler="sync")


def read(store):
    return xr.open_zarr(store, chunks=None).load()


def files_of(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def like(dataset, other):
    """The cells of `dataset` at the labels of `other`."""
    labels = {axis: other[axis].values.tolist() for axis in AXES if axis in dataset.dims}
    return dataset.sel(labels).isel(mode=slice(other.sizes["mode"]))


def assert_done_cells_are_right(found, expected):
    expected, done = like(expected, found), found.status.values == DONE
    assert (expected.status.values[done] == DONE).all()
    for name in ("mse", "rmse", "max_ae", "integral", "cubature", "coefficients"):
        ours, theirs = found[name].values[done], expected[name].values[done]
        np.testing.assert_allclose(ours, theirs, rtol=1e-7, atol=1e-12)


def assert_finished(found, expected):
    np.testing.assert_array_equal(found.status, like(expected, found).status)
    assert found.status.size == expected.status.size
    assert_done_cells_are_right(found, expected)


def assert_kept_bit_for_bit(before, after):
    after, done = like(after, before), before.status.values == DONE
    for name in before.data_vars:
        np.testing.assert_array_equal(before[name].values[done], after[name].values[done])


def gated(gate):
    """A function that, on a domain wider than 1, says that it has begun and waits for a file."""
    gate = str(gate)

    def function(x, y):
        if abs(x).max() > 1:
            Path(gate + ".reached").touch()
            while not Path(gate).exists():
                time.sleep(0.02)
        return x * y

    return {"callable": function, "version": "1"}
