import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from approx.reference import DOMAINS, noise, rms
from fit_command import coefficients, facts, fit, summary
from numpy.testing import assert_allclose, assert_array_equal

import irdata as ir
from irdata.cli.fit_flags import in_flags
from irdata.samples import write_samples

ROOT = Path(__file__).parents[2]
RING = ir.Annulus(0.25, 1)
X, Y = RING.sample(400)
FIT = "map.csv --domain annulus:inner=0.25,outer=1"


def surface(x, y):
    return 3 + x * y - 2 * x


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_samples("map.csv", X, Y, surface(X, Y))
    return tmp_path


def test_the_text_has_degrees_errors_integral_mean_and_coefficients():
    text = facts(FIT)
    assert text["degrees"] == "m = none (plain least squares), r = 2"
    assert max(float(text[name].split()[0]) for name in ("residual", "validation")) < 1e-14
    assert_allclose([float(text["integral"]), float(text["mean"])], [3 * RING.area, 3])
    assert text["0"].split()[::2] == ["(0,", "3", "piston"]
    assert not fit(FIT)[1]


def test_json_holds_the_fit_that_python_makes():
    found = summary(f"{FIT} -m 2 -r 5 --space mapped --nodes disk --order Noll")
    p = ir.fit(RING, X, Y, surface(X, Y), 2, 5, "mapped", nodes="disk", validate=True)
    assert {c["index"]: c["value"] for c in found["coefficients"]} == p.labelled("noll")
    assert (found["residual_rms"], found["validation_rms"]) == (p.residual_rms, p.validation_rms)
    assert (found["m"], found["r"], found["estimated"], found["warnings"]) == (2, 5, [], [])


def test_json_keeps_the_released_keys():
    found = summary(f"{FIT} -r 2")
    released = "columns domain domain_option estimated n_points n_missing n_outside space m r"
    released += " spread residual_rms validation_rms condition integral mean order warnings"
    assert {*released.split(), "rms", "pv", "units", "coverage"} < set(found)
    assert {"index", "n", "l", "value"} < set(found["coefficients"][0])


@pytest.mark.parametrize(
    ("header", "written"),
    [("X,Y,z", ""), ("x,y,sag", ",sag"), ("x_mm,y_mm,z_nm", ",x_mm,y_mm,z_nm")],
)
def test_an_output_has_the_usual_columns_and_then_the_files_names(header, written):
    write_table("map.csv", header, X, Y, X)
    fit(f"{FIT} -r 1 --grid 5 --output out.csv")
    assert Path("out.csv").read_text().splitlines()[0] == "x,y,value" + written
    assert_allclose(ir.read_samples("out.csv").values, pd.read_csv("out.csv").value)


def test_json_is_strict_for_complex_and_unknown_numbers():
    np.savez("one.npz", x=[0.5], y=[0.0], value=[1 + 2j])
    found = summary("one.npz --domain disk:radius=1")
    assert found["mean"] == pytest.approx({"real": 1, "imag": 2})
    assert found["validation_rms"] is None


@pytest.mark.parametrize("name", DOMAINS)
def test_an_estimated_domain_is_printed_as_the_option_that_repeats_it(name):
    x, y = DOMAINS[name].sample(2000)
    write_samples("shape.npz", x, y, x)
    found = summary("shape.npz -m none -r 1")
    assert (found["domain"]["shape"], found["estimated"][0]) == (DOMAINS[name].shape, "shape")
    again = summary(f"shape.npz -m none -r 1 --domain {found['domain_option']}")
    assert again == found | {"estimated": []}


def test_a_shape_alone_has_its_sizes_estimated():
    found = summary("map.csv --domain annulus")
    assert found["estimated"] == ["inner", "outer", "center"]
    assert_allclose([found["domain"]["inner"], found["domain"]["outer"]], [0.25, 1], atol=0.02)


def test_columns_and_weights_are_chosen_by_name_or_position():
    values, weights = noise(400), 2 + X
    np.savetxt("wide.txt", np.c_[weights, Y, values, X], header="w north depth east")
    found = summary("wide.txt --domain disk:radius=1 --x east --y 2 --value DEPTH --weight w -r 0")
    assert_allclose(found["mean"], np.average(values, weights=weights))


def test_points_outside_are_refused_or_dropped_and_missing_ones_counted():
    write_samples("map.csv", np.r_[X, 3, 0.5], np.r_[Y, 0, 0], np.r_[surface(X, Y), 99, np.nan])
    assert "1 of 401 points lie outside" in fit(FIT, 2)[1]
    found = summary(f"{FIT} --drop-outside")
    assert (found["n_points"], found["n_missing"], found["n_outside"]) == (400, 1, 1)
    assert_allclose(found["spread"], surface(X, Y).std())


