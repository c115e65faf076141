import numpy as np
import pytest
from approx import reference
from approx.reference import EPS, FUNCTIONS, PAPER, noise, rms
from numpy.testing import assert_allclose

import irdata as ir
from irdata.approx.bases.spaces import basis_for
from irdata.approx.solver.constraints import system_for, systems_for
from irdata.approx.solver.design import Design
from irdata.approx.solver.factor import Factor
from irdata.approx.solver.points import Points
from irdata.approx.solver.refinement import solve
from irdata.approx.solver.sources import ArraySource

both_paths = pytest.mark.parametrize("method", ["cholesky", "qr"])


def solved(domain, space, x, y, values, m, r, method=None, weights=None):
    points = Points(domain, ArraySource((x, y), values.reshape(x.size, -1), weights))
    factor = Factor(Design(basis_for(domain, space, r), points), points, method)
    system = system_for(factor, points, m, r)
    return factor, system.index, solve(factor, points, [system])[0]


@both_paths
@pytest.mark.parametrize("m", [-1, 0, 5])
@pytest.mark.parametrize("weights", [None, np.geomspace(0.01, 10, 400)], ids=["plain", "weights"])
def test_both_paths_agree_with_lapack_and_interpolate(domain, space, method, m, weights):
    (x, y), values = domain.sample(400, seed=1), noise(400)
    factor, nodes, solution = solved(domain, space, x, y, values, m, 7, method, weights)
    assert factor.method == method
    assert nodes.size == (m + 1) * (m + 2) // 2
    matrix = reference.design(domain, space, 7, x, y)
    expected = reference.constrained_fit(matrix, values, nodes, weights)
    assert_allclose(solution.coefficients[:, 0], expected, rtol=0, atol=1e-11)
    residual = reference.member(domain, space, 7, solution.coefficients[:, 0])(x, y) - values
    assert_allclose(residual[nodes], 0, atol=300 * EPS)
    assert_allclose(solution.residual, np.sqrt(np.average(residual**2, weights=weights)), 1e-12)


@both_paths
@pytest.mark.parametrize("name", PAPER)
def test_both_paths_agree_with_lapack_at_the_papers_degrees(name, method):
    shape = PAPER[name]
    x, y = shape.sample(4000, seed=2)
    values = FUNCTIONS["f4"](x, y)
    _, nodes, solution = solved(shape, "mapped", x, y, values, 20, 24, method)
    matrix = reference.design(shape, "mapped", 24, x, y)
    expected = reference.constrained_fit(matrix, values, nodes)
    assert_allclose(solution.coefficients[:, 0], expected, rtol=0, atol=200 * EPS)


@both_paths
def test_every_member_of_every_space_is_reproduced(domain, space, method):
    x, y = domain.sample(800, seed=3)
    values = reference.all_modes(domain, space, 12)(x, y)
    _, _, solution = solved(domain, space, x, y, values, 8, 12, method)
    assert_allclose(solution.coefficients, np.eye(91), rtol=0, atol=1000 * EPS)


@pytest.mark.parametrize(
    ("r", "method"), [(8, "cholesky"), (14, "cholesky"), (20, "qr"), (24, "qr")]
)
@pytest.mark.parametrize("m", [-1, 4])
def test_the_error_grows_as_the_condition_number_and_not_its_square(m, r, method):
    disk = ir.Disk()
    x, y = disk.sample(3000, seed=4)
    x, y = x[x < 0.5], y[x < 0.5]
    matrix = reference.design(disk, "mapped", r, x, y)
    exact, condition = noise(matrix.shape[1]), np.linalg.cond(matrix)
    factor, _, solution = solved(disk, "mapped", x, y, matrix @ exact, m, r)
    assert factor.method == method
    assert condition / 3 < factor.condition(r) < 1.01 * condition
    assert rms(solution.coefficients[:, 0] - exact) < 10 * EPS * condition


@both_paths
def test_one_factor_serves_every_lower_degree(domain, method):
    (x, y), values = domain.sample(600, seed=5), noise((600, 2))
    points = Points(domain, ArraySource((x, y), values))
    factor = Factor(Design(basis_for(domain, "polynomial", 12), points), points, method)
    systems = [
        *systems_for(factor, points, 3, [9, 4, 12]),
        *systems_for(factor, points, -1, [0, 7]),
    ]
    for system, solution in zip(systems, solve(factor, points, systems), strict=True):
        *_, alone = solved(domain, "polynomial", x, y, values, system.m, system.r)
        assert_allclose(solution.coefficients, alone.coefficients, rtol=0, atol=1e-12)


