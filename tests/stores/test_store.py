import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr
from sweeping import (
    DONE,
    FAILED,
    PENDING,
    SKIPPED,
    SMALL,
    WIDER,
    assert_finished,
    assert_kept_bit_for_bit,
    computed,
    files_of,
    read,
    run,
)

import irdata as ir

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "sweep_format_1.zarr"


@pytest.fixture
def store(tmp_path):
    return tmp_path / "s.zarr"


@pytest.fixture(scope="module")
def expected():
    return computed(WIDER)


@pytest.fixture(scope="module")
def fresh(client, tmp_path_factory):
    """A store of WIDER that was never extended."""
    store = tmp_path_factory.mktemp("fresh") / "s.zarr"
    run(WIDER, store, client)
    return store


@pytest.fixture(scope="module")
def first_small(client, tmp_path_factory):
    store = tmp_path_factory.mktemp("small") / "s.zarr"
    run(SMALL, store, client)
    return store


@pytest.fixture
def small(first_small, store):
    """A finished store of SMALL, for one test to change."""
    return shutil.copytree(first_small, store)


def cells_started(dataset):
    return [int(line.split()[2]) for line in dataset.history.splitlines()]


def test_a_store_holds_what_the_lazy_sweep_gives(fresh, expected):
    assert_finished(read(fresh), expected)


def test_plain_xarray_opens_a_store_without_irdata_and_without_a_warning(client, store):
    label = "λ/2 <b>mirror</b>, " * 9
    run({**SMALL, "functions": {label: "x"}}, store, client)
    script = (
        "import json, sys; sys.modules['irdata'] = None; import warnings, xarray, zarr, dask.array;"
        "warnings.simplefilter('error'); ds = xarray.open_zarr(sys.argv[1]).compute();"
        "print(json.dumps([ds.function.item(), ds.attrs]))"
    )
    found, attrs = json.loads(subprocess.check_output([sys.executable, "-c", script, store]))
    assert (found, attrs["format_version"]) == (label, 2)
    assert json.loads(attrs["spec"])["functions"] == {label: "x"}
    assert json.loads(attrs["versions"])["numpy"] == np.__version__


def test_any_cell_can_be_rebuilt_and_evaluated(client, store):
    ds = run({**SMALL, "r": [4, 16], "samples": 2000}, store, client)
    p = ir.cell_fit(ir.open_store(store), function="f", m=4, r=16)
    assert p(0.5, 0.5) == pytest.approx(np.exp(-0.25), abs=1e-9)
    with pytest.raises(ValueError, match="the cell is skipped"):
        ir.cell_fit(ds, function="f", m=4, r=4)
    with pytest.raises(ValueError, match="give a label for function, r"):
        ir.cell_fit(ds, m=4)


@pytest.mark.parametrize("spec", [SMALL, {**SMALL, "m": [4], "functions": {"f": "exp( -x * y )"}}])
def test_the_same_or_fewer_labels_change_no_byte_and_need_no_cluster(small, spec):
    before = files_of(small)
    assert run(spec, small, scheduler="not an address").status.size == 8
    assert files_of(small) == before


def test_more_labels_extend_the_store_and_compute_only_new_cells(client, store, expected):
    before = run(SMALL, store, client)
    after = run(WIDER, store, client)
    assert (after.m.values.tolist(), after.r.values.tolist()) == (WIDER["m"], WIDER["r"])
    assert cells_started(after) == [6, (expected.status == DONE).sum() - 6]
    assert_kept_bit_for_bit(before, after)
    assert_finished(after, expected)
    xr.testing.assert_identical(read(store), xr.open_zarr(store, consolidated=False).load())


def test_a_dataset_from_before_an_extension_says_so(client, small):
    stale = ir.open_store(small)
    run({**SMALL, "r": [3, 4]}, small, client)
    with pytest.raises(ir.StoreError, match="extended after it was opened"):
        stale.rmse.compute()


@pytest.mark.slow
def test_a_store_can_be_extended_again_and_again(client, store, fresh, expected):
    spec, after = dict(SMALL), run(SMALL, store, client)
    for key in ("r", "seed", "functions", "m", "domains", "space"):
        spec[key], before = WIDER[key], after
        after = run(spec, store, client)
        assert_kept_bit_for_bit(before, after)
    assert_finished(after, expected)
    assert len(files_of(store)) <= len(files_of(fresh)) + 2


