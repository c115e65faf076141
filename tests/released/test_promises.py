"""What users wrote or stored with a release still works."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from released import program

import irdata as ir

KEPT = Path(__file__).parents[1] / "fixtures" / "b237766"


def test_a_released_program_gives_what_it_gave():
    kept, found = json.loads((KEPT / "results.json").read_text()), program.results()
    assert found.keys() == kept.keys()
    for name in kept:
        np.testing.assert_allclose(found[name], kept[name], rtol=1e-8, atol=1e-11, err_msg=name)


@pytest.mark.parametrize(
    "load",
    [
        lambda: ir.load_fit(KEPT / "fit.zarr"),
        lambda: pickle.loads((KEPT / "fit.pickle").read_bytes()),
    ],
    ids=["saved", "pickled"],
)
def test_a_released_fit_loads_whole(load, tmp_path):
    old, new = load(), program.stored_fit()
    at = new.domain.sample(20, seed=5)
    assert (old.domain, old.space, old.m, old.r, old.n_points) == (
        new.domain,
        "polynomial",
        3,
        7,
        500,
    )
    np.testing.assert_array_equal(old.interpolated, new.interpolated)
    np.testing.assert_allclose(old.validation_rms, new.validation_rms, rtol=1e-6, atol=1e-13)
    np.testing.assert_allclose(old(*at), new(*at), atol=1e-12)
    np.testing.assert_allclose(old.gradient(*at), new.gradient(*at), atol=1e-11)
    ir.save_fit(old, tmp_path / "again.zarr")
    np.testing.assert_array_equal(ir.load_fit(tmp_path / "again.zarr")(*at), old(*at))


def test_released_domains_unpickle():
    domains = pickle.loads((KEPT / "domains.pickle").read_bytes())
    assert domains == program.DOMAINS
    assert all(domain.contains(*domain.sample(10)).all() for domain in domains.values())


def test_a_released_store_opens_and_grows_with_its_cells_unchanged(tmp_path):
    store = shutil.copytree(KEPT / "sweep.zarr", tmp_path / "sweep.zarr")
    kept = xr.open_zarr(KEPT / "sweep.zarr").compute()
    opened = ir.open_store(store).compute()
    grown = ir.run(program.SPEC | {"r": [4, 5, 6]}, store, workers=1, progress=False).compute()
    assert (grown.status.sel(function="smooth", r=5) == 1).all()
    for name in kept.data_vars:
        for found in (opened, grown.sel(r=[4, 6])):
            if name == "reason":
                assert found[name].values.tolist() == kept[name].values.tolist()
            else:
                np.testing.assert_array_equal(found[name].values, kept[name].values, name)
