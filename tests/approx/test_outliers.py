"""Warnings about the data, and fits that leave outliers out."""

import warnings

import numpy as np
import pytest
from approx.reference import noise, rms
from numpy.testing import assert_allclose, assert_array_equal

import irdata as ir

DISK = ir.Disk()
TESTS = DISK.sample(1000, seed=9)


def shape(x, y):
    return np.exp(x) * np.sin(3 * y)


def warned(*arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        p = ir.fit(*arguments, **options)
    assert all(warning.filename == __file__ for warning in caught)
    return p, " ".join(str(warning.message) for warning in caught)


def test_validation_counts_three_spikes_among_many_points_and_a_warning_names_them():
    x, y = DISK.sample(300_000)
    values = x * y + 0.01 * noise(x.size, 1)
    values[[5, 1000, 77_777]] += 20
    p, said = warned(DISK, x, y, values)
    assert p.validation_rms >= p.residual_rms > 0.06
    assert all(f"point {index} at" in said for index in (5, 1000, 77_777))


def test_one_bad_site_on_a_wafer_is_found():
    rings = [k / 3.1 * np.exp(2j * np.pi * np.arange(8 * k) / (8 * k)) for k in (1, 2, 3)]
    z = np.concatenate([[0], *rings])
    values = 100 + abs(z) ** 2 + z.real + 0.02 * noise(49)
    assert warned(DISK, z.real, z.imag, values)[1] == ""
    assert ir.fit(DISK, z.real, z.imag, values, robust=True).outliers.size == 0
    for site in 3, 15, 40:
        spiked = values + np.eye(49)[site]
        assert f"point {site} at" in warned(DISK, z.real, z.imag, spiked)[1]
        assert ir.fit(DISK, z.real, z.imag, spiked, robust=True).outliers.tolist() == [site]


@pytest.mark.parametrize("radius", [1.0, 2.0])
def test_coverage_is_the_share_that_has_points(radius):
    x, y = DISK.sample(2000)
    p, said = warned(ir.Disk(radius), x, y, x, None, 1)
    assert_allclose(p.coverage, radius**-2, atol=0.03)
    assert ("uncovered" in said) == (radius > 1)
    assert p.is_covered([0, 0.9 * radius], 0).tolist() == [True, radius == 1]


@pytest.mark.parametrize(
    "domain",
    [ir.Rectangle(53, 2), ir.Box((0, 0), (1, 1e6)), ir.Annulus(0.9), ir.Simplex()],
    ids=repr,
)
@pytest.mark.parametrize("count", [40, 6000])
def test_points_all_over_leave_no_gap(domain, count):
    points = np.transpose(domain.sample(count))
    assert warned(domain, points, points[:, 0], None, 1)[1] == ""


def test_a_fit_that_explains_little_says_so():
    x, y = DISK.sample(500)
    assert "explains little" in warned(DISK, x, y, 7 + noise(500, 1))[1]
    assert "explains little" in warned(DISK, x, y, np.cos(20 * x), None, 3)[1]
    assert warned(DISK, x, y, 7 + 0 * x)[1] == ""


@pytest.mark.parametrize("kind", ["scattered", "clusters"])
def test_a_robust_fit_is_near_the_clean_one(kind):
    (x, y), rng = DISK.sample(5000), np.random.default_rng(1)
    values = shape(x, y) + 0.01 * noise(5000, 2)
    if kind == "scattered":
        errors = (rng.random(5000) < 0.05) * rng.choice([-1, 1], 5000) * rng.uniform(0.1, 2, 5000)
    else:
        errors = 0.5 * (np.hypot(x - 0.3, y) < 0.07) - 0.2 * (np.hypot(x, y - 0.9) < 0.06)
    clean, p = (ir.fit(DISK, x, y, values + own, robust=True) for own in (0, errors))
    assert clean.outliers.size <= 1
    assert np.setxor1d(p.outliers, np.flatnonzero(errors)).size <= 1
    assert p.n_points == 5000 - p.outliers.size
    assert rms(p(*TESTS) - shape(*TESTS)) < 1.5 * rms(clean(*TESTS) - shape(*TESTS))


def test_outliers_count_in_the_callers_points_with_weights_columns_and_nodes():
    x, y = DISK.sample(1500)
    sigma = np.where(x > 0, 0.1, 0.001)
    values = np.c_[x * y + sigma * noise(1500, 1), 1j * x + sigma * noise(1500, 2)]
    values[:10] = np.nan
    spiked = np.flatnonzero(x < 0)[[20, 300]]
    values[spiked, [0, 1]] += 0.05  # less than the noise elsewhere
    assert_array_equal(
        ir.fit(DISK, x, y, values, 1, 6, weights=sigma**-2, robust=True).outliers, spiked
    )


def test_exact_data_with_spikes_come_out_exact():
    x, y = DISK.sample(2000)
    values = np.exp(x * y)
    assert ir.fit(DISK, x, y, values, robust=True).outliers.size == 0
    values[::100] += 1e-3
    p = ir.fit(DISK, x, y, values, robust=True)
    assert_array_equal(p.outliers, np.arange(0, 2000, 100))
    assert rms(p(*TESTS) - np.exp(np.multiply(*TESTS))) < 1e-12