def test_points_that_the_file_rounds_to_outside_are_used():
    x, y = np.round(RING.polar_grid(20), 2)
    write_samples("map.csv", x, y, x)
    assert summary(FIT)["n_points"] == x.size
    assert "lie outside" in fit(f"{FIT} --tolerance 0", 2)[1]


def test_a_doubtful_fit_warns_on_standard_error_and_in_json():
    write_samples("map.csv", X[X < 0], Y[X < 0], noise((X < 0).sum()))
    out, err = fit(f"{FIT} -m none -r 8 --json")
    doubts = json.loads(out)["warnings"]
    assert "cannot carry -r 8" in doubts[0]
    assert err.splitlines() == [f"irdata: warning: {doubt}" for doubt in doubts]


def test_it_saves_draws_and_fills_a_grid():
    fit(f"{FIT} -r 1 --save fit.zarr")
    fit(f"{FIT} --save fit.zarr --grid 9 --output grid.nc --plot fit.png")
    grid = ir.read_samples("grid.nc")
    assert_array_equal(np.unique(grid.x), np.linspace(-1, 1, 9))
    expected = np.where(RING.contains(grid.x, grid.y), surface(grid.x, grid.y), np.nan)
    assert_allclose(grid.values, expected)
    assert_allclose(ir.load_fit("fit.zarr")(grid.x, grid.y), expected)
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")


def test_values_at_other_points_are_nan_outside_with_a_warning():
    Path("sites.csv").write_text("x,y\n0.5,0.5\n0,0\n")
    assert "1 of 2 points of --at" in fit(f"{FIT} --at sites.csv --output out.csv")[1]
    assert_allclose(ir.read_samples("out.csv").values, [2.25, np.nan])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("absent.csv", "absent.csv: there is no such file"),
        ("map.csv --domain star", "choose from disk, ellipse"),
        ("map.csv --domain disk:diameter=2", "choose from radius, center"),
        ("map.csv --domain disk:2", "give NAME=VALUE"),
        ("map.csv --domain disk:radius=1mm", "write it like radius=1.5"),
        ("map.csv --domain disk:radius=1,radius=2", "radius twice"),
        ("map.csv --domain disk:radius=-1", "give a positive one"),
        (f"{FIT} -m 5 -r 5", "-m 5 is not below -r 5"),
        (f"{FIT} -r high", "'high' is no degree"),
        (f"{FIT} -r 1000", "past the limits"),
        (f"{FIT} -r 40", "give -r 26 or less"),
        (f"{FIT} --value depth", "depth"),
        (f"{FIT} --terms 1-x", "names no terms"),
        (f"{FIT} --terms 5 -r 3", "--terms"),
        (f"{FIT} --smoothing -1", "is no strength"),
        (f"{FIT} --remove wobble", "wobble"),
        (f"{FIT} --remove 0 --order noll", "no mode has the index 0"),
        ("map.csv --domain disk:radius=0.5", "--drop-outside"),
        (f"{FIT} --uncertainty", "goes into --output"),
        (f"{FIT} --table map.csv", "would overwrite FILE"),
        (f"{FIT} --table out.xlsx", "end it in .csv"),
        (f"{FIT} --store thesis", "holds no fitted maps"),
        (f"{FIT} --store out.zarr --save out.zarr", "would overwrite --save"),
        (f"{FIT} --map W9", "names no map"),
        (f"{FIT} --grid 9", "add --output"),
        (f"{FIT} --output out.csv", "add --grid"),
        (f"{FIT} --grid 9 --at map.csv --output out.csv", "give one of them"),
        (f"{FIT} --grid 99999 --output out.csv", "past the limits"),
        (f"{FIT} --grid 9 --output out.doc", "end it in .csv"),
        (f"{FIT} --grid 9 --output ./map.csv", "would overwrite FILE"),
        (f"{FIT} --plot out.doc", "is no picture"),
        (f"{FIT} --plot absent/out.png", "there is no folder"),
        (f"{FIT} --save .", "would overwrite FILE"),
        (f"{FIT} --save ''", "--save"),
        ("absent.csv --save thesis", "holds no saved fit"),  # checked before the work starts
        (f"{FIT} --save thesis/text.tex", "not an irdata fit"),
    ],
)
def test_bad_input_exits_with_2_names_the_cause_and_writes_nothing(line, message, folder):
    (folder / "thesis").mkdir()
    (folder / "thesis" / "text.tex").write_text("mine")
    before = {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}
    out, err = fit(line, 2)
    assert message in err
    assert not out
    assert {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")} == before


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("lower m, or use m=None; r=7.", "lower -m, or use -m none; -r 7."),
        ("try robust=True or smoothing=1e-3", "try --robust or --smoothing 1e-3"),
        ("give smoothing=True, space='mapped'", "give --smoothing auto, --space mapped"),
        ("terms holds 0, of the order 'noll'", "--terms holds 0, of --order noll"),
        ("terms=[1, 2] and outside='drop'", "--terms 1,2 and --drop-outside"),
        ("outside Annulus(inner=1.0, outer=2.0)", "outside Annulus(inner=1.0, outer=2.0)"),
    ],
)
def test_messages_name_flags(message, expected):
    assert in_flags(message) == expected


