import dataclasses
import io

import numpy as np
import pytest
from approx.reference import DOMAINS, noise
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import irdata as ir
from irdata.analysis.plots.fit_figures import fit_figure
from irdata.samples import Samples

DISK = ir.Disk()
X, Y = DISK.sample(100)
PLANE = ir.fit(DISK, X, Y, X, None, 1)


@pytest.mark.parametrize("name", DOMAINS)
def test_the_fit_colours_its_whole_domain_with_its_values(name):
    x, y = DOMAINS[name].sample(100)
    ax = Figure().subplots()
    assert ir.plot_fit(ir.fit(DOMAINS[name], x, y, x - 2 * y, 0, 1), ax) is ax
    (mesh,) = ax.collections
    corners = mesh.get_coordinates()
    middles = (corners[1:, 1:] + corners[:-1, :-1]) / 2
    assert not np.ma.is_masked(mesh.get_array())
    assert_allclose(mesh.get_array(), middles @ [1, -2], atol=1e-3)
    assert (ax.get_aspect(), ax.get_title()) == (1, "Fit: m = 0, r = 1")
    assert len(ax.lines) == len(DOMAINS[name].outline())


def test_the_residual_is_data_less_fit_on_a_centred_scale_at_the_usable_points():
    errors = noise(100)
    ax = ir.plot_residual(PLANE, np.r_[X, 5, 0], np.r_[Y, 0, 0], np.r_[X + errors, 1, np.nan])
    (dots,) = ax.collections
    assert_allclose(dots.get_offsets(), np.c_[X, Y])
    assert_allclose(dots.get_array(), errors, atol=1e-14)
    assert_allclose(dots.get_clim(), abs(errors).max() * np.array([-1, 1]))


def test_an_outlier_saturates_and_the_bar_shows_it():
    x, y = DISK.sample(1000)
    (dots,) = ir.plot_residual(PLANE, x, y, x + np.r_[1000, noise(999)]).collections
    assert dots.get_clim()[1] < 10
    assert dots.colorbar.extend == "max"


def test_complex_values_are_drawn_by_their_modulus():
    p = ir.fit(DISK, X, Y, 0 * X + 3 + 4j, None, 0)
    (mesh,) = ir.plot_fit(p).collections
    assert_allclose(mesh.get_array(), 5)
    assert mesh.colorbar.ax.get_ylabel() == "|value|"
    assert_allclose(ir.plot_residual(p, X, Y, 0 * X).collections[0].get_array(), 5)


@pytest.mark.parametrize("values", [X, 0 * X], ids=["plane", "zero"])
def test_data_and_fit_share_a_scale_and_any_name_is_drawn(values):
    p = dataclasses.replace(ir.fit(DISK, X, Y, values, None, 1), names=("$x^$", "y", "h" * 99))
    figure = fit_figure(p, Samples(X, Y, values))
    if values.any():
        figure.savefig(io.BytesIO(), format="png", dpi=30)
    data, fitted, *_ = figure.axes
    assert data.collections[0].get_clim() == fitted.collections[0].get_clim()
    assert data.get_xlabel() == "$x^$"
    assert len(data.collections[0].colorbar.ax.get_ylabel()) == 40


def keys_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize(("robust", "key"), [(True, "1 outlier, left out"), (False, "far off")])
def test_the_figure_marks_spikes_and_gaps_and_has_error_bars(robust, key):
    x, y = DISK.sample(1000)
    x, y = x[y < 0.4], y[y < 0.4]
    values = x + 0.01 * noise(x.size) + (np.arange(x.size) == 7)
    p = ir.fit(DISK, x, y, values, r=1, robust=robust)
    figure = fit_figure(p, Samples(x, y, values), "noll")
    data, fitted, residual, bars = figure.axes
    for ax in data, residual:
        assert_allclose(ax.lines[-1].get_xydata(), [[x[7], y[7]]])
    assert key in keys_of(figure)[-1]
    (hatched,) = fitted.collections[1].get_paths()
    assert 0.3 < hatched.vertices[:, 1].min() < 0.6
    assert residual.get_facecolor() != residual.collections[0].to_rgba(0.0)
    expected = np.array([[p.labelled("noll", errors=e)[j] for j in (2, 3)] for e in (False, True)])
    assert_allclose([bar.get_height() for bar in bars.patches], expected[0])
    assert_allclose(np.ptp(bars.collections[0].get_segments(), axis=1)[:, 1], 4 * expected[1])


def test_slopes_are_drawn_with_their_residuals():
    p = ir.fit(DISK, X, Y, slopes=(Y, X), m=None, r=2)
    axes = fit_figure(p, Samples(X, Y, np.nan * X, slopes=(Y + 1, X - 2))).axes
    for ax, expected in zip(axes[0:6:3] + axes[2:6:3], [Y + 1, X - 2, 1, -2], strict=True):
        assert_allclose(ax.collections[0].get_array(), expected, atol=1e-12)


def test_a_solid_is_drawn_as_slices_through_its_centroid():
    box = ir.Box((0, 0, 0), (1, 2, 4))
    points = np.array(box.sample(100))
    p = ir.fit(box, points.T, points[2], m=None, r=1)
    samples = Samples(*points[:2], points[2], axes=dict(zip("xyz", points, strict=True)))
    across = fit_figure(p, samples).axes[1]
    assert across.get_title().endswith("Fit at z = 2")
    assert_allclose(across.collections[0].get_array().compressed(), 2)


def test_what_cannot_be_drawn_is_refused():
    with pytest.raises(ValueError, match="fit one column"):
        ir.plot_fit(ir.fit(DISK, X, Y, np.c_[X, Y], None, 1))
    with pytest.raises(ValueError, match="p is a ndarray, not an approximant"):
        ir.plot_fit(X)
    with pytest.raises(ValueError, match="one value for each point"):
        ir.plot_residual(PLANE, X, Y, X[1:])
    with pytest.raises(ValueError, match="no point inside"):
        ir.plot_residual(PLANE, X + 5, Y, X)
