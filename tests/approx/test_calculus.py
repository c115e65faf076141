import math

import mpmath
import numpy as np
import pytest
from approx import reference
from approx.reference import EPS, FUNCTIONS, PAPER, all_modes, member, noise
from numpy.testing import assert_allclose

import irdata as ir


def disk_moment(i, j):
    """The integral of x^i y^j over the unit disk, for even i and j."""
    return math.gamma((i + 1) / 2) * math.gamma((j + 1) / 2) / math.gamma((i + j) / 2 + 2)


@pytest.mark.parametrize("degree", [0, 1, 2, 7, 40, 101])
def test_mapped_rules_are_exact_on_round_domains(degree):
    for shape in (PAPER["ellipse"], PAPER["annulus"]):
        x, y, weights = shape.mapped_rule(degree)
        for i in range(0, degree + 1, 2):
            j = (degree - i) // 2 * 2
            scale = 1.5 ** (i + 1) if shape.shape == "ellipse" else 1 - 0.25 ** (i + j + 2)
            assert_allclose(weights @ (x**i * y**j), scale * disk_moment(i, j), rtol=1e-12)


def test_the_papers_rule_misses_the_polygons_area_as_printed():
    weights = PAPER["polygon"].mapped_rule(40).weights
    assert weights.size == 861
    assert f"{1 - weights.sum() / 3:.5e}" == "1.45661e-05"


