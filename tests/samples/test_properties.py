"""Seeded properties of the parsers: any dialect reads back, and no damage gives a crash."""

from contextlib import suppress

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sample_files import CASES, table

from irdata.samples import SampleFileError, read_maps, read_sites

SEEDS = range(25)


class Dialect:
    def __init__(self, rng):
        self.rng = rng
        self.delimiter = rng.choice([",", ";", "\t", " ", "|"])
        self.mark = "." if self.delimiter == "," else rng.choice([".", ","])
        self.missing = rng.choice(["NaN", "-", "n/a", *[""] * (self.delimiter != " ")])

    def row(self, cells):
        return self.delimiter.join(map(self.cell, cells))

    def cell(self, cell):
        if isinstance(cell, str):
            return cell
        return self.missing if np.isnan(cell) else f"{cell:.4f}".replace(".", self.mark)

    def encoded(self, rows):
        end = self.rng.choice(["\n", "\r\n", "\r"])
        return (end.join(rows) + end).encode(self.rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def numbers(rng, *shape):
    return np.round(rng.normal(size=shape) * 10 ** rng.uniform(0, 2), 4)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_lot_reads_back_in_any_dialect(save, seed):
    rng = np.random.default_rng(seed)
    dialect, order = Dialect(rng), rng.permutation(4)
    count, in_blocks = rng.choice([8, 60, 60, 700]), rng.random() < 0.5
    sites, expected, rows = numbers(rng, count, 2), [], ["Report"] * rng.integers(2)
    for k in range(rng.integers(1, 4)):
        values = np.where(rng.random(count) < 0.1, np.nan, numbers(rng, count))
        expected.append(np.column_stack([sites, values]))
        if in_blocks or not k:
            names = np.array(["site" if in_blocks else "wafer", "X", "Y", "oxide"])
            rows += [dialect.row(["Slot", str(k)]), dialect.row(names[order])]
        for n, point in enumerate(expected[-1]):
            cells = [str(n + 1) if in_blocks else f"W{k}", *point]
            rows += [dialect.row([cells[i] for i in order])]
            rows += [rng.choice(["", "# a remark"])] * (rng.random() < 0.02)
        rows += [dialect.row(["Mean", *numbers(rng, 3)])] * rng.integers(2)
    maps = read_maps(save(dialect.encoded(rows)))
    assert_array_equal([table(one) for one in maps], expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_matrix_reads_back_in_any_dialect(save, seed):
    rng = np.random.default_rng(seed)
    dialect, (height, width) = Dialect(rng), rng.integers(12, 40, 2)
    x, y = np.linspace(-1, 1, width).round(4), np.linspace(-1, 1, height).round(4)
    matrix = numbers(rng, height, width)
    matrix[np.hypot(x, y[:, None]) > rng.uniform(0.8, 1.6)] = np.nan
    has_axes = rng.random() < 0.5
    written = np.block([[np.nan, x], [y[:, None], matrix]]) if has_axes else matrix
    rows = ["# a remark"] * rng.integers(2) + [dialect.row(row) for row in written]
    (samples,) = read_maps(save(dialect.encoded(rows)))
    assert_array_equal(samples.values, matrix.ravel())
    assert_array_equal(samples.x[:width], x if has_axes else np.arange(width))


@pytest.mark.parametrize("seed", range(4))
def test_long_files_agree_with_float(save, seed):
    """Past its first lines, a file of plain numbers goes through another parser."""
    rng = np.random.default_rng(seed)
    expected = rng.normal(size=(4000, 3)) * 10.0 ** rng.integers(-8, 8, (4000, 3))
    delimiter, mark = [(",", "."), (";", ","), (" ", ","), ("\t", ".")][seed]
    rows = [delimiter.join(map(repr, row)).replace(".", mark) for row in expected.tolist()]
    assert_array_equal(table(read_maps(save("\n".join(rows)))[0]), expected)
    line = rng.integers(2500, 4000)
    rows[line] = delimiter.join(["1", "2", ["1_0", "1.5", "inf", "1,5"][seed]])
    with pytest.raises(SampleFileError, match=f"line {line + 1}"):
        read_maps(save("\n".join(rows)))


PIECES = [b"", b"\n", b",", b'"', b"#", b"-", b" ", b"e9", b"x,y\n", b"\n\nMean,", b"\xff", b"nan"]


def damaged(rng, content):
    content = bytearray(content[: rng.choice([60, 300, 5000])])
    for _ in range(rng.integers(1, 6)):
        at = rng.integers(len(content) + 1)
        content[at : at + rng.choice([0, 1, 20])] = PIECES[rng.integers(len(PIECES))]
    return bytes(content)


@pytest.mark.parametrize("seed", range(80))
def test_damage_gives_maps_or_a_message(save, seed):
    rng = np.random.default_rng(seed)
    original = rng.choice(sorted([*CASES.glob("*.csv"), *CASES.glob("*.npy")]))
    path = save(damaged(rng, original.read_bytes()))
    with suppress(SampleFileError):
        for one in read_maps(path, layout=rng.choice([None, None, "matrix", "axes"])):
            assert one.x.shape == one.y.shape == one.values.shape
            assert not np.isinf(table(one)).any()
    with suppress(SampleFileError):
        sites = read_sites(path, "mm")
        assert len({column.shape for column in (*sites.coordinates, *sites.columns.values())}) == 1
