"""Readers beside a sweep that extends its store get right values, or an error."""

import collections
import io
import json
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import aiohttp
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from scratch_clusters import wait_until
from serving import fetch
from sweeping import DONE, PENDING, SMALL, read, run

import irdata as ir

READERS = 20
CELL = ["domain", "function", "m", "r"]


def test_a_reader_of_an_earlier_layout_gets_an_error_and_never_blanks(own, client):
    folder, url = own
    earlier = xr.open_zarr(f"{url}/stores/a.zarr", chunks=None)
    rmse = read(folder / "a.zarr").rmse.values
    run({**SMALL, "r": [3, 4, 8]}, folder / "a.zarr", client)
    try:
        np.testing.assert_array_equal(earlier.rmse.values, rmse)
    except aiohttp.ClientResponseError as error:
        assert (error.status, "open it again" in error.message) == (410, True)

    later = xr.open_zarr(f"{url}/stores/a.zarr", chunks=None)
    assert later.r.values.tolist() == [3, 4, 8]
    shutil.rmtree(folder / "a.zarr")
    with pytest.raises(aiohttp.ClientResponseError, match="410"):
        later.rmse.load()


def test_a_cell_whose_status_is_not_yet_written_has_no_values(own):
    folder, url = own
    zarr.open_group(folder / "a.zarr")["status"][0, 0, 0, 0] = PENDING
    first, second, *_ = json.loads(fetch(url, "/api/stores/a.zarr/cells.json").body)["cells"]
    assert (first["status"], first["rmse"], first["integral"]) == ("pending", None, None)
    assert second["rmse"] == read(folder / "a.zarr").rmse.values.ravel()[1]


def through_zarr(url):
    try:
        dataset = xr.open_zarr(f"{url}/stores/a.zarr", chunks=None)
        status = dataset.status.load()  # first, since it vouches for the others
        cells = dataset[["rmse", "integral"]].load().assign(status=status)
    except aiohttp.ClientResponseError as error:
        assert error.status == 410
        return None
    return cells.to_dataframe(CELL).reset_index()


def selected(url, ending):
    reply = fetch(url, f"/api/stores/a.zarr/cells.{ending}?variable=rmse,integral")
    assert reply.status == 200, reply.body
    return reply.body


def through_csv(url):
    exact = dict.fromkeys(["rmse", "integral"], lambda text: float(text or "nan"))
    return pd.read_csv(io.BytesIO(selected(url, "csv")), converters=exact)


def through_json(url):
    return pd.DataFrame(json.loads(selected(url, "json"))["cells"])


def through_netcdf(url):
    return selected(url, "nc")  # opened later, since the library is not safe in threads


@pytest.mark.slow
@pytest.mark.parametrize(("extensions", "pause"), [(6, 0.2)])
def test_twenty_readers_beside_a_growing_store_get_no_wrong_value(own, client, extensions, pause):
    folder, url = own
    ways = [through_zarr, through_csv, through_json, through_netcdf] * (READERS // 4)
    replies, ended = [], threading.Event()

    def keep_reading(way):
        while True:
            is_last = ended.is_set()
            replies.append((way, way(url)))
            if is_last:
                return
            ended.wait(pause)

    spec = SMALL
    with ThreadPoolExecutor(READERS) as pool:
        readers = [pool.submit(keep_reading, way) for way in ways]
        try:
            wait_until(lambda: replies)
            for step in range(extensions):  # labels come in between, so that the cells move
                axis = "rm"[step % 2]
                label = min(set(range(3 * (axis == "r"), 20)) - set(spec[axis]))
                spec = {**spec, axis: sorted([*spec[axis], label])}
                ir.run(spec, folder / "a.zarr", client, progress=False, page=False)
        finally:
            ended.set()
    for reader in readers:
        reader.result()

    truth = read(folder / "a.zarr")[["rmse", "integral", "status"]].to_dataframe(CELL)
    sizes = collections.defaultdict(set)
    for way, cells in replies:
        if isinstance(cells, bytes):
            (folder / "reply.nc").write_bytes(cells)
            cells = xr.load_dataset(folder / "reply.nc").to_dataframe(CELL).reset_index()
        if cells is None:
            continue
        sizes[way].add(len(cells))
        cells = cells.set_index(CELL)
        is_done, right = cells.status.isin([DONE, "done"]), truth.loc[cells.index]
        assert is_done.sum() >= 6
        for name in "rmse", "integral":
            known = is_done | cells[name].notna()
            np.testing.assert_array_equal(cells[name][known], right[name][known])
    assert [max(sizes[way]) for way in ways] == [len(truth)] * READERS
    assert len(set.union(*sizes.values())) > 1
