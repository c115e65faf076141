"""Text files as people save them read like a clean one, or are refused with the cause."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sample_files import table

from irdata.samples import SampleFileError, errors, read_points, read_samples

BODY = "0,49,9.5\n-34.6483,34.648,1250.25\n12.5,-0.0001,-3\n"
CLEAN = "x,y,value\n" + BODY
SPACED = BODY.replace(",", "  ")
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
TABLE = [[0, 49, 9.5], [-34.6483, 34.648, 1250.25], [12.5, -0.0001, -3]]
ROWS = BODY.splitlines()


def each(template):
    return "".join(template.format(*row.split(","), i=i, n=i + 1) for i, row in enumerate(ROWS))


SAME = {
    "clean": CLEAN,
    **{e: CLEAN.encode(e) for e in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]},
    "cp1252": ("x,y,Höhe (µm)\n" + BODY).encode("cp1252"),
    "shift-jis": ("x,y,高さ\n" + BODY).encode("shift-jis"),
    "cr": CLEAN.replace("\n", "\r"),
    "crlf": CLEAN.replace("\n", "\r\n") + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "aligned tabs": "x\ty\tz\n" + BODY.replace(",", "\t").replace("0\t49", "0\t\t49"),
    "decimal commas": EUROPEAN,
    "spaces and decimal commas": EUROPEAN.replace(";", " "),
    "thousands points": EUROPEAN.replace("1250", "1.250"),
    "thousands spaces": EUROPEAN.replace("1250", "1\u202f250"),
    "thousands commas": CLEAN.replace("1250.25", '"1,250.25"'),
    "sep line": "sep=;\n" + EUROPEAN,
    "quoted": each('"{}", "{}", "{}"\n'),
    "unicode minus": CLEAN.replace("-", "−").replace(",", ",\u00a0"),
    "fortran": SPACED.replace("1250.25", "0.125025D+04").replace("9.5", "95.d-1"),
    "no header": BODY,
    "title alone": "Wafer 12 slot 3\n\n" + SPACED,
    "count line": "3\n" + SPACED,
    "metadata": "Scan 7\nSize,100,200\nWavelength,632.8,\n\n" + CLEAN,
    "comments": "# made on Monday\n" + SPACED.replace("\n", "\n% a, b\n"),
    "commented header": "# y x z\n" + each("{1} {0} {2}\n"),
    "commented header, other delimiter": "# y x z\n" + each("{1},{0},{2}\n"),
    "commented header with commas": "# columns: y, x, z\n" + each("{1} {0} {2}\n"),
    "spaced units": "Y (mm)  X (mm)  Z (nm)\n" + each("{1} {0} {2}\n"),
    "units row": "x,y,z\nmm,mm,nm\n" + BODY,
    "units in names": "Height / nm,y_mm,X [mm]\n" + each("{2},{1},{0}\n"),
    "cell of two lines": '"X\n(mm)","Y\n(mm)",z\n' + BODY,
    "blank rows": CLEAN.replace("\n", "\n\n  \n,,\n"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "trailing delimiters, no header": BODY.replace("\n", ",\n"),
    "pandas index": ",x,y,oxide\n" + each("{i},{},{},{}\n"),
    "pandas index, no names": ",0,1,2\n" + each("{i},{},{},{}\n"),
    "r row names": '"x" "y" "oxide"\n' + each('"{n}" {} {} {}\n'),
    "a label with #": "site,x,y,z\n" + each("S{n},{},{},{}\n").replace("S2", "#2"),
    "labels with #": "site,x,y,z\n" + each("#{n},{},{},{}\n"),
    "labels with #, no header": each("#A{n} {} {} {}\n"),
    "labels with #, decimal commas": each("#{n};{};{};{}\n").replace(".", ","),
    "a label commented out": "site,x,y,z\n#S9,1,2,3\n" + each("S{n},{},{},{}\n"),
    "a number commented out": "site,x,y,z\n#9,1,2,3\n" + each("{n},{},{},{}\n"),
    "most points commented out": CLEAN + "#1.5,2,3\n" * 5,
    "numbered sites": "#,x,y,oxide\n" + each("{n},{},{},{}\n"),
    "text column": "tool,x,y,oxide\n" + each("left arm,{},{},{}\n"),
    "number as a name": "x,y,633\n" + BODY,
}


@pytest.mark.parametrize("name", SAME)
def test_every_spelling_gives_the_same_samples(save, name):
    samples = read_samples(save(SAME[name]))
    assert_array_equal(table(samples), TABLE)
    assert samples.resolution == 5e-5
    assert samples.weights is None


@pytest.mark.parametrize("header", ["", "x,y,z\n"])
@pytest.mark.parametrize("cell", ["", "NaN", "NA", "n/a", "#N/A"])
def test_rows_with_missing_cells_are_kept(save, header, cell):
    samples = read_samples(save(f"{header}{cell},2,{cell}\n1,2,{cell}\n{BODY}{cell},5,6\n"))
    expected = [[np.nan, 2, np.nan], [1, 2, np.nan], *TABLE, [np.nan, 5, 6]]
    assert_array_equal(table(samples), expected)


REFUSED = [
    ("", "empty"),
    ("x,y,z\n", "no data"),
    ("Dear reader\n", "two or more numbers"),
    (b"\x07\x8b\x08\x00\x01\x02", "binary"),
    (b"\x1f\x8b\x08\x00\x01\x02", "damaged or is not a gzip file"),
    ("x;y;z\n1;2;1,234\n", "line 2, column z: '1,234' is ambiguous.*option decimal to ','"),
    ("x;y;z\n1;2;1.234\n3;4;987\n", "line 2.*'1.234' is ambiguous"),
    (CLEAN + '1,2,"1,234"\n', "line 5.*'1,234' is ambiguous"),
    (EUROPEAN + "1.5;2;3\n", "line 5.*'1.5' has a decimal point"),
    (CLEAN + "1,2\n", "line 5: '1,2' has 2 field"),
    (CLEAN + "1,2,3,5\n", "line 5.*4 field"),
    ("1 2\n" + SPACED, "line 1.*2 field"),
    ("x,y,z\n1,5,2,5,3,5\n", "line 2.*6 field"),
    ("x,y,z\nabout 1,2,3\n" + BODY, "line 2, column x: 'about 1'"),
    ("about 1,2,3\n" + BODY, "line 1, column 1: 'about 1'"),
    ("1,bad,bad\n" + BODY, "line 1, column 2: 'bad'"),
    (CLEAN + "#DIV/0!,2,3\n", "line 5.*#DIV/0!"),
    (CLEAN + "1,2,inf\n", "line 5.*finite"),
    (CLEAN + "1,2,1e999\n", "line 5.*finite"),
    (CLEAN + "1,2,1_0\n", "line 5"),
    (CLEAN + "1,2,10²\n", "line 5"),
    (CLEAN + CLEAN, "2 maps.*read_maps"),
    (BODY + CLEAN, "2 maps"),
    ('x,y,z,note\n1,2,3,"open\n4,5,6,ok\n7,8,9,ok\n', "line 2.*quoted"),
    ("x,y,z\n1,2,\n", "every entry of 'z' is missing"),
    ("x,y\n1,2\n", "no column is left for value"),
    ("x,y,a,b\n1,2,3,4\n", "3 'a', 4 'b'; set the option value"),
    ("x,y,z,height\n1,2,3,4\n", "more than one column could be value"),
    ("x,y,a,b\n1,2,3 nm,4\n", "option value"),
    ("x_mm,x_px,y,z\n1,2,3,4\n", "more than one column could be x"),
    ("1,2,3,4\n", "options x, y, value"),
    (("1.5," * 30 + "2\n") * 3, "2-D map"),
    ("a,b,value\n" + BODY, "options x, y.*option polar"),
    ("# y x surface profile\n" + SPACED, "line 2"),
    ("0,1,2\n" + BODY * 4, "line 1.*a header or a point"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED)
def test_doubt_is_reported_with_its_place(save, content, message):
    with pytest.raises(SampleFileError, match=rf"map\.csv: .*{message}"):
        read_samples(save(content))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"value": "depth"}, "matches no column"),
        ({"value": 0}, "matches no column"),
        ({"x": 1, "y": 1}, "already in use"),
        ({"decimal": ";"}, "option decimal"),
        ({"decimal": ","}, "line 3.*option decimal to '.'"),
        ({"delimiter": "::"}, "option delimiter"),
        ({"encoding": "klingon"}, "option encoding"),
        ({"encoding": "utf-32"}, "option encoding"),
    ],
)
def test_wrong_options_are_named(save, options, message):
    with pytest.raises(SampleFileError, match=message):
        read_samples(save(CLEAN), **options)


def test_options_settle_doubt(save):
    path = save("x;y;Высота;b\n1;2;1,234;5\n".encode("cp1251"))
    options = {"encoding": "cp1251", "value": "высота", "delimiter": ";"}
    assert read_samples(path, decimal=",", **options).values == 1.234
    assert read_samples(path, decimal=".", **options).values == 1234


def test_columns_are_chosen_by_name_or_position(save):
    path = save("U (mm),v_mm,1,Sigma\n1,2,3,4\n5,6,7,8\n")
    samples = read_samples(path, x="u", y="2", value=1, weight="SIGMA")
    assert_array_equal(table(samples), [[1, 2, 3], [5, 6, 7]])
    assert_array_equal(samples.weights, [4, 8])
    assert samples.names == ("U (mm)", "v_mm", "1")
    assert read_samples(save("1 2 3 4\n"), value=1, weight=2).y == 4


@pytest.mark.parametrize("content", [CLEAN, BODY, each("{} {}\n"), "Y,X\n" + each("{1},{0}\n")])
def test_points_need_no_values(save, content):
    assert_array_equal(read_points(save(content)), np.transpose(TABLE)[:2])


@pytest.mark.parametrize("european", [False, True])
def test_long_files_are_exact_and_checked_to_the_end(save, european):
    expected = np.random.default_rng(0).normal(size=(3000, 3))
    expected[:1200, 2] = np.nan
    text = "".join(f"{x};{y};{z}\n" for x, y, z in expected).replace("nan", "")
    text = text.replace(".", ",") if european else text
    assert_array_equal(table(read_samples(save(text))), expected)
    for row in "1;2;oops", "1;2;inf", "1;2", "1;2;3.5" if european else "1;2;3,5":
        with pytest.raises(SampleFileError, match="line 3001"):
            read_samples(save(text + row))


@pytest.mark.parametrize(
    ("style", "expected"),
    [(".4f", 5e-5), (".0f", 0.5), ("g", 5e-4), (".8e", 5e-7), (".17g", 0), (".18e", 0)],
)
def test_resolution_is_the_rounding_of_the_format(save, style, expected):
    angle = np.linspace(0, 2 * np.pi, 49)
    points = zip(147 * np.cos(angle), 147 * np.sin(angle), strict=True)
    text = "".join(f"{x:{style}},{y:{style}},1\n" for x, y in points)
    assert read_samples(save(text)).resolution == expected


def test_round_numbers_do_not_coarsen_the_resolution(save):
    assert read_samples(save("100,0,1\n34.6483,49,1\n0,98,1\n")).resolution == 5e-5


def test_a_file_without_lines_is_refused(save):
    with pytest.raises(SampleFileError, match="line 1 is over 1 MB"):
        read_samples(save("1.5," * 2**19))


def test_paths_that_are_not_files_are_refused(tmp_path):
    with pytest.raises(SampleFileError, match="no such file"):
        read_samples(tmp_path / "absent.csv")
    with pytest.raises(SampleFileError, match="directory"):
        read_samples(tmp_path)


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_POINTS"])
def test_limits_are_enforced(save, monkeypatch, limit):
    monkeypatch.setattr(errors, limit, 2)
    with pytest.raises(SampleFileError, match="limit of 2;"):
        read_samples(save(CLEAN))


def test_text_needs_no_heavy_library(save):
    code = (
        "import sys; from irdata.samples import read_samples; read_samples(sys.argv[1]);"
        "assert not {'pandas', 'xarray', 'openpyxl', 'netCDF4', 'dask'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, save(CLEAN)], check=True)
