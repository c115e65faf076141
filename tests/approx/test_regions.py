"""Rectangles, sectors, polygons, masks and their combinations, as geometry."""

import copy
import functools
import json
import math
import operator
import pickle

import numpy as np
import pytest
import shapely
from numpy.polynomial.legendre import leggauss
from numpy.testing import assert_allclose

import irdata as ir
from irdata.approx.domains.cells import rule
from irdata.approx.domains.edges import Segment
from irdata.approx.domains.registry import domain_from_dict

PI = math.pi
AXIS = np.linspace(-0.99, 0.99, 100)  # pixels of 0.02 that fill the square from -1 to 1
X, Y = np.meshgrid(AXIS, AXIS)
ROUND = np.hypot(X, Y) < 1
SQUARE = ir.Rectangle(2, 2)
L_SHAPE = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]
HOLE = [(0.2, 0.2), (0.7, 0.2), (0.2, 0.7)]


def cap(depth):
    """The area of the unit disk beyond a line at this distance from its centre."""
    return math.acos(depth) - depth * math.sqrt(1 - depth**2)


def strut(angle):
    return ir.Rectangle(2, 0.1, angle, (math.cos(angle), math.sin(angle)))


def diamond(radius):
    return [(radius, 0), (0, radius), (-radius, 0), (0, -radius)]


# The domain, its area and its pieces
REGIONS = {
    "rectangle": (ir.Rectangle(4, 1, 0.3, (1, -2)), 4, 1),
    "upended rectangle": (ir.Rectangle(4, 1, PI / 2), 4, 1),
    "sector": (ir.Sector(), PI / 8, 1),
    "wide pie": (ir.Sector(0, 2, 100, 106, (1, 1)), 12, 1),
    "whole sector": (ir.Sector(0.99, 1, 0.3, 0.3 + 2 * PI), PI * 0.0199, 1),
    "clockwise L with a hole": (ir.Polygon(L_SHAPE[::-1], [HOLE]), 2.875, 1),
    "mask": (ir.Mask(ROUND & (abs(X) > 0.1), AXIS, -AXIS), 4e-4 * ROUND[abs(X) > 0.1].sum(), 2),
    "uneven mask": (ir.Mask([[1, 0, 1], [0, 1, 1]], [4, 1, 0], [0, 2]), 14, 2),
    "wafer with a flat": (ir.Disk() - ir.Rectangle(3, 1, 0, (0, -1.4)), PI - cap(0.9), 1),
    "lens": (ir.Disk() & ir.Disk(center=(0.6, 0.8)), 2 * cap(0.5), 1),
    "crossed ellipses": (
        ir.Ellipse(2, 1, 0.4) & ir.Ellipse(1, 2, 0.4),
        8 * math.atan(0.5),
        1,
    ),
    "thin ring": (ir.Disk() - ir.Disk(0.9999), PI * (1 - 0.9999**2), 1),
    "crescent": (ir.Disk() - ir.Disk(0.5, (0.3, 0.4)), 0.75 * PI, 1),
    "osculating": (ir.Ellipse(2, 1) - ir.Disk(0.5, (1.5, 0)), 1.75 * PI, 1),
    "tangent disks": (ir.Disk() | ir.Disk(center=(0, 2)) | ir.Disk(center=(2, 0)), 3 * PI, 3),
    "between tangent parts": (
        SQUARE - (ir.Disk(0.5) | ir.Rectangle(2, 1, 0, (0, 1))),
        3 - PI / 4,
        1,
    ),
    "corners": (ir.Rectangle(2, 2, 0.2) - ir.Disk(), 4 - PI, 4),
    "filled ring": (ir.Annulus(0.5, 1) | ir.Disk(0.5), PI, 1),
    "sectors side by side": (ir.Sector() | ir.Sector(0.5, 1, PI / 3, PI), 3 * PI / 8, 1),
    "ellipse with itself": (ir.Ellipse(2, 1, 0.3) & ir.Ellipse(1, 2, 0.3 + PI / 2), 2 * PI, 1),
    "square cut in four": (SQUARE - ir.Rectangle(2, 0.2) - ir.Rectangle(2, 0.2, PI / 2), 3.24, 4),
    "hexagon less struts": (
        ir.RegularPolygon(6) - (strut(0) | strut(2 * PI / 3) | strut(4 * PI / 3)),
        1.35 * math.sqrt(3) + 0.0025 * math.sqrt(3),
        3,
    ),
    "distant squares": (SQUARE | ir.Rectangle(1, 1, 0, (1000, 30)), 5, 2),
    "mask and disk": (ir.Mask(Y > 0.5, AXIS, AXIS) & ir.Disk(), cap(0.5), 1),
    "planar solids": (ir.Box((0, 0), (2, 2)) - ir.Ball(1, 2), 4 - PI / 4, 1),
}


