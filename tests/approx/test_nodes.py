import numpy as np
import pytest
from approx import reference
from approx.reference import EPS, FUNCTIONS, nearest_unused
from numpy.testing import assert_allclose

import irdata as ir
from irdata.approx.domains.concentric import paper_rule
from irdata.approx.solver.nodes import mock_optimal
from irdata.approx.solver.points import Points
from irdata.approx.solver.sources import ArraySource


def complex_points(pair):
    return pair[0] + 1j * pair[1]


def nearest(domain, x, y, m, distance="domain"):
    return mock_optimal(Points(domain, ArraySource((x, y), x[:, None])), m, distance).tolist()


@pytest.mark.parametrize("m", [0, 1, 2, 7, 20])
def test_optimal_nodes_follow_the_papers_formula(m):
    expected = []
    for ring in range(1, m // 2 + 2):
        zero, count = np.cos((2 * ring - 1) * np.pi / (2 * m + 2)), 2 * m - 4 * ring + 5
        radius = 1.1565 * zero - 0.76535 * zero**2 + 0.60517 * zero**3
        expected.extend(radius * np.exp(2j * np.pi * np.arange(count) / count))
    assert len(expected) == (m + 1) * (m + 2) // 2
    assert_allclose(complex_points(ir.Disk().optimal_nodes(m)), expected, rtol=0, atol=10 * EPS)


def test_the_papers_rule_adds_the_floor_of_the_root():
    assert [paper_rule(m) for m in (5, 10, 15, 20, 25, 45)] == [7, 13, 18, 24, 30, 51]


@pytest.mark.parametrize(("count", "m"), [(66, 10), (300, 9), (70_000, 6)])
def test_each_node_takes_its_nearest_unused_sample(domain, count, m):
    x, y = domain.sample(count, seed=1)
    expected = nearest_unused(complex_points(domain.optimal_nodes(m)), x + 1j * y)
    assert nearest(domain, x, y, m) == expected


def test_nodes_stay_distinct_when_all_want_the_same_samples():
    x, y = ir.Disk(0.01, center=(0.5, 0)).sample(200, seed=2)
    expected = nearest_unused(complex_points(ir.Disk().optimal_nodes(12)), x + 1j * y)
    assert nearest(ir.Disk(), x, y, 12) == expected


@pytest.mark.parametrize("name", ["ellipse", "triangle", "hexagon"])
def test_the_variant_measures_distance_on_the_disk(name):
    shape = reference.DOMAINS[name]
    x, y = shape.sample(400, seed=3)
    rho, phi, _ = reference.on_disk(shape, x, y)
    expected = nearest_unused(complex_points(ir.Disk().optimal_nodes(9)), rho * np.exp(1j * phi))
    on_disk = ir.fit(shape, x, y, x, 9, 10, "mapped", nodes="disk").interpolated.tolist()
    assert on_disk == expected
    assert on_disk != ir.fit(shape, x, y, x, 9, 10, "mapped").interpolated.tolist()


def repeated():
    return np.repeat(ir.Disk().sample(300, seed=4), 5, axis=1)


def pixels_read_twice():
    x, y = np.meshgrid(*[np.linspace(-1, 1, 24)] * 2)
    return np.tile(np.array([x, y])[:, np.hypot(x, y) <= 1], 2)


def pixels_with_a_dense_row():
    x, y = np.meshgrid(np.linspace(-1, 1, 400), np.linspace(-0.7, 0.7, 12))
    return np.array([x, y])[:, np.hypot(x, y) <= 1]


def rings():
    """The optimal nodes crowd towards the rim, so too many fall on the outer ring."""
    z = np.outer(np.linspace(0.1, 0.8, 8), np.exp(2j * np.pi * np.arange(90) / 90)).ravel()
    return z.real, z.imag


@pytest.mark.parametrize(
    ("layout", "m", "r"),
    [
        (repeated, 14, 16),
        (pixels_read_twice, 15, 16),
        (pixels_with_a_dense_row, 10, 11),
        (rings, 10, 11),
    ],
)
def test_dependent_nodes_are_repaired(layout, m, r):
    (x, y), disk = layout(), ir.Disk()
    matrix, naive = reference.design(disk, "mapped", r, x, y), nearest(disk, x, y, m)
    assert np.linalg.matrix_rank(matrix[naive]) < len(naive)

    values = FUNCTIONS["f2"](x, y)
    p = ir.fit(disk, x, y, values, m, r)
    nodes = p.interpolated
    assert np.unique(nodes).size == len(naive) == np.linalg.matrix_rank(matrix[nodes])
    assert np.mean(nodes == naive) > 0.6
    assert_allclose(p(x[nodes], y[nodes]), values[nodes], rtol=0, atol=50 * EPS)
    expected = reference.constrained_fit(matrix, values, nodes)
    assert_allclose(p.coefficients, expected, rtol=0, atol=100 * EPS * np.linalg.cond(matrix))


def test_the_weighted_space_takes_no_node_on_the_inner_circle_where_it_vanishes():
    ring = ir.Annulus()
    x, y = np.c_[ring.sample(500, seed=5), ring.outline()[1]]
    assert max(nearest(ring, x, y, 6)) >= 500
    assert ir.fit(ring, x, y, x, 6, 9, "weighted").interpolated.max() < 500


def test_too_few_distinct_points_are_refused_with_the_reason():
    x, y = np.repeat(ir.Disk().sample(12, seed=6), 20, axis=1)
    with pytest.raises(ir.DegreeError, match=r"240 points cannot carry r=5.*r=\d works"):
        ir.fit(ir.Disk(), x, y, x, 4, 5)
