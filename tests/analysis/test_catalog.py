import json
import shutil

import intake
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from sweeping import DONE, PENDING, SKIPPED, SMALL, assert_kept_bit_for_bit, read, run

import irdata as ir
from irdata.cli import main

OTHER = {
    **SMALL,
    "domains": {**SMALL["domains"], "pupil": {"shape": "disk"}},
    "functions": {"f": "exp(-x*y)", "=SUM(A1)": "x", "nan": "log(x)"},
    "r": [6, 10],
    "space": "mapped",
}


@pytest.fixture(scope="module")
def folder(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("stores")
    run(SMALL, folder / "a.zarr", client)
    run(OTHER, folder / "deep er" / "b.zarr", client)
    run({**SMALL, "samples": 400, "extras": "condition"}, folder / "c", client)
    (folder / "loop").symlink_to(folder)
    (folder / "notes.yaml").write_text("mine: 1")
    return folder


@pytest.mark.parametrize(
    ("query", "names"),
    [
        ({}, ["a.zarr", "c", "deep er/b.zarr"]),
        ({"domain": "pupil"}, ["deep er/b.zarr"]),
        ({"domain": "disk"}, ["deep er/b.zarr"]),
        ({"domain": ir.Disk(2)}, []),
        ({"function": "g"}, ["a.zarr", "c"]),
        ({"function": "cos(3 * x)+y"}, ["a.zarr", "c"]),
        ({"function": "f", "space": "mapped"}, ["deep er/b.zarr"]),
    ],
)
def test_stores_are_found_by_what_they_hold(folder, query, names):
    assert ir.find_stores(folder, **query) == [f"{folder}/{name}" for name in names]


def test_a_damaged_store_hides_no_other(folder, tmp_path):
    for name in "bad", "good":
        shutil.copytree(folder / "a.zarr", tmp_path / name)
    (tmp_path / "bad" / "status" / "c" / "0" / "0" / "0" / "0").write_text("damage")
    with pytest.warns(UserWarning, match="left out .*bad"):
        assert ir.find_stores(tmp_path) == [f"{tmp_path}/good"]


def test_the_command_lists_specs_and_stores(folder, capsys):
    assert main(["catalog", str(folder)]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert any(line.startswith("paper domain=3 function=7 m=9 r=13 1,596") for line in lines)
    assert f"{folder}/a.zarr domain=1 function=2 m=2 r=2 6 of 6 (100%)" in lines
    assert lines[-1].endswith("16 of 24 (66%), 8 failed")
    assert main(["catalog", str(folder), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["stores"][0]["counts"]["done"] == 6
    assert main(["catalog", str(folder / "absent")]) == 2


def test_an_intake_catalog_opens_after_its_folder_has_moved(folder, tmp_path):
    shutil.copytree(folder, tmp_path / "here", symlinks=True)
    for _ in range(2):
        assert main(["catalog", str(tmp_path / "here"), "--intake"]) == 0
    assert main(["catalog", str(tmp_path / "here"), "--intake", "notes.yaml"]) == 2
    (tmp_path / "here").rename(tmp_path / "there")
    catalog = intake.from_yaml_file(str(tmp_path / "there" / "catalog.yaml"))
    assert sorted(catalog) == ["a", "c", "deep er/b"]
    xr.testing.assert_equal(catalog["deep er/b"].read().compute(), read(folder / "deep er/b.zarr"))
    assert (tmp_path / "there" / "notes.yaml").read_text() == "mine: 1"


def test_several_stores_open_as_one(folder):
    stores = [folder / "a.zarr", folder / "deep er" / "b.zarr"]
    ds = ir.open_stores(stores)
    assert ds.rmse.chunks
    assert ds.status.dtype == np.int8
    assert dict(ds.rmse.sizes) == {"domain": 2, "function": 4, "m": 2, "r": 4, "space": 2}
    for store in stores:
        assert_kept_bit_for_bit(read(store), ds.compute())
    cells = ds.status.sel(domain="ring", function="g", space="polynomial", m=4)
    assert cells.values.tolist() == [SKIPPED, PENDING, DONE, PENDING]
    p = ir.cell_fit(ds, domain="pupil", function="=SUM(A1)", m=2, r=6, space="mapped")
    assert p(0.5, 0) == pytest.approx(0.5)


def test_stores_that_differ_in_meaning_are_kept_apart(folder):
    stores = ir.find_stores(folder, function="g")
    with pytest.raises(ir.StoreError, match=r"(?s)extras: \[\] before, and .*dim='store'"):
        ir.open_stores(stores)
    ds = ir.open_stores(stores, dim="store")
    for store in stores:
        assert_kept_bit_for_bit(read(store), ds.sel(store=store).compute())
    assert ir.best_pair(ds).r.dims == ("store", "domain", "function")
    assert ds.samples.values.tolist() == [read(store).samples.item() for store in stores]


def test_the_best_and_the_cheapest_pair_agree_with_a_search(paper_store):
    ds = ir.open_store(paper_store)
    best, cheapest = ir.best_pair(ds, "max_ae"), ir.cheapest_pair(ds, 1e-6)
    rows = ds[["rmse", "max_ae"]].to_dataframe().dropna().reset_index().sort_values(["r", "m"])
    for (domain, function), own in rows.groupby(["domain", "function"]):
        labels = {"domain": domain, "function": function}
        least, good = own.loc[own.max_ae.idxmin()], own[own.rmse <= 1e-6]
        assert best.sel(labels).to_dataarray().values.tolist() == [least.m, least.r, least.max_ae]
        expected = good[["m", "r", "rmse"]].iloc[0] if len(good) else [np.nan] * 3
        np.testing.assert_array_equal(cheapest.sel(labels).to_dataarray(), expected)
    with pytest.raises(ValueError, match="metric='rms'"):
        ir.best_pair(ds, "rms")


def test_exports_keep_every_number_and_keep_text_as_text(folder, tmp_path):
    ds = ir.open_store(folder / "deep er" / "b.zarr")
    ir.export(ds, tmp_path / "all.nc")
    with xr.open_dataset(tmp_path / "all.nc") as again:
        assert_kept_bit_for_bit(ds.compute(), again)
        assert ir.cell_fit(again, domain="ring", function="f", m=2, r=6).space == "mapped"

    ir.export(ds, tmp_path / "all.csv")
    rows = pd.read_csv(tmp_path / "all.csv", dtype={"rmse": str})
    assert list(rows)[:4] == ["domain", "function", "m", "r"]
    assert (rows.function[4], rows.space[4]) == ("'=SUM(A1)", "mapped")
    np.testing.assert_array_equal(rows.rmse.map(float), ds.rmse.values.ravel())
    assert set(rows.status) == {"done", "failed"}

    ir.export(ir.best_pair(ds).isel(domain=0, function=0), tmp_path / "one.csv")
    assert pd.read_csv(tmp_path / "one.csv").r.tolist() == [10]
    with pytest.raises(ValueError, match=r"\.csv or \.nc"):
        ir.export(ds, tmp_path / "all.xls")


def test_a_masked_selection_exports_without_its_masked_cells(folder, tmp_path):
    ds = ir.open_store(folder / "deep er" / "b.zarr").assign_attrs(edited={"by": None})
    ds = ds.assign(reason=ds.reason.astype(object))
    kept = (ds.status == DONE) & (ds.r == 10)
    for masked in ds.where(kept), ds.where(kept.compute(), drop=True):
        ir.export(masked, tmp_path / "masked.csv")
        rows = pd.read_csv(tmp_path / "masked.csv", dtype={"rmse": str})
        np.testing.assert_array_equal(rows.rmse.map(float), ds.rmse.values[kept.values])
        assert (set(rows.status), set(rows.r)) == ({"done"}, {10})
    ir.export(ds.where(ds.status == 99), tmp_path / "none.csv")
    assert pd.read_csv(tmp_path / "none.csv").empty

    ir.export(ds.where(kept), tmp_path / "masked.nc")
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "masked.nc").rmse, ds.rmse.where(kept))


def test_stacked_cells_and_coefficients_alone_export_too(folder, tmp_path):
    ds = ir.open_store(folder / "a.zarr").compute()
    ir.export(ds.stack(pair=["m", "r"]).dropna("pair", subset=["rmse"]), tmp_path / "pairs.csv")
    rows = pd.read_csv(tmp_path / "pairs.csv")
    assert rows[["m", "r"]].values.tolist() == [[2, 4], [2, 8], [4, 8]] * 2
    ir.export(ds[["coefficients"]].sel(m=2, r=8, function="f"), tmp_path / "modes.csv")
    assert pd.read_csv(tmp_path / "modes.csv")["mode"].tolist() == list(range(45))
