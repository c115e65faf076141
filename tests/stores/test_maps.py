import warnings
from unittest.mock import Mock

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import irdata as ir
from irdata.samples import Samples
from irdata.stores import replacing
from irdata.stores.location import Location
from irdata.stores.maps import map_fit, save_maps

RING = ir.Annulus(0.2, 1)
X, Y = RING.sample(300)
FUNCTIONS = {"plane": 1 + X, "säddle": X * Y, "none": np.nan * X}


@pytest.fixture(scope="module")
def lot():
    named = {"length_unit": "mm", "value_unit": "nm"}
    return ir.fit_maps([Samples(X, Y, v, label=k, **named) for k, v in FUNCTIONS.items()], RING)


def test_plain_xarray_opens_it_and_everyday_operations_work(lot, tmp_path):
    save_maps(lot, Location(tmp_path))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ds = xr.open_zarr(tmp_path).load()
    xr.testing.assert_identical(ds, lot)
    assert (ds.irdata, ds.format_version, ds.title) == ("maps", 1, "Fits of plane, säddle, none")
    assert ds.rms.idxmin("map") == "säddle"
    assert ds.where(ds.status == 1, drop=True).sizes["map"] == 2
    assert ds.reindex(map=["plane", "other"]).rms.isnull().values.tolist() == [False, True]
    assert (
        xr.concat(
            [ds, ds.isel(mode=[0])], "map", join="outer", coords="minimal", compat="override"
        ).sizes["map"]
        == 6
    )
    assert ds.drop_dims("mode").to_dataframe().loc["none", "reason"].startswith("the map has no")
    ds.to_netcdf(tmp_path / "copy.nc")
    assert_allclose(xr.load_dataset(tmp_path / "copy.nc").coefficients, ds.coefficients)


def test_each_fit_is_rebuilt_and_the_mean_coefficients_are_those_of_the_mean_fit(lot, tmp_path):
    save_maps(lot, Location(tmp_path))
    ds = xr.open_zarr(tmp_path, chunks=None)
    for p, label in (map_fit(ds, "plane"), "plane"), (map_fit(ds.sel(map="säddle")), "säddle"):
        assert_allclose(p(X, Y), FUNCTIONS[label], atol=1e-13)
        assert (p.domain, p.units) == (RING, ("mm", "nm"))
    mean = ir.fit(RING, X, Y, (1 + X + X * Y) / 2, None, 2)
    assert_allclose(ds.coefficients.mean("map")[:6], mean.coefficients, atol=1e-13)
    for dataset, label, message in [
        (ds, "none", "has no fit: the map has no point"),
        (ds, None, "choose from 'plane'"),
        (ds.isel(mode=[0, 1]), "plane", "lacks some coefficients"),
    ]:
        with pytest.raises(ValueError, match=message):
            map_fit(dataset, label)


def test_nothing_else_is_overwritten(lot, tmp_path):
    ir.save_fit(map_fit(lot, "plane"), tmp_path / "fit.zarr")
    save_maps(lot, Location(tmp_path / "lot.zarr"))
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    for place, message in (
        ("fit.zarr", "holds an irdata fit"),
        ("", "not empty"),
        ("lot.zarr", "no map"),
    ):
        with pytest.raises(ir.StoreError, match=message):
            ir.fit_maps("absent.csv", store=tmp_path / place)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


def test_a_write_that_stops_leaves_the_old_maps_and_a_later_one_replaces_them(
    lot, tmp_path, monkeypatch
):
    location, old = Location(tmp_path), lot[["coefficients", "rms", "status", "reason"]]
    new = old.isel(map=[1, 0]).drop_vars("noll")
    save_maps(old, location)
    with monkeypatch.context() as patch:
        patch.setattr(replacing, "commit", Mock(side_effect=OSError("the disk is full")))
        with pytest.raises(OSError, match="full"):
            save_maps(new, location)
    assert xr.open_zarr(tmp_path, chunks=None).identical(old)
    save_maps(new, location)
    assert xr.open_zarr(tmp_path, chunks=None).identical(new)
    assert not (tmp_path / "noll").exists()
