"""Files as instruments and people write them, from the command line to the right numbers."""

import io
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fit_command import coefficients, fit, said, summary
from numpy.testing import assert_allclose

import irdata as ir

TESTS = Path(__file__).parents[1]
CASES = TESTS / "samples" / "cases"
DATA = TESTS.parents[1] / "shared" / "data"
PLAIN = pytest.approx(101.08, abs=0.01)


@pytest.fixture
def cases(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(CASES, tmp_path / "cases"))


@pytest.fixture
def data(monkeypatch):
    if not DATA.is_dir():
        pytest.skip("the measured maps are not part of the project")
    monkeypatch.chdir(DATA)


@pytest.mark.parametrize(
    ("name", "word"),
    [
        ("plain.csv", ""),
        ("footer_site_full.csv", "Mean"),
        ("footer_text.csv", "left out"),
        ("polar.csv", ""),
        ("units_mixed.csv", "converted"),
        ("head_diex.csv", ""),
        ("plain.csv.gz", ""),
        ("long_header.nc", ""),
        ("-", ""),
    ],
)
def test_the_wafer_is_the_same_however_it_is_written(name, word, cases, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(Path("plain.csv").read_bytes())))
    found = summary(name)
    assert (found["n_points"], found["mean"], found["domain"]["shape"]) == (49, PLAIN, "disk")
    assert word in said(found)


@pytest.mark.parametrize("option", ["", "--by wafer"])
def test_wafers_with_an_id_are_not_pooled(option, cases):
    means = [one["mean"] for one in summary(f"wafers_text_id.csv {option}")["maps"]]
    assert_allclose(means, [101.08, 106.08, 111.08], atol=0.01)


@pytest.mark.parametrize(
    ("name", "used", "word"), [("sentinel", 47, "-9999"), ("dash_missing", 48, "")]
)
def test_cells_without_data_are_left_out(name, used, word, cases):
    found = summary(f"{name}.csv")
    assert (found["n_points"], found["n_missing"], found["mean"]) == (used, 49 - used, PLAIN)
    assert word in said(found)


def test_sites_are_converted_and_keep_their_other_columns(cases):
    assert "µm" in said(summary("plain_mm.csv --at at_um.csv --output out.csv"))
    values = pd.read_csv("out.csv", index_col="site").iloc[:, 2]
    assert_allclose(values[["A", "B"]], [101.25, 100.0], atol=0.05)


def test_a_column_that_is_left_is_named(cases):
    assert "Rs" in fit("multi_z_stage.csv")[1]
    assert summary("multi_z_stage.csv --value Rs")["mean"] == PLAIN


def test_formulas_that_were_never_calculated_are_refused(cases):
    assert "calculated" in fit("uncalculated.xlsx", 2)[1]


@pytest.mark.parametrize("name", ["matrix_nan.csv", "matrix_nan.npy"])
def test_a_matrix_is_a_map_in_pixels(name, cases):
    found, matrix = summary(name), np.load("matrix_nan.npy")
    assert (found["n_points"], found["units"]["length"]) == (np.isfinite(matrix).sum(), "px")
    assert_allclose(found["rms"], np.nanstd(matrix), rtol=1e-3)


def test_a_matrix_with_axes_has_its_coordinates(cases):
    fit("matrix_axes.csv --save fit.zarr")
    x, y = ir.Disk(0.9).sample(50)
    assert_allclose(ir.load_fit("fit.zarr")(x, y), 5 + x + 2 * y**2, atol=1e-3)


def test_a_full_grid_is_a_rectangle(cases):
    found = summary("rect_grid.csv")
    assert (found["domain"]["shape"], found["mean"]) == ("rectangle", pytest.approx(5.7, abs=0.06))


def test_a_domain_that_is_too_large_is_warned_of(cases):
    found = summary("plain.csv --domain disk:radius=300")
    assert 0.2 < found["coverage"] < 0.4
    assert re.search(r"cover.*%|%.*cover", " ".join(found["warnings"]))


