import ast
import pickle
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from approx.reference import DOMAINS, EPS, SPACES, noise
from numpy.testing import assert_allclose, assert_array_equal

import irdata as ir

DISK = ir.Disk()
X, Y = DISK.sample(300, seed=0)
VALUES = np.exp(X - 2 * Y) + 0.1 * noise(300)


def fit(x=X, y=Y, values=VALUES, m=3, r=6, domain=DISK, **options):
    return ir.fit(domain, x, y, values, m, r, **options)


def assert_same(p, q):
    assert_allclose(p.coefficients, q.coefficients, rtol=0, atol=200 * EPS)


def test_one_column_gives_scalars_and_several_give_a_last_axis():
    p, both = fit(validate=True), fit(values=np.c_[VALUES, -3 * VALUES], validate=True)
    for result in (
        lambda p: p(0.1, 0.2),
        lambda p: p.gradient(0.1, 0.2)[0],
        lambda p: p.integral(),
        lambda p: p.labelled()[2, 0],
    ):
        assert isinstance(result(p), float)
        assert_allclose(result(both), [result(p), -3 * result(p)], rtol=1e-13)
    assert_allclose(both.residual_rms, np.array([1, 3]) * p.residual_rms)
    assert_allclose(both.validation_rms, np.array([1, 3]) * p.validation_rms)
    assert fit(values=VALUES[:, None])(0, 0).shape == (1,)
    assert "columns=2" in repr(both)


@pytest.mark.parametrize("shape", [(300,), (300, 3)])
def test_complex_values_are_two_real_fits(shape):
    real, imaginary = noise(shape, 1), noise(shape, 2)
    p, a, b = (fit(values=v, validate=True) for v in (real + 1j * imaginary, real, imaginary))
    assert_allclose(p(X, Y), a(X, Y) + 1j * b(X, Y), rtol=0, atol=200 * EPS)
    assert_allclose(p.integral(), a.integral() + 1j * b.integral(), rtol=0, atol=200 * EPS)
    assert_allclose(p.residual_rms, np.hypot(a.residual_rms, b.residual_rms))
    assert_allclose(p.validation_rms, np.hypot(a.validation_rms, b.validation_rms))


def test_a_whole_weight_counts_a_point_so_many_times():
    counts = np.arange(300) % 4
    p = fit(m=None, weights=counts)
    assert_same(p, fit(*(np.repeat(a, counts) for a in (X, Y, VALUES)), m=None))
    assert (p.n_points, p.n_missing) == (225, 75)


@pytest.mark.parametrize("scale", [1e-200, 1e-12, 1e12, 1e200])
@pytest.mark.parametrize("degrees", [(3, 6), ("auto", "auto")], ids=["fixed", "auto"])
def test_the_units_of_values_and_weights_do_not_matter(scale, degrees):
    weights = np.linspace(1, 2, 300)
    p = fit(X, Y, VALUES, *degrees, weights=weights)
    scaled = fit(X, Y, scale * VALUES, *degrees, weights=weights)
    assert_allclose(scaled.coefficients / scale, p.coefficients, rtol=0, atol=200 * EPS)
    assert_allclose(scaled.residual_rms / scale, p.residual_rms)
    assert_same(fit(X, Y, VALUES, *degrees, weights=np.sqrt(scale) * weights), p)


@pytest.mark.parametrize("name", ["x", "y", "values", "weights"])
@pytest.mark.parametrize("masked", [False, True])
def test_missing_entries_are_left_out_and_counted(name, masked):
    arrays, gone = {"x": X, "y": Y, "values": VALUES, "weights": 2 + X}, np.arange(300) % 7 == 0
    expected = fit(**{key: array[~gone] for key, array in arrays.items()})
    arrays[name] = np.where(gone, np.inf if masked else np.nan, arrays[name])
    if masked:
        arrays[name] = np.ma.array(arrays[name], mask=gone)
    p = fit(**arrays)
    assert_same(p, expected)
    assert (p.n_points, p.n_missing) == (257, 43)
    assert_array_equal(p.interpolated, np.flatnonzero(~gone)[expected.interpolated])


def test_a_gap_in_one_column_warns_that_all_lose_the_point():
    values = np.c_[VALUES, VALUES]
    values[4, 1] = np.nan
    with pytest.warns(ir.FitWarning, match="1 points miss a value in some columns"):
        assert fit(values=values).n_missing == 1


@pytest.mark.parametrize("dtype", [np.float32, np.int16, np.uint8, ">f8", object, np.complex64])
def test_any_numeric_type_is_fitted_in_double_precision(dtype):
    values = np.round(10 * abs(VALUES))
    assert_same(fit(values=values.astype(dtype)), fit(values=values))


