"""Plain matrices, with and without axes, in every format that can hold one."""

import numpy as np
import openpyxl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from sample_files import VALUES, X, Y, lines, said

from irdata.samples import SampleFileError, read_maps, read_samples

AXIS_X, AXIS_Y = np.linspace(-1.5, 1.5, 13), np.linspace(1, -1, 9)
FULL = 5 + AXIS_X + 2 * AXIS_Y[:, None] ** 2 + AXIS_X * AXIS_Y[:, None]
ROUND = np.where(np.hypot(AXIS_X / 1.5, AXIS_Y[:, None]) <= 1, FULL, np.nan)


def with_axes(matrix, corner=np.nan):
    return np.block([[corner, AXIS_X], [AXIS_Y[:, None], matrix]])


def text(matrix, delimiter=",", missing="nan"):
    return lines(*matrix.T, delimiter=delimiter).replace("nan", missing)


def write(folder, kind, matrix):
    path = folder / f"map.{kind}"
    if kind == "xlsx":
        book = openpyxl.Workbook()
        for (i, j), number in np.ndenumerate(matrix):
            book.active.cell(i + 3, j + 2, None if np.isnan(number) else number)
        book.active["A1"] = "Heights"
        book.save(path)
    elif kind in ("npy", "npz"):
        (np.save if kind == "npy" else np.savez)(path, matrix)
    else:
        marks = {"csv": (",", ""), "txt": (" ", "NaN"), "tsv": ("\t", ""), "dat": (";", "-")}
        content = text(matrix, *marks[kind])
        path.write_text(content.replace(".", ",") if kind == "dat" else content)
    return path


KINDS = ["csv", "txt", "tsv", "dat", "xlsx", "npy", "npz"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("matrix", [FULL, ROUND], ids=["full", "round"])
def test_a_matrix_is_a_map_in_pixels(tmp_path, kind, matrix):
    samples = read_samples(write(tmp_path, kind, matrix))
    assert_allclose(samples.values.reshape(9, 13), matrix)
    assert_array_equal([samples.x, samples.y], np.indices((9, 13))[::-1].reshape(2, -1))
    assert samples.length_unit == "px" and "pixel" in said(samples)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("matrix", "corner"), [(FULL, np.nan), (ROUND, np.nan), (FULL, 0), (ROUND, 13)]
)
def test_axes_along_the_edges_are_found(tmp_path, kind, matrix, corner):
    samples = read_samples(write(tmp_path, kind, with_axes(matrix, corner)))
    assert_allclose(samples.values.reshape(9, 13), matrix)
    assert_allclose(
        [samples.x[:13], samples.y[::13].repeat(2)[:13]], [AXIS_X, AXIS_Y.repeat(2)[:13]]
    )
    assert samples.pixel == pytest.approx((0.25, 0.25))


@pytest.mark.parametrize(
    "content",
    [
        text(with_axes(FULL), missing="y\\x"),
        text(with_axes(FULL), missing="Y/X (mm)"),
        text(with_axes(FULL).T, missing="x\\y"),
        text(with_axes(FULL), " ", ""),
        text(with_axes(FULL), missing="").replace("\n", ",\n") + "," * 14 + "\n",
        "Scan 3\nGain,2\n\n" + text(with_axes(FULL), missing="") + "\nMean,5.8\n",
    ],
    ids=range(6),
)
def test_corners_titles_and_margins(save, content):
    samples = read_samples(save(content))
    assert_allclose(samples.values.reshape(9, 13), FULL)
    assert_allclose(samples.x[:13], AXIS_X)


def test_the_edges_of_a_tilted_plane_are_not_axes(save):
    plane = np.round(3 + 0.37 * AXIS_X + 0.11 * AXIS_Y[:, None], 3)
    assert_array_equal(read_samples(save(text(plane))).values, plane.ravel())


def test_a_row_that_numbers_the_columns_is_left_out(save):
    samples = read_samples(save(text(np.vstack([np.arange(13), FULL]))))
    assert_array_equal(samples.values, FULL.ravel())


def test_lines_above_a_matrix_give_its_pixel_and_unit(save):
    samples = read_samples(save("# Pixel size (um): 2.5\n# Z unit: nm\n" + text(FULL)), flip_y=True)
    assert (samples.pixel, samples.length_unit, samples.value_unit) == ((2.5, 2.5), "µm", "nm")
    assert (samples.y[0], samples.y[-1]) == (20, 0)


def test_matrices_below_each_other_are_maps(save):
    maps = read_maps(save(f"Run 1\n{text(FULL)}\nRun 2\n{text(FULL + 1)}"))
    assert [one.label for one in maps] == ["Run 1", "Run 2"]
    assert_array_equal(maps[1].values, FULL.ravel() + 1)


def test_a_large_round_map_whose_first_rows_are_empty(save):
    axis = np.linspace(-1.6, 1.6, 320)
    matrix = np.where(np.hypot(axis, axis[:, None]) < 1, np.round(2 + axis, 4), np.nan)
    for delimiter, missing in (" ", "nan"), (",", ""):
        samples = read_samples(save(text(matrix, delimiter, missing)))
        assert_array_equal(samples.values, matrix.ravel())


@pytest.mark.parametrize(
    "content",
    [
        lines(X, Y, VALUES, 1),
        lines(X, Y, VALUES, 0.1, 1),
        lines(X, Y, *(VALUES + np.random.default_rng(0).normal(size=(20, 49)))),
        lines(np.arange(49), X, Y, *(VALUES + np.random.default_rng(0).normal(size=(20, 49)))),
    ],
    ids=range(4),
)
def test_a_table_without_names_is_not_taken_for_a_matrix(save, content):
    with pytest.raises(SampleFileError, match=r"options x, y, value.*layout='matrix'"):
        read_maps(save(content))
    assert read_samples(save(content), layout="matrix").values.size == content.count(",") + 49


def test_three_columns_are_a_table_unless_told_otherwise(save):
    path = save(lines(X, Y, VALUES))
    assert "layout" in said(read_samples(path))
    assert read_samples(path, layout="matrix").values.size == 147


@pytest.mark.parametrize("line", [0, 1, 5, 8])
@pytest.mark.parametrize("damage", ["oops,{rest}", "(1.5),{rest}", "{rest}", "1,oops,{rest}"])
def test_a_damaged_row_is_refused(save, line, damage):
    rows = text(FULL).splitlines()
    rows[line] = damage.format(rest=rows[line].split(",", 1)[1])
    with pytest.raises(SampleFileError, match=f"line {line + 1}|starts with 'oops'"):
        read_maps(save("\n".join(rows)))


def test_arrays_of_an_archive_are_chosen_or_listed(tmp_path):
    path = tmp_path / "maps.npz"
    np.savez(path, before=FULL, after=FULL + 1, wavelength=633)
    with pytest.raises(SampleFileError, match=r"before \(9 × 13\), after"):
        read_maps(path)
    assert_array_equal(read_samples(path, array="after").values, FULL.ravel() + 1)
    assert [one.label for one in read_maps(path, array="all")] == ["before", "after"]
    np.savez(path, mask=~np.isnan(ROUND), height=ROUND)
    assert_array_equal(read_samples(path).values, ROUND.ravel())


def test_a_netcdf_map_without_coordinates(tmp_path):
    xr.Dataset({"h": (("x", "y"), FULL.T, {"units": "nm"})}).to_netcdf(tmp_path / "map.nc")
    samples = read_samples(tmp_path / "map.nc")
    assert_array_equal(samples.values, FULL.ravel())
    assert samples.value_unit == "nm"
