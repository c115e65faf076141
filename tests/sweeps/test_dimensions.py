"""The optional dimensions of a sweep, its options, and domains of every kind."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sweeping import DONE, FAILED, SKIPPED, SMALL, assert_finished, computed, like, read, run

import irdata as ir
from irdata.analysis.queries.selection import Selection
from irdata.cli import main
from irdata.specs.spec import load_spec

pytestmark = pytest.mark.filterwarnings("error::irdata.FitWarning")

RELEASED = Path(__file__).parents[1] / "fixtures" / "b237766" / "sweep.zarr"
RING = ir.Annulus()
ONE = {**SMALL, "functions": {"f": "exp(-x*y)"}, "m": [2], "r": [6]}


def draws(seed, stream, shape):
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream,)))
    return rng.standard_normal(shape)


def direct_fit(*arguments, **options):
    with warnings.catch_warnings(action="ignore", category=ir.FitWarning):
        return ir.fit(*arguments, **options)


def test_each_cell_is_the_fit_of_its_own_samples_noise_data_and_nodes():
    axes = {
        "samples": [100, 200],
        "noise": [0.0, 0.01],
        "data": ["values", "slopes", "both"],
        "nodes": ["domain", "fekete"],
    }
    ds = computed({**ONE, **axes, "seed": 4})
    assert ds.rmse.dims[4:] == tuple(axes)
    for index in np.ndindex(*map(len, axes.values())):
        labels = {axis: axes[axis][place] for axis, place in zip(axes, index, strict=True)}
        count, noise, data, nodes = labels.values()
        x, y = RING.sample(count, 4)
        exact = np.exp(-x * y)
        values = None if data == "slopes" else exact + noise * draws(4, 2, count)
        slopes = None if data == "values" else -np.array([y, x]) * exact
        slopes = None if slopes is None else tuple(slopes + noise * draws(4, 3, (2, count)))
        p, found = (
            direct_fit(RING, x, y, values, 2, 6, nodes=nodes, slopes=slopes),
            ir.cell_fit(ds, **labels),
        )
        offset = np.mean(exact - p(x, y)) if data == "slopes" else 0
        assert_allclose(found(x, y), p(x, y) + offset, atol=1e-12)
        x, y = RING.sample(100, np.random.SeedSequence(4, spawn_key=(1,)))
        assert ds.max_ae.sel(labels).item() == pytest.approx(
            abs(found(x, y) - np.exp(-x * y)).max()
        )


def test_noise_gives_least_squares_the_error_that_theory_says():
    spec = {**ONE, "functions": {"f": "x"}, "m": [None], "samples": 2000, "seed": range(8)}
    ds = computed({**spec, "noise": 0.1})
    assert ds.residual_rms.mean() == pytest.approx(0.1, rel=0.03)
    assert ds.mse.mean() == pytest.approx(0.1**2 * 28 / 2000, rel=0.3)


def test_slopes_of_formulas_and_callables_reach_rounding_at_degree_40():
    functions = {"formula": "exp(-x*y)", "callable": lambda x, y: np.cos(np.hypot(x, y))}
    spec = {**ONE, "functions": functions, "m": [10], "r": [40], "samples": 3000}
    assert (computed({**spec, "data": "both"}).rmse < 1e-13).all()


def test_slopes_count_as_observations_and_hermite_conditions_need_room():
    ds = computed({**ONE, "r": [4, 8], "samples": 30, "data": ["values", "both"]}).squeeze()
    assert ds.status.values.tolist() == [[DONE, SKIPPED], [SKIPPED, DONE]]
    assert "r of at least 2m + 1" in ds.reason.sel(r=4, data="both").item()


def test_a_function_without_slopes_keeps_its_cells_of_values():
    def coarse(x, y):
        return np.sin(x.real.astype(np.float32))

    ds = computed({**ONE, "functions": {"f": coarse}, "data": ["values", "both"]}).squeeze()
    assert ds.status.values.tolist() == [DONE, FAILED]


@pytest.mark.parametrize(
    "more",
    [
        {"samples": [200], "noise": [0, 0.01]},
        {"data": ["both"], "nodes": ["fekete"], "smoothing": [None, 1e-6]},
    ],
)
def test_a_released_store_grows_along_the_new_axes_bit_for_bit(more, client, tmp_path):
    store = shutil.copytree(RELEASED, tmp_path / "s.zarr")
    before = ir.open_store(store).compute(scheduler="sync")
    spec = {**json.loads(before.spec), "m": [2], "r": [6], "space": ["polynomial"], **more}
    spec["functions"] = {"smooth": spec["functions"]["smooth"]}
    run(spec, store, client)
    after = read(store)
    old = after.sel({axis: before[axis].item() for axis in more})
    for name in set(before.data_vars) - {"reason"}:
        assert old[name].values.tobytes() == before[name].values.tobytes(), name
    expected = computed(spec)
    assert (expected.status == DONE).all()
    assert_finished(like(after, expected), expected)


def test_what_a_region_lacks_is_the_reason_to_skip_it():
    spec = {**ONE, "domains": {"plate": ir.Rectangle()}, "r": [14]}
    ds = computed(
        {**spec, "space": ["polynomial", "mapped"], "nodes": ["domain", "disk"]}
    ).squeeze()
    assert ds.status.values.tolist() == [[DONE, SKIPPED], [SKIPPED, SKIPPED]]
    assert all("needs a map from the disk" in why for why in ds.reason.values.ravel()[1:])
    assert ds.cubature[0, 0] == pytest.approx(ds.reference_integral[0, 0].item(), abs=1e-9)
    polar = computed({**spec, "sampling": "polar", "samples": 400})
    assert polar.status.item() == SKIPPED
    assert "a polar grid needs a map" in polar.reason.item()


@pytest.mark.slow
def test_a_planar_store_takes_solids_of_any_dimension(client, tmp_path):
    store, plane = tmp_path / "s.zarr", {**ONE, "functions": {"f": "x1^3"}, "r": [3]}
    before = run(plane, store, client)
    solids = {"line": ir.Ball(dimensions=1), "box": ir.Box((0,) * 4, (1,) * 4)}
    functions = {"f": "x1^3", "g": "z * x4"}
    ds = run({**plane, "domains": solids, "functions": functions}, store, client)
    assert ds.status.squeeze().values.tolist() == [[DONE, 0], [DONE, SKIPPED], [DONE, DONE]]
    assert "unknown name 'z'" in ds.reason.sel(domain="line", function="g").item()
    assert ds.integral.sel(domain="box", function="g").item() == pytest.approx(1 / 4)
    assert ir.cell_fit(ds, domain="box", function="g")(0.1, 0.2, 0.5, 0.4) == pytest.approx(0.2)
    assert ir.cell_fit(ds, domain="line", function="f")(0.5) == pytest.approx(0.125)
    p = ir.cell_fit(ds, domain="ring", function="f")
    assert p.coefficients.tobytes() == ir.cell_fit(before).coefficients.tobytes()
    for domain in ds.domain.values:
        modes = ir.cell_fit(ds, domain=domain, function="f").modes
        assert np.c_[ds.n.sel(domain=domain), ds.l.sel(domain=domain)][: len(modes)].tolist() == [
            list(mode) for mode in modes
        ]


@pytest.fixture
def spiky(tmp_path):
    """A file's entry, and the points that seed 0 fits and holds out."""
    (x, y), rng = RING.sample(500, seed=9), np.random.default_rng(0)
    values = x * y + 0.05 * np.sin(12 * x) + rng.normal(scale=0.002, size=500)
    is_test = np.random.default_rng(0).permutation(500) < 100
    values[np.flatnonzero(~is_test)[::40]] += 3
    np.savez(tmp_path / "map.npz", x=x, y=y, height=values)
    table = np.array([x, y, values])
    return {"map": {"file": tmp_path / "map.npz"}}, table[:, ~is_test], table[:, is_test]


