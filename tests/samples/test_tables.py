"""Headers, summaries, units, angles, slopes and dimensions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sample_files import PLAIN, VALUES, X, Y, lines, said, table

from irdata.samples import SampleFileError, read_maps, read_samples, read_sites, write_samples
from irdata.samples.options import as_flags

ROWS = lines(X, Y, VALUES)
NUMBERED = "Site,X,Y,T\n" + lines(np.arange(1, 50), X, Y, VALUES)
LABELLED = "Site,X,Y,T\n" + lines([f"P{n}" for n in range(49)], X, Y, VALUES)
R, THETA = np.hypot(X, Y), np.arctan2(Y, X)


@pytest.mark.parametrize(
    "pair",
    [
        "Die X,Die Y", "DieX,DieY", "DIEX,DIEY", "stage_x,stage_y", "XPos,YPos", "PosX,PosY",
        "X-Koordinate,Y-Koordinate", "Xmm,Ymm", "X Wafer (mm),Y Wafer (mm)", "site.x,site.y",
        "X Location,Y Location", "col,row", "Easting,Northing", "x1,x2", "X_COORD,Y_COORD",
    ],
)  # fmt: skip
def test_usual_names_of_coordinates(save, pair):
    x, y = pair.split(",")
    samples = read_samples(save(f"Scan 4\noxide,{y},{x}\n" + lines(VALUES, Y, X)))
    assert_array_equal(table(samples), PLAIN)


@pytest.mark.parametrize("others", ["u,v", "Xpx,Ypx", "r,theta", "Die X,Die Y"])
def test_further_columns_do_not_displace_x_y_and_z(save, others):
    (samples,) = read_maps(save(f"x,y,z,{others}\n" + lines(X, Y, VALUES, Y, X)))
    assert_array_equal(table(samples), PLAIN)


def test_ids_errors_and_second_coordinates_are_not_values(save):
    header = "slot,Die X,Die Y,X,Y,oxide,sigma,date\n"
    samples = read_samples(save(header + lines(3, X // 9, Y // 9, X, Y, VALUES, 0.1, "2024-01-02")))
    assert_array_equal(table(samples), PLAIN)


@pytest.mark.parametrize(
    "content",
    [
        NUMBERED + "Mean,0,0,101\nStd. Dev.,85,85,2\n3 Sigma,255,255,6\nUniformity (%),0,0,2\n",
        NUMBERED.replace("\n20,", "\nAverage,1,2,3\n20,"),
        NUMBERED.replace("\n1,", "\nMax,147,147,105\nMin,-147,-147,97\n1,"),
        NUMBERED + "\nOperator,Kim\nDate,2024-01-02,12:30\nEnd of report\n",
        NUMBERED + "\nGemiddelde,0,0,101\n",
        LABELLED + "Mittelwert,0,0,101\nRange:,294,294,8\n",
        "MEAN,101.4,3,\nMIN,97,2,\n" + LABELLED + "Total,49\n",
        "x y z\n" + ROWS.replace(",", " ") + "Std Dev 1.85\n3 sigma 5.5\n",
        "x,y,z\n" + ROWS + "-----,-----,-----\nMean,0,101\n",
        "x,y,z,site\n" + lines(X, Y, VALUES, np.arange(49)) + "0,0,101,Mean\n",
        "wafer,site,x,y,z\n" + lines(7, np.arange(49), X, Y, VALUES) + "7,Mean,0,0,101\n",
        ROWS + "Mean,,101\n",
        LABELLED + "Mean,0,0,101\nN,49,49,49\n",
        NUMBERED.replace("Site", "Punkt") + "Summe,0,0,4969\n",
    ],
    ids=range(14),
)
def test_summaries_and_text_are_left_out_with_a_note(save, content):
    samples = read_samples(save(content))
    assert_array_equal(table(samples), PLAIN)
    assert "left out as summaries or text" in said(samples)


@pytest.mark.parametrize("kinds", ["mean", np.where(X > 100, "max", "usual")])
def test_a_statistic_named_in_row_after_row_is_no_summary(save, kinds):
    samples = read_samples(save("kind,x,y,z\n" + lines(kinds, X, Y, VALUES)))
    assert_array_equal(table(samples), PLAIN)


def test_a_word_among_numbered_sites_is_kept_with_a_warning(save):
    (samples,) = read_maps(save(NUMBERED + "Notch,0,-149,101\n"))
    assert samples.y[-1] == -149
    assert "'Notch' (line 51)" in samples.warnings[0]


@pytest.mark.parametrize(
    "row", ["P50,1.5,2", "P50,1.5 mm,2 mm,3", "P50,bad,bad,3", "P50,1,2,bad", "50,1"]
)
@pytest.mark.parametrize("below", ["", "P51,1,1,1\n", LABELLED], ids=["end", "point", "header"])
def test_a_damaged_point_is_never_taken_for_text(save, row, below):
    with pytest.raises(SampleFileError, match="line 51"):
        read_maps(save(f"{LABELLED}{row}\n{below}"))


@pytest.mark.parametrize(
    ("header", "angles", "options"),
    [
        ("r,theta", np.degrees(THETA), {}),
        ("Radius (mm),Angle", THETA, {}),
        ("rho,phi [deg]", np.degrees(THETA), {}),
        ("r,theta (mrad)", 1000 * THETA, {}),
        ("r,theta,z\nmm,rad", THETA + 8 * np.pi, {}),
        ("a,b", THETA + 8 * np.pi, {"polar": "a,b", "angles": "radians"}),
        ("a,b", np.degrees(THETA), {"polar": (1, 2)}),
    ],
)
def test_polar_coordinates(save, header, angles, options):
    last = "nm" if "\n" in header else "z"
    samples = read_samples(save(f"{header},{last}\n" + lines(R, angles, VALUES)), **options)
    assert_allclose(table(samples), PLAIN, atol=1e-9)


def test_angles_that_may_be_either_are_refused(save):
    path = save("r,theta,z\n" + lines(R, np.arange(49) % 6, VALUES))
    with as_flags(), pytest.raises(SampleFileError, match=r"degrees or radians.*--angles"):
        read_maps(path)


def test_polar_columns_given_as_x_and_y_bring_a_warning(save):
    (samples,) = read_maps(save("r,theta,z\n" + ROWS), x="r", y="theta")
    assert_array_equal(table(samples), PLAIN)
    assert "polar='r,theta'" in samples.warnings[0]


@pytest.mark.parametrize(
    "header", ["x_mm,y_in,z_nm", "x,y,z\n[mm],[inch],[nm]", "# x y z\n# mm in nm"]
)
def test_lengths_come_in_the_unit_of_x(save, header):
    delimiter = " " if "#" in header else ","
    samples = read_samples(save(f"{header}\n" + lines(X, Y / 25.4, VALUES, delimiter=delimiter)))
    assert_allclose(table(samples), PLAIN)
    assert (samples.length_unit, samples.value_unit) == ("mm", "nm")


def test_units_between_spaces_line_up_or_bring_a_warning(save):
    rows = lines(np.arange(49), X, 1000 * Y, VALUES, delimiter=" ")
    assert_allclose(table(read_samples(save(f"Site X Y T\n  mm um nm\n{rows}"))), PLAIN)
    assert "do not line up" in said(read_maps(save(f"Site X Y T\n  mm um\n{rows}"))[0])


def test_a_table_in_pixels_can_be_sized_and_mirrored(save):
    path = save("x (px),y (px),z,dzdx,dzdy\n" + lines(X, Y, 3 * X + 4 * Y, 3, 4))
    samples = read_samples(path, pixel="0.5,2mm", flip_y=True)
    assert_array_equal(samples.coordinates, [X / 2, -2 * Y])
    assert_allclose(samples.values, samples.slopes[0] * samples.x + samples.slopes[1] * samples.y)
    assert samples.names[:2] == ("x (mm)", "y (mm)")


@pytest.mark.parametrize(
    ("names", "scale"),
    [
        ("dzdx,dzdy", 1), ("dz/dx,dz/dy", 1), ("Slope X,Slope Y", 1), ("x_slope,y_slope", 1),
        ("SlopeX,SlopeY", 1), ("sx,sy", 1), ("dx,dy", 1), ("grad_x,grad_y", 1),
        ("slope_x (urad),slope_y (urad)", 1), ("dzdx (mrad),dzdy (mrad)", 1e-3),
        ("dzdx (um/mm),dzdy (um/mm)", 1e-3), ("dzdx [nm/m],dzdy [nm/m]", 1e3),
    ],
)  # fmt: skip
def test_slopes_come_in_value_per_length(save, names, scale):
    rows = lines(X, Y, X**2 + X * Y, scale * (2 * X + Y), scale * X)
    samples = read_samples(save(f"x (mm),y (mm),z (nm),{names}\n{rows}"))
    assert_allclose(samples.slopes, [2 * X + Y, X])
    assert samples.slope_names == tuple(names.split(","))


def test_slopes_alone_give_the_surface_its_unit(save):
    samples = read_samples(save("x_m,y_m,slope_x_deg,slope_y_deg\n" + lines(X, Y, 45, -9999)))
    assert_allclose(samples.slopes, [np.ones(49), np.full(49, np.nan)])
    assert (samples.has_values, samples.value_unit) == (False, "m")


def test_columns_that_only_sound_like_slopes_are_left_out(save):
    path = save(
        "x,y,z,dx,dy\n" + lines(X, Y, VALUES, *np.random.default_rng(0).normal(size=(2, 49)))
    )
    assert read_samples(path).slopes is None
    assert "slopes='dx,dy'" in said(read_samples(path))
    assert read_samples(path, slopes="dx,dy").slope_names == ("dx", "dy")


def test_slopes_or_values_can_be_left_out_or_found_by_position(save):
    path = save("x,y,z,dzdx,dzdy\n" + lines(X, Y, VALUES, 1, 2))
    assert read_samples(path, slopes="none").slopes is None
    assert not read_samples(path, value="none").has_values
    assert read_samples(save(lines(X, Y, 1, 2)), slopes="3,4").slopes[1][0] == 2


@pytest.mark.parametrize("suffix", [".csv", ".npz", ".nc"])
@pytest.mark.parametrize("dimensions", [1, 3, 5])
def test_any_number_of_coordinates_reads_back(tmp_path, suffix, dimensions):
    points = np.random.default_rng(0).normal(size=(dimensions, 30))
    path, units = tmp_path / f"out{suffix}", {"x": "mm", "x1": "mm", "value": "K"}
    write_samples(path, coordinates=points, values=points.sum(axis=0), units=units)
    samples = read_samples(path)
    assert_array_equal(table(samples).T, [*points, points.sum(axis=0)])
    assert (samples.length_unit, samples.value_unit) == ("mm", "K")
    assert_array_equal(read_sites(path, dimensions=dimensions).coordinates, points)


@pytest.mark.parametrize("suffix", [".npz", ".nc"])
def test_a_grid_in_three_dimensions(tmp_path, suffix):
    x, y, z = np.arange(2.0), np.arange(3.0), np.arange(4.0)
    values = x + 10 * y[:, None] + 100 * z[:, None, None]
    write_samples(tmp_path / f"out{suffix}", coordinates=[x, y, z], values=values)
    samples = read_samples(tmp_path / f"out{suffix}")
    assert_array_equal(samples.values, np.dot([1, 10, 100], samples.coordinates))


def test_a_flat_z_is_not_guessed_to_be_a_coordinate(save):
    path = save("x,y,z,value\n" + lines(X, Y, 0.77 + VALUES / 1e4, VALUES))
    with pytest.raises(SampleFileError, match=r"varies little.*coordinates='x,y'"):
        read_maps(path)
    assert_array_equal(table(read_samples(path, value="value")), PLAIN)
    assert len(read_samples(path, coordinates="x,y,z").coordinates) == 3


def test_sites_carry_every_column_as_it_was(save):
    path = save("part;n;y;x;z;remark;\n007;1;0,5;2;1,25;=A1;\n1E5;2;1,5;3;;;\n")
    sites = read_sites(path, "mm")
    assert_array_equal(sites.coordinates, [[2, 3], [0.5, 1.5]])
    assert list(sites.columns) == ["part", "n", "y", "x", "z", "remark"]
    assert sites.columns["part"].tolist() == ["007", "1E5"]
    assert sites.columns["remark"].tolist() == ["=A1", ""]
    assert sites.columns["n"].dtype.kind == "i"
    assert_array_equal(sites.columns["z"], [1.25, np.nan])
    assert "read as mm" in sites.notes[0]


@pytest.mark.parametrize("content", ["x\n1.5\n2\n", "x,y,z\n1.5,0,0\n2,1,1\n", "1.5 0 0\n2 1 1\n"])
def test_sites_have_as_many_coordinates_as_the_fit(save, content):
    dimensions = 1 if content.startswith("x\n") else 3
    sites = read_sites(save(content), dimensions=dimensions)
    assert len(sites.coordinates) == dimensions
    assert_array_equal(sites.coordinates[0], [1.5, 2])


def test_sites_in_lengths_do_not_pass_for_pixels(save):
    with pytest.raises(SampleFileError, match=r"in mm.*the px of the map"):
        read_sites(save("x (mm),y (mm)\n1,2\n"), "px")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"angles": "turns"}, "--angles"),
        ({"layout": "wide"}, "--layout"),
        ({"pixel": "-1"}, "--pixel"),
        ({"polar": "x"}, "--polar x must give 2"),
        ({"polar": "1,2", "x": 1}, "--polar, --x both"),
        ({"slopes": "z"}, "2 coordinates need as many"),
        ({"by": "lot"}, "--by lot matches no column"),
        ({"missing": "-99,5"}, "one number or two"),
    ],
)
def test_wrong_options_are_named_as_flags(save, options, message):
    with as_flags(), pytest.raises(SampleFileError, match=message):
        read_maps(save("x,y,z\n" + ROWS), **options)


def test_an_unknown_option_is_a_type_error(save):
    with pytest.raises(TypeError, match="'values' is not an option"):
        read_samples(save(ROWS), values=3)
