import numpy as np
import pytest
from numpy.testing import assert_array_equal

from irdata.samples import read_samples, write_samples

SUFFIXES = [".csv", ".npz", ".nc"]
X, Y, VALUES = np.random.default_rng(0).standard_normal((3, 12)) * [[1e-7], [1e20], [1]]
VALUES[3] = np.nan


@pytest.mark.parametrize("suffix", [*SUFFIXES, ".CSV"])
def test_points_read_back_exactly(suffix, tmp_path):
    write_samples(tmp_path / f"out{suffix}", X, Y, VALUES)
    read = read_samples(tmp_path / f"out{suffix}")
    assert_array_equal([read.x, read.y, read.values], [X, Y, VALUES])
    assert [path.name for path in tmp_path.iterdir()] == [f"out{suffix}"]


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("columns", [3, 4], ids=["square", "oblong"])
def test_a_grid_keeps_each_value_at_its_point(suffix, columns, tmp_path):
    x, y = np.arange(columns), np.arange(3) + 0.5
    write_samples(tmp_path / f"out{suffix}", x, y, x + 10 * y[:, None])
    read = read_samples(tmp_path / f"out{suffix}")
    assert read.values.size == 3 * columns
    assert_array_equal(read.values, read.x + 10 * read.y)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_complex_values_keep_both_parts(suffix, tmp_path):
    path = tmp_path / f"out{suffix}"
    write_samples(path, X, Y, X + 1j * Y)
    if suffix == ".npz":
        assert_array_equal(read_samples(path).values, X + 1j * Y)
    else:
        assert_array_equal(read_samples(path, value="value_real").values, X)
        assert_array_equal(read_samples(path, value="value_imag").values, Y)


def test_a_failed_write_leaves_the_earlier_file(tmp_path, monkeypatch):
    def full(file, *_, **__):
        file.write(b"half")
        raise OSError("No space left on device")

    write_samples(tmp_path / "out.npz", X, Y, VALUES)
    monkeypatch.setattr(np, "save", full)
    with pytest.raises(OSError, match="No space"):
        write_samples(tmp_path / "out.npz", X, Y, X)
    assert_array_equal(read_samples(tmp_path / "out.npz").values, VALUES)
    assert len(list(tmp_path.iterdir())) == 1


def test_a_wrong_suffix_or_shape_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"end it in \.csv, \.npz, \.nc"):
        write_samples(tmp_path / "out.xlsx", X, Y, VALUES)
    with pytest.raises(ValueError, match=r"shapes \(12,\), \(12,\) and \(11,\)"):
        write_samples(tmp_path / "out.csv", X, Y, VALUES[1:])
    assert not list(tmp_path.iterdir())
