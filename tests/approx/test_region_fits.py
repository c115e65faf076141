"""Fits on the regions that have no map from the disk, and on estimated domains."""

import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from approx.reference import FUNCTIONS, rms
from numpy.testing import assert_allclose

import irdata as ir

DATA = Path(__file__).parents[3] / "shared" / "data"
PI = math.pi
AXIS = np.linspace(-1, 1, 200)
X, Y = np.meshgrid(AXIS, AXIS)
R = np.hypot(X, Y)
SQUARE = ir.Rectangle(1.4, 1.4)


def strut(angle):
    return ir.Rectangle(2, 0.1, angle, (math.cos(angle), math.sin(angle)))


REGIONS = {
    "rectangle": ir.Rectangle(2, 0.5),
    "L": ir.Polygon(0.7 * np.array([(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)])),
    "frame": SQUARE - ir.Rectangle(0.5, 0.5),
    "square cut in four": SQUARE - ir.Rectangle(2, 0.1) - ir.Rectangle(0.1, 2),
    "distant squares": ir.Rectangle(0.4, 0.4, 0, (-0.8, 0)) | ir.Rectangle(0.4, 0.4, 0, (0.8, 0)),
    "sector": ir.Sector(),
    "hexagon less struts": ir.RegularPolygon(6) - strut(0) - strut(2 * PI / 3) - strut(4 * PI / 3),
    "mask": ir.Mask((R < 1) & (R > 0.3) & (abs(X) > 0.03), AXIS, AXIS),
}
QUICK = ("L",)


@pytest.fixture(params=["sector", "hexagon less struts", "mask"])
def region(request):
    return REGIONS[request.param]


def mean(p):
    return p.integral() / p.domain.area


def papers(x, y):
    return np.column_stack([function(x, y) for function in FUNCTIONS.values()])


@pytest.mark.parametrize(
    "name",
    [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in REGIONS],
)
def test_the_papers_functions_reach_rounding_level(name):
    points, others = REGIONS[name].sample(10_201), REGIONS[name].sample(5000, seed=1)
    p = ir.fit(REGIONS[name], *points, papers(*points), m=20, r=40)
    assert rms(p(*others) - papers(*others)).max() < 1e-13


def test_the_modes_are_zernikes_after_gram_schmidt_in_nolls_order(region):
    noll = [(0, 0), (1, 1), (1, -1), (2, 0), (2, -2), (2, 2), (3, -1), (3, 1), (3, -3), (3, 3)]
    x, y, weights = region.rule(6)
    z, s = x + 1j * y, x * x + y * y
    leading = [x * 0 + 1, x, y, s, (z**2).imag, (z**2).real, s * y, s * x, (z**3).imag, (z**3).real]
    root = np.sqrt(weights / region.area)[:, None]
    q, triangle = np.linalg.qr(root * np.transpose(leading))
    p = ir.fit(region, x, y, q * np.sign(triangle.diagonal()) / root, m=None, r=3)
    modes = [(n, l) for n in range(4) for l in range(-n, n + 1, 2)]
    assert_allclose(p.coefficients[[modes.index(mode) for mode in noll]], np.eye(10), atol=1e-10)


def test_gradients_integrals_and_cubature_weights(region):
    def f(x, y):
        return x**5 * y - 3 * y**4 + x

    x, y = region.sample(600)
    p = ir.fit(region, x, y, f(x, y), m=3, r=7)
    u, v, weights = region.rule(6)
    assert_allclose(p.gradient(x, y), [5 * x**4 * y + 1, x**5 - 12 * y**3], atol=1e-11)
    assert_allclose(p.integral(), weights @ f(u, v), atol=1e-13)
    assert_allclose(
        ir.cubature_weights(region, x, y, m=3, r=7) @ f(x, y), weights @ f(u, v), atol=1e-13
    )
    assert np.isnan(p(3, 3))


def test_the_lebesgue_constant_is_the_norm_of_the_operator(region):
    x, y = region.sample(200)
    cardinal = ir.fit(region, x, y, np.eye(200), m=2, r=5)
    dense = np.hstack([region.sample(3000), *region.outline()])
    norm = np.nanmax(abs(cardinal(*dense)).sum(axis=1))
    assert_allclose(ir.bounds(region, x, y, m=2, r=5).lebesgue, norm, rtol=0.05)