def write_table(name, header, *columns):
    np.savetxt(name, np.column_stack(columns), delimiter=",", header=header, comments="")


DISK = "disk.csv --domain disk:radius=1"
U, V = ir.Disk().sample(500)
DEFOCUS = np.sqrt(3) * (2 * (U**2 + V**2) - 1)


def test_terms_are_a_count_or_a_list_and_equal_a_dense_solve():
    values = 2 + 2 * U + DEFOCUS + U**3 + noise(U.size)
    write_samples("disk.csv", U, V, values)
    design = np.c_[np.ones(U.size), 2 * U, DEFOCUS]
    expected, (squares,), *_ = np.linalg.lstsq(design, values)
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * squares / (U.size - 3))
    found = summary(f"{DISK} --terms 1-2,4 --order noll")
    assert list(coefficients(found)) == [1, 2, 4]
    assert_allclose(list(coefficients(found).values()), expected)
    assert_allclose(list(coefficients(found, "error").values()), errors, rtol=0.01)
    assert coefficients(found, "name")[4] == "defocus"
    last = summary(f"{DISK} --terms 37 --order fringe")["coefficients"][-1]
    assert (last["index"], last["n"], last["l"]) == (37, 12, 0)


def test_peak_scale_gives_the_coefficients_of_the_unnormalised_modes():
    write_samples("disk.csv", U, V, 5 * U + DEFOCUS + 0.01 * noise(U.size))
    rms_1, peak_1 = (summary(f"{DISK} -r 2 --order fringe --scale {s}") for s in ("rms", "peak"))
    assert_allclose([coefficients(peak_1)[j] for j in (2, 4)], [5, np.sqrt(3)], atol=0.01)
    assert_allclose(coefficients(peak_1, "error")[2], 2 * coefficients(rms_1, "error")[2])


@pytest.mark.parametrize("modes", ["piston,tilt,defocus", "1-3 --remove Z4 --order noll"])
def test_rms_and_pv_are_those_of_what_remove_leaves(modes):
    rest = 2 * np.sqrt(6) * U * V
    write_samples("disk.csv", U, V, 7 + 3 * U - V + 4 * DEFOCUS + rest)
    found = summary(f"{DISK} -r 2 --remove {modes} --save fit.zarr")
    assert_allclose([found["rms"], found["pv"]], [rest.std(), np.ptp(rest)])
    assert_allclose([found["fit_rms"], found["fit_pv"]], [1, 2 * np.sqrt(6)], rtol=1e-3)
    assert_allclose(ir.load_fit("fit.zarr")(U, V), rest, atol=1e-12)


def test_a_mode_that_was_not_fitted_is_not_claimed_to_be_removed():
    assert "defocus is not wholly" in fit(f"{FIT} -r 1 --remove tilt,defocus")[1]
    assert not fit(f"{FIT} --remove spherical")[1]


def test_smoothing_with_a_given_degree_must_be_asked_for():
    write_samples("disk.csv", U, V, np.exp(U) + 0.1 * noise(U.size))
    plain, smoothed = summary(f"{DISK} -r 9"), summary(f"{DISK} -r 9 --smoothing auto")
    assert plain["smoothing"] is None
    assert smoothed["validation_rms"] < plain["validation_rms"]
    assert summary(f"{DISK} -r 9 --smoothing 0.5")["smoothing"] == 0.5
    assert summary(f"{DISK} --smoothing none")["smoothing"] is None


