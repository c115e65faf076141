import pickle
import warnings

import dask
import numpy as np
import pytest
from dask.callbacks import Callback
from dask.utils import key_split
from sweeping import DONE, FAILED, SKIPPED, SMALL, WIDER, assert_done_cells_are_right, computed

import irdata as ir

STEPS = ("sample", "evaluate", "factor", "constrain", "solve")


def steps_run(lazy):
    names = []
    with Callback(pretask=lambda key, *_: names.append(key_split(key))):
        lazy.compute(scheduler="sync")
    return [sum(step in name for name in names) for step in STEPS]  # Dask may fuse names


def test_a_sweep_computes_nothing_until_asked():
    def refuse(*_, **__):
        raise AssertionError("something was computed")

    with dask.config.set(scheduler=refuse):
        ds = ir.sweep(WIDER)
    assert ds.rmse.dims == ("domain", "function", "m", "r", "space", "seed")
    assert all(v.chunks and v.attrs["long_name"] for v in ds.data_vars.values())
    assert ds.status.dtype == np.int8
    assert ds.status.flag_meanings == "pending done skipped failed"


def test_scalars_are_scalar_coordinates():
    ds = ir.sweep(SMALL)
    assert ds.rmse.dims == ("domain", "function", "m", "r")
    assert (ds.space.item(), ds.seed.item()) == ("polynomial", 0)


def test_a_selection_runs_only_what_it_needs():
    cell = ir.sweep(WIDER).rmse.sel(domain="ring", function="g", m=3, r=6, space="mapped", seed=0)
    assert steps_run(cell) == [1, 1, 1, 1, 1]


def test_one_factorisation_serves_all_degrees_and_functions():
    assert steps_run(ir.sweep(SMALL)) == [1, 2, 1, 2, 4]


def test_tasks_carry_labels_and_no_arrays():
    graph = ir.sweep({**SMALL, "samples": 5_000_000}).rmse.data.dask
    assert max(len(pickle.dumps(task)) for task in dict(graph).values()) < 3000


def test_a_hundred_thousand_cells_make_a_small_graph(client):
    ds = ir.sweep({**SMALL, "m": range(10), "r": range(10, 20), "seed": range(500)})
    assert ds.status.size == 100_000
    with warnings.catch_warnings(action="error"):
        assert ds.status.isel(seed=7, m=0).compute(scheduler=client).values.min() == DONE


@pytest.mark.parametrize("space", ["polynomial", "mapped", "weighted"])
@pytest.mark.parametrize("nodes", ["domain", "disk"])
def test_a_cell_is_the_fit_on_the_domains_sample(space, nodes):
    ds = computed({**SMALL, "space": space, "seed": 3, "nodes": nodes, "cubature_degree": 6})
    cell, ring = ds.sel(domain="ring", function="f", m=4, r=8), ir.Annulus()
    x, y = ring.sample(300, seed=3)
    p = ir.fit(ring, x, y, np.exp(-x * y), 4, 8, space, nodes=nodes)
    np.testing.assert_allclose(cell.coefficients, p.coefficients, atol=1e-13)

    x, y = ring.sample(100, np.random.SeedSequence(3, spawn_key=(1,)))
    errors, rule = abs(p(x, y) - np.exp(-x * y)), ring.mapped_rule(6)
    expected = {
        "mse": np.mean(errors**2),
        "rmse": np.sqrt(np.mean(errors**2)),
        "max_ae": errors.max(),
        "mre": np.mean(errors * np.exp(x * y)),
        "max_re": np.max(errors * np.exp(x * y)),
        "integral": p.integral(),
        "cubature": rule.weights @ p(rule.x, rule.y),
        "residual_rms": p.residual_rms,
    }
    assert {name: cell[name].item() for name in expected} == pytest.approx(expected, rel=1e-7)
    assert cell.fit_seconds > 0 < cell.eval_seconds


def test_a_cell_is_the_same_in_any_grid():
    assert_done_cells_are_right(computed(SMALL), computed(WIDER))


def test_the_polar_grid_is_an_option():
    ds = computed({**SMALL, "sampling": "polar", "samples": 400})
    x, y = ir.Annulus().polar_grid(19)
    p = ir.fit(ir.Annulus(), x, y, np.exp(-x * y), 2, 4)
    found = ir.cell_fit(ds, function="f", m=2, r=4).coefficients
    np.testing.assert_allclose(found, p.coefficients, atol=1e-13)


def test_cells_are_skipped_where_m_reaches_r_or_points_are_too_few():
    ds = computed({**SMALL, "r": [4, 8, 30]}).isel(domain=0, function=0)
    assert ds.status.values.tolist() == [[DONE, DONE, SKIPPED], [SKIPPED, DONE, SKIPPED]]
    assert ds.rmse.where(ds.status == SKIPPED).isnull().all()


def test_relative_errors_stay_finite_where_the_function_is_zero():
    ds = computed({**SMALL, "functions": {"zero": "0", "half": "maximum(x, 0)**3"}})
    cells = ds.sel(domain="ring", m=2, r=8)
    assert cells.max_re.sel(function="zero") == 0
    assert 0 < cells.mre.sel(function="half") < 1e6


def test_a_function_that_fails_takes_no_other_with_it():
    functions = {"nan": "sqrt(x)", "raises": lambda x, y: 1 // 0, "good": "x"}
    ds = computed({**SMALL, "functions": functions}).sel(domain="ring", m=2, r=4)
    assert ds.status.values.tolist() == [FAILED, FAILED, DONE]
    assert "NaN" in ds.reason.values[0]
    assert "ZeroDivisionError" in ds.reason.values[1]


def test_the_theory_is_optional_and_its_bounds_hold():
    assert "lebesgue" not in ir.sweep(SMALL)
    cells = computed({**SMALL, "extras": ["error_bound"]}).sel(domain="ring", m=2)
    expected = ir.bounds(ir.Annulus(), *ir.Annulus().sample(300), m=2, r=4)
    for name in ("k1", "k1_printed", "k2", "bound", "bound_printed", "lebesgue", "condition"):
        assert cells[name].sel(function="f", r=4) == pytest.approx(getattr(expected, name))
    assert ((cells.lebesgue <= cells.bound) & (cells.max_ae <= cells.error_bound)).all()


def test_a_file_is_scored_on_points_that_the_fit_has_not_seen(tmp_path):
    x, y = ir.Annulus().sample(250, seed=9)
    noisy = x * y + np.random.default_rng(0).normal(scale=0.01, size=250)
    np.savetxt(tmp_path / "map.csv", np.column_stack([x, y, noisy]), delimiter=",")
    functions = {"map": {"file": tmp_path / "map.csv"}}
    ds = computed({**SMALL, "functions": functions, "m": [None], "r": [1, 2, 15, 19]}).squeeze()
    assert ds.rmse.sel(r=2) == pytest.approx(0.01, rel=0.3)
    assert ds.rmse.sel(r=15) > 3 * ds.residual_rms.sel(r=15)
    assert ir.best_pair(ds).r == 2
    assert ds.status.sel(r=19) == SKIPPED
    assert "needs 210 and there are 200" in ds.reason.sel(r=19).item()
    assert ds.reference_integral.isnull().all()