@pytest.fixture(params=REGIONS)
def region(request):
    return REGIONS[request.param][0]


def along_edges(domain, count=60):
    """Gauss nodes on the boundary, and their weights for dy."""
    t, w = leggauss(count)
    t, w, found = (t + 1) / 2, w / 2, []
    for edge in domain.edges():
        if isinstance(edge, Segment):
            start, stop = complex(*edge.start), complex(*edge.stop)
            z, dz = start + t * (stop - start), stop - start
        else:
            s, turn = edge.start + t * (edge.stop - edge.start), np.exp(1j * edge.angle)
            z = complex(*edge.center) + turn * (edge.a * np.cos(s) + 1j * edge.b * np.sin(s))
            dz = turn * (1j * edge.b * np.cos(s) - edge.a * np.sin(s)) * (edge.stop - edge.start)
        found.append([z.real, z.imag, w * dz.imag])
    return np.hstack(found)


def filled(domain):
    rings = [shapely.make_valid(shapely.Polygon(np.transpose(c))) for c in domain.outline()]
    return functools.reduce(shapely.symmetric_difference, [ring.buffer(0) for ring in rings])


@pytest.mark.parametrize("name", REGIONS)
def test_area_and_pieces_are_the_closed_forms(name):
    domain, area, pieces = REGIONS[name]
    assert_allclose([domain.area, domain.rule(7)[2].sum()], area, rtol=1e-14, atol=1e-14)
    assert domain.pieces == pieces


def test_the_rule_is_positive_inside_and_agrees_with_greens_theorem(region):
    x, y, weights = region.rule(12)
    assert (weights > 0).all() and region.contains(x, y).all()
    (left, bottom), scale = region.box[0], 3 * region.size

    def ridge(x, y):
        return (x - left + 0.7 * (y - bottom)) / scale

    bx, by, dy = along_edges(region)
    expected = dy @ ridge(bx, by) ** 13 * scale / 13
    assert_allclose(weights @ ridge(x, y) ** 12, expected, rtol=1e-11, atol=1e-15)


def test_the_boundary_is_contained_and_what_lies_just_beyond_is_not(region):
    x, y, dy = along_edges(region, 2)
    assert region.contains(x, y).all()
    assert region.contains(*np.hstack(region.outline())).all()
    step = 1e-9 * region.size
    beyond = region.overshoot(np.array([x + step * np.sign(dy), y])[:, abs(dy) > 1e-6])
    assert (region.slack < beyond).all() and (beyond < 1.001 * step).all()
    assert not region.contains([np.nan, np.inf, 0, 1e300], [0, 0, -np.inf, 1e300]).any()


