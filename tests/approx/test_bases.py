import math

import mpmath
import numpy as np
import pytest
from approx import reference
from approx.reference import EPS, all_modes, member, modes
from numpy.testing import assert_allclose

import irdata as ir
from irdata.approx.bases import sectors
from irdata.approx.bases.spaces import basis_for

HIGH_MODES = [(100, 0), (100, 2), (100, -36), (100, 100), (99, 1), (99, -51), (99, -99)]


def hard_points():
    """The centre, its surroundings, the rim and its surroundings, and points at random."""
    rho = np.array([0, 1e-200, 1e-9, 1e-4, 0.003, 0.01, 0.03, 0.99, 0.999])
    u, v = ir.Disk().sample(20, seed=1)
    return np.r_[rho * np.cos(0.4), 1, 0, u], np.r_[rho * np.sin(0.4), 0, -1, v]


def exact_mode(n, l, u, v):
    """From the explicit sum, with digits to spare for its cancellation."""
    with mpmath.workdps(80):
        rho, phi, half = mpmath.hypot(u, v), mpmath.atan2(v, u), (n - abs(l)) // 2
        radial = sum(
            (-1) ** k * math.comb(n - k, k) * math.comb(n - 2 * k, half - k) * rho ** (n - 2 * k)
            for k in range(half + 1)
        )
        angular = mpmath.cos(l * phi) if l >= 0 else mpmath.sin(-l * phi)
        return float(mpmath.sqrt((n + 1) * (2 if l else 1)) * radial * angular)


@pytest.mark.parametrize(("n", "l"), HIGH_MODES)
def test_zernike_holds_twelve_digits_at_degree_100(n, l):
    u, v = hard_points()
    exact = [exact_mode(n, l, *point) for point in zip(u, v, strict=True)]
    j = modes(100).index((n, l))
    assert_allclose(ir.zernike(100, u, v)[:, j], exact, rtol=1e-12, atol=1e-12)
    single = member(ir.Disk(), "mapped", 100, np.eye(1, 5151, j)[0])
    assert_allclose(single(u, v), exact, rtol=1e-12, atol=1e-12)