def test_the_options_of_a_fit_stand_side_by_side(spiky):
    functions, fitted, _ = spiky
    options = {"smoothing": [None, "auto", 1e-5], "robust": [False, True]}
    ds = computed({**ONE, "functions": functions, "m": [None], **options})
    for label, smoothing in zip(options["smoothing"], [None, True, 1e-5], strict=True):
        for robust in options["robust"]:
            p = direct_fit(RING, *fitted, None, 6, smoothing=smoothing, robust=robust)
            found = ir.cell_fit(ds, smoothing=label, robust=robust)
            assert_allclose(found.coefficients, p.coefficients, atol=1e-12)
    assert (ds.rmse.sel(robust=True) < ds.rmse.sel(robust=False)).all()


def test_detail_is_scored_whole_but_not_given_back_in_part(spiky):
    functions, fitted, (x, y, values) = spiky
    ds = computed({**ONE, "functions": functions, "m": [None, 2], "robust": True, "detail": True})
    p = direct_fit(RING, *fitted, None, 6, robust=True, detail=True)
    assert p.detail
    assert ds.max_ae.sel(m=-1).item() == pytest.approx(abs(p(x, y) - values).max())
    assert "detail does not go with interpolation" in ds.reason.sel(m=2).item()
    with pytest.raises(ValueError, match="detail=True, and a store does not keep"):
        ir.cell_fit(ds, m=None)
    (drawn,) = ir.plot_error_field(ds).collections
    assert abs(drawn.get_array()).max() == pytest.approx(ds.max_ae.sel(m=-1).item())


