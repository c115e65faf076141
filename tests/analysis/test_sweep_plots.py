import functools
import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.ndimage import binary_dilation

import irdata as ir
from irdata.analysis.plots.panels import freeze_axes, panel_grid
from irdata.analysis.queries.selection import Selection
from irdata.analysis.report.figures import sections
from irdata.analysis.report.stamps import pixels_of
from irdata.stores.schema import Status

RING = ir.Annulus()
ONE = {"function": "f", "space": "mapped"}


@pytest.fixture(scope="module")
def ds():
    spec = {
        "domains": {"ring": RING},
        "functions": {"f": "exp(x)", "g": "sin(3*y)", r"$\zero$": "0"},
        "m": [None, 2, 4],
        "r": [3, 6, 8],
        "space": ["mapped", "polynomial"],
        "seed": [0, 1, 2],
        "samples": 300,
        "test_points": 100,
    }
    return ir.sweep(spec).compute(scheduler="sync")


def line(ax, label):
    (found,) = (line for line in ax.lines if line.get_label() == label)
    return found


def test_error_lines_are_medians_in_a_band_of_the_seeds(ds):
    ax = ir.plot_errors(ds, "r", m=2, **ONE)
    cells = ds.sel(domain="ring", m=2, **ONE)
    assert ax.get_yscale() == "log"
    for metric in "rmse", "max_ae", "mre", "max_re":
        np.testing.assert_array_equal(line(ax, metric).get_ydata(), cells[metric].median("seed"))
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == (cells.rmse.min(), cells.rmse.max())


def test_least_squares_stands_apart_from_the_degrees_m(ds):
    ax = ir.plot_errors(ds, "m", **ONE)
    assert ax.get_xticklabels()[0].get_text() == "none"
    assert np.isnan(line(ax, "rmse").get_ydata()).tolist() == [False, True, False, False]


def test_zero_errors_stay_on_a_log_axis_and_labels_are_no_mathtext(ds):
    ax = ir.plot_errors(ds, function=r"$\zero$", space="mapped")
    ax.figure.draw_without_rendering()
    assert ax.get_yticklabels()[0].get_text() == "0"
    assert set(line(ax, "rmse").get_ydata()) == {ax.get_yticks()[0]}
    assert ax.get_ylim()[0] < ax.get_yticks()[0]


def test_the_papers_figures_are_drawn_beside_ours(paper_store):
    paper = ir.open_store(paper_store)
    ax = ir.plot_errors(paper, "m", domain="annulus", function="f2")
    assert any(0.00487832 in np.asarray(line.get_ydata()) for line in ax.lines)
    assert sum(len(line.get_xdata()) for line in ir.plot_published(paper).lines[:3]) == 48 + 18


def test_the_map_shows_only_what_is_done(ds):
    partial = ds.copy(deep=True)
    partial.status.loc[{"r": 8, "m": 2}] = Status.PENDING
    partial.status.loc[{"r": 8, "m": 4}] = Status.FAILED
    ax = ir.plot_error_map(partial, **ONE)
    expected = ds.rmse.where(partial.status == Status.DONE).sel(domain="ring", **ONE).median("seed")
    np.testing.assert_array_equal(ax.images[0].get_array().filled(np.nan), expected)
    assert line(ax, "pending").get_xydata().tolist() == [[2, 1]]
    assert line(ax, "failed").get_xydata().tolist() == [[2, 2]]
    star = expected.argmin(...)
    assert line(ax, "least error").get_xydata().tolist() == [[star["r"], star["m"]]]


def test_spaces_are_compared_at_the_best_m_and_the_worst_function(ds):
    (ax,) = ir.spaces_figure(ds).axes
    expected = ds.rmse.min("m").max("function").median("seed").sel(domain="ring")
    for space in "mapped", "polynomial":
        np.testing.assert_array_equal(line(ax, space).get_ydata(), expected.sel(space=space))


def test_each_seed_is_set_against_the_median(ds):
    errors = ds.rmse.sel(domain="ring", **ONE)
    errors = errors.isel(errors.median("seed").argmin(...))
    ratios = line(ir.plot_seeds(ds, **ONE), "mapped").get_ydata()
    np.testing.assert_allclose(ratios, errors / errors.median())


def test_the_mock_optimal_nodes_are_those_of_the_fit(ds):
    x, y = RING.sample(300, seed=1)
    p = ir.fit(RING, x, y, x, m=2, r=3, space="mapped")
    ax = ir.plot_samples(ds, m=2, seed=1)
    np.testing.assert_array_equal(line(ax, "mock-optimal").get_xdata(), x[p.interpolated])
    np.testing.assert_array_equal(line(ax, "optimal").get_xdata(), RING.optimal_nodes(2)[0])


def test_the_error_field_is_that_of_the_best_cell(ds):
    errors = ds.sel(domain="ring", seed=0, **ONE)
    best = errors.isel(errors.rmse.argmin(...))
    ax = ir.plot_error_field(ds, seed=0, **ONE)
    assert f"r = {best.r.item()}" in ax.get_title()
    assert 0.9 * best.max_ae < ax.images[0].get_array().max() < 3 * best.max_ae


