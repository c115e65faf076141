import pickle

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr

import irdata as ir

RING = ir.Annulus()
X, Y = RING.sample(3000, seed=4)
VALUES = np.exp(X) * np.sin(3 * Y) + np.random.default_rng(0).normal(scale=1e-3, size=X.size)


@pytest.fixture(autouse=True)
def on_the_cluster(client):
    with dask.config.set(scheduler=client):
        yield


@pytest.mark.parametrize(("m", "r", "space"), [(6, 10, "mapped"), (None, "auto", "polynomial")])
def test_dask_arrays_give_the_fit_of_numpy_arrays(m, r, space):
    values, weights = np.where(X > 0.98, np.nan, VALUES), 1 + X**2
    expected = ir.fit(RING, X, Y, values, m, r, space, weights=weights)
    lazy = da.from_array(X, 300), da.from_array(Y, 1000), da.from_array(values, 700)
    p = ir.fit(RING, *lazy, m, r, space, weights=weights)
    np.testing.assert_allclose(p.coefficients, expected.coefficients, atol=1e-13)
    np.testing.assert_array_equal(p.interpolated, expected.interpolated)
    assert (p.r, p.n_missing) == (expected.r, expected.n_missing)


def test_chunks_of_unknown_size_and_complex_columns_work():
    x, y = da.from_array(X, 500), da.from_array(Y, 500)
    x, y = x[abs(y) > 0.01], y[abs(y) > 0.01]
    values = da.stack([x + 1j * y, x * y], axis=1, allow_unknown_chunksizes=True)
    p = ir.fit(RING, x, y, values, 1, 3)
    np.testing.assert_allclose(p(0.5, 0.25), [0.5 + 0.25j, 0.125], atol=1e-14)


def test_a_chunked_image_is_fitted_where_it_lies():
    axis = np.linspace(-1, 1, 60)
    image = xr.DataArray(axis**2 + axis[:, None], {"y": axis, "x": axis}, ("y", "x")).chunk(25)
    p = ir.fit(RING, image, m=None, r=2, outside="drop")
    assert p(0.5, 0.25) == pytest.approx(0.5, abs=1e-14)


def test_the_points_never_come_to_the_client(client, monkeypatch):
    sizes, gather = [], client.gather

    def measured(*arguments, **options):
        result = gather(*arguments, **options)
        sizes.append(len(pickle.dumps(result)))
        return result

    monkeypatch.setattr(client, "gather", measured)
    totals = []
    for count in 100_000, 1_600_000:
        x, y = (da.random.default_rng(s).uniform(-0.7, 0.7, count, chunks=200_000) for s in (0, 1))
        p = ir.fit(ir.Disk(), x, y, x * y, 2, 4, "mapped")
        assert p(0.5, 0.5) == pytest.approx(0.25, abs=1e-14)
        totals.append(sum(sizes) - sum(totals))
    # A sample of a fixed size does come, to look for gaps and correlation.
    assert 0 < totals[1] < min(1.3 * totals[0], x.nbytes / 50)


def test_a_point_outside_is_named_by_its_place_among_all():
    x = X.copy()
    x[2500] = 3
    with pytest.raises(ValueError, match="the worst is point 2500"):
        ir.fit(RING, da.from_array(x, 400), Y, VALUES, 2, 4)


@pytest.mark.parametrize(
    "options",
    [
        {"smoothing": True, "r": 8},
        {"terms": 15},
        {"m": 2, "r": 16, "slopes": True},
        pytest.param({"robust": True}, marks=pytest.mark.slow),
    ],
    ids=lambda options: "-".join(options),
)
def test_the_later_options_give_what_they_give_in_memory(client, options):
    region = ir.Rectangle(2, 1)
    x, y = region.sample(3000)
    x, y = x[x < 0.6], y[x < 0.6]
    values = x * y + 0.01 * np.random.default_rng(1).standard_normal(x.size)
    values[::500] += 0.3

    def fitted(kind):
        slopes = {"slopes": (kind(y), kind(x))} if "slopes" in options else {}
        return ir.fit(region, kind(x), kind(y), kind(values), **options | slopes)

    with pytest.warns(ir.FitWarning, match="uncovered|cannot carry|outliers"):
        p, q = fitted(np.asarray), fitted(lambda array: da.from_array(array, 1500))
    np.testing.assert_allclose(q(x, y), p(x, y), atol=1e-6)
    np.testing.assert_array_equal(q.outliers, p.outliers)
    assert q.coverage == p.coverage
