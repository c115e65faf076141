import numpy as np
import pytest
from approx import reference
from approx.reference import FUNCTIONS, PAPER
from numpy.testing import assert_allclose

import irdata as ir


def norm(matrix):
    return np.linalg.norm(matrix, 1)


def dense_points(domain):
    """With the boundary, the corners and the centre, where the maxima tend to lie."""
    rho, phi = np.meshgrid(np.sin(np.linspace(0, np.pi / 2, 40)), np.pi * np.arange(240) / 120)
    return domain.disk_map.from_polar(rho.ravel(), phi.ravel())


@pytest.mark.parametrize("m", [None, 4])
def test_the_lebesgue_constant_is_the_norm_of_the_brute_force_operator(domain, space, m):
    x, y = domain.sample(150, seed=1)
    found = ir.bounds(domain, x, y, m=m, r=6, space=space)
    nodes = ir.fit(domain, x, y, 0 * x, m, 6, space).interpolated
    matrix = reference.design(domain, space, 6, x, y)
    cardinal = np.stack([reference.constrained_fit(matrix, unit, nodes) for unit in np.eye(150)])
    lebesgue = norm(cardinal @ reference.all_modes(domain, space, 6)(*dense_points(domain)).T)
    assert 0.93 * lebesgue < found.lebesgue < 1.01 * lebesgue
    assert lebesgue <= found.bound
    assert_allclose(found.condition, np.linalg.cond(matrix), rtol=1e-9)


def test_the_constants_follow_proposition_1(domain, space):
    x, y = domain.sample(200, seed=2)
    found = ir.bounds(domain, x, y, m=3, r=6, space=space)
    matrix = reference.design(domain, space, 6, x, y)
    q, r = np.linalg.qr(matrix[ir.fit(domain, x, y, 0 * x, 3, 6, space).interpolated])
    r11, r12, inverse = r[:, :10], r[:, 10:], np.linalg.inv(r[:, :10])
    v = matrix[:, 10:] - matrix[:, :10] @ inverse @ r12
    k2 = norm(np.linalg.pinv(v)) * (200 + 10 * norm(matrix[:, :10] @ inverse @ q.T))
    k1, printed = (norm(first) * (10 * norm(q.T) + norm(r12) * k2) for first in (inverse, r11))
    assert_allclose([found.k1, found.k1_printed, found.k2], [k1, printed, k2], rtol=1e-9)
    largest = abs(reference.all_modes(domain, space, 6)(*dense_points(domain))).max()
    expected = [largest * (k1 + k2), largest * (printed + k2)]
    assert_allclose([found.bound, found.bound_printed], expected, rtol=0.02)


def test_both_bounds_are_far_above_the_norm_on_the_papers_ellipse():
    shape = PAPER["ellipse"]
    x, y = shape.sample(10_201, seed=0)
    found = ir.bounds(shape, x, y, m=20, r=24, space="mapped")
    # The norm from the dense Lagrange system. It peaks on the boundary, beyond the samples.
    matrix, nodes = (
        reference.design(shape, "mapped", 24, x, y),
        ir.fit(shape, x, y, x, 20, 24).interpolated,
    )
    system = np.block([[matrix.T @ matrix, matrix[nodes].T], [matrix[nodes], np.zeros((231, 231))]])
    edge = reference.design(shape, "mapped", 24, *shape.outline()[0])
    solved = np.linalg.solve(system, np.pad(edge.T, ((0, 231), (0, 0))))
    cardinal = matrix @ solved[:325]
    cardinal[nodes] += solved[325:]
    assert_allclose(found.lebesgue, norm(cardinal), rtol=0.05)
    assert 4e8 / 3 < found.bound < 4e8 * 3
    assert 1e10 / 3 < found.bound_printed < 1e10 * 3


def test_nodes_that_are_not_unisolvent_give_infinite_bounds_but_a_finite_norm():
    x, y = np.array([[0.5, 0, -0.5, 0.1, 0.1, 0.2, 0.15], [0, 0, 0, 0.05, -0.06, 0.1, -0.1]])
    x[1], y[1] = -0.45, 0
    found = ir.bounds(ir.Disk(), x, y, m=1, r=2)
    assert found.bound == np.inf
    assert 1 <= found.lebesgue < np.inf


@pytest.mark.parametrize("name", PAPER)
@pytest.mark.filterwarnings("ignore:the points cannot carry m=4")  # it holds for poor fits too
def test_proposition_2_holds(name, space):
    shape, f = PAPER[name], FUNCTIONS["f4"]
    (x, y), dense = shape.sample(500, seed=3), dense_points(shape)
    error = abs(ir.fit(shape, x, y, f(x, y), 4, 6, space)(*dense) - f(*dense)).max()
    best, found = (
        ir.best_uniform_error(shape, f, 6, space),
        ir.bounds(shape, x, y, m=4, r=6, space=space),
    )
    assert 0.9 * best <= error <= (1 + found.lebesgue) * best <= found.error_bound(best)


@pytest.mark.parametrize(
    ("shape", "function", "r", "exact"),
    [
        (ir.Disk(), lambda x, y: x**6, 5, 2**-5),  # Chebyshev's, along a diameter
        (ir.Disk(), lambda x, y: x**3 * y**2, 4, 2**-4),
        (ir.Disk(), lambda x, y: ((x + 1j * y) ** 7).real, 6, 1),
        (ir.Disk(), lambda x, y: (x**2 + y**2) ** 3, 5, 2**-5),
        (ir.Ellipse(2, 1), lambda x, y: x**4, 3, 2),
        (ir.Annulus(0.5, 1), lambda x, y: x**2 + y**2, 1, 3 / 8),
        (ir.RegularPolygon(4, 2**0.5), lambda x, y: x**3 * y**2, 4, 2**-3),
        (ir.Disk(), lambda x, y: np.exp(x), 0, np.sinh(1)),
    ],
)
def test_the_best_uniform_error_matches_closed_forms(shape, function, r, exact):
    assert_allclose(ir.best_uniform_error(shape, function, r), exact, rtol=0.04)


def test_a_member_of_the_space_has_no_best_error(domain):
    assert ir.best_uniform_error(domain, lambda x, y: x**2 * y - 1, 3) < 1e-13


def test_bounds_refuse_what_they_cannot_do():
    many = np.broadcast_to(0.0, 10**8)
    with pytest.raises(ValueError, match=r"past the limit.*fewer points"):
        ir.bounds(ir.Disk(), many, many, m=20, r=24)
    with pytest.raises(ValueError, match="cannot be 'auto'"):
        ir.bounds(ir.Disk(), *ir.Disk().sample(50), m="auto", r=3)
    with pytest.raises(ValueError, match="real and finite"):
        ir.best_uniform_error(ir.Disk(), lambda x, y: 1j * x, 2)
