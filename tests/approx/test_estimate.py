from pathlib import Path

import numpy as np
import pytest
from approx.reference import DOMAINS
from numpy.testing import assert_allclose

import irdata as ir
from irdata.approx.domains.estimate import closest_domain

DATA = Path(__file__).parents[3] / "shared" / "data"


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


def frame(region, count=128):
    x, y = np.meshgrid(*[np.linspace(-1, 1, count)] * 2)
    return x[region.contains(x, y)], y[region.contains(x, y)]


SQUARE = ir.Rectangle(2, 2)
APERTURES = {
    "cut disk": ir.Disk() & ir.Rectangle(1.4, 3),
    "wafer with a flat": ir.Disk() - ir.Rectangle(3, 1, center=(0, 1.3)),
    "spider": ir.Annulus(0.3, 1) - ir.Rectangle(3, 0.2, 0.3),
    "hole off centre": ir.Disk() - ir.Disk(0.3, (0.4, 0.1)),
    "distant squares": ir.Rectangle(0.5, 0.5, 0, (-0.7, -0.7))
    | ir.Rectangle(0.5, 0.5, 0, (0.7, 0)),
}


@pytest.mark.parametrize("region", APERTURES.values(), ids=APERTURES)
def test_pixels_that_fill_no_shape_give_their_mask(region):
    x, y = frame(region)
    found = ir.estimate_domain(x.round(4)[::-1], y.astype(np.float32)[::-1])
    assert isinstance(found, ir.Mask) and found.contains(x, y).all()
    assert_allclose(found.area, x.size * (2 / 127) ** 2, rtol=1e-3)


@pytest.mark.parametrize("name", ["cut disk", "spider", "distant squares"])
def test_scattered_points_that_fill_no_shape_give_their_outline(name):
    region = APERTURES[name]
    x, y = 1e-3 * np.array(region.sample(6000)) + 50
    found = ir.estimate_domain(x, y)
    assert found.contains(x, y).all() and found.pieces == region.pieces
    assert_allclose(1e6 * found.area, region.area, rtol=0.05)
    assert region.contains(*1e3 * (np.array(found.sample(2000)) - 50)).mean() > 0.95


@pytest.mark.parametrize(("columns", "rows"), [(21, 11), (4, 3), (531, 2)])
def test_a_full_grid_is_its_rectangle(columns, rows):
    x, y = np.meshgrid(np.linspace(0, 53, columns), np.linspace(-1, 1, rows))
    assert ir.estimate_domain(x, y) == ir.Rectangle(53, 2, center=(26.5, 0))


def test_a_turned_rectangle_is_found_by_its_least_turn():
    found = ir.estimate_domain(*ir.Rectangle(3, 1, 1.2, (5, 5)).sample(3000))
    assert_allclose([found.width, found.height, found.angle], [1, 3, 1.2 - np.pi / 2], atol=0.01)


def test_dropouts_spoil_no_shape_and_a_mask_keeps_few_of_them():
    rng = np.random.default_rng(0)
    x, y = frame(ir.Disk(), 200)
    kept = rng.random(x.size) > 0.1
    assert ir.estimate_domain(x[kept], y[kept]).shape == "disk"
    assert ir.estimate_domain(x[kept], y[kept], "mask").area > 3.1
    kept = rng.random(x.size) > 0.01
    assert ir.estimate_domain(x[kept], y[kept], "mask").valid.sum() == kept.sum()


def test_a_million_pixels_give_their_mask():
    x, y = frame(ir.Annulus(0.3, 1), 1200)
    kept = abs(x) > 0.02
    assert ir.estimate_domain(x[kept], y[kept]).valid.sum() == kept.sum() > 999_000


def polar(radii, angles):
    return np.outer(radii, np.exp(2j * np.pi * np.arange(angles) / angles)).ravel()


