"""Leave-one-out errors, the choice of degrees, and doubts about a fit."""

import re
from pathlib import Path

import numpy as np
import pytest
from approx import reference
from approx.reference import FUNCTIONS, PAPER, noise, rms
from numpy.testing import assert_allclose

import irdata as ir

DISK = ir.Disk()
MAPS = Path(__file__).parents[3] / "shared" / "data"


def measured(name):
    path = MAPS / f"{name}_disk.csv"
    if not path.exists():
        pytest.skip("the measured maps are not part of the project")
    return np.loadtxt(path, delimiter=",", skiprows=1).T


def wafer_sites():
    """The centre and three rings, rounded as in a file."""
    rings = [k / 3.1 * np.exp(2j * np.pi * np.arange(8 * k) / (8 * k)) for k in (1, 2, 3)]
    z = np.concatenate([[0], *rings]).round(6)
    return z.real, z.imag


def with_gap(kind):
    x, y = DISK.sample(4000, seed=1)
    keep = {"half": x < 0, "cap": x < 0.5, "hole": np.hypot(x - 0.3, y) > 0.5}[kind]
    return x[keep], y[keep]


def rough(x, y):
    return abs(y) + np.sin(5 * x)


@pytest.mark.parametrize("m", [None, 0, 3])
@pytest.mark.parametrize("weights", [None, np.geomspace(0.1, 5, 60)], ids=["plain", "weights"])
def test_leave_one_out_errors_are_those_of_actual_refits(domain, space, m, weights):
    (x, y), values = domain.sample(60, seed=2), noise(60)
    p = ir.fit(domain, x, y, values + 20 * x, m, 4, space, weights=weights, validate=True)
    matrix, values, errors = reference.design(domain, space, 4, x, y), values + 20 * x, []
    for i in range(60):
        rest = np.where(np.arange(60) == i, 0, 1 if weights is None else weights)
        refit = reference.constrained_fit(matrix, values, p.interpolated[p.interpolated != i], rest)
        errors.append(values[i] - matrix[i] @ refit)
    assert_allclose(p.validation_rms, np.sqrt(np.average(np.square(errors), weights=weights)), 1e-9)


@pytest.mark.parametrize(
    ("name", "function"),
    [*(("annulus", f) for f in FUNCTIONS), ("ellipse", "f4"), ("polygon", "f2"), ("polygon", "f6")],
)
def test_auto_reaches_full_precision_without_noise(name, function):
    shape, f = PAPER[name], FUNCTIONS[function]
    samples, tests = shape.sample(10_201, seed=0), shape.sample(2000, seed=1)
    assert rms(ir.fit(shape, *samples, f(*samples))(*tests) - f(*tests)) < 1e-12


@pytest.mark.parametrize("level", [0, 0.01])
def test_auto_finds_the_degree_of_a_polynomial(domain, level):
    x, y = domain.sample(1000, seed=3)
    values = reference.member(domain, "polynomial", 5, noise(21))(x, y) + level * noise(1000, 1)
    p = ir.fit(domain, x, y, values)
    assert (p.m, p.r) == (None, 5)
    assert_allclose(p.validation_rms, level, rtol=0.1, atol=1e-13)


def test_auto_looks_past_degrees_that_explain_nothing():
    x, y = DISK.sample(2500, seed=4)
    assert ir.fit(DISK, x, y, ((x + 1j * y) ** 22).real).residual_rms < 1e-13


def test_auto_keeps_a_degree_that_is_given():
    x, y = DISK.sample(1500, seed=5)
    values = FUNCTIONS["f2"](x, y)
    p, q = ir.fit(DISK, x, y, values, m=12), ir.fit(DISK, x, y, values + 0.01 * noise(1500), r=9)
    assert p.m == 12
    assert p.validation_rms < 1e-12
    assert (q.m, q.r) == (None, 9)


def test_auto_warns_where_a_given_m_leaves_no_degree_to_trust():
    with pytest.warns(ir.FitWarning, match="cannot carry r=7"):
        assert ir.fit(DISK, *wafer_sites(), noise(49), m=6).r == 7


@pytest.mark.parametrize("count", [1, 2, 3, 4, 6, 7, 10, 20])
def test_auto_fits_very_few_points(count):
    x, y = DISK.sample(count, seed=6)
    p = ir.fit(DISK, x, y, 3 + x)
    assert p.r == (count > 3)
    assert abs(p(*DISK.sample(100, seed=7)) - 3).max() <= 1


def test_auto_fits_points_on_a_line_with_no_slope_across_it():
    x = np.linspace(-1, 1, 50)
    assert_allclose(ir.fit(DISK, x, 0 * x, x)(x / 2, 0.5), x / 2, atol=1e-8)


def test_auto_ignores_an_imaginary_part_that_is_mere_rounding():
    x, y = DISK.sample(1500, seed=8)
    p = ir.fit(DISK, x, y, FUNCTIONS["f2"](x, y) + 1e-17j * noise(1500))
    assert p.validation_rms < 1e-12


