"""What readers get from the service, against the stores on the disk."""

import io
import json
import shutil
from urllib.parse import quote

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from serving import fetch, served
from sweeping import assert_kept_bit_for_bit, files_of, read

import irdata as ir
from irdata.cli import main

ODD = "deep er/b #1 é%.zarr"
CELLS = f"/api/stores/{quote(ODD)}/cells"
NUMBERS = ("rmse", "coefficients")


def names(url, query=""):
    return [store["name"] for store in json.loads(fetch(url, f"/api/stores{query}").body)["stores"]]


def number(text):
    return float(text or "nan")


def rows(url, path):
    reply = fetch(url, path)
    assert reply.status == 200, reply.body
    return pd.read_csv(io.BytesIO(reply.body), converters=dict.fromkeys(NUMBERS, number))


def test_every_link_of_the_catalog_answers_and_nothing_is_written(results, url):
    before = files_of(results)
    stores = json.loads(fetch(url, "/api/stores").body)["stores"]
    assert [store["name"] for store in stores] == ["a.zarr", ODD]
    assert stores[0]["counts"] == {"pending": 0, "done": 6, "skipped": 2, "failed": 0}
    for link in stores[1]["links"].values():
        assert fetch(url, f"/{link}").status == 200
    for method in "PUT", "POST", "DELETE", "PATCH":
        assert fetch(url, "/stores/a.zarr/zarr.json", method).status == 405
    assert files_of(results) == before


@pytest.mark.parametrize(
    ("search", "found"),
    [("ANNULUS", ["a.zarr"]), ("exp(-x * y) pupil", [ODD]), ("seed", [ODD]), ("ring pupil", [])],
)
def test_a_search_needs_each_of_its_words(url, search, found):
    assert names(url, f"?q={quote(search)}") == found


def test_zarr_readers_get_the_store(results, url):
    address, local = f"{url}/stores/{quote(ODD)}", read(results / ODD)
    xr.testing.assert_identical(read(address), local)
    assert_kept_bit_for_bit(local, ir.open_store(f"{address}/").compute(scheduler="sync"))
    xr.testing.assert_identical(xr.open_zarr(address, chunks=None, consolidated=False), local)
    whole, head = (fetch(url, "/stores/a.zarr/zarr.json", method) for method in ("GET", "HEAD"))
    assert (head.body, int(head.headers["Content-Length"])) == (b"", len(whole.body))


@pytest.mark.parametrize("command", [["status", "--json"], ["table", "--kind", "best"]])
def test_commands_print_for_a_url_what_they_print_for_a_path(results, url, capsys, command):
    printed = [
        (main([*command, store]), capsys.readouterr().out)
        for store in (str(results / ODD), f"{url}/stores/{quote(ODD)}")
    ]
    assert printed[0] == printed[1]
    assert "pupil, wide" in printed[0][1]


def test_the_catalog_command_takes_the_url_of_the_server_a_folder_or_a_store(url, capsys):
    both = [f"{url}/stores/a.zarr", f"{url}/stores/{quote(ODD)}"]
    assert main(["catalog", url, "--json"]) == 0
    assert [store["store"] for store in json.loads(capsys.readouterr().out)["stores"]] == both
    assert ir.find_stores(f"{url}/api/stores", domain="annulus") == both[:1]
    assert ir.find_stores(f"{url}/stores/deep%20er/") == both[1:]
    assert ir.find_stores(both[0]) == both[:1]
    for wrong in ["catalog", url, "--intake"], ["status", f"{url}/stores/absent.zarr"]:
        assert main(wrong) == 2
    with pytest.raises(ir.StoreError):
        ir.find_stores(f"{url}/stores/absent")


def test_the_three_formats_hold_the_selected_cells(results, url, tmp_path):
    query = "?domain=pupil,+wide&m=none&r=4,8&seed=7&space=polynomial"
    wanted = read(results / ODD).sel(m=[-1], seed=[7])
    table = rows(url, f"{CELLS}.csv{query}")
    np.testing.assert_array_equal(table.rmse, wanted.rmse.values.ravel())
    assert table.function[0] == "'=f"
    assert table.status.tolist() == ["done", "done", "failed", "failed"]

    cells = json.loads(fetch(url, f"{CELLS}.json{query}").body, parse_constant=pytest.fail)["cells"]
    assert [cell["rmse"] for cell in cells] == [*table.rmse[:2], None, None]
    assert (cells[0]["function"], cells[0]["seed"], cells[0]["reason"]) == ("=f", 7, "")

    (tmp_path / "cells.nc").write_bytes(fetch(url, f"{CELLS}.nc{query}").body)
    with xr.open_dataset(tmp_path / "cells.nc") as again:
        assert again.sizes == wanted.sizes
        assert_kept_bit_for_bit(wanted, again)


def test_a_table_gives_coefficients_when_asked(results, url):
    table = rows(url, "/api/stores/a.zarr/cells.csv?function=g&m=2&r=8&variable=coefficients")
    wanted = read(results / "a.zarr").coefficients.sel(domain="ring", function="g", m=2, r=8)
    np.testing.assert_array_equal(table.coefficients, wanted)
    np.testing.assert_array_equal(table.n, wanted.n)
    assert "rmse" not in table


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("a.zarr/cells.csv?r=5", 400, "r='5' is not in the store; choose from 4, 8"),
        ("a.zarr/cells.csv?r=4,x", 400, "r='x'"),
        ("a.zarr/cells.csv?r=", 400, "r=''"),
        ("a.zarr/cells.nc?seed=1", 400, "seed='1'"),
        ("a.zarr/cells.json?colour=red", 400, "'colour' is no dimension"),
        ("a.zarr/cells.csv?variable=rms%0A%3C", 400, "choose from"),
        ("a.zarr/cells.xls", 404, "cells.csv"),
        ("absent/cells.csv", 404, "no store 'absent'"),
        ("deep%20er", 404, "no store"),
    ],
)
def test_a_wrong_request_is_told_why(url, path, status, cause):
    reply = fetch(url, f"/api/stores/{path}")
    assert reply.status == status
    assert cause in json.loads(reply.body)["error"]


def test_a_selection_past_the_limit_is_refused_with_the_limit(results):
    with served(results, limit=100) as url:
        assert b"100 values" in fetch(url, "/").body
        for ending in "csv", "json", "nc":
            reply = fetch(url, f"/api/stores/a.zarr/cells.{ending}")
            assert (reply.status, b"the limit is 100;" in reply.body) == (413, True)
        assert len(rows(url, "/api/stores/a.zarr/cells.csv?variable=rmse&r=8")) == 4


def test_stores_appear_and_a_damaged_one_hides_no_other(own):
    folder, url = own
    assert names(url) == ["a.zarr"]
    for name in "new/b", "bad":
        shutil.copytree(folder / "a.zarr", folder / name)
    for file in files_of(folder / "bad" / "status"):
        file.write_text("damage")
    catalog = json.loads(fetch(url, "/api/stores").body)
    assert [store["name"] for store in catalog["stores"]] == ["a.zarr", "new/b"]
    assert [store["name"] for store in catalog["unreadable"]] == ["bad"]
    assert fetch(url, "/api/stores/bad/cells.csv").status == 500


def test_a_saved_fit_loads_from_its_url(own):
    folder, url = own
    x, y = ir.Disk().sample(100, 0)
    ir.save_fit(ir.fit(ir.Disk(), x, y, x * y, m=1, r=3), folder / "fit.zarr")
    assert ir.load_fit(f"{url}/stores/fit.zarr")(0.5, 0.5) == pytest.approx(0.25)
    assert names(url) == ["a.zarr"]
