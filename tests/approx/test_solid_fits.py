"""Fits in one to five dimensions."""

import itertools

import numpy as np
import pytest
from approx import reference
from approx.reference import noise, rms
from numpy.testing import assert_allclose

import irdata as ir


def solids(d):
    corners = np.vstack([np.zeros(d), np.eye(d)]) + 0.1 * noise((d + 1, d))
    return [
        ir.Ball(2, d),
        ir.Ellipsoid(np.linspace(0.5, 1.5, d)),
        ir.Shell(0.5, 1, d),
        ir.Box(-np.ones(d), np.arange(d)),
        ir.Simplex(corners),
    ]


def growth(*coordinates):
    return np.exp(sum(coordinates) / 4)


@pytest.mark.parametrize(
    "solid", [ir.Ball(), ir.Ellipsoid(), ir.Shell(), ir.Box(), ir.Simplex()], ids=repr
)
def test_a_smooth_function_reaches_rounding_level(solid):
    points, tests = np.array(solid.sample(12_000)), solid.sample(500, seed=1)
    p = ir.fit(solid, points.T, growth(*points), 4, 13)
    assert rms(p(*tests) - growth(*tests)) < 1e-14
    assert_allclose(p.gradient(*tests), [growth(*tests) / 4] * 3, atol=1e-11)
    assert_allclose(p.integral(), solid.integrate(growth)[0], rtol=1e-13)


@pytest.mark.parametrize(
    "solid", [s for d in (1, 2, 3, 5) for s in solids(d)], ids=lambda s: f"{s.shape}{s.dimensions}"
)
def test_the_basis_is_orthonormal_and_a_fit_is_the_dense_solution(solid):
    d, points = solid.dimensions, np.array(solid.sample(300))
    powers = [k for k in itertools.product(range(4), repeat=d) if sum(k) <= 3]
    matrix = (points.T[:, None] ** np.array(powers)).prod(axis=2)
    p = ir.fit(solid, points.T, noise(300, 1), 1, 3)
    assert p.interpolated.size == d + 1
    expected = matrix @ reference.constrained_fit(matrix, noise(300, 1), p.interpolated)
    assert_allclose(p(*points), expected, atol=1e-9)
    *nodes, weights = solid.rule(6)
    values = reference.member(solid, "polynomial", 3, np.eye(len(powers)))(*nodes)
    assert_allclose(values.T * weights @ values / solid.volume, np.eye(len(powers)), atol=1e-12)


@pytest.mark.parametrize("d", [1, 3])
def test_auto_slopes_weights_and_saving(d, tmp_path):
    ball = ir.Ball(1, d)
    points, tests = np.array(ball.sample(1500)), ball.sample(200, seed=1)
    p = ir.fit(ball, points.T, growth(*points))
    assert rms(p(*tests) - growth(*tests)) < 1e-12
    assert_allclose(p.pv, 2 * np.sinh(np.sqrt(d) / 4), rtol=1e-3)
    ir.save_fit(p, tmp_path / "fit")
    assert (ir.load_fit(tmp_path / "fit")(*tests) == p(*tests)).all()
    q = ir.fit(ball, points.T, m=1, r=10, slopes=[growth(*points) / 4] * d)
    assert np.std(q(*tests) - growth(*tests)) < 1e-12
    weights = ir.cubature_weights(ball, points.T, m=2, r=10)
    assert_allclose(weights @ growth(*points), p.integral(), rtol=1e-12)


def test_stacked_points_work_in_the_plane():
    x, y = ir.Disk().sample(50)
    stacked = ir.fit(ir.Disk(), np.c_[x, y], x * y, None, 2)
    assert (stacked.coefficients == ir.fit(ir.Disk(), x, y, x * y, None, 2).coefficients).all()


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda p, at: p.labelled("noll"), "'noll' is only planar"),
        (lambda p, at: p.without("defocus"), "only planar"),
        (lambda p, at: p(0, 0), "give x, y, z"),
        (lambda p, at: ir.fit(p.domain, at, at[:, 0], terms=4), "only planar"),
        (lambda p, at: ir.fit(p.domain, at, at[:, 0], r=40), "at most 11,476 coefficients"),
        (lambda p, at: ir.fit(p.domain, at[:, :2], at[:, 0]), r"shape \(N, 3\)"),
    ],
)
def test_what_a_solid_lacks_is_refused(misuse, message):
    at = np.transpose(ir.Ball().sample(30))
    with pytest.raises(ValueError, match=message):
        misuse(ir.fit(ir.Ball(), at, at[:, 0], None, 1), at)