def test_cells_that_no_spec_asked_for_stay_pending(client, store):
    run({**SMALL, "m": [2], "r": [4]}, store, client)
    ds = run({**SMALL, "m": [5], "r": [8]}, store, client)
    assert ds.status[0, 0].values.tolist() == [[DONE, PENDING], [SKIPPED, DONE]]


def test_a_pair_that_was_not_listed_is_computed_when_it_is(client, store):
    pairs = {key: value for key, value in SMALL.items() if key not in ("m", "r")}
    before = run({**pairs, "pairs": [[2, 4], [4, 8]]}, store, client)
    assert before.status[0, 0].values.tolist() == [[DONE, SKIPPED], [SKIPPED, DONE]]
    assert_finished(run(SMALL, store, client), computed(SMALL))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"functions": {"f": "exp(x*y)"}}, r'functions.f: the store has "exp\(-x\*y\)", the spec'),
        ({"domains": {"ring": ir.Annulus(0.3)}}, "domains.ring: .*0.25.*0.3"),
        ({"samples": 301}, "samples: the store has 300, the spec has 301"),
        ({"seed": 1}, r"seed: .*to keep both, give \[0, 1\]"),
    ],
)
def test_a_changed_meaning_is_refused_with_the_difference(client, small, change, message):
    before = files_of(small)
    with pytest.raises(ir.StoreError, match=message):
        run({**SMALL, "r": [4, 5], **change}, small, client)
    assert files_of(small) == before


def test_a_mask_of_a_million_pixels_is_stored_whole_and_known_again(client, store):
    x = np.linspace(-1, 1, 1000)
    valid = np.hypot(x, x[:, None]) < 1
    valid[np.random.default_rng(0).integers(1000, size=300), np.arange(300, 600)] = False
    spec = {**SMALL, "domains": {"d": ir.Mask(valid, x, x)}, "functions": {"f": "x*y"}, "m": [2]}
    run({**spec, "r": [3]}, store, client)
    p = ir.cell_fit(read(store))
    assert p.domain == spec["domains"]["d"]
    assert p(0.5, 0.25) == pytest.approx(0.125)
    with pytest.raises(ir.StoreError, match=r"domains\.d: ") as caught:
        run({**spec, "domains": {"d": ir.Mask(valid.T, x, x)}}, store, client)
    assert len(str(caught.value)) < 1000


def test_domains_of_any_dimensions_share_a_store(client, store):
    spec = {**SMALL, "functions": {"f": "x**2"}, "m": [1], "r": [3]}
    before = run(spec, store, client)
    others = {"ball": ir.Ball(), "line": ir.Box(low=(0,), high=(1,))}
    after = run({**spec, "domains": others}, store, client)
    assert_kept_bit_for_bit(before, after)
    assert after.coefficients.count("mode").values.ravel().tolist() == [10, 20, 4]
    up_to_r = after.coefficients.notnull() == (after.n <= 3)
    assert up_to_r.all()
    np.testing.assert_array_equal(after.l.sel(domain="ring")[:10], before.l)
    assert ir.cell_fit(after, domain="ball")(0.5, 0.1, 0.2) == pytest.approx(0.25)
    assert ir.cell_fit(after, domain="line")(0.5) == pytest.approx(0.25)
    assert_kept_bit_for_bit(after, run({**spec, "r": [4]}, store, client))


def test_a_data_file_may_move_but_not_change(client, store, tmp_path):
    x, y = ir.Annulus().sample(200)
    for name, values in ("a", x), ("moved", x), ("changed", x + 1e-9):
        np.savetxt(tmp_path / f"{name}.txt", np.column_stack([x, y, values]))

    def with_file(name):
        return run({**SMALL, "functions": {"f": {"file": tmp_path / name}}}, store, client)

    assert_kept_bit_for_bit(with_file("a.txt"), with_file("moved.txt"))
    with pytest.raises(ir.StoreError, match="the file's content"):
        with_file("changed.txt")