def test_zernike_at_the_centre_is_its_closed_form():
    expected = [(-1) ** (n // 2) * np.sqrt(n + 1) * (l == 0) for n, l in modes(100)]
    assert_allclose(ir.zernike(100, 0, 0), expected, rtol=2 * EPS, atol=0)


def test_each_basis_matches_its_definition(domain, space):
    """In the polynomial space that is Gram-Schmidt on Zernike's, in Noll's order."""
    x, y = domain.sample(200, seed=2)
    expected = reference.design(domain, space, 7, x, y)
    assert_allclose(all_modes(domain, space, 7)(x, y), expected, rtol=0, atol=1e-11)


def test_each_basis_is_orthonormal(domain, space):
    x, y, weights = domain.rule(2 * 20 + 60)
    if space == "mapped":
        weights = weights * domain.jacobian(x, y) * domain.area / np.pi
    rows = basis_for(domain, space, 20).matrix(np.array([x, y]))
    assert_allclose(rows * weights @ rows.T / domain.area, np.eye(231), rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("shape", "degree", "tolerance"),
    [
        (ir.Annulus(0.01, 1), 100, 1e-11),
        (ir.Annulus(0.99, 1), 100, 1e-10),
        (ir.RegularPolygon(3), 40, 1e-9),
        (ir.RegularPolygon(3), 60, 1e-4),
        (ir.RegularPolygon(4), 40, 1e-11),
        (ir.RegularPolygon(12), 40, 1e-12),
    ],
    ids=repr,
)
def test_true_polynomials_stay_orthonormal_at_high_degree(shape, degree, tolerance):
    x, y, weights = shape.rule(2 * degree) if degree > 60 else reference.rule(shape, degree + 1)
    coefficients = reference.noise((len(modes(degree)), 6))
    coefficients /= np.linalg.norm(coefficients, axis=0)
    values = member(shape, "polynomial", degree, coefficients)(x, y)
    gram = values.T * weights @ values / shape.area
    assert_allclose(gram, coefficients.T @ coefficients, rtol=0, atol=tolerance)


def test_a_lower_degree_is_a_leading_part_of_the_basis(domain, space):
    x, y = domain.sample(50, seed=3)
    low, high = all_modes(domain, space, 6)(x, y), all_modes(domain, space, 17)(x, y)
    assert_allclose(high[:, :28], low, rtol=0, atol=1e-12)


def test_hexagonal_defocus_is_its_closed_form():
    hexagon = ir.RegularPolygon(6)
    x, y = hexagon.sample(20, seed=4)
    expected = np.sqrt(5 / 43) * (12 * (x**2 + y**2) - 5)
    assert_allclose(all_modes(hexagon, "polynomial", 2)(x, y)[:, 4], expected, atol=50 * EPS)


def test_moments_give_the_gram_matrix(domain, space):
    x, y = domain.sample(300, seed=5)
    weights, basis = np.linspace(0.1, 2, 300), basis_for(domain, space, 9)
    rows = basis.matrix(np.array([x, y]))
    gram = basis.gram(basis.moments(np.array([x, y]), weights))
    assert_allclose(np.triu(gram), np.triu(rows * weights @ rows.T), rtol=0, atol=300 * 200 * EPS)


@pytest.mark.parametrize("columns", [1, 3, 20])
@pytest.mark.parametrize("degree", [0, 1, 2, 9])
def test_products_agree_with_the_design_matrix(domain, space, degree, columns):
    x, y = domain.sample(100, seed=6)
    basis = basis_for(domain, space, degree)
    rows = basis.matrix(np.array([x, y]))
    a, b = reference.noise((basis.size, columns)), reference.noise((100, columns))
    assert_allclose(basis.evaluate(a, np.array([x, y])), rows.T @ a, rtol=0, atol=1000 * EPS)
    assert_allclose(basis.project(b, np.array([x, y])), rows @ b, rtol=0, atol=2000 * EPS)


def test_signs_and_scale_on_the_disk_are_prysms():
    polynomials = pytest.importorskip("prysm.polynomials")
    x, y = ir.Disk().sample(300, seed=7)
    rho, phi = np.hypot(x, y), np.arctan2(y, x)
    theirs = np.stack([polynomials.zernike_nm(n, l, rho, phi) for n, l in modes(10)], axis=1)
    p = ir.fit(ir.Disk(), x, y, theirs, m=None, r=10)
    assert_allclose(p.coefficients, np.eye(66), rtol=0, atol=1e-12)


def test_signs_and_scale_on_the_annulus_are_galsims():
    peer = pytest.importorskip("galsim.zernike")
    ring = ir.Annulus(2.55, 4.18)
    x, y = ring.sample(500, seed=8)
    by_noll = reference.noise(46)
    values = peer.Zernike(by_noll, R_outer=ring.outer, R_inner=ring.inner)(x, y)
    found = ir.fit(ring, x, y, values, m=4, r=8).labelled("noll")
    assert list(found) == list(range(1, 46))
    assert_allclose(list(found.values()), by_noll[1:], rtol=0, atol=1e-11)


def labels(order, degree):
    p = member(ir.Disk(), "polynomial", degree, np.arange(len(modes(degree)), dtype=float))
    return {index: p.modes[int(j)] for index, j in p.labelled(order).items()}


@pytest.mark.parametrize(
    ("order", "first", "expected"),
    [
        ("ansi", 0, [(0, 0), (1, -1), (1, 1), (2, -2), (2, 0), (2, 2), (3, -3), (3, -1), (3, 1)]),
        ("noll", 1, [(0, 0), (1, 1), (1, -1), (2, 0), (2, -2), (2, 2), (3, -1), (3, 1), (3, -3)]),
        ("fringe", 1, [(0, 0), (1, 1), (1, -1), (2, 0), (2, 2), (2, -2), (3, 1), (3, -1), (4, 0)]),
    ],
)
def test_single_indices_begin_as_in_the_standard_tables(order, first, expected):
    assert list(labels(order, 4).items())[:9] == list(enumerate(expected, first))


@pytest.mark.parametrize("order", ["ansi", "noll", "fringe"])
def test_single_indices_are_prysms(order):
    polynomials = pytest.importorskip("prysm.polynomials")
    to_mode = getattr(polynomials, "ansi_j_to_nm" if order == "ansi" else f"{order}_to_nm")
    found = labels(order, 20)
    assert len(found) == 231
    assert found == {index: to_mode(index) for index in found}


def test_an_unknown_order_lists_the_known():
    with pytest.raises(ValueError, match=r"order='osa'.*ansi, noll, fringe"):
        labels("osa", 2)


@pytest.mark.parametrize("degree", [30, 150])
def test_evaluation_by_sector_agrees_with_the_design_matrix(domain, space, degree):
    if space == "polynomial" and domain.shape == "polygon":
        pytest.skip("these polynomials are not separable")
    basis = basis_for(domain, space, degree)
    on_axes = domain.from_disk([0, 0, 0, 1, -1, -0.0], [0, 1, -1, 0, 0, 0.5])
    x, y = np.hstack([on_axes, domain.sample(11_000)])
    assert sectors.pays(x.size, degree, 1)
    # Falling coefficients need fewer angular terms than level ones.
    for decay in 1.0, 0.3, 0.0:
        degrees = np.array(modes(degree))[:, 0]
        coefficients = np.random.default_rng(0).normal(size=basis.size) * decay**degrees
        found = basis.evaluate(coefficients[:, None], np.array([x, y]))[:300, 0]
        expected = coefficients @ basis.matrix(np.array([x, y])[:, :300])
        np.testing.assert_allclose(found, expected, atol=1e-13 * abs(expected).max(), rtol=0)


@pytest.mark.parametrize("degree", [0, 1, 30, 55])
def test_piston_and_tilt_carry_no_rounding_of_the_degree(degree):
    x, y = points = np.array(ir.Disk().sample(500))
    rows = basis_for(ir.Disk(), "polynomial", degree).matrix(points)[:3]
    exact = np.array([1 + 0 * x, 2 * y, 2 * x])[: len(rows)]
    assert (np.sqrt(np.mean((rows - exact) ** 2, axis=1)) < 1.5 * EPS).all()
