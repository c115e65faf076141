"""Slopes, alone or with values."""

import numpy as np
import pytest
from approx import reference
from approx.reference import noise, rms
from numpy.testing import assert_allclose

import irdata as ir

DISK = ir.Disk()


def surface(x, y):
    return np.exp(x) * np.sin(3 * y)


def slopes(x, y):
    return surface(x, y), 3 * np.exp(x) * np.cos(3 * y)


@pytest.mark.parametrize("has_values", [True, False])
@pytest.mark.parametrize("m", [None, 2])
def test_a_fit_is_the_dense_constrained_solution(domain, m, has_values):
    (x, y), data = domain.sample(90, seed=1), noise((3, 90))
    data[1, ::7] = np.nan
    weights, slope_weights = np.geomspace(0.3, 3, 90), np.geomspace(2, 0.1, 90)
    values = data[0] if has_values else None
    p = ir.fit(
        domain, x, y, values, m, 6, slopes=data[1:], weights=weights, slope_weights=slope_weights
    )

    step = 1e-3 * domain.size  # seven-point differences are exact at degree 6
    shares = {
        k: c / (60 * step) for k, c in zip(range(-3, 4), (-1, 9, -45, 0, 45, -9, 1), strict=True)
    }
    blocks = [reference.design(domain, "polynomial", 6, x, y)]
    for dx, dy in step * np.eye(2):
        moved = (
            c * reference.design(domain, "polynomial", 6, x + k * dx, y + k * dy)
            for k, c in shares.items()
        )
        blocks.append(sum(moved))
    first = int(not has_values)
    used = ~np.isnan(data[first:]).ravel()
    is_node = np.tile(np.isin(np.arange(90), p.interpolated), 3 - first)
    expected = reference.constrained_fit(
        np.vstack(blocks[first:])[used, first:],
        data[first:].ravel()[used],
        np.flatnonzero(is_node[used]),
        np.concatenate([weights, slope_weights, slope_weights][first:])[used],
    )
    assert_allclose(p.coefficients[first:], expected, atol=1e-8 * abs(expected).max())
    assert has_values or p.integral() == 0


@pytest.mark.parametrize(("count", "bound"), [(1000, 1e-12), (10_201, 1e-13)])
@pytest.mark.parametrize("shape", [DISK, ir.Annulus(), ir.RegularPolygon(6)], ids=repr)
def test_degree_40_reaches_rounding_level(shape, count, bound):
    points, tests = shape.sample(count), shape.sample(1000, seed=1)
    both = ir.fit(shape, *points, surface(*points), 10, 40, slopes=slopes(*points))
    assert rms(both(*tests) - surface(*tests)) < bound
    alone = ir.fit(shape, *points, m=None, r=40, slopes=slopes(*points))
    assert np.std(alone(*tests) - surface(*tests)) < bound


def test_a_pair_that_cannot_meet_the_conditions_is_refused_with_one_that_can():
    x, y = DISK.sample(300)
    with pytest.raises(ir.DegreeError, match=r"\(m, r\) = \(4, 9\) or \(3, 8\)"):
        ir.fit(DISK, x, y, x, 4, 8, slopes=(x, y))
    p = ir.fit(DISK, x, y, 1e-3 * noise(300) + x, 3, 8, slopes=(1 + 1e-3 * x, 1e-3 * x))
    nodes = p.interpolated
    assert_allclose(
        p.gradient(x[nodes], y[nodes]), [1 + 1e-3 * x[nodes], 1e-3 * x[nodes]], atol=1e-11
    )


@pytest.mark.parametrize(("of_values", "of_slopes"), [(0.01, 0.01), (0.001, 0.1)])
def test_the_residuals_weigh_slopes_against_values(of_values, of_slopes):
    (x, y), errors = DISK.sample(1500), noise((3, 1500), 1)
    data = np.array([surface(x, y), *slopes(x, y)]) + errors * [
        [of_values],
        [of_slopes],
        [of_slopes],
    ]
    p = ir.fit(DISK, x, y, data[0], slopes=data[1:])
    known = {"weights": of_values**-2 + 0 * x, "slope_weights": of_slopes**-2 + 0 * x}
    q = ir.fit(DISK, x, y, data[0], slopes=data[1:], **known)
    assert_allclose([p.residual_rms, p.slope_residual_rms], [of_values, of_slopes], rtol=0.1)
    assert rms(p(x, y) - surface(x, y)) < 1.2 * rms(q(x, y) - surface(x, y))
    assert_allclose(rms(p.uncertainty(x, y)), rms(p(x, y) - surface(x, y)), rtol=0.4)


def test_noisy_slopes_with_spikes_and_a_gap_on_a_region():
    region = ir.Rectangle(2, 1) - ir.Disk(0.2)
    x, y = region.sample(1200)
    data = np.array(slopes(x, y)) + 0.01 * noise((2, 1200), 1)
    data[:, np.hypot(x - 0.6, y) < 0.3] = np.nan
    spiked = np.flatnonzero(x < 0)[:20]
    data[1, spiked] += 1
    p = ir.fit(region, x, y, slopes=data, robust=True)
    assert p.outliers.tolist() == spiked.tolist()
    assert rms(p(x, y) - surface(x, y)) < 2e-3  # its mean is 0
    assert p.residual_rms is None


def test_slopes_on_two_pieces_warn_of_their_heights():
    pair = ir.Disk(center=(-2, 0)) | ir.Disk(center=(2, 0))
    x, y = pair.sample(200)
    with pytest.warns(ir.FitWarning, match="2 pieces, and slopes cannot tell how high"):
        ir.fit(pair, x, y, m=None, r=2, slopes=(y, x))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"slopes": [np.ones(9)]}, "slopes must hold 2"),
        ({"slopes": np.ones((2, 8))}, r"slopes has the shape \(8,\)"),
        ({"slopes": np.full((2, 9), np.inf)}, "slopes holds inf"),
        ({"slopes": np.ones((2, 9)), "space": "mapped"}, "need the space 'polynomial'"),
        ({"slope_weights": np.ones(9)}, "without slopes"),
    ],
)
def test_bad_slopes_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        ir.fit(DISK, *DISK.sample(9), noise(9), **options)


def test_many_points_are_weighed_as_their_true_noise_would_have_it():
    (x, y), errors = DISK.sample(20_000), noise((3, 20_000), 2)
    values, given = x * y + 1e-3 * errors[0], np.array([y, x]) + 0.5 * errors[1:]
    values[::3] = np.nan
    weights = {"weights": np.full(x.size, 1e6), "slope_weights": np.full(x.size, 4.0)}
    p, ideal = (ir.fit(DISK, x, y, values, None, 6, slopes=given, **own) for own in ({}, weights))
    assert (abs(p.coefficients - ideal.coefficients) < 0.05 * ideal.coefficient_errors).all()
    assert_allclose(p.coefficient_errors, ideal.coefficient_errors, rtol=0.1)
