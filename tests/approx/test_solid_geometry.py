"""Balls, ellipsoids, shells, boxes and simplices, as geometry."""

import json
import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import irdata as ir
from irdata.approx.domains.registry import domain_from_dict

PI = math.pi
SOLIDS = {
    "ball": (ir.Ball(2, 3, (1, -2, 3)), 32 * PI / 3),
    "ball in 5": (ir.Ball(1, 5), 8 * PI**2 / 15),
    "interval": (ir.Ball(2, 1), 4),
    "ellipsoid": (ir.Ellipsoid((3, 1, 0.5), (0, 1, 0)), 2 * PI),
    "shell": (ir.Shell(1, 2), 28 * PI / 3),
    "two intervals": (ir.Shell(1, 3, 1), 4),
    "box in 4": (ir.Box((0, -1, 2, 0), (1, 1, 5, 0.5)), 3),
    "tetrahedron": (ir.Simplex([(1, 1, 1), (1, 3, 1), (4, 1, 1), (2, 2, 5)]), 4),
    "triangle": (ir.Simplex([(0, 0), (0, 2), (3, 1)]), 3),
}


@pytest.fixture(params=SOLIDS)
def solid(request):
    return SOLIDS[request.param][0]


@pytest.mark.parametrize(("solid", "volume"), SOLIDS.values(), ids=SOLIDS)
def test_the_volume_is_the_closed_form(solid, volume):
    assert_allclose(solid.volume, volume, rtol=1e-14)


def in_ball(powers):
    halves = [(power + 1) / 2 for power in powers]
    return math.prod(map(math.gamma, halves)) / math.gamma(sum(halves) + 1)


@pytest.mark.parametrize("powers", [(8,), (2, 6), (4, 2, 6), (0, 0, 10), (2, 0, 4, 2)])
def test_rules_are_exact_at_their_degree(powers):
    d, degree, raised = len(powers), sum(powers), np.add(powers, 1)
    axes = np.arange(1.0, d + 1)
    for solid, expected in [
        (ir.Ball(1, d), in_ball(powers)),
        (ir.Shell(0.5, 1, d), in_ball(powers) * (1 - 0.5 ** (degree + d))),
        (ir.Ellipsoid(axes), in_ball(powers) * np.prod(axes**raised)),
        (ir.Box([0] * d, axes), np.prod(axes**raised / raised)),
        (
            ir.Simplex(np.eye(d + 1, d)),
            math.prod(map(math.factorial, powers)) / math.factorial(degree + d),
        ),
    ]:
        *nodes, weights = solid.rule(degree)
        assert (weights > 0).all() and solid.contains(*nodes).all()
        monomial = np.prod(np.power(nodes, np.c_[list(powers)]), axis=0)
        assert_allclose(weights @ monomial, expected, rtol=1e-13)


def test_samples_are_inside_and_uniform(solid):
    points = np.array(solid.sample(20_000, seed=1))
    assert solid.contains(*points).all()
    *nodes, weights = solid.rule(2)
    for power in (1, 2):
        error = (points**power).mean(axis=1) - np.power(nodes, power) @ weights / solid.volume
        assert (abs(error) < 4.5 * (points**power).std(axis=1) / math.sqrt(20_000)).all()


def test_it_contains_its_share_of_a_larger_box_and_its_boundary(solid):
    low, high = solid.box
    around = ir.Box(low - 0.1, high + 0.1)
    share = solid.contains(*around.sample(40_000)).mean()
    assert_allclose(share, solid.volume / around.volume, atol=0.01)
    assert solid.contains(*solid.fine_grid(2, 4)).all()
    assert not solid.contains(*[[np.nan, np.inf, 1e300]] * solid.dimensions).any()


def test_copies_are_equal_and_hash_alike(solid):
    stored = domain_from_dict(json.loads(json.dumps(solid.to_dict())))
    for twin in (stored, pickle.loads(pickle.dumps(solid))):
        assert twin == solid and hash(twin) == hash(solid)


def test_integrals_converge():
    value, error = ir.Ball().integrate(lambda x, y, z: np.exp(z))
    assert_allclose(value, 4 * PI / math.e, rtol=1e-13)
    assert error < 1e-12


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ir.Ball(1, 9), "dimensions=9 is past the limits"),
        (lambda: ir.Ball(1, 3, (0, 0)), "give 3 coordinates"),
        (lambda: ir.Shell(2, 1), "inner < outer"),
        (lambda: ir.Ellipsoid((1, 0, 1)), "no length"),
        (lambda: ir.Box((0, 0, 1), (1, 1, 1)), "not below"),
        (lambda: ir.Simplex([(0, 0, 0), (1, 0, 0), (0, 1, 0)]), r"d \+ 1 points"),
        (lambda: ir.Simplex([(0, 0), (1, 1), (2, 2)]), "empty"),
        (lambda: ir.Ball().area, "use its volume"),
        (lambda: ir.Ball().outline(), "not planar"),
        (lambda: ir.Ball().contains(0, 0), "give x, y, z"),
        (lambda: ir.Ball(1, 8).rule(40), "past the limit"),
    ],
)
def test_misuse_is_refused_with_the_cause(make, message):
    with pytest.raises(ValueError, match=message):
        make()