# These figures are of the data, whatever the degree.
@pytest.mark.parametrize(
    ("name", "points", "rms", "pv", "unit"),
    [
        ("zygo_round.dat", 136_359, 44.591, 330.70, "nm"),
        ("zygo_rectangle.dat", 307_200, 75.288, 1363.06, "nm"),
        ("codev.int", 51_431, 10.883, 54.545, "nm"),
        ("keck.fits", 3688, 94.743, 645.55, None),
        ("zemax_map.txt", 140_124, 0.2036, 1.2821, "waves"),
    ],
)
def test_an_instruments_map_has_its_known_rms_and_pv(name, points, rms, pv, unit, data):
    found = summary(f"{name} -r 1")
    assert (found["n_points"], found["units"]["value"]) == (points, unit)
    assert_allclose([found["rms"], found["pv"]], [rms, pv], rtol=2.5e-4)


def test_the_segmented_pupil_has_the_mean_of_its_pixels(data):
    found = summary("keck.fits -r 1")
    assert_allclose([found["data_mean"], found["mean"]], -5.682, atol=0.05)


def test_a_small_matrix_with_its_size_in_comments_is_read_whole(data):
    assert summary("gwyddion.txt")["n_points"] == 12


def test_37_noll_terms_are_those_of_zemax(data):
    text = Path("zemax_terms.txt").read_bytes().replace(b"\0", b"").decode("latin-1")
    known = {int(j): float(c) for j, c in re.findall(r"^Z\s+(\d+)\s+(\S+)", text, re.MULTILINE)}
    found = summary("zemax_map.txt --terms 37 --order noll --domain disk:radius=1")
    ours = coefficients(found)
    # The central pixel is obscured too: to count its zero would shift the terms by 1e-5.
    assert_allclose([ours[j] for j in range(4, 38)], [known[j] for j in range(4, 38)], atol=1e-6)
    assert_allclose(found["residual_rms"], 0.0085862, atol=1e-6)


@pytest.mark.parametrize(("name", "radius", "option"), [("wafer", 147, ""), ("zygo", 20, "-r 8")])
def test_the_round_tables_are_recognised_as_disks(name, radius, option, data):
    found = summary(f"{name}_disk.csv {option}")
    domain = found["domain"]
    assert_allclose([domain["radius"], *domain["center"]], [radius, 0, 0], atol=0.01)
    assert found["validation_rms"] < 0.6 * found["spread"]


@pytest.mark.slow
def test_a_robust_fit_spans_a_dropout_at_the_height_of_its_rim(data, tmp_path):
    fit(f"zygo_disk.csv --robust --save {tmp_path}/fit.zarr")
    assert_allclose(ir.load_fit(tmp_path / "fit.zarr")(-10, -11), -15, atol=4)


def test_three_rings_carry_degree_7_only_with_smoothing(data):
    assert "cannot carry -r 7" in fit("wafer_disk.csv -r 7 -m none")[1]
    assert_allclose(summary("wafer_disk.csv -r 7 --smoothing auto")["mean"], 9.75, atol=0.1)


@pytest.mark.parametrize(("name", "count", "sites"), [("kla", 25, 49), ("wide", 10, 55)])
def test_a_lot_gives_a_fit_for_each_wafer_on_one_domain(name, count, sites, data):
    maps = summary(f"wafers_{name}.csv -r 2")["maps"]
    assert [one["n_points"] for one in maps] == [sites] * count
    assert len({one["label"] for one in maps}) == count
    assert len({one["domain_option"] for one in maps}) == 1
    if name == "kla":
        assert_allclose(maps[0]["data_mean"], 9.7878, atol=5e-5)


def test_the_facets_slopes_are_fitted(data):
    found, table = summary("facet_slopes.csv -r 8"), pd.read_csv("facet_slopes.csv")
    assert found["n_points"] == 7105
    assert found["slope_residual_rms"] < 0.2 * table.dzdx.std()
    assert abs(found["mean"]) < 1e-9 * found["fit_pv"]
