"""Workbooks, NumPy files and NetCDF give the points that were saved."""

import zipfile

import netCDF4
import numpy as np
import openpyxl
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from irdata.samples import SampleFileError, errors, read_points, read_samples

AXIS_X, AXIS_Y = np.array([-1.25, 0, 2.0625]), np.array([0.5, 34.6483])
X, Y = np.meshgrid(AXIS_X, AXIS_Y)
Z = np.array([[1.5, 2, np.nan], [4, 5, 6]])
TABLE = np.column_stack([X.ravel(), Y.ravel(), Z.ravel()])
ROWS = [[None if np.isnan(cell) else cell for cell in row] for row in TABLE.tolist()]


def table(path, **options):
    samples = read_samples(path, **options)
    return np.column_stack([samples.x, samples.y, samples.values])


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "map.xlsx")
    return folder / "map.xlsx"


def edit_sheet(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert old in members["xl/worksheets/sheet1.xml"]
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(old, new))


@pytest.mark.parametrize(
    "rows",
    [
        ROWS,
        [[None, *row] for row in ROWS],
        [["Scan", 7], [], [None, "X (mm)", "Y (mm)", "oxide"], *([None, *row] for row in ROWS)],
        [["x", "y", "z"], [*ROWS[0], None, "a note"], *ROWS[1:]],
        [["x", "y", "z"], *([str(c or 0).replace(".", ",") for c in r[:2]] + r[2:] for r in ROWS)],
    ],
)
def test_a_worksheet_reads_like_text(tmp_path, rows):
    path = workbook(tmp_path, notes=[["Measured on", "Monday"]], data=rows)
    assert_array_equal(table(path), TABLE)
    assert read_samples(path).resolution == 5e-5


def test_several_tables_need_a_sheet(tmp_path):
    path = workbook(tmp_path, first=[[1, 2, 3]], second=ROWS)
    for sheet in None, "third":
        with pytest.raises(SampleFileError, match=r"option sheet.*'first', 'second'"):
            read_samples(path, sheet=sheet)
    for sheet in "Second", 2:
        assert_array_equal(table(path, sheet=sheet), TABLE)


def test_formulas_are_read_by_their_saved_results(tmp_path):
    path = workbook(tmp_path, data=[["x", "y", "z"], [1, 2, 3], [4, 5, "=A3+B3"]])
    with pytest.raises(SampleFileError, match=r"sheet 'data': row 3, column z.*no saved result"):
        read_samples(path)
    with zipfile.ZipFile(path) as archive:
        empty = b"<v />" if b"<v />" in archive.read("xl/worksheets/sheet1.xml") else b"<v></v>"
    edit_sheet(path, empty, b"<v>9</v>")
    assert_array_equal(read_samples(path).values, [3, 9])


def test_a_wrong_declared_range_drops_no_rows(tmp_path):
    path = workbook(tmp_path, data=ROWS)
    edit_sheet(path, b"A1:C6", b"A1:C2")
    assert_array_equal(table(path), TABLE)


@pytest.mark.parametrize("array", [TABLE, TABLE.T, np.rec.fromarrays(TABLE.T[::-1], names="Z,y,x")])
def test_npy_tables(tmp_path, array):
    np.save(tmp_path / "map.npy", array)
    assert_array_equal(table(tmp_path / "map.npy"), TABLE)


@pytest.mark.parametrize(
    "arrays",
    [
        {"table": TABLE},
        {"arr_0": X, "arr_1": Y, "arr_2": Z},
        {"oxide": Z, "Y": Y, "X": X, "wavelength": 633, "notes": {"pickled": True}},
        {"x": AXIS_X, "y": AXIS_Y, "z": Z},
        {"x": AXIS_X, "y": AXIS_Y, "z": Z.T},
        {"x": X[:1], "y": Y[:, :1], "z": Z},
        {"points": TABLE[:, :2], "values": TABLE[:, 2]},
    ],
)
def test_npz_tables_and_maps(tmp_path, arrays):
    np.savez(tmp_path / "map.npz", **arrays)
    assert_array_equal(table(tmp_path / "map.npz"), TABLE)
    assert_array_equal(read_points(tmp_path / "map.npz"), TABLE.T[:2])


def test_a_square_map_has_y_down_its_rows(tmp_path):
    np.savez(tmp_path / "map.npz", x=[1, 2], y=[10, 20], z=[[11, 12], [21, 22]])
    x, y, z = table(tmp_path / "map.npz").T
    assert_array_equal(z, x + y)


