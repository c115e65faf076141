from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from fit_command import coefficients, fit, summary
from numpy.testing import assert_allclose

import irdata as ir
from irdata.cli import main
from irdata.samples import write_samples

X, Y = 150 * np.array(ir.Disk().polar_grid(6))
LABELS = ["A", "=1+1", "C"]
LOT = "lot.csv --by wafer --domain disk:radius=150"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wafers = [
        pd.DataFrame({"wafer": label, "x (mm)": X, "y (mm)": Y, "t (nm)": 100 + k * (1 + X / 75)})
        for k, label in enumerate(LABELS, 1)
    ]
    pd.concat(wafers).to_csv("lot.csv", index=False)


def test_each_map_has_a_row_in_the_text_the_json_the_table_and_the_store():
    out, err = fit(f"{LOT} --table rows.csv --store lot.zarr --order noll")
    assert not err
    rows = [line.split() for line in out.splitlines()[-3:]]
    assert [(row[0], row[3]) for row in rows] == [("A", "101"), ("=1+1", "102"), ("C", "103")]
    maps = summary(f"{LOT} --order noll")["maps"]
    assert [one["label"] for one in maps] == LABELS
    assert_allclose([coefficients(one)[2] for one in maps], [1, 2, 3])
    table = pd.read_csv("rows.csv")
    assert list(table["map"]) == ["A", "'=1+1", "C"]
    assert_allclose(table[["mean (nm)", "noll 2 (nm)"]].T, [[101, 102, 103], [1, 2, 3]])
    assert_allclose(xr.open_zarr("lot.zarr").pv.sel(map=LABELS), [one["pv"] for one in maps])


def test_a_map_of_a_lot_is_what_it_is_alone():
    alone = summary(f"{LOT} --map C")
    assert alone.items() <= summary(LOT)["maps"][2].items()


def test_a_bad_file_fails_alone_with_its_reason_and_exit_status_1():
    write_samples("good.csv", X, Y, X)
    write_samples("few.csv", X[:3], Y[:3], X[:3])
    Path("empty.csv").touch()
    line = "good.csv few.csv empty.csv absent.csv -r 3 --domain disk:radius=150"
    out, err = fit(f"{line} --store lot.zarr --table rows.csv", 1)
    assert "1 fitted, 3 failed" in out
    assert all(text in err for text in ("give -r 1 or less", "is empty", "no such file"))
    statuses = ["done", "failed", "failed", "failed"]
    assert [one["status"] for one in summary(line, 1)["maps"]] == statuses
    assert list(pd.read_csv("rows.csv").status) == statuses
    assert "give -r 1 or less" in str(xr.open_zarr("lot.zarr").reason.sel(map="few.csv").values)


def test_a_file_with_other_dimensions_fails_alone():
    write_samples("solid.csv", values=X, coordinates=[X, Y, X * Y])
    maps = summary("solid.csv lot.csv -r 1 --order noll --grid 2 --output grid.csv", 1)["maps"]
    assert [one["status"] for one in maps] == ["failed", "done", "done", "done"]
    assert "3 coordinates where other maps have 2" in maps[0]["reason"]


def test_the_catalog_lists_a_store_of_maps(capsys):
    fit(f"{LOT} -r 1 --store lot.zarr")
    assert main(["catalog", "."]) == 0
    assert capsys.readouterr().out.splitlines()[-1].split()[:3] == ["./lot.zarr", "map=3", "3"]


def test_values_at_sites_and_the_picture_hold_every_map():
    Path("sites.csv").write_text("site,x (m),y (m)\nedge,0.075,0\n")
    fit(f"{LOT} --at sites.csv --output out.csv --plot lot.svg")
    row = pd.read_csv("out.csv").iloc[0]
    assert (row["site"], row["A (nm)"], row["C (nm)"]) == ("edge", *map(pytest.approx, (102, 106)))
    assert "mean 103" in Path("lot.svg").read_text()


def test_maps_on_other_sites_are_said_not_to_compare():
    write_samples("a.csv", X, Y, X)
    write_samples("b.csv", X / 3.1, Y / 3.1, X)
    assert "give --domain" in summary("a.csv b.csv -r 1")["notes"][0]


@pytest.mark.parametrize(
    ("options", "message"),
    [("--save fit.zarr", "give --store"), ("-m 3 -r 3", "-m 3 is not"), ("--remove x", "'x'")],
)
def test_what_no_map_can_do_is_refused_once(options, message):
    out, err = fit(f"{LOT} {options}", 2)
    assert (out, err.count(message)) == ("", 1)