@pytest.mark.parametrize("gap", ["half", "cap", "hole"])
@pytest.mark.parametrize("function", [FUNCTIONS["f2"], rough], ids=["smooth", "rough"])
@pytest.mark.parametrize("level", [0, 1e-3, 0.1])
def test_auto_does_not_blow_up_in_a_gap(gap, function, level):
    x, y = with_gap(gap)
    values = function(x, y) + level * noise(x.size)
    everywhere = ir.fit(DISK, x, y, values)(*DISK.polar_grid(60))
    assert np.ptp(everywhere) < 2 * np.ptp(values)


def held_out_ratio(domain, x, y, values, seeds, pairs):
    """The mean held-out error of "auto", over that of the best fixed pair."""
    errors = []
    for seed in seeds:
        order = np.random.default_rng(seed).permutation(x.size)[:25_000]
        test, train = np.split(order, [round(order.size / 5)])
        fits = (ir.fit(domain, x[train], y[train], values[train], *pair) for pair in [(), *pairs])
        errors.append([rms(p(x[test], y[test]) - values[test]) for p in fits])
    auto, *fixed = np.mean(errors, axis=0)
    return auto / min(fixed)


@pytest.mark.filterwarnings("ignore::irdata.approx.checks.FitWarning")
@pytest.mark.slow
def test_auto_is_near_the_best_fixed_degree_on_the_wafer():
    # Ten held-out points are noisy, hence so many splits. From r = 6 the errors are in the 100s.
    pairs = [*((None, r) for r in range(1, 6)), (1, 4)]
    assert held_out_ratio(ir.Disk(150), *measured("wafer"), range(300), pairs) < 1.15


def test_auto_is_near_the_best_fixed_degree_on_the_interferometer_map():
    pairs = [(None, r) for r in (39, 40)]  # the error falls all the way to 40
    assert held_out_ratio(ir.Disk(20), *measured("zygo"), [0], pairs) < 1.15


def assert_refusal_names_a_working_degree(domain, x, y, values, m, r, widening=2.5):
    with pytest.raises((ir.FitWarning, ir.DegreeError), match=f"cannot carry r={r}") as caught:
        ir.fit(domain, x, y, values, m, r)  # the tests turn the warning into an error
    works = int(re.search(r"r=(\d+) works", str(caught.value))[1])
    everywhere = ir.fit(domain, x, y, values, None, works)(*domain.polar_grid(40))
    assert works > 0
    assert np.ptp(everywhere) < widening * np.ptp(values)


@pytest.mark.parametrize("m", [None, 5])
def test_the_measured_wafer_cannot_carry_degree_7(m):
    x, y, values = measured("wafer")
    for each in (values, np.exp(-x * y / 150**2), 1 + x):
        assert_refusal_names_a_working_degree(ir.Disk(150), x, y, each, m, 7)


@pytest.mark.parametrize("r", [7, 8])
@pytest.mark.parametrize("level", [0, 0.1])
def test_three_rings_cannot_carry_degree_7(r, level):
    x, y = wafer_sites()
    assert_refusal_names_a_working_degree(DISK, x, y, np.exp(x) + level * noise(49), 5, r)
    with pytest.raises((ir.FitWarning, ir.DegreeError), match=f"cannot carry r={r}"):
        ir.cubature_weights(DISK, x, y, m=None, r=r)


@pytest.mark.parametrize(
    ("gap", "r", "level"),
    [
        ("half", 4, 0),
        ("half", 10, 0),
        ("half", 20, 0),
        ("cap", 8, 0),
        ("hole", 20, 0),
        ("hole", 20, 0.1),
    ],
)
def test_a_large_gap_cannot_carry_a_high_degree(gap, r, level):
    x, y = with_gap(gap)
    assert_refusal_names_a_working_degree(DISK, x, y, rough(x, y) + level * noise(x.size), None, r)


def test_as_many_modes_as_points_leave_no_residual_but_still_warn():
    # Pure noise on few points: the fit may leave the values by their range on either side.
    assert_refusal_names_a_working_degree(DISK, *DISK.sample(45, seed=9), noise(45), None, 8, 3)


def test_interpolating_noise_at_poor_nodes_warns():
    triangle = ir.RegularPolygon(3)
    with pytest.warns(ir.FitWarning, match="cannot carry m=19 at r=20.*m=None"):
        ir.fit(triangle, *triangle.sample(10_000, seed=10), noise(10_000), 19, 20)


@pytest.mark.parametrize("name", PAPER)
@pytest.mark.parametrize(("m", "r"), [(None, 3), (5, 7), (20, 24)])
def test_healthy_fits_give_no_warning(name, space, m, r, recwarn):
    x, y = PAPER[name].sample(10_201, seed=11)
    smooth = FUNCTIONS["f2"](x, y)
    values = np.c_[smooth, smooth + 0.01 * noise(x.size), smooth + 1000, 1 + 0 * x, 0 * x]
    ir.fit(PAPER[name], x, y, values, m, r, space)
    assert not recwarn.list


def test_noise_that_a_high_degree_swells_in_the_corners_warns():
    shape = PAPER["polygon"]
    x, y = shape.sample(10_201, seed=11)
    f = FUNCTIONS["f2"]
    with pytest.warns(ir.FitWarning, match="swings far beyond the values"):
        p = ir.fit(shape, x, y, f(x, y) + 0.01 * noise(x.size), 20, 40)
    assert abs(p(*shape.outline()[0]) - f(*shape.outline()[0])).max() > 0.5
