import json
import runpy
import shlex
from pathlib import Path

import numpy as np
import pytest
from approx.reference import DOMAINS, noise, rms
from numpy.testing import assert_allclose, assert_array_equal

import irdata as ir
from irdata.cli import main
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


@pytest.fixture
def fit(capsys):
    """Run the command, and give what it printed."""

    def run(line, status=0):
        try:
            code = main(["fit", *shlex.split(line)])
        except SystemExit as stop:
            code = stop.code
        printed = capsys.readouterr()
        assert code == status, printed.err
        return printed

    return run


@pytest.fixture
def summary(fit):
    return lambda line: json.loads(fit(f"{line} --json").out)


def test_the_text_has_degrees_errors_integral_mean_and_coefficients(fit):
    out, err = fit(FIT)
    facts = dict(line.split(maxsplit=1) for line in out.splitlines() if line)
    assert facts["degrees"] == "m = none (plain least squares), r = 2"
    assert max(float(facts[name].split()[0]) for name in ("residual", "validation")) < 1e-14
    assert_allclose([float(facts["integral"]), float(facts["mean"])], [3 * RING.area, 3])
    assert facts["0"].split() == ["(0,", "0)", "3"]
    assert not err


def test_json_holds_the_fit_that_python_makes(summary):
    found = summary(f"{FIT} -m 2 -r 5 --space mapped --nodes disk --order Noll")
    p = ir.fit(RING, X, Y, surface(X, Y), 2, 5, "mapped", nodes="disk", validate=True)
    assert {c["index"]: c["value"] for c in found["coefficients"]} == p.labelled("noll")
    assert (found["residual_rms"], found["validation_rms"]) == (p.residual_rms, p.validation_rms)
    assert (found["m"], found["r"], found["estimated"], found["warnings"]) == (2, 5, [], [])


def test_json_is_strict_for_complex_and_unknown_numbers(summary):
    np.savez("one.npz", x=[0.5], y=[0.0], value=[1 + 2j])
    found = summary("one.npz --domain disk:radius=1")
    assert found["mean"] == pytest.approx({"real": 1, "imag": 2})
    assert found["validation_rms"] is None


@pytest.mark.parametrize("name", DOMAINS)
def test_an_estimated_domain_is_printed_as_the_option_that_repeats_it(name, summary):
    x, y = DOMAINS[name].sample(2000)
    write_samples("shape.npz", x, y, x)
    found = summary("shape.npz -m none -r 1")
    assert (found["domain"]["shape"], found["estimated"][0]) == (DOMAINS[name].shape, "shape")
    again = summary(f"shape.npz -m none -r 1 --domain {found['domain_option']}")
    assert again == found | {"estimated": []}


def test_a_shape_alone_has_its_sizes_estimated(summary):
    found = summary("map.csv --domain annulus")
    assert found["estimated"] == ["inner", "outer", "center"]
    assert_allclose([found["domain"]["inner"], found["domain"]["outer"]], [0.25, 1], atol=0.02)


def test_columns_and_weights_are_chosen_by_name_or_position(summary):
    values, weights = noise(400), 2 + X
    np.savetxt("wide.txt", np.c_[weights, Y, values, X], header="w north depth east")
    found = summary("wide.txt --domain disk:radius=1 --x east --y 2 --value DEPTH --weight w -r 0")
    assert_allclose(found["mean"], np.average(values, weights=weights))


def test_points_outside_are_refused_or_dropped_and_missing_ones_counted(fit, summary):
    write_samples("map.csv", np.r_[X, 3, 0.5], np.r_[Y, 0, 0], np.r_[surface(X, Y), 99, np.nan])
    assert "1 of 401 points lie outside" in fit(FIT, 2).err
    found = summary(f"{FIT} --drop-outside")
    assert (found["n_points"], found["n_missing"], found["n_outside"]) == (400, 1, 1)
    assert_allclose(found["spread"], surface(X, Y).std())


def test_points_that_the_file_rounds_to_outside_are_used(fit, summary):
    x, y = np.round(RING.polar_grid(20), 2)
    write_samples("map.csv", x, y, x)
    assert summary(FIT)["n_points"] == x.size
    assert "lie outside" in fit(f"{FIT} --tolerance 0", 2).err


def test_a_doubtful_fit_warns_on_standard_error_and_in_json(fit):
    write_samples("map.csv", X[X < 0], Y[X < 0], noise((X < 0).sum()))
    out, err = fit(f"{FIT} -m none -r 8 --json")
    (warning,) = json.loads(out)["warnings"]
    assert "cannot carry r=8" in warning
    assert err == f"irdata: warning: {warning}\n"


def test_it_saves_draws_and_fills_a_grid(fit):
    fit(f"{FIT} -r 1 --save fit.zarr")
    fit(f"{FIT} --save fit.zarr --grid 9 --output grid.nc --plot fit.png")
    grid = ir.read_samples("grid.nc")
    assert_array_equal(np.unique(grid.x), np.linspace(-1, 1, 9))
    expected = np.where(RING.contains(grid.x, grid.y), surface(grid.x, grid.y), np.nan)
    assert_allclose(grid.values, expected)
    assert_allclose(ir.load_fit("fit.zarr")(grid.x, grid.y), expected)
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")


def test_values_at_other_points_are_nan_outside_with_a_warning(fit):
    Path("sites.csv").write_text("x,y\n0.5,0.5\n0,0\n")
    assert "1 of 2 points of --at" in fit(f"{FIT} --at sites.csv --output out.csv").err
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
        (f"{FIT} -m 5 -r 5", "m=5 is not below r=5"),
        (f"{FIT} -r high", "'high' is no degree"),
        (f"{FIT} -r 1000", "past the limits"),
        (f"{FIT} -r 40", "give r=26 or less"),
        (f"{FIT} --value depth", "depth"),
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
def test_bad_input_exits_with_2_names_the_cause_and_writes_nothing(line, message, fit, folder):
    (folder / "thesis").mkdir()
    (folder / "thesis" / "text.tex").write_text("mine")
    before = {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}
    out, err = fit(line, 2)
    assert message in err
    assert not out
    assert {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")} == before


def test_the_guides_mirror_is_fitted_below_its_noise(summary):
    truth = runpy.run_path(str(ROOT / "docs" / "examples" / "synthetic_mirror.py"))
    found = summary("mirror.csv --save mirror.zarr")
    assert (found["domain"]["shape"], found["m"]) == ("annulus", None)
    assert_allclose(found["validation_rms"], 2, rtol=0.05)
    assert rms(ir.load_fit("mirror.zarr")(truth["x"], truth["y"]) - truth["surface"]) < 0.4


@pytest.mark.parametrize(("name", "radius", "r"), [("wafer", 147, "auto"), ("zygo", 20, 8)])
def test_the_measured_maps_are_recognised_as_disks(name, radius, r, summary):
    path = ROOT.parent / "shared" / "data" / f"{name}_disk.csv"
    if not path.exists():
        pytest.skip("the measured maps are not part of the project")
    found = summary(f"{shlex.quote(str(path))} -r {r}")
    assert_allclose(
        [found["domain"]["radius"], *found["domain"]["center"]], [radius, 0, 0], atol=0.01
    )
    assert found["validation_rms"] < 0.6 * found["spread"]
