"""`detail=True`: the local part, against known surfaces, SciPy's RBF and fine rules."""

import pickle
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
from approx.reference import noise, rms
from numpy.polynomial.legendre import leggauss
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RBFInterpolator

import irdata as ir
from irdata.approx.parts.local_part import LocalPart

ZYGO = Path(__file__).parents[3] / "shared" / "data" / "zygo_disk.csv"
DISK = ir.Disk(1.2, center=(0.3, -0.2))
TESTED = DISK.sample(1000, 7)
FEW = DISK.sample(90, 1)


def texture(x, y, finest=25):
    k = np.geomspace(2, finest, 40)[:, None]
    angle, phase = np.random.default_rng(0).uniform(0, 2 * np.pi, (2, 40, 1))
    waves = np.cos(k * (np.ravel(x) * np.cos(angle) + np.ravel(y) * np.sin(angle)) + phase) / k
    return 1 + x * y + waves.sum(axis=0).reshape(np.shape(x)) / 4


def gentle(x, y):
    return texture(x, y, 5)


def fit(x, y, values, domain=DISK, **options):
    return ir.fit(domain, x, y, values, r=3, detail=True, **options)


def fine_rule(disk):
    t, w = leggauss(200)
    radii = disk.radius * (t + 1) / 2
    z = complex(*disk.center) + np.outer(radii, np.exp(2j * np.pi * np.arange(600) / 600)).ravel()
    return z.real, z.imag, np.repeat(w * radii * disk.radius * np.pi / 600, 600)


def pixels(count):
    x, y = np.mgrid[-1 : 1 : count * 1j, -1 : 1 : count * 1j].reshape(2, -1)
    return np.array([x, y])[:, np.hypot(x, y) <= 1]


@pytest.fixture(scope="module")
def textured():
    x, y = DISK.sample(900)
    return x, y, texture(x, y)


@pytest.fixture(scope="module")
def p(textured):
    return ir.fit(DISK, *textured, r=6, detail=True)


@pytest.fixture(scope="module")
def small():
    return fit(*FEW, gentle(*FEW))


def test_it_beats_the_rbf_and_knows_its_error(p, textured):
    rbf = RBFInterpolator(np.transpose(textured[:2]), textured[2], neighbors=50)
    errors = p(*TESTED) - texture(*TESTED)
    assert rms(errors) < 0.9 * rms(rbf(np.transpose(TESTED)) - texture(*TESTED))
    assert 0.6 < p.validation_rms / rms(errors) < 1.6
    assert p.residual_rms == pytest.approx(rms(p(*textured[:2]) - textured[2]))
    assert np.mean(abs(errors) < 2 * p.uncertainty(*TESTED)) > 0.9
    assert rms(p.uncertainty(*TESTED)) < 3 * rms(errors)


def test_values_and_slopes_are_continuous(p):
    t = np.linspace(-0.8, 0.8, 20_001)
    line = 0.3 + t, -0.2 + 0.9 * t
    for along in p(*line), *p.gradient(*line):
        fine, coarse = abs(np.diff(along)).max(), abs(np.diff(along[::10])).max()
        assert fine < 0.12 * coarse  # a jump would not shrink with the step


def test_the_gradient_matches_differences(p):
    (x, y), h = DISK.sample(300, 2), 1e-6
    differences = [p(x + h, y) - p(x - h, y), p(x, y + h) - p(x, y - h)]
    assert_allclose(p.gradient(x, y), np.array(differences) / (2 * h), atol=1e-6)


def test_integrals_rms_and_pv_match_a_fine_rule(p):
    x, y, w = fine_rule(DISK)
    values = p(x, y)
    assert p.integral() == pytest.approx(w @ values, abs=1e-5)
    weighted = p.integral(lambda x, y: np.cos(9 * x) * y)
    assert weighted == pytest.approx(w @ (values * np.cos(9 * x) * y), abs=1e-5)
    assert p.rms == pytest.approx(np.sqrt(np.cov(values, aweights=w, ddof=0)), rel=1e-4)
    assert np.ptp(values) <= p.pv < 1.002 * np.ptp(values)


def test_without_removes_the_modes_from_the_detail_too(p):
    x, y, w = fine_rule(DISK)
    level = p.without("piston", "tilt")
    assert_allclose(np.array([w, w * x, w * y]) @ level(x, y), 0, atol=1e-5)
    assert_allclose(level(*TESTED) + p.removed("piston", "tilt")(*TESTED), p(*TESTED), atol=1e-12)


def test_the_coefficients_keep_the_errors_that_the_detail_makes_up_for(p, textured):
    plain = ir.fit(DISK, *textured, m=None, r=6)
    assert_allclose(p.coefficient_errors, plain.errors_or_nan)
    assert_allclose(p.removed("piston").uncertainty(0, 0), plain.errors_or_nan[0])


def test_restated_keeps_the_function(p):
    disk = ir.Disk(0.5, center=(0.6, 0.1))
    q, (x, y, w) = p.restated(disk), fine_rule(disk)
    values = p(x, y)
    assert_allclose(q(x, y), values, atol=1e-10)
    assert q.integral() == pytest.approx(w @ values, abs=1e-5)
    assert q.pv == pytest.approx(np.ptp(values), rel=2e-3)


def test_sums_and_multiples(p, small):
    plain = ir.fit(DISK, *FEW, FEW[0], m=None, r=1)
    total = 2 * p - 1j * small + plain + p / 4
    assert_allclose(total(*TESTED), 2.25 * p(*TESTED) - 1j * small(*TESTED) + TESTED[0], atol=1e-12)
    assert_allclose((-3 * p).uncertainty(*TESTED), 3 * p.uncertainty(*TESTED))
    both = np.hypot(p.uncertainty(*TESTED), small.uncertainty(*TESTED))
    assert_allclose((p - small).uncertainty(*TESTED), both)


