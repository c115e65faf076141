import functools
import os

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import irdata as ir
from irdata.api import lot as lots
from irdata.api import maps
from irdata.api.dask_maps import on_dask
from irdata.clusters.connection import Target
from irdata.samples import Samples, write_samples
from irdata.stores.maps import map_fit

DISK = ir.Disk()
X, Y = DISK.sample(300)


@pytest.fixture
def files(tmp_path):
    for k in range(5):
        write_samples(tmp_path / f"w{k}.csv", X, Y, k + X * Y)
    (tmp_path / "w2.csv").write_text("no map\n")
    return str(tmp_path / "w*.csv")


def test_a_few_small_files_start_no_cluster_and_a_bad_one_fails_alone(files, monkeypatch):
    monkeypatch.delattr(Target, "crew")
    lot = ir.fit_maps(files, DISK)
    assert list(lot["map"].values) == [f"w{k}.csv" for k in range(5)]
    assert_allclose(lot["mean"], [0, 1, np.nan, 3, 4], atol=1e-12)
    assert list(lot.status.values) == [1, 1, 3, 1, 1]
    assert ["w2.csv" in reason for reason in lot.reason.values] == [0, 0, 1, 0, 0]
    assert lot.coefficients.sel(map="w2.csv").isnull().all()


def test_a_cluster_gives_the_same_and_shows_progress(files, client, capsys):
    xr.testing.assert_allclose(ir.fit_maps(files, DISK, client=client), ir.fit_maps(files, DISK))
    assert "5/5" in capsys.readouterr().err


def test_many_maps_go_to_dask_unasked(client, monkeypatch):
    sent = []
    monkeypatch.setattr(maps, "_MANY_MAPS", 3)
    monkeypatch.setattr(
        client, "submit", lambda *a, f=client.submit, **k: sent.append(1) or f(*a, **k)
    )
    with client.as_current():
        lot = ir.fit_maps([Samples(X, Y, k + X) for k in range(3)], DISK, r=1, progress=False)
    assert len(sent) == 3
    assert lot["mean"].round(9).to_series().to_dict() == {"map": 0, "map #2": 1, "map #3": 2}


@pytest.mark.slow
def test_a_job_that_kills_its_workers_fails_alone():
    jobs = [functools.partial(abs, -k) for k in range(1, 7)]
    jobs[1] = functools.partial(os._exit, 1)
    with Target.of(None, None, None, 1, "127.0.0.1:0").crew() as crew:
        assert dict(on_dask(crew, jobs)) == {0: 1, 1: None, 2: 3, 3: 4, 4: 5, 5: 6}


def test_files_too_large_to_keep_are_read_again(files, monkeypatch):
    kept = ir.fit_maps(files, DISK, r=2)
    monkeypatch.setattr(lots, "_KEPT_POINTS", 400)
    xr.testing.assert_identical(ir.fit_maps(files, DISK, r=2), kept)


def test_maps_on_the_same_sites_share_a_domain_whatever_each_lacks():
    x, y = DISK.polar_grid(9)
    values, lacking = x**2 + y, np.where(x > 0.75, np.nan, 1)
    lot = [Samples(x, y, values * lacking), Samples(x[::-1], y[::-1], values[::-1])]
    found = ir.fit_maps([*lot, Samples(x / 3.1, y / 3.1, values)], r=2)
    assert found.domain[0] == found.domain[1] != found.domain[2]
    assert_allclose(found.coefficients[0], found.coefficients[1], atol=1e-12)


def test_lengths_are_converted_to_the_units_of_the_first_map():
    first = Samples(X, Y, X * Y, length_unit="mm", value_unit="nm")
    other = Samples(1e3 * X, 1e3 * Y, X * Y / 1e3, length_unit="µm", value_unit="µm")
    found = ir.fit_maps([first, other], r=2)
    assert_allclose(found.coefficients[0], found.coefficients[1], atol=1e-12)
    assert found.coefficients.units == "nm"
    assert "from µm to mm" in found.notes.values[1]


def test_doubts_are_kept_with_their_map_and_warned_of_once():
    lot = [Samples(X, Y, X, label="whole"), Samples(X / 2, Y / 2, X, label="small")]
    with pytest.warns(ir.FitWarning, match="1 of 2 maps.*small") as caught:
        found = ir.fit_maps(lot, DISK, r=1)
    assert len(caught) == 1
    assert [bool(text) for text in found.warnings.values] == [False, True]


def test_options_reach_the_fit():
    found = ir.fit_maps(Samples(X, Y, 1 + X + X * Y), DISK, terms=6, order="noll", remove="tilt")
    assert_allclose(map_fit(found)(X, Y), 1 + X * Y)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"files": []}, "files is empty"),
        ({"files": [X]}, "give paths or Samples"),
        ({"robsut": True}, "did you mean 'robust'"),
        ({"domain": "disk"}, "is not a domain"),
        ({"m": 4, "r": 3}, "m=4 is not below"),
    ],
)
def test_bad_arguments_are_refused_before_any_map_fails(arguments, message):
    with pytest.raises(ValueError, match=message):
        ir.fit_maps(**{"files": "absent.csv"} | arguments)