DIES = (np.arange(-5, 6) + 1j * np.arange(-5, 6)[:, None]).ravel()
SHAKE = np.random.default_rng(0).normal(0, 1e-3, (1800, 2)) @ [1, 1j]
PATTERNS = {
    "dense rings": polar([1, 2, 3, 4, 5], 360),
    "spokes": polar(np.arange(1, 101) / 20, 8),
    "cross": polar(np.arange(1, 101) / 20, 4),
    "dies": DIES[abs(DIES) <= 5],
    "dies with a few untested": DIES[(abs(DIES) <= 5) & (abs(DIES - 1.5 - 1.5j) > 1)],
    "sites measured again and again": np.repeat(polar([1, 3, 5], 24), 25) + SHAKE,
}


@pytest.mark.parametrize("z", PATTERNS.values(), ids=PATTERNS)
def test_sparse_patterns_on_a_disk_give_the_disk(z):
    found = ir.estimate_domain(z.real, z.imag)
    assert found.shape == "disk" and abs(found.radius - 5) < 0.01


def test_an_estimate_is_turned_as_little_as_it_can_be_and_its_modes_not_at_all():
    tall = ir.estimate_domain(*frame(ir.Ellipse(0.6, 1)))
    assert tall.a < tall.b and tall.angle == 0
    x, y = frame(ir.RegularPolygon(6, 1, 0.3))
    assert ir.estimate_domain(x, y, "polygon", sides=6).upright
    assert not ir.estimate_domain(x, y, "polygon", sides=6, angle=0.3).upright


def test_for_a_mapped_space_only_the_papers_shapes_are_recognised():
    assert closest_domain(*frame(SQUARE), mapped=True).sides == 4
    assert closest_domain(*frame(APERTURES["hole off centre"]), mapped=True).shape == "disk"


@pytest.mark.parametrize(
    "solid",
    [
        ir.Ball(2, 3, (1, 2, 1e4)),
        ir.Ball(1, 4),
        ir.Ellipsoid((1e3, 1, 1e-3)),
        ir.Shell(),
        ir.Box((0, -1, 5), (1, 1, 9)),
        ir.Box((2,), (3,)),
        ir.Simplex([(0, 0, 1), (2, 0, 0), (1, 3, 0), (1, 1, 4)]),
    ],
    ids=lambda solid: f"{solid.shape} in {solid.dimensions}",
)
def test_each_solid_is_recognised_and_holds_the_points(solid):
    points = np.transpose(solid.sample(6000))
    found = ir.estimate_domain(points)
    assert found.shape == solid.shape and found.contains(*points.T).all()
    assert_allclose(found.volume, solid.volume, rtol=0.02)
    assert ir.estimate_domain(points[:30], shape="box").contains(*points[:30].T).all()


def test_rows_of_two_coordinates_are_planar():
    x, y = ir.Disk().sample(50)
    assert ir.estimate_domain(np.c_[x, y]) == ir.estimate_domain(x, y)


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("keck.fits", "mask"),
        ("zemax_map.txt", "mask"),
        ("codev.int", "disk"),
        ("zygo_disk.csv", "disk"),
        ("wafer_disk.csv", "disk"),
        ("facet_slopes.csv", "rectangle"),
    ],
)
def test_measured_maps_give_the_shapes_that_they_have(name, shape):
    if not (DATA / name).exists():
        pytest.skip("the measured maps are absent")
    samples = ir.read_samples(DATA / name)
    present = np.isfinite(samples.slopes[0] if samples.slopes else samples.values)
    assert ir.estimate_domain(samples.x[present], samples.y[present]).shape == shape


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
        (X, Y, {"shape": "mask"}, "not the pixels of an even grid"),
        (X, Y, {"shape": "sector"}, "cannot be estimated; give its inner"),
        (X, Y, {"shape": "ball", "radius": 1}, "only as a whole"),
        (X, Y, {"shape": X}, r"one array \(N, d\)"),
        (X, None, {}, r"give x and y, or an array \(N, d\)"),
        (np.c_[X, Y, X + Y], None, {}, "span no volume"),
        (np.c_[X, Y, X * Y], None, {"shape": "disk"}, "planar, but the points have 3"),
        (np.cos(9 * X), np.sin(9 * X), {"shape": "annulus"}, "on one circle"),
    ],
)
def test_points_that_show_no_such_domain_are_refused_with_the_cause(x, y, options, message):
    with pytest.raises(ValueError, match=message):
        ir.estimate_domain(x, y, **options)
