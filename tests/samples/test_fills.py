"""Fill values go, with a word, from tables and matrices alike; true values stay."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sample_files import VALUES, X, Y, lines, said

from irdata.samples import SampleFileError, read_maps

AXIS = np.linspace(-1, 1, 40)
U, V = np.meshgrid(AXIS, AXIS)
R = np.hypot(U, V)
SURFACE = 30 * np.sin(3 * U + 0.2) + 20 * V**2 - 5


@pytest.fixture(params=["matrix", "table"])
def read(request, tmp_path):
    def read(matrix, **options):
        table = np.column_stack([U.ravel(), V.ravel(), matrix.ravel()]).astype(matrix.dtype)
        np.save(tmp_path / "map.npy", matrix if request.param == "matrix" else table)
        (samples,) = read_maps(tmp_path / "map.npy", **options)
        return samples

    return read


def kept(samples):
    return ~np.isnan(samples.values).reshape(R.shape)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("fill", [-9999, -999.9, 99999, -32768, 9.9e37, -3.4e38, 1e20, 0])
def test_usual_fills_are_left_out(read, fill, dtype):
    inside = (R < 0.95) & (R > 0.3)
    matrix = np.where(inside, SURFACE, fill).astype(dtype)
    assert_array_equal(kept(samples := read(matrix)), inside)
    assert f"{(~inside).sum()} " in said(samples)
    assert kept(read(matrix, missing="none")).all()


def test_a_fill_inside_the_range_of_the_values(read):
    assert_array_equal(kept(read(np.where(R < 0.9, 1000 * SURFACE, -9999))), R < 0.9)


@pytest.mark.parametrize(
    "matrix",
    [
        np.round(np.sin(np.pi * U) * np.sin(np.pi * V), 9),
        np.round(np.exp(-20 * R**2), 4),
        np.round(SURFACE),
        U**2 - V**2,
        np.clip(np.round(30 * SURFACE), -999, 999),
        10 ** (20 + 11 * U),
    ],
    ids=["clamped", "tails", "rounded", "astigmatism", "clipped", "huge"],
)
def test_true_values_stay(read, matrix):
    assert kept(read(matrix)).all()


def test_zeros_of_rounded_data_stay_inside_the_aperture(read):
    found = kept(read(np.where(R < 0.9, np.round(SURFACE / 2), 0)))
    assert found[R < 0.8].all() and not found[R > 0.95].any()


def test_a_given_mark_replaces_the_guess(read):
    matrix = np.where(R < 0.9, SURFACE, -1.5)
    matrix[20, 20] = -9999
    assert_array_equal(kept(read(matrix, missing="-1.5")), R < 0.9)
    assert kept(read(matrix, missing=[-1.5, -9999])).sum() == (R < 0.9).sum() - 1


def test_words_may_mark_no_data(save):
    (samples,) = read_maps(save("x,y,z\n" + lines(X, Y, VALUES) + "1,2,Fail\n"), missing="FAIL")
    assert_array_equal(samples.values, [*VALUES, np.nan])


def test_zeros_far_from_all_other_values_bring_a_warning(save):
    path = save("x,y,z\n" + lines(X, Y, np.where(np.arange(49) == 7, 0, VALUES)))
    assert "missing=0" in read_maps(path)[0].warnings[0]
    (samples,) = read_maps(path, missing=0)
    assert np.flatnonzero(np.isnan(samples.values)).tolist() == [7]


def test_rows_of_zeros_at_the_end(save):
    (samples,) = read_maps(save("x,y,z\n" + lines(X, Y, VALUES) + "0,0,0\n" * 3000))
    assert_array_equal(samples.values[~np.isnan(samples.values)], VALUES)
    assert said(samples).startswith("3,000 rows of zeros at the end") and "|" not in said(samples)
    assert read_maps(save("x,y,z\n1,2,-3\n2,1,4\n0,0,0\n"))[0].values[-1] == 0


def test_a_mark_in_a_coordinate_takes_its_point_out(save):
    (samples,) = read_maps(save("x,y,z\n" + lines(X, Y, VALUES) + "-9999,3,101\n"))
    assert_array_equal(samples.values, [*VALUES, np.nan])


def test_a_file_of_fills_alone_is_refused(save):
    with pytest.raises(SampleFileError, match=r"49 values of -9999.*missing='none'"):
        read_maps(save("x,y,z\n" + lines(X, Y, -9999)))
