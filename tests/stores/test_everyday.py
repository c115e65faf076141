"""What people do with a store outside irdata, and what a disk does to it."""

import contextlib
import json
import os
import shutil
from pathlib import Path

import dask
import numpy as np
import pytest
import xarray as xr
import zarr
from sweeping import DONE, FAILED, SMALL, assert_finished, computed, files_of, read, run

import irdata as ir
from irdata.stores import schema
from irdata.stores.location import Location
from irdata.stores.store import opened

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "sweep_format_1.zarr"
WITH_FAILURES = {**SMALL, "functions": {**SMALL["functions"], "nan": "log(x)"}}


@pytest.fixture(scope="module")
def finished(client, tmp_path_factory):
    store = tmp_path_factory.mktemp("everyday") / "s.zarr"
    run(WITH_FAILURES, store, client)
    return store


@pytest.fixture
def store(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "s.zarr")


OPENERS = {
    "plain": xr.open_zarr,
    "irdata": ir.open_store,
    "format 1": lambda _: ir.open_store(FORMAT_1),
    "format 1 without Dask": lambda _: opened(Location(FORMAT_1), with_dask=False),
    "lazy sweep": lambda _: ir.sweep(WITH_FAILURES),
}


@pytest.mark.parametrize("opener", OPENERS)
def test_everyday_xarray_works(finished, tmp_path, opener):
    with dask.config.set(scheduler="sync"):
        ds = OPENERS[opener](finished)
        cell = {"domain": "ring", "m": 2, "r": 4}
        assert "NaN or infinity" in ds.reason.sel(function="nan", **cell).values.item()
        masked = ds.where(ds.status == DONE).compute()
        assert masked.reason.sel(function="nan").isnull().all()
        assert ds.rmse.idxmin("function").sel(cell).values.item() == "f"
        longer = ds.reindex(function=["f", "a longer label"]).compute()
        assert longer.rmse.sel(function="a longer label").isnull().all()
        parts = [ds[["rmse", "reason"]].isel(function=[k]).compute() for k in (0, -1)]
        merged = xr.merge(parts, join="outer", compat="no_conflicts")
        assert merged.function.values.tolist() == ["f", "nan"]
        masked.to_netcdf(tmp_path / "masked.nc")
        with xr.open_dataset(tmp_path / "masked.nc") as again:
            np.testing.assert_array_equal(again.rmse, masked.rmse)


@pytest.mark.filterwarnings("ignore::zarr.errors.UnstableSpecificationWarning")
@pytest.mark.filterwarnings("ignore::zarr.errors.ZarrUserWarning")
def test_a_saved_copy_keeps_labels_that_are_longer_than_the_store_had(finished, tmp_path):
    labels = ["f", "a longer label"]
    ir.open_store(finished).rmse.load(scheduler="sync").reindex(function=labels).to_zarr(tmp_path)
    assert read(tmp_path).function.values.tolist() == labels


def test_a_reason_is_whole_or_visibly_cut_and_an_extension_keeps_it(client, tmp_path, monkeypatch):
    def wordy(x, y):
        raise ValueError("λ" * 900)

    spec, store = {**SMALL, "m": [2], "r": [4], "functions": {"f": wordy}}, tmp_path / "s.zarr"
    assert run(spec, store, client).reason.item() == "ValueError: " + "λ" * 900
    monkeypatch.setattr(schema, "_REASON_CHARACTERS", 1)
    grown = run({**spec, "r": [4, 5]}, store, client)
    assert grown.reason.sel(r=4).item() == "ValueError: " + "λ" * 900
    assert run(spec, tmp_path / "narrow.zarr", client).reason.item().endswith("λ…")


def test_a_store_of_format_1_is_migrated_when_it_is_first_written_to(client, tmp_path):
    store = shutil.copytree(FORMAT_1, tmp_path / "s.zarr")
    before = ir.open_store(store).compute()
    spec = json.loads(before.spec)
    assert run(spec, store, client).format_version == 1
    xr.Dataset({"mine": ("k", [1, 2])}, attrs=before.attrs).to_zarr(store, mode="a")
    run(spec, store, client, retry_failed=True)
    after = read(store)
    assert (after.format_version, after.created) == (2, before.created)
    assert after.mine.values.tolist() == [1, 2]
    assert after.where(after.status == FAILED).rmse.isnull().all()
    for name in before.variables:
        np.testing.assert_array_equal(before[name].values, after[name].values, name)


@pytest.mark.filterwarnings("ignore::zarr.errors.UnstableSpecificationWarning")
@pytest.mark.parametrize("consolidated", [True, False])
def test_attributes_edited_through_zarr_are_kept(client, store, consolidated):
    group = zarr.open_group(store, use_consolidated=consolidated)
    group.attrs["project"] = "M1"
    group["rmse"].attrs.update(units="nm", long_name="figure error")
    assert ir.open_store(store).project == "M1"
    grown = {**WITH_FAILURES, "r": [4, 6, 8]}
    assert_finished(run(grown, store, client), computed(grown))
    after = read(store)
    assert (after.project, after.rmse.units, after.rmse.long_name) == ("M1", "nm", "figure error")


def test_a_folder_with_only_litter_may_become_a_store(client, tmp_path):
    for name in (".DS_Store", "._s", "Thumbs.db", "desktop.ini", ".gitkeep"):
        (tmp_path / name).write_text("theirs")
    before = files_of(tmp_path)
    assert_finished(run(SMALL, tmp_path, client), computed(SMALL))
    assert before.items() <= files_of(tmp_path).items()


def test_all_that_a_status_or_root_vouches_for_is_on_the_disk_before_it(client, store, monkeypatch):
    synced, unsynced_names, early, vouchers = set(), [], [], []
    fsync, replace = os.fsync, os.replace

    def noting_fsync(descriptor):
        inode = os.fstat(descriptor).st_ino
        covered = [name for name in list(unsynced_names) if name.parent.stat().st_ino == inode]
        fsync(descriptor)
        synced.add(inode)
        for name in covered:
            with contextlib.suppress(ValueError):
                unsynced_names.remove(name)

    def noting_replace(source, target):
        target, inode = Path(target), os.stat(source).st_ino
        if target.suffix == ".partial":
            synced.discard(inode)
            return replace(source, target)
        if inode not in synced:
            early.append(target)
        is_live_status = target.parent.name == "status" and vouchers and target.suffix != ".json"
        if target == store / "zarr.json" or is_live_status:
            vouchers.append(target)
            early.extend(unsynced_names)
        replace(source, target)
        unsynced_names.append(target)

    monkeypatch.setattr(os, "fsync", noting_fsync)
    monkeypatch.setattr(os, "replace", noting_replace)
    run({**WITH_FAILURES, "r": [4, 6, 8]}, store, client)
    assert len(vouchers) >= 2
    assert not early + unsynced_names


def test_a_reader_never_takes_a_later_layout_for_its_own(client, tmp_path):
    spec, store = {**SMALL, "m": [2], "functions": {"f": "x"}}, tmp_path / "s.zarr"
    run({**spec, "r": [9]}, store, client)
    stale = ir.open_store(store)
    for r in (8, 7, 6, 5):  # then the chunks have their first names again
        run({**spec, "r": [r]}, store, client)
    with pytest.raises(ir.StoreError, match="extended after it was opened"):
        stale.rmse.compute()
