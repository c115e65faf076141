"""A sweep's plots on domains with no map from the disk, and on solids."""

import numpy as np
import pytest

import irdata as ir
from irdata.analysis.queries.selection import Selection
from irdata.analysis.report.figures import sections

PIECES = ir.Annulus() | ir.Rectangle(1, 1, center=(2, 0))


def lazy(domain, formula="x + 2*y"):
    spec = {"domains": {"d": domain}, "functions": {"f": formula}, "m": [2], "r": [3]}
    return ir.sweep({**spec, "samples": 200, "test_points": 50, "cubature_degree": 6})


def pixels(ax):
    """The middles of those that have a value, their values, and their area."""
    values, (left, right, bottom, top) = ax.images[0].get_array(), ax.images[0].get_extent()
    rows, columns = np.nonzero(~np.ma.getmaskarray(values))
    height, width = (top - bottom) / values.shape[0], (right - left) / values.shape[1]
    x, y = left + (columns + 0.5) * width, bottom + (rows + 0.5) * height
    return x, y, values.compressed(), width * height * x.size


@pytest.mark.parametrize(
    ("domain", "area", "label"),
    [
        (PIECES, np.pi * 15 / 16 + 1, ""),
        (ir.Shell(), np.pi * 3 / 4, "slice at z = 0"),
        (ir.Simplex(np.vstack([np.zeros(4), np.eye(4)])), 0.18, "slice at x3 = 0.2, x4 = 0.2"),
    ],
)
def test_a_function_fills_its_domain_or_a_slice_of_it(domain, area, label):
    ax = ir.plot_function(lazy(domain))
    x, y, values, filled = pixels(ax)
    np.testing.assert_allclose(values, x + 2 * y, atol=1e-12)
    assert filled == pytest.approx(area, rel=0.02)
    assert ax.get_xlabel() == label


def test_a_function_on_a_line_is_a_curve():
    x, values = ir.plot_function(lazy(ir.Box((0,), (2,)), "x**2")).lines[0].get_data()
    assert (x[0], x[-1]) == (0, 2)
    np.testing.assert_allclose(values, x**2)


def test_a_sweep_of_a_solid_has_its_errors_and_counts():
    ds = lazy(ir.Ball(), "exp(x)").compute(scheduler="sync")
    assert ir.table(ds, "r")[["M", "R"]].values.tolist() == [[10, 20]]
    x, y, sizes, _ = pixels(ir.plot_error_field(ds))
    errors = abs(ir.cell_fit(ds)(x, y, 0) - np.exp(x))
    np.testing.assert_allclose(sizes, errors, atol=1e-3 * sizes.max())
    (nodes,) = (line for line in ir.plot_samples(ds).lines if line.get_label() == "Fekete")
    assert len(nodes.get_xdata()) == 10


def test_a_region_has_fekete_nodes_at_which_the_error_vanishes():
    ds = lazy(PIECES, "exp(x)").compute(scheduler="sync")
    p = ir.cell_fit(ds)
    (nodes,) = (line for line in ir.plot_samples(ds).lines if line.get_label() == "Fekete")
    x, y = nodes.get_data()
    assert x.size == 6
    np.testing.assert_allclose(p(x, y), np.exp(x), rtol=1e-12)

    x, y, sizes, _ = pixels(ir.plot_error_field(ds))
    np.testing.assert_allclose(sizes, abs(p(x, y) - np.exp(x)), atol=1e-3 * sizes.max())
    assert not {"optimal-nodes", "cubature-nodes"} & {s.name for s in sections(Selection.of(ds))}
    assert "no map" in ir.plot_optimal_nodes(ds).texts[0].get_text()
