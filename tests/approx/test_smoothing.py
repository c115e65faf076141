"""The default on measured maps: smoothing, and error bars."""

import numpy as np
import pytest
from approx import reference
from approx.reference import noise, rms
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter

import irdata as ir

DISK = ir.Disk()
X, Y = np.meshgrid(*[np.linspace(-1, 1, 128)] * 2)
R = np.hypot(X, Y)


def shape(x, y):
    return np.exp(x) * np.sin(3 * y)


def layout(kind, has_gap):
    rings = (np.arange(1, 9)[:, None] / 8.01 * np.exp(2j * np.pi * np.arange(96) / 96)).ravel()
    grid = R[::4, ::4] <= 1
    x, y = {
        "rings": (rings.real, rings.imag),
        "grid": (X[::4, ::4][grid], Y[::4, ::4][grid]),
        "scattered": DISK.sample(800, seed=1),
    }[kind]
    kept = (y < 0.55) & (np.hypot(x - 0.3, y + 0.2) > 0.25) | (not has_gap)
    return x[kept], y[kept]


def test_a_missing_cap_does_not_hold_the_degree_down():
    kept = (R <= 1) & (Y < 0.5)
    with pytest.warns(ir.FitWarning, match="leave (19|20|21)% uncovered"):
        p = ir.fit(DISK, X[kept], Y[kept], np.cos(6 * R[kept] ** 2))
    assert p.residual_rms < 1e-8
    assert p.smoothing


def test_correlated_noise_round_a_hole_spares_the_low_modes_and_is_told():
    kept, texture = (R <= 1) & (R > 0.3), gaussian_filter(noise(R.shape), 3)
    values = 0.3 * np.sqrt(3) * (2 * R**2 - 1) + 0.01 * texture / texture.std()
    p = ir.fit(DISK, X[kept], Y[kept], values[kept])
    assert_allclose([p.labelled()[2, 0], p.labelled()[4, 0]], [0.3, 0], atol=0.004)
    with pytest.warns(ir.FitWarning, match="correlated, so the error bars are too small"):
        p.uncertainty(0, 0)


@pytest.mark.parametrize("has_gap", [False, True], ids=["whole", "gap"])
@pytest.mark.parametrize("kind", ["rings", "grid", "scattered"])
def test_the_default_is_near_the_best_fixed_degree(kind, has_gap):
    x, y = layout(kind, has_gap)
    values, held = shape(x, y) + 0.01 * noise(x.size, 5), noise(x.size, 6) > 0.6
    fits = [ir.fit(DISK, x[~held], y[~held], values[~held])]
    with pytest.warns(ir.FitWarning):  # some degree or other is doubtful, or too low
        fits += [ir.fit(DISK, x[~held], y[~held], values[~held], None, r) for r in range(11)]
    default, *fixed = (rms(p(x[held], y[held]) - values[held]) for p in fits)
    assert default < 1.1 * min(fixed)


def test_a_given_degree_is_smoothed_only_when_asked():
    x, y = layout("rings", True)
    values = shape(x, y) + 0.01 * noise(x.size)
    assert ir.fit(DISK, x, y, values, r=4).smoothing is None
    assert ir.fit(DISK, x, y, values, smoothing=None).smoothing is None
    p = ir.fit(DISK, x, y, values, r=20, smoothing=True)  # 8 rings cannot carry it plainly
    assert p.r == 20
    assert rms(p(x, y) - shape(x, y)) < 0.003
    again = ir.fit(DISK, x, y, values, smoothing=p.smoothing)
    assert_allclose(again.coefficients, p.coefficients, atol=1e-7)


@pytest.mark.parametrize("m", [None, 2])
def test_a_strength_gives_the_penalised_solution(domain, space, m):
    (x, y), weights = domain.sample(200, seed=2), np.geomspace(0.2, 5, 200)
    p = ir.fit(domain, x, y, noise(200), m, 6, space, weights=weights, smoothing=1e-4)
    n = np.array(reference.modes(6))[:, 0]
    penalty = np.diag(np.sqrt(1e-4 * weights.sum() * (1 + n) ** 4 * (n > 2)))
    expected = reference.constrained_fit(
        np.vstack([reference.design(domain, space, 6, x, y), penalty]),
        np.append(noise(200), 0 * n),
        p.interpolated,
        np.append(weights, 1 + 0 * n),
    )
    assert_allclose(p.coefficients, expected, atol=1e-10)
    assert p.smoothing.strength == 1e-4