def test_the_callers_arrays_are_left_alone():
    arrays = [array.copy() for array in (X, Y, VALUES, 2 + X)]
    fit(*arrays[:3], "auto", "auto", weights=arrays[3])
    assert_array_equal(arrays, [X, Y, VALUES, 2 + X])


@pytest.fixture(params=[(17, 17), (15, 20)], ids=["square", "oblong"])
def image(request):
    """A DataArray by (y, x), with NaN outside the disk, and the fit of its flattened points."""
    y, x = (np.linspace(-1, 1, count) for count in request.param)
    xs, ys = np.meshgrid(x, y + 0.003)
    values = np.where(DISK.contains(xs, ys), np.exp(xs - 2 * ys), np.nan)
    data = xr.DataArray(values, coords={"y": ys[:, 0], "x": x})
    return data, fit(xs.ravel(), ys.ravel(), values.ravel(), m=None)


def test_grids_may_be_full_or_sparse(image):
    data, expected = image
    for sparse in (False, True):
        x, y = np.meshgrid(data.x.values, data.y.values, sparse=sparse)
        assert_same(fit(x, y, data.values, m=None), expected)
    p = fit(x, y, data.values)
    assert_allclose(p(x, y).flat[p.interpolated], data.values.flat[p.interpolated], rtol=1e-13)


def test_data_arrays_are_matched_by_the_names_of_their_dimensions(image):
    data, expected = image
    for each in (data, data.T, data.rename(x="X", y="Y")):
        assert_same(ir.fit(DISK, each, m=None, r=6), expected)
    assert_same(fit(data.x, data.y, data.T, m=None), expected)
    weights = 3 + data.x + data.y / 2
    weighted = fit(data.x, data.y, data, m=None, weights=weights.T.values)
    assert_same(ir.fit(DISK, data, m=None, r=6, weights=weights), weighted)
    stack = xr.concat([data, 2 * data], "time")
    assert_allclose(ir.fit(DISK, stack, m=None, r=6)(0, 0), expected(0, 0) * np.array([1, 2]))


def test_labelled_axes_with_unlabelled_values_are_refused_rather_than_transposed(image):
    data, _ = image
    with pytest.raises(ValueError, match="which axis is which; give values as a DataArray"):
        fit(data.x, data.y, data.values)


def test_a_data_array_may_hold_scattered_points():
    data = xr.DataArray(VALUES, dims="site", coords={"x": ("site", X), "y": ("site", Y)})
    assert_same(ir.fit(DISK, data, m=3, r=6), fit())
    assert_same(fit(data.x, data.y, VALUES), fit())
    with pytest.raises(ValueError, match="not x and y; rename"):
        ir.fit(DISK, data.rename(x="u"))


def test_pandas_columns_work_with_any_index_and_with_na():
    table = pd.DataFrame({"x": X, "y": Y, "a": VALUES, "b": -VALUES}, index=np.arange(300)[::-1])
    assert_same(fit(table.x, table.y, table.a), fit())
    table = table.convert_dtypes()
    table.iloc[0, 2:] = pd.NA
    expected = fit(X[1:], Y[1:], np.c_[VALUES, -VALUES][1:])
    assert_same(fit(table.x, table.y, table[["a", "b"]]), expected)
    assert fit(table.x, table.y, table.a).n_missing == 1


def test_points_outside_are_counted_and_the_worst_is_named_or_they_are_dropped():
    x, y, values = np.r_[1.5, 0, X], np.r_[0, -3, Y], np.r_[9, 9, VALUES]
    with pytest.raises(ValueError, match=r"2 of 302 .*point 1 at \(0, -3\), 2 outside.*'drop'"):
        fit(x, y, values)
    p = fit(x, y, values, outside="drop")
    assert_same(p, fit())
    assert p.n_outside == 2
    assert_array_equal(p.interpolated, fit().interpolated + 2)


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("name", DOMAINS)
def test_points_that_a_file_rounds_to_just_outside_are_used_and_reached(name, space):
    domain = DOMAINS[name]
    x, y = np.hstack([domain.polar_grid(20), *domain.outline()]).round(5)
    assert not domain.contains(x, y).all()
    p = fit(x, y, x, domain=domain, space=space)
    assert p.n_points == x.size
    assert np.isfinite(p(x, y)).all()
    with pytest.raises(ValueError, match="outside"):
        fit(x, y, x, domain=domain, tolerance=0)


@pytest.mark.parametrize("name", ["annulus", "hexagon"])
def test_a_pickled_fit_is_small_and_the_same(name):
    x, y = DOMAINS[name].sample(5000, seed=1)
    p = fit(x, y, np.exp(1j * x), domain=DOMAINS[name])
    saved = pickle.dumps(p)
    assert len(saved) < 3000 + 8 * len(p.coefficients) ** 2  # the covariance, but no points
    assert_array_equal(pickle.loads(saved)(x, y), p(x, y))