def test_values_may_be_complex(tmp_path):
    np.save(tmp_path / "map.npy", [[1, 2, 3j], [4, 5, 6 + 1j]])
    samples = read_samples(tmp_path / "map.npy")
    assert samples.x.dtype == np.float64
    assert_array_equal(samples.values, [3j, 6 + 1j])


@pytest.mark.parametrize(("dtype", "expected"), [("f8", 0), ("f4", 2.0**-25), ("i2", 0.5)])
def test_resolution_follows_the_storage_type(tmp_path, dtype, expected):
    np.save(tmp_path / "map.npy", np.random.default_rng(0).random((50, 3)).astype(dtype))
    assert read_samples(tmp_path / "map.npy").resolution == expected


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"x": X, "y": Y, "z": Z.astype(object)}, "pickled"),
        ({"table": TABLE.astype(object)}, "pickled"),
        ({"x": X, "y": Y, "z": Z.T}, "shapes do not agree"),
        ({"x": X * 1j, "y": Y, "z": Z}, "complex"),
        ({"x": X, "y": Y, "z": Z + np.inf}, "entry 1 of 'z' is inf"),
        ({"z": AXIS_X}, "not a table"),
    ],
)
def test_unusable_arrays_are_refused(tmp_path, arrays, message):
    np.savez(tmp_path / "map.npz", **arrays)
    with pytest.raises(SampleFileError, match=message):
        read_samples(tmp_path / "map.npz")


GRID = xr.Dataset({"oxide": (("y", "x"), Z)}, {"x": AXIS_X, "y": AXIS_Y})


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize(
    "dataset",
    [
        GRID,
        GRID.transpose("x", "y"),
        GRID.expand_dims(z=[1.0]).assign(wavelength=633.0),
        xr.Dataset({"oxide": (("i", "j"), Z)}, {"x": (("j", "i"), X.T), "y": (("i", "j"), Y)}),
        xr.Dataset({n: ("k", c) for n, c in zip("xya", TABLE.T, strict=True)}, {"k": range(6)}),
    ],
)
def test_netcdf_tables_and_grids(tmp_path, dataset, kind):
    dataset.to_netcdf(tmp_path / "map.nc", format=kind, engine="netcdf4")
    assert_array_equal(table(tmp_path / "map.nc"), TABLE)


def test_netcdf_packing_and_fill_values_are_undone(tmp_path):
    packing = {"dtype": "int16", "scale_factor": 0.5, "_FillValue": -99}
    GRID.to_netcdf(tmp_path / "map.nc", encoding={"oxide": packing})
    assert_array_equal(table(tmp_path / "map.nc"), TABLE)


def test_a_stack_of_maps_is_refused(tmp_path):
    GRID.expand_dims(time=2).to_netcdf(tmp_path / "map.nc")
    with pytest.raises(SampleFileError, match="'time': 2"):
        read_samples(tmp_path / "map.nc")


@pytest.mark.parametrize("name", ["map.xlsx", "map.npy", "map.npz", "map.nc", "classic.nc"])
def test_damaged_files_are_refused(tmp_path, name):
    workbook(tmp_path, data=ROWS)
    np.save(tmp_path / "map.npy", TABLE)
    np.savez(tmp_path / "map.npz", TABLE)
    GRID.to_netcdf(tmp_path / "map.nc")
    GRID.to_netcdf(tmp_path / "classic.nc", format="NETCDF3_CLASSIC")
    path = tmp_path / name
    for content in path.read_bytes()[:-12], b"something else":
        path.write_bytes(content)
        with pytest.raises(SampleFileError, match=f"{name}: it is damaged"):
            read_samples(path)


def test_declared_sizes_are_refused_before_allocating(tmp_path, monkeypatch):
    with (tmp_path / "map.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**12, 3)}
        np.lib.format.write_array_header_1_0(file, header)
    with zipfile.ZipFile(tmp_path / "map.npz", "w") as archive:
        archive.write(tmp_path / "map.npy", "table.npy")
    with netCDF4.Dataset(tmp_path / "map.nc", "w") as dataset:
        for name in "xy":
            dataset.createDimension(name, 10**6)
            dataset.createVariable(name, "f8", (name,))
        dataset.createVariable("z", "f8", ("y", "x"), chunksizes=(10, 10))
    path = workbook(tmp_path, data=ROWS * 200)
    monkeypatch.setattr(errors, "MAX_BYTES", 2 * path.stat().st_size)
    for name in "map.npy", "map.npz", "map.nc", "map.xlsx":
        with pytest.raises(SampleFileError, match="past the limit"):
            read_samples(tmp_path / name)