@pytest.mark.parametrize("degree", [0, 1, 4, 15, 40])
@pytest.mark.parametrize("sides", [3, 4, 5, 12, 50])
def test_rules_by_sector_are_exact_on_polygons(sides, degree):
    polygon = ir.RegularPolygon(sides, angle=0.3)
    # The disk's basis, since the top modes of a triangle's own carry more than rounding noise.
    p = member(ir.Disk(), "polynomial", degree, noise((degree + 1) * (degree + 2) // 2))
    ours, theirs = polygon.rule(degree), reference.rule(polygon, degree // 2 + 2)
    found, expected = (weights @ p(x, y) for x, y, weights in (ours, theirs))
    assert_allclose(found, expected, rtol=0, atol=20 * EPS * (degree + 1) ** 2)


PRINTED = {
    "ellipse": [4.71239, 0, 4.93799, 2.37736, 2.83274, 0, 2.59994],
    "annulus": [2.94524, 0, 3.01129, 1.79553, 1.98713, 0, 1.20757],
    "polygon": [3, 0, 3.05756, 1.93235, 2.10582, 0, 1.11736],
}


@pytest.mark.parametrize("name", PAPER)
def test_reference_integrals_hold_thirteen_digits_and_match_the_papers(name):
    x, y, weights = reference.rule(PAPER[name], 70)
    for f, printed in zip([lambda x, y: 1, *FUNCTIONS.values()], PRINTED[name], strict=True):
        value, error = PAPER[name].integrate(f)
        assert abs(value - math.fsum(weights * f(x, y))) < 1e-13
        assert error < 1e-13
        assert round(value, 5) == printed


def test_reference_integrals_match_closed_forms():
    with mpmath.workdps(30):
        low, pi = mpmath.mpf(1) / 16, mpmath.pi
        exact = {
            "f3": pi * (mpmath.exp(-low) - mpmath.exp(-1)),
            "f4": pi * mpmath.log(2 / (1 + low)),
            "f6": pi * (2 * mpmath.log(2) - (1 + low) * mpmath.log(1 + low) - 1 + low),
        }
    for name, value in exact.items():
        assert_allclose(PAPER["annulus"].integrate(FUNCTIONS[name])[0], float(value), 30 * EPS)


def test_the_error_estimate_admits_a_kink():
    value, error = ir.Disk().integrate(lambda x, y: abs(x))
    assert 1e-12 < abs(value - 4 / 3) < 3 * error


@pytest.mark.parametrize(
    "weight",
    [None, lambda x, y: np.exp(x - y**2), lambda x, y: np.exp(2j * x)],
    ids=["1", "real", "complex"],
)
def test_integrals_of_every_mode_agree_with_an_independent_rule(domain, space, weight):
    x, y, weights = reference.rule(domain, 60)
    weights = weights if weight is None else weights * weight(x, y)
    p = all_modes(domain, space, 10)
    assert_allclose(
        p.integral(weight), weights @ p(x, y), rtol=0, atol=300 * EPS * abs(weights).sum()
    )


@pytest.mark.parametrize("inner", [1e-8, 1e-3, 0.25, 0.95])
@pytest.mark.parametrize("n", [0, 20])
def test_weighted_integrals_resolve_any_hole(inner, n):
    ring = ir.Annulus(inner, 1)
    with mpmath.workdps(20):

        def integrand(rho):
            root = mpmath.sqrt(rho * (inner + (1 - inner) * rho) * (1 - inner) * (1 - inner**2))
            return (
                root
                * mpmath.sqrt((n + 1) * (1 - inner) ** -1)
                * mpmath.legendre(n // 2, 2 * rho**2 - 1)
            )

        exact = float(2 * mpmath.pi * mpmath.quad(integrand, [0, 1e-6, 1e-3, 0.3, 1]))
    exact *= math.sqrt(1 - inner)
    found = all_modes(ring, "weighted", n).integral()[reference.modes(n).index((n, 0))]
    assert_allclose(found, exact, rtol=0, atol=100 * EPS)


def test_a_rough_weight_warns_and_a_wrong_one_is_refused():
    p = member(ir.Disk(), "polynomial", 0, np.ones(1))
    with pytest.warns(ir.FitWarning, match="not smooth"):
        assert_allclose(p.integral(lambda x, y: abs(x)), 4 / 3, rtol=1e-5)
    for weight, message in [
        (2, "weight=2 .*function"),
        (lambda x, y: np.where(x > 0, np.nan, 1), "not finite"),
        (lambda x, y: x[:3], "one value for each point"),
    ]:
        with pytest.raises(ValueError, match=message):
            p.integral(weight)


@pytest.mark.parametrize("m", [None, 4])
def test_cubature_weights_give_the_integral_of_the_fit(domain, space, m):
    (x, y), values = domain.sample(300, seed=1), noise((300, 3))
    x[[5, 77]] = np.nan
    for options, weight in [
        ({}, None),
        ({"weights": np.linspace(0, 2, 300), "nodes": "disk"}, lambda x, y: np.exp(1j * y)),
    ]:
        weights = ir.cubature_weights(domain, x, y, m=m, r=7, space=space, weight=weight, **options)
        expected = ir.fit(domain, x, y, values, m, 7, space, **options).integral(weight)
        assert_allclose(weights @ values, expected, rtol=0, atol=300 * EPS * domain.area)
        assert not weights[[5, 77]].any()


def test_cubature_weights_are_exact_on_poor_points_and_keep_their_shape():
    x, y = np.meshgrid(np.linspace(-0.7, 0.7, 30), np.linspace(-0.7, 0.7, 20))
    weights = ir.cubature_weights(ir.Disk(), x, y, m=4, r=10)
    assert weights.shape == x.shape
    found = np.sum(weights * x**6 * y**4)
    assert_allclose(found, disk_moment(6, 4), rtol=0, atol=EPS * abs(weights).sum())


def test_gradients_agree_with_differences(domain, space):
    x, y = domain.from_disk(*ir.Annulus(0.1, 0.95).sample(40, seed=2))
    p, h = member(domain, space, 9, noise((55, 2)) + 1j * noise((55, 2), 1)), 1e-5

    def difference(dx, dy):
        near, far = (p(x + k * dx, y + k * dy) - p(x - k * dx, y - k * dy) for k in (1, 2))
        return (8 * near - far) / (12 * h)

    assert_allclose(p.gradient(x, y), [difference(h, 0), difference(0, h)], rtol=0, atol=1e-7)


@pytest.mark.parametrize("name", ["disk", "ellipse", "triangle", "hexagon"])
def test_gradients_are_right_at_and_near_the_centre(name):
    shape = reference.DOMAINS[name]
    samples = shape.sample(2500, seed=3)
    p = ir.fit(shape, *samples, FUNCTIONS["f5"](*samples), 10, 22)
    x, y = np.array(shape.center)[:, None] + [0, 1e-15, -1e-10, 1e-5]
    expected = [-np.sin(x) * np.sin(y), np.cos(x) * np.cos(y)]
    assert_allclose(p.gradient(x, y), expected, rtol=0, atol=200 * EPS)


@pytest.mark.parametrize("offset", [0, 1e-200, 1e-150, 1e-140])
def test_only_comas_slope_at_the_centre_of_the_disk(space, offset):
    dx, dy = all_modes(ir.Disk(), space, 31).gradient(offset, offset)
    n, l = np.array(reference.modes(31)).T
    slope = (-1.0) ** (n // 2) * (n + 1) / 2 * np.sqrt(2 * n + 2)
    assert_allclose([dx, dy], [slope * (l == 1), slope * (l == -1)], rtol=1e-12, atol=1e-11)


@pytest.mark.parametrize("space", ["mapped", "weighted"])
def test_at_a_polygons_centre_the_gradient_is_the_limit_along_the_first_ray(space):
    p = all_modes(ir.RegularPolygon(5), space, 6)
    assert_allclose(p.gradient(0, 0), p.gradient(1e-12, 0), rtol=0, atol=1e-9)


def test_values_and_gradients_broadcast_and_are_nan_outside(domain, space):
    p = member(domain, space, 3, noise((10, 2)))
    x, y = np.linspace(-3, 3, 21), np.linspace(-3, 3, 15)[:, None]
    for result in (p(x, y), *p.gradient(x, y)):
        assert result.shape == (15, 21, 2)
        assert (np.isfinite(result) == domain.contains(x, y)[..., None]).all()
    assert np.isnan([p(9, 9), p(np.nan, 0), p(np.inf, 0), *p.gradient(9, 9)]).all()
    assert p([], []).shape == p.gradient([], [])[0].shape == (0, 2)