def test_robust_lists_the_outliers_worst_first_and_leaves_them_out_of_pv():
    values = U + 0.01 * noise(U.size)
    values[[3, 70, 400]] += [5, -9, np.nan]
    write_samples("disk.csv", U, V, values)
    assert "--robust" in fit(f"{DISK} -r 3")[1]
    found = summary(f"{DISK} -r 3 --robust")
    assert [row["index"] for row in found["outliers"]][:2] == [70, 3]
    assert_allclose([found["outliers"][0][key] for key in "xy"], [U[70], V[70]])
    assert found["pv"] < 2.1
    assert f"{U[70]:.6g}" in fit(f"{DISK} -r 3 --robust")[0].partition("outliers: ")[2]


def test_detail_follows_what_the_polynomial_cannot_and_is_saved():
    values = np.exp(-30 * (U**2 + V**2))
    write_samples("disk.csv", U, V, values)
    assert summary(f"{DISK} -r 3 --detail --save fit.zarr")["detail"]
    assert rms(ir.load_fit("fit.zarr")(U, V) - values) < 0.1 * values.std()


def test_names_and_units_reach_every_output():
    write_table("disk.csv", "X [mm],Y [mm],sag_um", U, V, U + 0.1 * noise(U.size))
    line = f"{DISK} -r 1 --save fit.zarr --store lot.zarr --table lot.csv"
    assert facts(f"{line} --grid 3 --output grid.csv --uncertainty")["mean"].endswith(" µm")
    assert summary(f"{DISK} -r 1")["units"] == {"length": "mm", "value": "µm"}
    p = ir.load_fit("fit.zarr")
    assert (p.names, p.units) == (("X [mm]", "Y [mm]", "sag_um"), ("mm", "µm"))
    grid = pd.read_csv("grid.csv")
    assert list(grid)[3:] == ["sag uncertainty (µm)", "X [mm]", "Y [mm]", "sag_um"]
    assert_allclose(grid.iloc[4, 3], 0.1 / np.sqrt(U.size), rtol=0.1)
    assert xr.open_zarr("lot.zarr").rms.units == "µm"
    assert "rms (µm)" in pd.read_csv("lot.csv")


def test_units_in_brackets_of_full_width_are_converted():
    Path("wide.csv").write_text(
        "x\uff08mm\uff09,y\uff3bum\uff3d,z\n0,0,1\n1,0,1\n0,1000,1\n", encoding="utf-8"
    )
    found = summary("wide.csv --domain disk:radius=1 -r 0")
    assert (found["units"]["length"], found["n_points"]) == ("mm", 3)


def test_slopes_alone_give_the_surface_with_mean_zero():
    write_table("disk.csv", "x,y,dzdx,dzdy", U, V, 1 + V, U)
    found = summary(f"{DISK} --remove tilt --save fit.zarr")
    assert (found["rms"], found["slope_columns"]) == (None, ["dzdx", "dzdy"])
    assert found["slope_residual_rms"] < 1e-12
    assert_allclose(ir.load_fit("fit.zarr")(U, V), U * V, atol=1e-12)
    assert facts(DISK)["columns"] == "x, y, dzdx, dzdy"


def test_a_table_of_three_coordinates_is_fitted_on_a_solid():
    x, y, z = ir.Ball().sample(300)
    write_table("ball.csv", "x,y,z,value", x, y, z, 2 + x * z - y)
    Path("sites.csv").write_text("x,y,z\n0.5,0.25,0.5\n")
    line = "ball.csv --coordinates x,y,z --domain ball:radius=1"
    found = summary(f"{line} --at sites.csv --output out.csv")
    assert found["columns"] == {name: name for name in ("x", "y", "z", "value")}
    assert_allclose([found["mean"], pd.read_csv("out.csv").value[0]], [2, 2])
    fit(f"{line} --grid 5 --output grid.nc")
    assert_allclose(xr.load_dataset("grid.nc").value.sel(x=0.5, y=-0.5, z=0), 2.5)
    for planar in "--order noll", "--scale peak", "--remove 1":
        assert "is for the plane" in fit(f"{line} {planar}", 2)[1]
    assert "give 292 or less" in fit(f"{line} --grid 400 --output grid.nc", 2)[1]


def test_the_guides_mirror_is_fitted_below_its_noise():
    truth = runpy.run_path(str(ROOT / "docs" / "examples" / "synthetic_mirror.py"))
    found = summary("mirror.csv --save mirror.zarr")
    assert_allclose(found["validation_rms"], 2, rtol=0.05)
    assert rms(ir.load_fit("mirror.zarr")(truth["x"], truth["y"]) - truth["surface"]) < 0.4
