import numpy as np
import pytest
from approx.reference import DOMAINS
from numpy.testing import assert_allclose

import irdata as ir


def pixels(domain, count=90):
    x, y = np.meshgrid(*(np.linspace(c.min(), c.max(), count) for c in domain.outline()[0]))
    inside = domain.contains(x, y)
    return x[inside], y[inside]


def assert_close(found, domain, x, y, share=0.03):
    assert (found.shape, getattr(found, "sides", 0)) == (domain.shape, getattr(domain, "sides", 0))
    assert found.contains(x, y).all()
    assert_allclose(found.area, domain.area, rtol=share)
    assert found.contains(*domain.sample(2000, seed=9)).mean() > 1 - share


@pytest.mark.parametrize("points", [lambda domain: domain.sample(4000), pixels])
def test_each_shape_is_recognised_and_holds_the_points(domain, points):
    x, y = points(domain)
    assert_close(ir.estimate_domain(x, y), domain, x, y)


def test_a_named_shape_is_found_to_five_digits_from_its_boundary(domain):
    x, y = np.hstack(domain.outline())
    assert_close(ir.estimate_domain(x, y, domain.shape), domain, x, y, 1e-4)


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e9, 0), (1, 1e7)])
@pytest.mark.parametrize("name", ["ellipse", "annulus"])
def test_units_and_origin_do_not_matter(name, scale, shift):
    x, y = scale * np.array(DOMAINS[name].sample(3000)) + shift
    found = ir.estimate_domain(x, y, name)
    assert found.contains(x, y).all()
    assert_allclose(found.area / scale**2, DOMAINS[name].area, rtol=0.03)


@pytest.mark.parametrize("count", [3, 12, 60, 500])
def test_few_points_of_a_disk_stay_a_disk(count):
    assert ir.estimate_domain(*ir.Disk().sample(count, seed=count)).shape == "disk"


@pytest.mark.parametrize("centre", [[0], []], ids=["with centre", "without"])
def test_rings_of_sites_are_a_disk(centre):
    rings = [50 * k * np.exp(2j * np.pi * np.arange(8 * k) / (8 * k)) for k in (1, 2, 3)]
    z = np.concatenate([centre, *rings])
    assert ir.estimate_domain(z.real, z.imag) == ir.Disk(150)


def test_known_parameters_are_kept_and_missing_points_ignored():
    hexagon = DOMAINS["hexagon"]
    x, y = hexagon.sample(3000)
    found = ir.estimate_domain(np.r_[x, np.nan], np.r_[y, 99], "polygon", sides=6, radius=0.8)
    assert found.radius == 0.8
    assert_close(found, hexagon, x, y)
    assert ir.estimate_domain(x, y, "disk", center=(0, 0)).center == (0, 0)


X, Y = ir.Disk().sample(200)


@pytest.mark.parametrize(
    ("x", "y", "options", "message"),
    [
        ([0, 1, 1], [0, 1, 1], {}, "2 distinct point"),
        (X, 2 * X + 1, {}, "on one line"),
        (np.r_[X, np.inf], np.r_[Y, 0], {}, "infinite"),
        (X, Y[1:], {}, "broadcast"),
        (X, Y, {"shape": "star"}, "shape='star'.*disk, ellipse"),
        (X, Y, {"radius": 1}, "without a shape"),
        (X, Y, {"shape": "disk", "sides": 3}, "'sides' is unknown"),
        (X, Y, {"shape": "disk", "radius": 0.5}, r"radius=0.5 leaves \d+ of 200 points outside"),
        (np.r_[X, 0], np.r_[Y, 0], {"shape": "annulus", "center": (0, 0)}, "reach the centre"),
        (np.cos(9 * X), np.sin(9 * X), {"shape": "annulus"}, "on one circle"),
    ],
)
def test_points_that_show_no_such_domain_are_refused_with_the_cause(x, y, options, message):
    with pytest.raises(ValueError, match=message):
        ir.estimate_domain(x, y, **options)