def test_each_pixel_of_a_function_has_its_value_and_a_hole_has_none(ds):
    image = ir.plot_function(ds, function="g").images[0]
    values = image.get_array()
    assert image.get_extent() == pytest.approx([-1, 1, -1, 1], abs=1e-3)
    x, y = np.meshgrid(*(np.linspace(-1, 1, 2 * n + 1)[1::2] for n in values.shape[::-1]))
    assert abs(values - np.sin(3 * y)).max() < 1e-2
    assert values.mask[np.hypot(x, y) < 0.24].all()
    assert values.count() * 4 / values.size == pytest.approx(RING.area, rel=0.01)


def test_nodes_are_drawn_for_an_approximant_too(ds):
    p = ir.cell_fit(ds, m=4, r=6, seed=0, **ONE)
    assert len(ir.plot_optimal_nodes(p).lines[0].get_xdata()) == 15
    assert len(ir.plot_cubature_nodes(p).lines[0].get_xdata()) == 861


ON_THE_DOMAIN = [
    ir.plot_optimal_nodes,
    ir.plot_cubature_nodes,
    ir.plot_samples,
    ir.plot_function,
    ir.plot_error_field,
]
OF_RESULTS = [ir.plot_errors, ir.plot_error_map, ir.plot_spaces, ir.plot_seeds, ir.plot_published]


@pytest.mark.parametrize("plot", ON_THE_DOMAIN)
def test_domains_are_drawn_on_the_given_axes_with_equal_aspect(ds, plot):
    ax = Figure().subplots()
    assert plot(ds, ax=ax, **ONE) is ax
    assert ax.get_aspect() == 1


@pytest.mark.parametrize("plot", [*OF_RESULTS, ir.plot_samples, ir.plot_error_field])
def test_a_plot_with_no_result_says_so(ds, plot):
    ax = plot(ds.assign(status=0 * ds.status), **ONE)
    assert "done" in ax.texts[0].get_text()


def test_a_missing_label_is_asked_for(ds):
    with pytest.raises(ValueError, match=r"space has 2 labels; give space= one of \['mapped'"):
        ir.plot_errors(ds, function="f")


def test_panels_are_neither_clipped_nor_overlapping(ds):
    plots = [ir.plot_errors, ir.plot_error_map, ir.plot_error_field, ir.plot_samples]
    panels = [functools.partial(lambda plot, ax: plot(ds, ax=ax, **ONE), plot) for plot in plots]
    figure = panel_grid(panels, "A title").figure
    figure.draw_without_rendering()
    boxes = [part.get_tightbbox() for part in (*figure.axes, *figure.legends, *figure.texts)]
    assert len(boxes) == 6
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_titles_give_the_formula_and_legends_the_meaning_of_metrics(ds):
    ax = ir.plot_errors(ds, **ONE)
    assert ax.get_title() == "f = exp(x)\non ring, mapped"
    assert ax.get_legend().get_texts()[1].get_text() == "max_ae: maximum absolute error"


@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_rounding_noise_is_told_from_a_real_error_at_any_scale(scale):
    spec = {"domains": {"d": RING}, "functions": {"f": f"{scale} * (1 + x**3)"}, "m": 1}
    ds = ir.sweep({**spec, "r": [2, 3, 4], "samples": 100}).compute(scheduler="sync")
    assert ir.plot_error_map(ds).images[1].get_array()[0, :, 3].tolist() == [0, 1, 1]
    assert "only rounding noise" in ir.plot_error_field(ds).get_title()
    assert "rounding" not in ir.plot_error_field(ds, r=2).get_title()
    ax = ir.plot_errors(ds)
    veiled = ax.patches[0].get_path().contains_points(line(ax, "rmse").get_xydata())
    assert veiled.tolist() == [False, True, True]


def test_any_dimension_of_numbers_gets_curves_and_any_other_gets_lines(ds):
    wider = ds.sel(**ONE).expand_dims(gain=[0, 0.01, 1.0], robust=[False, True])
    wider = wider.assign(rmse=wider.rmse * (1 + wider.gain + wider.robust))
    ax = ir.plot_errors(wider, "gain")
    expected = wider.rmse.sel(domain="ring", m=2, robust=True).median("seed").min("r")
    np.testing.assert_allclose(line(ax, "robust true, m = 2").get_ydata(), expected)
    best = ir.table(wider, "best", gain="1e-2", robust="true")
    assert (
        best.rmse.tolist()
        == ir.best_pair(wider.sel(gain=0.01, robust=True)).rmse[0].values.tolist()
    )
    field = ir.plot_error_field(wider, gain=1, robust=False).images[0].get_array()
    np.testing.assert_array_equal(field, ir.plot_error_field(ds, **ONE).images[0].get_array())
    found = {section.name: len(section.pictures) for section in sections(Selection.of(wider))}
    assert (found["errors-gain"], found["compared"], found["errors-r"]) == (1, 3, 6)
    with pytest.raises(ValueError, match="gain has 3 labels"):
        ir.plot_errors(wider, "r")


def test_rulers_and_stamps_draw_what_matplotlib_draws(ds):
    def ink(frozen):
        grid = panel_grid([lambda ax: ir.plot_error_map(ds, ax=ax, **ONE)])
        if frozen:
            freeze_axes(grid)
            return 255 - pixels_of(grid.figure)[..., :3].max(axis=2)
        grid.figure.canvas.draw()
        return 255 - np.array(grid.figure.canvas.buffer_rgba())[..., :3].max(axis=2)

    theirs, ours = ink(False), ink(True)
    for one, other in (theirs, ours), (ours, theirs):
        assert not ((one > 160) & ~binary_dilation(other > 60, iterations=3)).any()
