"""Several maps in one file come apart, and are never pooled in silence."""

import numpy as np
import openpyxl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from sample_files import VALUES, X, Y, lines, said

from irdata.samples import SampleFileError, read_maps, read_samples

BLOCKS = [lines(X, Y, VALUES + k) for k in range(3)]
NUMBERED = ["block 1", "block 2", "block 3"]


def check(maps, labels):
    assert [one.label for one in maps] == labels
    for k, one in enumerate(maps):
        assert_allclose([one.x, one.y, one.values], [X, Y, VALUES + k])


def stacked(template):
    return "".join(template.format(n=k + 1, rows=rows) for k, rows in enumerate(BLOCKS))


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        (stacked("x,y,z\n{rows}"), NUMBERED),
        (stacked("Time,10:0{n}\nWafer ID,W{n}\nMean,10{n}\nx,y,z\n{rows}\n"), ["W1", "W2", "W3"]),
        (stacked("x,y,z\nmm,mm,nm\n{rows}Mean,,10{n}\n"), NUMBERED),
        (stacked("# slot: {n}\n# x y z\n{rows}").replace(",", " "), ["1", "2", "3"]),
        ("x,y,z\n" + stacked("Wafer {n}\n{rows}"), ["Wafer 1", "Wafer 2", "Wafer 3"]),
        ("x,y,z\n" + stacked("Wafer {n},,\n{rows}"), ["Wafer 1", "Wafer 2", "Wafer 3"]),
        (stacked("{rows}\n\n"), NUMBERED),
        (f"x,y,z\n{BLOCKS[0]}z;y;x\n".replace(";", ",") + lines(VALUES + 1, Y, X), NUMBERED[:2]),
        (f"{BLOCKS[0]}y,x,z\n" + lines(Y, X, VALUES + 1), NUMBERED[:2]),
        (
            f"Slot 1\nx,y,z\n{BLOCKS[0]}Slot 2\nn,x,y,z\n" + lines("a", X, Y, VALUES + 1),
            ["Slot 1", "Slot 2"],
        ),
    ],
    ids=range(10),
)
def test_blocks_are_maps(save, content, labels):
    check(read_maps(save(content)), labels)


def test_each_block_has_its_own_units(save):
    first, second = read_maps(save(f"x,y,z\nmm,mm,nm\n{BLOCKS[0]}x,y,z\nmm,mm,um\n{BLOCKS[1]}"))
    assert (first.value_unit, second.value_unit) == ("nm", "µm")
    check([first, second], NUMBERED[:2])


def test_pages_of_one_map_stay_together(save):
    rows = BLOCKS[0].splitlines(keepends=True)
    path = save("".join(f"Page {k}\nx,y,z\n" + "".join(rows[k : k + 20]) for k in (0, 20, 40)))
    check(maps := read_maps(path), [""])
    assert "by='block'" in said(maps[0])
    assert [one.x.size for one in read_maps(path, by="block")] == [20, 20, 9]


@pytest.mark.parametrize(
    ("header", "ids", "labels"),
    [
        ("slot", [[1], [2], [3]], ["1", "2", "3"]),
        ("temperature", [[20], [40], [60]], ["20", "40", "60"]),
        ("tool,piece", [["T", "a"], ["T", "b"], ["U", "c"]], ["a", "b", "c"]),
        ("lot,wafer", [["A", 1], ["A", 2], ["B", 1]], ["A/1", "A/2", "B/1"]),
        ("wafer", [[[name] + [""] * 48] for name in "abc"], ["a", "b", "c"]),
    ],
)
def test_an_id_column_is_found_where_sites_repeat(save, header, ids, labels):
    rows = "".join(lines(*own, X, Y, VALUES + k) for k, own in enumerate(ids))
    check(read_maps(save(f"{header},x,y,z\n{rows}")), labels)


def test_rows_of_several_maps_may_alternate(save):
    rows = lines(
        np.tile(["a", "b"], 49), X.repeat(2), Y.repeat(2), np.c_[VALUES, VALUES + 1].ravel()
    )
    check(read_maps(save("wafer,x,y,z\n" + rows)), ["a", "b"])


def test_pooling_is_asked_for_or_warned_of(save):
    path = save("wafer,x,y,z\n" + lines("a", X, Y, VALUES) + lines("b", X, Y, VALUES))
    with pytest.warns(UserWarning, match=r"'wafer'.*pooled"):
        assert read_samples(path).x.size == 98
    assert not said(read_samples(path, by="none"))
    (moved,) = read_maps(save("wafer,x,y,z\n" + lines("a", X, Y, 1) + lines("b", X + 1e-3, Y, 2)))
    assert "by='wafer'" in moved.warnings[0]
    (bare,) = read_maps(save(stacked("{rows}")))
    assert "repeat a site" in bare.warnings[0]


def test_zones_of_one_map_and_a_site_measured_twice_are_no_lot(save):
    zones = np.where(np.hypot(X, Y) > 100, "edge", "inner")
    (samples,) = read_maps(save("zone,x,y,z\n" + lines(zones, X, Y, VALUES) + "edge,49.0,0.0,1\n"))
    assert samples.x.size == 50 and not said(samples)


def test_columns_of_values_are_maps(save):
    path = save("site,x,y,pre,post,sigma\n" + lines(np.arange(49), X, Y, VALUES, VALUES + 1, 0.1))
    with pytest.raises(SampleFileError, match=r"option value.*or to all"):
        read_maps(path)
    for value in "all", "pre,post", [4, 5]:
        check(read_maps(path, value=value), ["pre", "post"])


def test_a_map_without_data_does_not_cost_the_others(save):
    maps = read_maps(save("x,y,w1,w2,w3\n" + lines(X, Y, VALUES, "", -9999)))
    assert [one.has_values for one in maps] == [True, False, False]


def test_every_sheet_is_a_map(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    for k, title in enumerate("ab"):
        sheet = book.create_sheet(title)
        for row in [["x", "y", "z"], *np.c_[X, Y, VALUES + k].tolist(), [], ["Mean", None, 101.4]]:
            sheet.append(row)
    book.save(tmp_path / "lot.xlsx")
    check(read_maps(tmp_path / "lot.xlsx", sheet="all"), ["a", "b"])


def test_ids_in_binary_files(tmp_path):
    values = np.array([VALUES, VALUES + 1])
    ids = np.repeat(["a", "b"], 49)
    np.savez(tmp_path / "lot.npz", x=np.tile(X, 2), y=np.tile(Y, 2), z=values.ravel(), wafer=ids)
    check(read_maps(tmp_path / "lot.npz"), ["a", "b"])
    coords = {"x": ("site", X), "y": ("site", Y), "slot": [4, 5]}
    xr.Dataset({"oxide": (("slot", "site"), values)}, coords).to_netcdf(tmp_path / "lot.nc")
    check(maps := read_maps(tmp_path / "lot.nc", by="slot"), ["4", "5"])
    assert_array_equal(maps[1].values, values[1])
