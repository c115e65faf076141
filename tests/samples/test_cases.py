"""The files in cases/, and the measured tables in ../shared/data, give their right values."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sample_files import CASES, PLAIN, VALUES, said, table

from irdata.samples import SampleFileError, read_maps, read_samples, read_sites

DATA = Path(__file__).parents[3] / "shared" / "data"
measured = pytest.mark.skipif(not DATA.is_dir(), reason="the measured files are absent")


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("plain.csv", ""),
        ("plain.csv.gz", ""),
        ("long_header.nc", ""),
        ("footer_site_full.csv", "2 rows were left out"),
        ("footer_text.csv", "'Mean' (line 52)"),
        ("head_diex.csv", "'Die X', 'Die Y'"),
        ("polar.csv", "polar coordinates in degrees"),
        ("units_mixed.csv", "from µm to mm"),
    ],
)
def test_reads_as_the_plain_file(name, note):
    (samples,) = read_maps(CASES / name)
    assert_allclose(table(samples), PLAIN, rtol=0, atol=6e-4)
    assert note in said(samples) and bool(note) == bool(said(samples))


@pytest.mark.parametrize("by", [None, "wafer", 1])
def test_wafers_with_an_id_are_separate_maps(by):
    maps = read_maps(CASES / "wafers_text_id.csv", by=by)
    assert [one.label for one in maps] == ["W00", "W01", "W02"]
    assert_allclose([one.values for one in maps], VALUES + np.c_[[0, 5, 10]])


@pytest.mark.parametrize(("name", "rows"), [("sentinel.csv", [5, 30]), ("dash_missing.csv", [3])])
def test_marks_are_missing(name, rows):
    expected = VALUES.copy()
    expected[rows] = np.nan
    assert_array_equal(read_samples(CASES / name).values, expected)


def test_sites_are_converted_and_keep_their_columns():
    sites = read_sites(CASES / "at_um.csv", read_samples(CASES / "plain_mm.csv").length_unit)
    assert_array_equal(sites.coordinates, [[50, 0.1], [0, 0.1]])
    assert sites.coordinate_names == ("x (mm)", "y (mm)")
    assert sites.columns["site"].tolist() == ["A", "B"]
    assert sites.columns["x (um)"].tolist() == [50000, 100]


def test_a_stage_height_does_not_hide_the_measurement():
    (samples,) = read_maps(CASES / "multi_z_stage.csv")
    assert "'Rs (ohm/sq)' left out" in samples.warnings[0]
    chosen = read_samples(CASES / "multi_z_stage.csv", value="rs")
    assert_array_equal(table(chosen), PLAIN)
    assert chosen.value_unit == "ohm/sq"


def test_uncalculated_formulas_are_refused():
    with pytest.raises(SampleFileError, match=r"row 2, column z.*never calculated"):
        read_maps(CASES / "uncalculated.xlsx")


@pytest.mark.parametrize("name", ["matrix_nan.csv", "matrix_nan.npy", "matrix_axes.csv"])
def test_matrices_are_maps(name):
    has_axes = "axes" in name
    samples = read_samples(CASES / name, pixel=None if has_axes else 0.1)
    x, y, values = table(samples)[~np.isnan(samples.values)].T
    x, y = (x, y) if has_axes else (x - 1, y - 1)
    assert values.size == 317
    assert_allclose(values, 5 + x + 2 * y**2)
    assert samples.pixel == pytest.approx((0.1, 0.1))


def test_a_grid_of_one_decimal_is_not_taken_for_whole_numbers():
    samples = read_samples(CASES / "rect_grid.csv")
    assert (samples.x.size, samples.resolution) == (441, 0.05)


@measured
def test_a_kla_export_has_a_map_for_each_wafer():
    maps = read_maps(DATA / "wafers_kla.csv")
    assert [one.label for one in maps] == [f"Slot{n:02}" for n in range(1, 26)]
    text = (DATA / "wafers_kla.csv").read_text().splitlines()
    means = [float(line.split(",")[1]) for line in text if line.startswith("MEAN")]
    assert_allclose([one.values.mean() for one in maps], means, atol=1e-4)
    assert_array_equal(table(maps[0]), table(read_samples(DATA / "wafer_disk.csv")))


@measured
@pytest.mark.parametrize(
    ("name", "count"), [("wafers_wide.csv", 10), ("zygo_disk.csv", 1), ("facet_slopes.csv", 1)]
)
def test_measured_tables_are_read_whole(name, count):
    maps = read_maps(DATA / name)
    fields = maps[0].slopes or [one.values for one in maps]
    assert len(maps) == count
    expected = np.loadtxt(DATA / name, delimiter=",", skiprows=1)
    assert_array_equal(np.column_stack([maps[0].x, maps[0].y, *fields]), expected)


@measured
def test_a_narrow_matrix_with_its_size_in_comments():
    samples = read_samples(DATA / "gwyddion.txt")
    assert samples.values.tolist() == [1, 1.5, 3, -2, -3, -6, 0, 0, 0, 9, 9, 9]
    assert samples.pixel == pytest.approx((12.34 / 3, 5.6789 / 4))