def test_smoothed_leave_one_out_errors_are_those_of_actual_refits():
    (x, y), values = DISK.sample(40), noise(40)
    p = ir.fit(DISK, x, y, values, r=10, smoothing=1e-3)
    refits = (
        ir.fit(DISK, x, y, values, r=10, weights=1 - unit, smoothing=1e-3 * 40 / 39)
        for unit in np.eye(40)
    )
    errors = [q(x[i], y[i]) - values[i] for i, q in enumerate(refits)]
    assert_allclose(p.validation_rms, rms(np.array(errors)), rtol=1e-7)


def test_the_choice_does_not_depend_on_units():
    x, y = layout("rings", True)
    values = shape(x, y) + 0.01 * noise(x.size)
    p = ir.fit(DISK, x, y, values)
    q = ir.fit(ir.Disk(1e3), 1e3 * x, 1e3 * y, 1e-9 * values, weights=np.full(x.size, 1e18))
    assert_allclose(1e9 * q.coefficients, p.coefficients, atol=1e-3)


@pytest.mark.parametrize("m", [None, 2])
def test_error_bars_are_those_of_the_linear_operator(domain, space, m):
    (x, y), weights = domain.sample(80, seed=3), np.geomspace(0.2, 5, 80)
    p = ir.fit(domain, x, y, noise(80), m, 4, space, weights=weights)
    operator = ir.fit(domain, x, y, np.diag(weights**-0.5), m, 4, space, weights=weights)
    plain = ir.fit(domain, x, y, noise(80), None, 4, space, weights=weights)
    sigma = np.sqrt(weights @ (plain(x, y) - noise(80)) ** 2 / (80 - 15))
    assert_allclose(p.coefficient_errors, sigma * np.linalg.norm(operator.coefficients, axis=1))
    at = domain.sample(9, seed=4)
    assert_allclose(p.uncertainty(*at), sigma * np.linalg.norm(operator(*at), axis=1))


@pytest.mark.parametrize("options", [{}, {"m": None, "r": 10}, {"r": 14, "smoothing": True}])
def test_two_standard_errors_cover_most_true_values(options):
    tests, shares = DISK.sample(300, seed=99), []
    for seed in range(10):
        x, y = DISK.sample(1500, seed)
        p = ir.fit(DISK, x, y, shape(x, y) + 0.01 * noise(1500, 50 + seed), **options)
        shares.append(np.mean(abs(p(*tests) - shape(*tests)) < 2 * p.uncertainty(*tests)))
        assert not p.notes
    assert 0.9 < np.mean(shares) < 0.99


def test_error_bars_grow_in_a_gap_and_follow_columns_and_complex_values():
    x, y = layout("scattered", True)
    values = shape(x, y) + 0.01 * (noise(x.size) + 1j * noise(x.size, 1))
    p = ir.fit(DISK, x, y, np.c_[values, 10 * values])
    among, bare, outside = p.uncertainty(0, [-0.6, 0.95, 2])
    assert (bare > 10 * among).all()
    assert np.isnan(outside).all()
    assert_allclose(among[1], 10 * among[0])
    assert_allclose(
        among[0], np.sqrt(2) * ir.fit(DISK, x, y, values.real).uncertainty(0, -0.6), 0.3
    )


def test_a_fit_with_no_freedom_has_no_error_bars():
    with pytest.raises(ValueError, match="no error bars"):
        ir.fit(DISK, [0, 0.7, -0.4], [0.7, -0.4, -0.4], [1, 2, 3], None, 1).uncertainty(0, 0)


@pytest.mark.parametrize("value", [-1, np.nan, "strong", [1]])
def test_a_bad_strength_is_refused(value):
    with pytest.raises(ValueError, match=r"smoothing=.* is no strength"):
        ir.fit(DISK, *DISK.sample(9), noise(9), smoothing=value)