def test_terms_have_one_cell_each_at_their_own_degree(client, tmp_path, capsys):
    spec = {key: ONE[key] for key in ("domains", "functions", "samples", "test_points")}
    spec |= {"terms": [9, [1, "defocus", 6]], "order": ["noll", "fringe"]}
    (tmp_path / "s.yaml").write_text(json.dumps(spec))
    store, address = str(tmp_path / "s.zarr"), client.scheduler.address
    assert main(["run", str(tmp_path / "s.yaml"), "--store", store, "--scheduler", address]) == 0
    assert "4 done" in capsys.readouterr().out
    ds, (x, y) = read(store), RING.sample(300)
    assert set(ir.table(ds, "r").R) == {9, 3}
    for terms in spec["terms"]:
        for order in spec["order"]:
            p = direct_fit(RING, x, y, np.exp(-x * y), terms=terms, order=order)
            found = ir.cell_fit(ds, terms=terms, order=order, r=p.r)
            assert found.labelled(order) == pytest.approx(p.labelled(order), abs=1e-13)


def test_a_file_gives_its_slopes_and_is_scored_on_them_if_it_has_no_values(tmp_path):
    x, y = RING.sample(200)
    for name, header, columns in [
        ("values", "x,y,h", [x * y]),
        ("slopes", "x,y,dzdx,dzdy", [y, x]),
        ("both", "x,y,h,dzdx,dzdy", [np.where(np.arange(200) < 40, x * y, np.nan), y, x]),
    ]:
        table = np.column_stack([x, y, *columns])
        np.savetxt(tmp_path / f"{name}.csv", table, delimiter=",", header=header, comments="")
    data = ["values", "slopes", "both"]
    functions = {name: {"file": tmp_path / f"{name}.csv"} for name in data}
    ds = computed({**ONE, "functions": functions, "data": data}).squeeze()
    assert (ds.status == DONE).values.tolist() == [[1, 0, 0], [0, 1, 0], [1, 1, 1]]
    assert (ds.status != FAILED).all()
    assert ds.rmse.max() < 1e-10
    assert "has no slopes" in ds.reason.sel(function="values", data="both").item()
    assert "no values" in ds.reason.sel(function="slopes", data="values").item()


@pytest.mark.parametrize("name", ["hermite", "solids", "noise"])
def test_a_study_has_a_cell_to_compute_at_every_label(name):
    wanted = load_spec(name).wanted
    for axis in range(wanted.ndim):
        assert np.moveaxis(wanted, axis, 0).reshape(wanted.shape[axis], -1).any(axis=1).all()


@pytest.mark.slow
def test_stores_with_numbers_and_with_words_on_one_axis_open_as_one(client, tmp_path):
    stores = {tmp_path / "a.zarr": 1e-3, tmp_path / "b.zarr": None}
    own = [run({**ONE, "smoothing": label}, store, client) for store, label in stores.items()]
    both = ir.open_stores(stores).compute(scheduler="sync")
    assert both.smoothing.values.tolist() == ["0.001", "none"]
    assert both.rmse.values.ravel().tolist() == [ds.rmse.item() for ds in own]
    assert len(ir.table(both, "best", smoothing=1e-3)) == 1


def test_nodes_are_compared_where_there_are_some():
    ds = computed({**ONE, "m": [None, 2], "noise": 0.1, "nodes": ["domain", "fekete"]})
    drawn = [line.get_ydata()[0] for line in ir.plot_spaces(ds).lines]
    assert drawn == pytest.approx(ds.rmse.sel(m=2).values.ravel())


def test_the_nodes_of_a_callable_with_slopes_are_drawn_without_its_store():
    spec = {**ONE, "functions": {"f": lambda x, y: x * y}, "samples": 20, "data": "both"}
    cells = Selection.of(computed(spec)).detached(with_fits=False)
    x, y = RING.sample(20)
    nodes = direct_fit(RING, x, y, x * y, 2, 6, slopes=(y, x)).interpolated
    (drawn,) = (line for line in ir.plot_samples(cells).lines if line.get_label() == "mock-optimal")
    assert_allclose(drawn.get_xdata(), x[nodes])


def test_a_file_is_not_silently_repeated_along_samples(spiky):
    with pytest.warns(UserWarning, match="functions.map: a file brings its own points"):
        ir.sweep({**ONE, "functions": spiky[0], "samples": [100, 200]})