def test_it_is_saved_and_pickled_whole(p, tmp_path):
    ir.save_fit(p, tmp_path / "fit.zarr")
    for q in ir.load_fit(tmp_path / "fit.zarr"), pickle.loads(pickle.dumps(p)):
        assert_array_equal(q(*TESTED), p(*TESTED))
        assert_array_equal(q.gradient(*TESTED), p.gradient(*TESTED))
        assert_array_equal(q.uncertainty(*TESTED), p.uncertainty(*TESTED))


def test_damaged_arrays_are_refused(p):
    arrays = p.detail.to_arrays()
    with pytest.raises(ValueError, match="damaged"):
        LocalPart.from_arrays(arrays | {"step_0": np.zeros(2)})
    del arrays["variances_0"]
    with pytest.raises(ValueError, match="lacks the array 'variances_0'"):
        LocalPart.from_arrays(arrays)


def test_weights_quieten_poor_points():
    x, y = DISK.sample(300)
    sigma = np.where(np.arange(300) % 3, 0.003, 0.5)
    q = fit(x, y, gentle(x, y) + sigma * noise(300), weights=sigma**-2)
    assert rms(q(*TESTED) - gentle(*TESTED)) < 0.02


def test_columns_and_complex_parts_are_fitted_each_by_itself(small):
    values, expected = gentle(*FEW), small(*TESTED)
    q = fit(*FEW, np.column_stack([1e6 * values + 1j * FEW[0], -1e-6j * values]))
    found = q(*TESTED)
    assert_allclose(found[:, 0].real, 1e6 * expected, atol=1)
    assert_allclose(found[:, 0].imag, TESTED[0], atol=1e-12)
    assert_allclose(found[:, 1], -1e-6j * expected, atol=1e-12)
    assert_allclose(q.integral()[1], -1e-6j * small.integral(), rtol=1e-6)
    assert_allclose(q.uncertainty(*TESTED)[:, 1], 1e-6 * small.uncertainty(*TESTED), rtol=1e-4)


def test_dask_arrays_give_the_same_fit(small):
    q = fit(*(da.from_array(each, 40) for each in (*FEW, gentle(*FEW))))
    assert_allclose(q(*TESTED), small(*TESTED), atol=1e-6)


def test_a_region_with_a_hole():
    hole = [(0.5, 0.3), (1.1, 0.3), (1.1, 0.7), (0.5, 0.7)]
    region = ir.Polygon([(0, 0), (2, 0), (2, 1), (0, 1)], holes=[hole])
    (x, y), tested = region.sample(250), region.sample(500, 3)
    q = fit(x, y, gentle(x, y), region)
    assert rms(q(*tested) - gentle(*tested)) < 2e-3
    assert np.isnan(q(0.8, 0.5))
    x, y = (np.mgrid[:400, :200].reshape(2, -1) + 0.5) / 200
    assert q.integral() == pytest.approx(np.nansum(q(x, y)) / 200**2, abs=2e-5)


def test_robust_keeps_spikes_out_of_the_detail():
    x, y = DISK.sample(300)
    values, spikes = gentle(x, y), np.arange(0, 300, 30)
    values[spikes] += 20
    q = ir.fit(DISK, x, y, values, r=6, detail=True, robust=True)
    assert q.detail and set(spikes) <= set(q.outliers)
    assert rms(q(*TESTED) - gentle(*TESTED)) < 0.03


def test_exact_data_stay_exact():
    x, y = DISK.sample(1500)
    q = ir.fit(DISK, x, y, np.exp(-x * y), detail=True)
    assert rms(q(*TESTED) - np.exp(-TESTED[0] * TESTED[1])) < 1e-12


def test_noise_is_not_taken_for_detail():
    x, y = DISK.sample(400)
    q = fit(x, y, x + 0.1 * noise(400))
    assert rms(q(*TESTED) - TESTED[0]) < 0.025


def test_a_gap_is_filled_from_most_of_its_rim():
    x, y = pixels(41)
    gap = (abs(x) < 0.42) & (abs(y) < 0.32)
    values = gentle(x, y) + 0.01 * noise(x.size) + 5 * np.exp(-(x**2 + (y - 0.35) ** 2) / 0.05**2)
    q = fit(x[~gap], y[~gap], values[~gap], ir.Disk())
    inner = x[gap & (y < 0.27)], y[gap & (y < 0.27)]
    assert abs(q(*inner) - gentle(*inner)).max() < 0.25
    assert q(0, 0.35) > gentle(0, 0.35) + 3  # the points themselves are still followed
    assert q.uncertainty(0, 0.25) > 1 > 2 * q.uncertainty(0, -0.25)


@pytest.mark.skipif(not ZYGO.exists(), reason="needs the measured maps")
def test_the_dropout_of_a_measured_map():
    x, y, values = np.loadtxt(ZYGO, delimiter=",", skiprows=1).T
    disk = ir.Disk(2.5, center=(-10, -11))
    near = disk.contains(x, y)
    q = fit(x[near], y[near], values[near], disk)
    assert -25 < q(-10, -11) < -5
    assert q.uncertainty(-10, -11) > 10


def test_refusals():
    x, y = FEW
    with pytest.raises(ValueError, match="detail does not go with slopes"):
        fit(x, y, x, slopes=(np.ones(90), np.zeros(90)))
    with pytest.raises(ValueError, match="detail does not go with interpolation at m=2"):
        fit(x, y, x, m=2)
    with pytest.raises(ValueError, match=r"detail.*plan"):
        ir.fit(ir.Ball(), noise((90, 3)) / 10, x, detail=True)
