"""A store that was written before a format, an axis, a setting or a variable existed."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from sweeping import DONE, assert_finished, computed, files_of, like, read, run

import irdata as ir
from irdata.stores import schema

RELEASED = Path(__file__).parents[1] / "fixtures" / "b237766" / "sweep.zarr"


@pytest.fixture
def store(tmp_path):
    return shutil.copytree(RELEASED, tmp_path / "s.zarr")


@pytest.fixture
def spec():
    return json.loads(ir.open_store(RELEASED).spec)


def rewrite(store, spec, without=()):
    """As if it had been made from this spec, by a release that lacked some arrays."""
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"]["spec"] = json.dumps(spec)
    arrays = root["consolidated_metadata"]["metadata"]
    for name in without:
        del arrays[name]
        shutil.rmtree(store / name)
    for name, array in arrays.items():
        if attached := array["attributes"].get("coordinates"):
            kept = [word for word in attached.split() if word not in without]
            array["attributes"]["coordinates"] = " ".join(kept)
            (store / name / "zarr.json").write_text(json.dumps(array))
    (store / "zarr.json").write_text(json.dumps(root))


def assert_same_bits(before, after):
    after = like(after, before)
    assert after.reason.values.tolist() == before.reason.values.tolist()
    for name in set(before.data_vars) - {"reason"}:
        assert after[name].values.tobytes() == before[name].values.tobytes(), name


def test_an_extension_raises_the_format_and_keeps_every_bit(client, store, spec):
    before = ir.open_store(store).compute(scheduler="sync")
    run({**spec, "r": [4, 5, 6]}, store, client)
    after = read(store)
    assert (before.format_version, after.format_version) == (1, 2)
    assert_same_bits(before, after)
    assert after.where(after.status == DONE).rmse.count() == (after.status == DONE).sum() > 0


def test_a_store_grows_along_an_axis_that_it_never_had(client, store, spec):
    rewrite(store, {key: spec[key] for key in spec if key not in ("seed", "sampling")}, ["seed"])
    before = ir.open_store(store).compute(scheduler="sync")
    xr.testing.assert_equal(before, ir.open_store(RELEASED).compute(scheduler="sync"))
    with pytest.raises(ir.StoreError, match=r"seed: .*to keep both, give \[0, 1\]"):
        run({**spec, "seed": 1}, store, client)

    run({**spec, "seed": [1]}, store, client)
    after = read(store)
    assert after.seed.values.tolist() == [0, 1]
    assert_same_bits(before, after)
    assert_finished(after, computed({**spec, "seed": [0, 1]}))


def test_a_run_with_nothing_to_do_leaves_an_older_store_as_it_is(store, spec):
    older = {key: value for key, value in spec.items() if key != "seed"}
    older["domains"] = {  # the same geometry in other words
        label: {key: value for key, value in domain.items() if value != [0, 0]}
        for label, domain in spec["domains"].items()
    }
    assert older["domains"] != spec["domains"]
    rewrite(store, older, without=["seed"])
    before = files_of(store)
    run(spec, store, scheduler="not an address")
    assert before.items() <= files_of(store).items()


def test_a_store_gains_a_variable_that_it_never_had(client, tmp_path, spec):
    store, one = tmp_path / "s.zarr", {**spec, "functions": {"f": "x"}, "m": [1], "r": [4]}
    run(one, store, client)
    grown = run({**one, "m": [2], "r": [5]}, store, client)  # which leaves m=1, r=5 pending
    rewrite(store, json.loads(grown.spec), without=["mre"])
    after = run({**one, "r": [5]}, store, client)
    assert after.mre.sel(m=1, r=4).isnull().all()
    assert after.mre.sel(m=1, r=5).notnull().all()


@pytest.mark.parametrize(
    ("labels", "kind", "expected"),
    [
        ([300, 2**63 - 1], "i", [300, 2**63 - 1]),
        ([0, 1e-3], "f", [0.0, 1e-3]),
        ([False, True], "b", [False, True]),
        ([None, "auto", 0.1], "O", ["none", "auto", "0.1"]),
    ],
)
def test_labels_of_any_kind_make_a_coordinate(labels, kind, expected):
    found = schema.label_array(labels)
    assert found.dtype.kind == kind
    np.testing.assert_array_equal(found, expected)