def peak_bytes(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_memory_does_not_grow_with_the_points():
    x, y = DISK.sample(400_000, seed=2)
    few = peak_bytes(lambda: fit(x[:70_000], y[:70_000], x[:70_000]))
    assert peak_bytes(lambda: fit(x, y, x)) < 1.2 * few


def test_evaluation_in_blocks_is_the_same_as_in_pieces():
    (x, y), p = ir.Disk(1.1).sample(70_000, seed=3), fit()
    assert_allclose(p(x, y)[::700], p(x[::700], y[::700]), rtol=0, atol=100 * EPS)
    assert_allclose(p.gradient(x, y)[0][::700], p.gradient(x[::700], y[::700])[0], atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"domain": "disk"}, "domain='disk' .*irdata.Disk"),
        ({"m": 6}, "m=6 is not below r=6; give m < r"),
        ({"m": 2.5}, "m=2.5 .*whole number"),
        ({"m": True}, "m=True .*whole number"),
        ({"m": -2}, "m=-2 .*from 0 "),
        ({"r": None}, "r=None .*'auto'"),
        ({"r": "best"}, "r='best' .*'auto'"),
        ({"space": "zernike"}, "space='zernike' .*polynomial, mapped, weighted"),
        ({"nodes": "near"}, "nodes='near' .*domain, disk"),
        ({"outside": "clip"}, "outside='clip' .*raise, drop"),
        ({"tolerance": -1}, "tolerance=-1 .*give"),
        ({"values": None}, "values is missing; call"),
        ({"x": None}, "x.* is missing; call"),
        ({"values": VALUES[1:]}, r"values has the shape \(299,\).*give one value"),
        ({"values": np.c_[X, Y].T}, r"values has the shape \(2, 300\).*last axis"),
        ({"values": np.full(300, "a")}, "values has the type <U1; give"),
        ({"values": np.full(300, np.nan)}, r"values has no usable point \(300 missing"),
        ({"values": np.r_[1, np.inf, X[2:]]}, "values holds inf at point 1; .*NaN"),
        ({"x": X + 0j}, "x has the type complex128; give real"),
        ({"x": [[1, 2], [3]]}, "x is not an array of numbers"),
        ({"y": Y[1:]}, r"\(300,\) and y has \(299,\); give"),
        ({"x": [], "y": [], "values": []}, "no usable point"),
        ({"weights": -np.ones(300)}, "weights holds -1.0 at point 0; correct"),
        ({"weights": np.ones(3)}, r"weights has the shape \(3,\).*give"),
        ({"r": 30}, "r=30 needs 496 and there are 300; give r=23 or less"),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_errors_name_the_argument_the_value_and_the_remedy(arguments, message):
    with pytest.raises(ValueError, match=message):
        fit(**arguments)


@pytest.mark.parametrize(
    "arguments",
    [
        {"r": 151},
        {"m": 10**9, "r": "auto"},
        {"m": 150, "r": "auto"},
        {"domain": ir.RegularPolygon(3), "r": 61},
        {"domain": ir.RegularPolygon(7), "r": 101},
        dict.fromkeys(["x", "y", "values"], np.broadcast_to(0.0, 2 * 10**9)),
        {
            "x": np.zeros((10**5, 1)),
            "y": np.zeros(10**5),
            "values": np.broadcast_to(0.0, (10**5,) * 2),
        },
        {"values": np.broadcast_to(0.0, (300, 2 * 10**7))},
    ],
)
def test_limits_refuse_before_allocating(arguments):
    def refused():
        with pytest.raises(ValueError, match="past the limit"):
            fit(**arguments)

    assert peak_bytes(refused) < 1_000_000


def test_a_fit_loads_neither_dask_nor_a_plotting_library():
    script = (
        "import sys, irdata as ir; x, y = ir.Disk().sample(99); ir.fit(ir.Disk(), x, y, x)(0, 0);"
        "print(*sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    heavy = {"dask", "distributed", "matplotlib", "bokeh", "xarray", "pandas", "zarr"}
    assert "irdata.approx.solver" in run.stdout.split()
    assert not heavy & set(run.stdout.split())


def test_the_mathematics_imports_only_numpy_and_scipy():
    imported = set()
    for path in (Path(ir.__file__).parent / "approx").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module)
    packages = {name.split(".")[0] for name in imported if not name.startswith("irdata.approx")}
    assert packages - sys.stdlib_module_names == {"numpy", "scipy", "shapely", "xarray"}
    # The last two only where a polygon is checked, and in to_xarray.
    code = "import sys, irdata; irdata.fit; print({'shapely', 'xarray'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