def test_a_square_rectangle_gives_the_coefficients_of_the_regular_polygon():
    x, y = ir.Rectangle(2, 2, center=(1, 0)).sample(1000)
    fits = [
        ir.fit(square, x, y, np.exp(x - y * y), m=None, r=12)
        for square in (ir.Rectangle(2, 2, 0, (1, 0)), ir.RegularPolygon(4, 2**0.5, 0, (1, 0)))
    ]
    assert_allclose(fits[0].coefficients, fits[1].coefficients, atol=1e-12)


def test_a_saved_or_pickled_fit_keeps_its_region_whole(region, tmp_path):
    x, y = region.sample(300)
    p = ir.fit(region, x, y, np.exp(x * y), m=2, r=6)
    ir.save_fit(p, tmp_path / "fit.zarr")
    for twin in (ir.load_fit(tmp_path / "fit.zarr"), pickle.loads(pickle.dumps(p))):
        assert twin.domain == region
        assert_allclose(twin(x, y), p(x, y), rtol=1e-14)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"r": 4, "space": "mapped"}, "needs a map from the disk"), ({"r": 81}, "limit of 80")],
)
def test_what_a_region_lacks_is_refused(options, message):
    x, y = ir.Sector().sample(4000)
    with pytest.raises(ValueError, match=message):
        ir.fit(ir.Sector(), x, y, x, m=None, **options)


@pytest.mark.slow
def test_a_mask_of_a_million_pixels_is_fitted():
    axis = np.linspace(-1, 1, 1200)
    x, y = np.meshgrid(axis, axis)
    valid = (np.hypot(x, y) < 1) & (abs(x - 0.3 * y) > 0.03)
    values = np.where(valid, np.cos(3 * x) * np.exp(y), np.nan)
    p = ir.fit(ir.Mask(valid, axis, axis), x, y, values, m=10, r=24)
    assert p.n_points > 1_000_000 and p.residual_rms < 1e-13
    assert_allclose(mean(p), np.nanmean(values), rtol=1e-5)


def on_estimated(x, y, values, r=2):
    return ir.fit(ir.estimate_domain(x, y), x, y, values, m=None, r=r)


def test_astigmatism_keeps_its_sign_on_a_disk_that_is_cut_at_the_sides():
    cut = (R <= 1) & (abs(X) <= 0.7)
    p = on_estimated(X[cut], Y[cut], 6**0.5 * (X**2 - Y**2)[cut])
    assert p.coefficients[5] > 0.5 and abs(p.coefficients[3]) < 1e-12


@pytest.mark.parametrize(
    "shape", [ir.RegularPolygon(6, 1, a) for a in (PI / 6, -PI / 6, 0.2)] + [ir.Ellipse(1, 0.6, 1)]
)
def test_tilt_in_x_has_no_tilt_in_y_however_the_shape_is_turned(shape):
    x, y = X[shape.contains(X, Y)], Y[shape.contains(X, Y)]
    p = on_estimated(x, y, x)
    assert p.domain.shape == shape.shape
    assert p.coefficients[2] > 0.3 and abs(p.coefficients[1]) < 1e-12


def test_a_rectangular_grid_has_the_mean_of_its_rectangle():
    x, y = np.meshgrid(np.linspace(-2, 2, 21), np.linspace(-1, 1, 11))
    assert_allclose(mean(on_estimated(x, y, 5 + x / 2 + 2 * y**2)), 5 + 2 / 3)


@pytest.mark.skipif(not (DATA / "keck.fits").exists(), reason="the measured maps are absent")
def test_the_keck_pupil_has_the_mean_of_its_data():
    samples = ir.read_samples(DATA / "keck.fits")
    x, y, values = np.array([samples.x, samples.y, samples.values])[:, np.isfinite(samples.values)]
    assert abs(mean(on_estimated(x, y, values, r=8)) + 5.682) < 0.5