def test_a_callable_is_known_by_its_code_and_its_parameters(client, store):
    def spec(k):
        return {**SMALL, "functions": {"f": lambda x, y: np.sin(k * x)}}

    assert_kept_bit_for_bit(run(spec(2), store, client), run(spec(2), store, client))
    for other in spec(3), {**SMALL, "functions": {"f": lambda x, y: np.cos(2 * x)}}:
        with pytest.raises(ir.StoreError, match=r"functions\.f"):
            run(other, store, client)


@pytest.mark.parametrize("kind", ["folder", "zarr", "file", "fit"])
def test_what_is_not_our_store_is_never_overwritten(client, store, kind):
    if kind == "folder":
        (store / "status").mkdir(parents=True)
        (store / "status" / "thesis.tex").write_text("years of work")
    elif kind == "zarr":
        zarr.create_group(store).create_array("rmse", data=np.arange(3))
    elif kind == "fit":
        ir.save_fit(ir.fit(ir.Disk(), [0.0], [0.0], [1.0], None, 0), store)
    else:
        store.write_text("years of work")
    before = files_of(store.parent)
    with pytest.raises(ir.StoreError, match=r"not an irdata sweep|not a sweep"):
        run(SMALL, store, client)
    assert files_of(store.parent) == before


def test_an_empty_folder_may_become_a_store(client, store):
    store.mkdir()
    assert_finished(run(SMALL, store, client), computed(SMALL))


def test_a_later_format_is_refused(client, small):
    root = json.loads((small / "zarr.json").read_text())
    root["attributes"]["format_version"] = 99
    (small / "zarr.json").write_text(json.dumps(root))
    for use in lambda: ir.open_store(small), lambda: run(SMALL, small, client):
        with pytest.raises(ir.StoreError, match=r"format version 99.*upgrade"):
            use()


def test_failures_are_stored_and_shown_and_retried_only_on_request(client, store, capsys):
    source = store.with_name("factor.txt")
    spec = {**SMALL, "functions": {"f": "x", "bad": lambda x, y: float(source.read_text()) * x}}
    before = run(spec, store, client)
    assert before.status.sel(m=2).values.tolist() == [[[DONE, DONE], [FAILED, FAILED]]]
    assert "FileNotFoundError" in before.reason.sel(function="bad", m=2, r=4).item()
    assert capsys.readouterr().err.count("failed: 'bad' on 'ring': FileNotFoundError") == 1

    source.write_text("2")
    assert (run(spec, store, client).status == FAILED).sum() == 3
    after = run(spec, store, client, retry_failed=True)
    assert (after.status == DONE).sum() == 6
    assert set(after.reason.values.ravel()) == {""}
    assert_kept_bit_for_bit(before, after)


def test_a_function_without_results_may_be_corrected(client, store):
    run({**SMALL, "functions": {"f": "sqrt(x)"}}, store, client)
    assert_finished(run(SMALL, store, client), computed(SMALL))


def test_a_run_can_stop_at_the_first_failure(client, store):
    spec = {**SMALL, "functions": {"f": "log(x)"}, "seed": range(100)}
    status = run(spec, store, client, fail_fast=True).status
    assert 0 < (status == FAILED).sum() < (status == PENDING).sum()


def test_a_hundred_thousand_cells_share_few_files(client, store):
    spec = {**SMALL, "functions": {"f": "x", "g": "log(x)"}, "m": range(10), "r": range(10, 20)}
    ds = ir.run({**spec, "seed": range(500)}, store, client, fail_fast=True, page=False)
    assert ds.status.size == 100_000
    assert sum(variable.data.npartitions for variable in ds.data_vars.values()) < 1000


def test_a_store_of_format_1_opens_whole_and_extends(client, store):
    shutil.copytree(FORMAT_1, store)
    before = ir.open_store(store).compute()
    assert_finished(before, computed(json.loads(before.spec)))
    assert "NaN" in before.reason.sel(function="nan", m=2, r=4).item()
    assert ir.cell_fit(before, function="f", m=4, r=8)(0.5, 0.5) == pytest.approx(0.7788, abs=1e-4)
    assert_kept_bit_for_bit(before, run(WIDER, store, client))