def test_the_outline_is_closed_and_encloses_the_area(region):
    curves = region.outline()
    assert all(x[0] == x[-1] and y[0] == y[-1] for x, y in curves)
    areas = [(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2 for x, y in curves]
    assert areas[0] > 0
    assert_allclose(sum(areas), region.area, rtol=1e-3)
    corners = np.hstack(curves)
    assert_allclose(region.box, [corners.min(axis=1), corners.max(axis=1)], atol=2e-4)


def test_samples_are_inside_and_uniform(region):
    points = np.array(region.sample(20_000, seed=1))
    assert region.contains(*points).all()
    *nodes, weights = region.rule(2)
    for power in (1, 2):
        error = (points**power).mean(axis=1) - np.power(nodes, power) @ weights / region.area
        assert (abs(error) < 4.5 * (points**power).std(axis=1) / math.sqrt(20_000)).all()


def test_copies_are_equal_and_hash_alike(region):
    stored = domain_from_dict(json.loads(json.dumps(region.to_dict())))
    for twin in (stored, pickle.loads(pickle.dumps(region)), copy.deepcopy(region)):
        assert twin == region and hash(twin) == hash(region) and twin.area == region.area
    assert sum(other == region for other, _, _ in REGIONS.values()) == 1
    assert len(repr(region)) < 500


def random_shape(rng):
    """On a coarse lattice, so that edges often touch or coincide."""
    center, (a, b) = tuple(rng.integers(-1, 2, 2) / 2), rng.integers(1, 4, 2) / 2
    angle = rng.integers(12) * PI / 6
    return [
        lambda: ir.Disk(a, center),
        lambda: ir.Ellipse(a, b, angle, center),
        lambda: ir.Annulus(a, a + b, center),
        lambda: ir.RegularPolygon(rng.choice([3, 4, 6]), a, angle, center),
        lambda: ir.Rectangle(2 * a, 2 * b, angle, center),
        lambda: ir.Sector(a - 0.5, a + b, angle, angle + b * PI, center),
        lambda: ir.Mask(rng.random((4, 4)) < 0.7, *[np.arange(4) / 2 - 0.75] * 2),
    ][rng.integers(7)]()


def area_or_zero(operation, a, b):
    try:
        return operation(a, b).area
    except ValueError as error:
        assert "is empty" in str(error)
        return 0


@pytest.mark.parametrize("seed", range(10))
def test_combinations_obey_the_algebra_of_sets(seed):
    rng = np.random.default_rng(seed)
    a, b = random_shape(rng) | random_shape(rng), random_shape(rng)
    both, rest = (area_or_zero(operation, a, b) for operation in (operator.and_, operator.sub))
    assert_allclose([both + rest, (b | a).area - b.area + both], a.area, rtol=1e-13)
    assert_allclose(both, (filled(a) & filled(b)).area, atol=3e-3)
    x, y = rng.uniform(-3, 3, (2, 2000))
    assert ((b | a).contains(x, y) == a.contains(x, y) | b.contains(x, y)).all()
    if rest:
        assert ((a - b).contains(x, y) == a.contains(x, y) & ~b.contains(x, y)).all()


def test_a_difference_keeps_the_cut_and_drops_the_shared_edge():
    half = SQUARE - ir.Rectangle(1, 2, center=(0.5, 0))
    assert half.contains([0, 1, 0.5], [0.3, 0.3, 1]).tolist() == [True, False, False]


@pytest.mark.parametrize(("scale", "shift"), [(1e-40, 0), (1e40, 0), (1, 1e6)])
def test_units_and_origin_do_not_matter(scale, shift):
    lens = ir.Disk(scale, (shift, shift)) & ir.Disk(scale, (shift + scale, shift))
    assert_allclose(lens.area / scale**2, 2 * cap(0.5), rtol=1e-9)
    assert lens.contains(*lens.sample(500)).all()


def test_a_mirror_of_many_segments_is_one_flat_union():
    centers = [(1.0 * i + 0.5 * j, math.sqrt(0.75) * j) for i in range(12) for j in range(12)]
    segments = [ir.RegularPolygon(6, 1 / math.sqrt(3), center=c) for c in centers]
    mirror = functools.reduce(operator.or_, segments)
    assert_allclose(mirror.area, 144 * math.sqrt(0.75), rtol=1e-13)
    assert (mirror.pieces, len(mirror.outline()), len(mirror.to_dict()["parts"])) == (1, 1, 144)


def test_simple_regions_have_few_nodes():
    holed = ir.Polygon([(-2, -2), (2, -2), (2, 2), (-2, 2)], [[(0, 0), (1, 0), (1, 1), (0, 1)]])
    for domain, cells in ((REGIONS["rectangle"][0], 1), (ir.Polygon(L_SHAPE), 2), (holed, 4)):
        assert domain.rule(80)[2].size == cells * 41**2


def steep_polynomials(domain, degree, x, y):
    """Chebyshev's along each of some directions, scaled to the extent of the domain."""
    rim = np.hstack(domain.outline())
    for angle in np.arange(4) * PI / 4:
        along = np.array([math.cos(angle), math.sin(angle)])
        low, high = (along @ rim).min() - 1e-4, (along @ rim).max() + 1e-4
        yield np.cos(degree * np.arccos((2 * along @ [x, y] - low - high) / (high - low)))


DEAD = np.random.default_rng(0).random(X.shape) < 0.01
TURNS = np.linspace(0, 2 * PI, 200, endpoint=False)
RAGGED = {
    "dead pixels": ir.Mask(ROUND & ~DEAD, AXIS, AXIS),
    "dead pixels in a disk": ir.Mask(~DEAD, AXIS, AXIS) & ir.Disk(0.97),
    "flower": ir.Polygon(((1 + 0.3 * np.cos(5 * TURNS)) * [np.cos(TURNS), np.sin(TURNS)]).T),
}


@pytest.mark.parametrize("domain", RAGGED.values(), ids=RAGGED)
def test_small_cells_take_fewer_nodes_and_lose_nothing(domain, monkeypatch):
    x, y, weights = domain.rule(48)
    monkeypatch.setattr(rule, "nodes_needed", lambda cells, *_: np.full((2, 10_000), 999))
    *nodes, all_weights = domain.rule(48)
    assert weights.size < 0.7 * all_weights.size
    assert_allclose(
        [weights @ values for values in steep_polynomials(domain, 48, x, y)],
        [all_weights @ values for values in steep_polynomials(domain, 48, *nodes)],
        atol=1e-13,
    )


@pytest.mark.slow
def test_a_million_pixels_with_dead_ones_have_a_rule_of_high_degree():
    axis = np.linspace(-0.999, 0.999, 1000)
    valid = np.random.default_rng(0).random((1000, 1000)) > 0.002
    mask = ir.Mask(valid, axis, axis)
    x, y, weights = mask.rule(128)
    assert weights.size < 2_000_000
    in_pixel = np.cos(100 * axis) * math.sin(0.1) / 50, np.cos(30 * axis) * math.sin(0.03) / 15
    expected = in_pixel[1] @ valid @ in_pixel[0]
    assert_allclose(weights @ (np.cos(100 * x) * np.cos(30 * y)), expected, atol=1e-9)
    assert (mask.contains(*np.meshgrid(axis, axis)) == valid).all()
    assert len(json.dumps(mask.to_dict())) < 20_000


def test_integrals_converge_on_curved_combinations():
    value, error = (ir.Disk() - ir.Sector(0, 2, 0, 1)).integrate(
        lambda x, y: np.exp(-x * x - y * y)
    )
    assert_allclose(value, (PI - 0.5) * (1 - math.exp(-1)), rtol=1e-14)
    assert error < 1e-13


def test_a_mask_keeps_its_own_copy_and_takes_a_meshgrid():
    valid = ROUND.copy()
    mask = ir.Mask(valid, X, Y)
    valid[:] = False
    assert mask == ir.Mask(np.ma.masked_equal(ROUND.astype(int), 0), AXIS, AXIS)


def nested(depth):
    return functools.reduce(lambda inner, _: SQUARE | inner, range(depth), SQUARE)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ir.Rectangle(0, 1), "width=0 is no length"),
        (lambda: ir.Rectangle(1, 1e-9, center=(0, 1e9)), "lost in the rounding"),
        (lambda: ir.Sector(1, 0.5), "inner < outer"),
        (lambda: ir.Sector(start=1, stop=1), "is empty"),
        (lambda: ir.Sector(stop=60), "more than a full turn; give radians"),
        (lambda: ir.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), r"crosses .*itself at \(0.5, 0.5\)"),
        (lambda: ir.Polygon([(0, 0), (1, 1), (2, 2)]), "on one line"),
        (lambda: ir.Polygon([(0, 0), (1, 1), (0, 0)]), "at least 3"),
        (lambda: ir.Polygon([(0, 0), (1, np.nan), (2, 0)]), "not finite"),
        (lambda: ir.Polygon([0, 1, 2]), r"list of points \(x, y\)"),
        (lambda: ir.Polygon(L_SHAPE, HOLE), r"holes\[0\] has the shape"),
        (lambda: ir.Polygon(L_SHAPE, [np.add(HOLE, 5)]), "hole lies outside"),
        (lambda: ir.Polygon(L_SHAPE, [diamond(0.5)]), "hole crosses"),
        (lambda: ir.Polygon(diamond(3), [diamond(2), diamond(1)]), "inside another"),
        (lambda: ir.Polygon(np.arange(20_002).reshape(-1, 2)), "limit of 10,000"),
        (lambda: ir.Mask(ROUND[:50], AXIS[:50], AXIS), "does not match its axes.*transpose"),
        (lambda: ir.Mask(X > 2, AXIS, AXIS), "empty"),
        (lambda: ir.Mask(X, AXIS, AXIS), "other than 0 and 1"),
        (lambda: ir.Mask(ROUND, AXIS**2, AXIS), "x neither ascends nor descends"),
        (lambda: ir.Mask([[1, 1]], [0, 1], [0]), "at least two"),
        (lambda: ir.Mask(np.broadcast_to(True, (6000, 6000)), [], []), "limit of 25,000,000"),
        (lambda: ir.Mask(np.indices((1002, 1002)).sum(0) % 2, *[range(1002)] * 2), "too ragged"),
        (lambda: ir.Disk() & ir.Disk(center=(2, 0)), "empty: its parts have no area in common"),
        (lambda: ir.Rectangle(2, 2, PI / 2) - SQUARE, "empty: what is taken away"),
        (lambda: ir.Disk() | ir.Ball(), "not planar"),
        (lambda: nested(40), "nested over 32 deep"),
    ],
)
def test_what_is_no_region_is_refused_with_the_cause(make, message):
    with pytest.raises(ValueError, match=message):
        make()