@pytest.mark.parametrize("m", [0, 3, 11])
def test_constraints_that_grow_with_the_degree_stay_factored_and_agree_with_lapack(m):
    ring = PAPER["annulus"]
    (x, y), values = ring.sample(2000, seed=7), noise(2000)
    points = Points(ring, ArraySource((x, y), values[:, None]))
    factor = Factor(Design(basis_for(ring, "mapped", 18), points), points)
    systems = systems_for(factor, points, m, [18, 12, 13, 16, 13])
    assert [len(system.constraints.appended) for system in systems] == [3, 0, 1, 2, 1]
    for system, solution in zip(systems, solve(factor, points, systems), strict=True):
        held, whitened = system.constraints, factor.whiten(system.rows)
        padded = np.pad(held.triangle, ((0, system.size - held.index.size), (0, 0)))
        rounding = 100 * EPS * abs(whitened).max()
        assert_allclose(held.rotate(padded), whitened, rtol=0, atol=rounding)
        assert_allclose(held.rotate(whitened, transpose=True), padded, rtol=0, atol=rounding)
        matrix = reference.design(ring, "mapped", system.r, x, y)
        expected = reference.constrained_fit(matrix, values, held.index)
        assert_allclose(solution.coefficients[:, 0], expected, rtol=0, atol=1e-11)


@both_paths
def test_the_order_and_the_chunks_of_the_points_do_not_matter(method):
    ring, count = PAPER["annulus"], 70_000
    (x, y), values, weights = ring.sample(count, seed=6), noise(count), np.linspace(1, 2, count)
    values[30_000:67_000] = np.nan  # more than a whole chunk
    order = np.random.default_rng(6).permutation(np.flatnonzero(~np.isnan(values)))[:32_000]
    values[np.setdiff1d(np.arange(count), order)] = np.nan
    _, nodes, chunked = solved(ring, "mapped", x, y, values, 4, 6, method, weights)
    _, places, whole = solved(
        ring, "mapped", x[order], y[order], values[order], 4, 6, method, weights[order]
    )
    assert nodes.tolist() == order[places].tolist()
    assert_allclose(chunked.coefficients, whole.coefficients, rtol=0, atol=100 * EPS)


@pytest.mark.parametrize(
    ("shape", "limit"),
    [
        (PAPER["annulus"], 1e-13),
        (PAPER["polygon"], 1e-13),
        *((ir.RegularPolygon(sides), 1e-12) for sides in (3, 4, 6)),
        (ir.Annulus(0.8, 1), 1e-12),
    ],
    ids=repr,
)
def test_true_polynomials_reach_full_precision(shape, limit):
    def values(x, y):
        return np.stack([f(x, y) for f in FUNCTIONS.values()], axis=1)

    samples, tests = shape.sample(10_201, seed=0), shape.sample(5000, seed=1)
    p = ir.fit(shape, *samples, values(*samples), m=20, r=40)
    assert rms(p(*tests) - values(*tests)).max() < limit


@pytest.mark.parametrize(("name", "floor"), [("annulus", 4.6e-3), ("polygon", 1.6e-3)])
def test_the_mapped_space_stalls_off_the_ellipse(name, floor):
    shape, f = PAPER[name], FUNCTIONS["f2"]
    samples, tests = shape.sample(10_201, seed=0), shape.sample(5000, seed=1)
    p = ir.fit(shape, *samples, f(*samples), 20, 24, "mapped")
    assert floor / 1.5 < rms(p(*tests) - f(*tests)) < 1.5 * floor


@pytest.mark.parametrize(("size", "centre"), [(1e-6, 0), (1e6, 0), (1e-90, 0), (1, 1e6), (1e-6, 1)])
@pytest.mark.parametrize(
    "make",
    [
        lambda size, at: ir.Disk(size, at),
        lambda size, at: ir.Ellipse(size, size / 2, 1, at),
        lambda size, at: ir.Annulus(size / 4, size, at),
        lambda size, at: ir.RegularPolygon(5, size, 1, at),
    ],
    ids=["disk", "ellipse", "annulus", "polygon"],
)
def test_units_cost_only_the_rounding_of_the_coordinates(make, size, centre):
    shape, unit, f = make(size, (centre, -centre)), make(1, (0, 0)), FUNCTIONS["f5"]
    p = ir.fit(shape, *shape.sample(1500, seed=7), f(*unit.sample(1500, seed=7)), 8, 16)
    (x, y), (u, v) = shape.sample(200, seed=8), unit.sample(200, seed=8)
    rounding = EPS * (1 + centre / size)
    assert rms(p(x, y) - f(u, v)) < 10 * rounding
    assert rms(p.gradient(x, y)[1] * size - np.cos(u) * np.cos(v)) < 500 * rounding
    assert abs(p.integral() / size**2 - unit.integrate(f)[0]) < 10 * rounding
