import pickle

import numpy as np
import pytest
from approx import reference
from approx.reference import EPS
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import kstest

import irdata as ir
from irdata.approx.domains.registry import domain_from_dict


def test_map_and_inverse_follow_the_papers_formulas(domain):
    u, v = ir.Disk().sample(500, seed=1)
    x, y = domain.from_disk(u, v)
    rho, phi, jacobian = reference.on_disk(domain, x, y)
    assert_allclose(rho * np.exp(1j * phi), u + 1j * v, rtol=0, atol=30 * EPS)
    assert_allclose(domain.to_disk(x, y), (u, v), rtol=0, atol=30 * EPS)
    assert_allclose(domain.jacobian(x, y), jacobian, rtol=500 * EPS)


def test_jacobian_is_the_determinant_of_the_inverse_map(domain):
    x, y = domain.sample(50, seed=2)
    h = 1e-6
    ux, vx = np.subtract(domain.to_disk(x + h, y), domain.to_disk(x - h, y)) / (2 * h)
    uy, vy = np.subtract(domain.to_disk(x, y + h), domain.to_disk(x, y - h)) / (2 * h)
    assert_allclose(domain.jacobian(x, y), ux * vy - uy * vx, rtol=1e-7)


def test_area_agrees_with_an_independent_rule(domain):
    assert_allclose(domain.area, reference.rule(domain, 4)[2].sum(), rtol=10 * EPS)


def test_angles_turn_anticlockwise():
    assert ir.Ellipse(2, 0.1, angle=np.pi / 4).contains([1, 1], [1, -1]).tolist() == [True, False]
    assert_allclose(ir.RegularPolygon(3).from_disk(1, 0), (0.5, 0), atol=2 * EPS)
    assert_allclose(ir.RegularPolygon(3, angle=np.pi / 2).from_disk(1, 0), (0, 0.5), atol=2 * EPS)


@pytest.mark.parametrize("sides", [3, 4, 7, 12, 1000])
def test_a_polygon_is_the_intersection_of_its_half_planes(sides):
    polygon = ir.RegularPolygon(sides, 2, angle=0.3, center=(1, 2))
    x, y = ir.Disk(2.2, center=(1, 2)).sample(1000, seed=3)
    ends = reference.corners(polygon)
    left = (np.diff(ends).conj() * ((x + 1j * y)[:, None] - ends[:-1])).imag
    assert_array_equal(polygon.contains(x, y), (left > 0).all(axis=1))
    assert polygon.contains(ends.real, ends.imag).all()


@pytest.mark.parametrize(
    "shape",
    [
        *reference.DOMAINS.values(),
        ir.Disk(1e-6),
        ir.Ellipse(1e6, 1e3, angle=1),
        ir.Annulus(1, 3, center=(1e8, -1e7)),
        ir.RegularPolygon(3, 1e-3, angle=100, center=(5, 5)),
    ],
    ids=repr,
)
def test_the_boundary_belongs_to_the_domain_and_nothing_beyond(shape):
    cx, cy = shape.center
    for (x, y), outwards in zip(shape.outline(), (1.0001, 0.9999), strict=False):
        assert shape.contains(x, y).all()
        assert not shape.contains(cx + (x - cx) * outwards, cy + (y - cy) * outwards).any()
    assert shape.contains(*shape.polar_grid(60)).all()
    assert not shape.contains([np.nan, np.inf, 1e300], 0).any()


def test_samples_are_uniform_by_area(domain):
    count = 40_000
    x, y = domain.sample(count, seed=4)
    assert domain.contains(x, y).all()
    # Orthonormal modes have mean 0 and variance 1, so their scaled means are standard normal.
    scores = reference.design(domain, "polynomial", 7, x, y)[:, 1:].mean(axis=0) * np.sqrt(count)
    assert abs(scores).max() < 4
    assert kstest(scores, "norm").pvalue > 0.001


def test_the_seed_fixes_the_samples(domain):
    assert_array_equal(domain.sample(10, seed=5), domain.sample(10, seed=5))
    assert not np.isin(domain.sample(10, seed=5), domain.sample(10, seed=6)).any()


def test_the_polar_grid_has_equal_steps_on_the_disk(domain):
    u, v = domain.to_disk(*domain.polar_grid(4))
    expected = np.outer(np.arange(1, 6) / 5, np.exp(2j * np.pi * np.arange(5) / 5))
    assert_allclose(u + 1j * v, expected.ravel(), rtol=0, atol=30 * EPS)


def test_a_domain_survives_a_dict_and_a_pickle(domain):
    assert domain_from_dict(domain.to_dict()) == domain
    assert pickle.loads(pickle.dumps(domain)) == domain


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ir.Disk(-1), "radius=-1 .*give a positive"),
        (lambda: ir.Disk("1"), "radius='1' .*give"),
        (lambda: ir.Disk(center=3), r"center=3 .*give \(x, y\)"),
        (lambda: ir.Disk(center=(1e16, 0)), "rounding.*move its center"),
        (lambda: ir.Ellipse(angle=np.nan), "angle=nan .*give"),
        (lambda: ir.Annulus(2, 1), "inner=2 .*outer=1; give inner < outer"),
        (lambda: ir.Annulus(0, 1), "inner=0 .*use a disk"),
        (lambda: ir.RegularPolygon(2), "sides=2 .*from 3"),
        (lambda: ir.RegularPolygon(4.5), "sides=4.5 .*whole"),
        (lambda: ir.Disk().sample(10**12), "count=1000000000000 .*limits"),
        (lambda: ir.Disk().sample(5, seed=-1), "seed=-1 .*give"),
        (lambda: ir.Disk().polar_grid(10**6), "n=1000000 .*limits"),
        (lambda: ir.Disk().rule(10**6), "degree=1000000 .*limits"),
        (lambda: ir.Disk().contains([1, 2], [1, 2, 3]), r"\(2,\).*\(3,\).*broadcast"),
        (lambda: domain_from_dict({"shape": "disk", "a": 1}), "'a' .*radius"),
    ],
)
def test_bad_geometry_names_the_argument_the_value_and_the_remedy(make, message):
    with pytest.raises(ValueError, match=message):
        make()
