import numpy as np
import pytest
from sweeping import SMALL

import irdata as ir
from irdata.specs.formula import Formula
from irdata.specs.spec import load_spec


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sample": 5}, "sample: unknown key; did you mean 'samples'"),
        ({"functions": {"f": "sine(x)"}}, "functions.f: unknown function 'sine'; did you mean"),
        ({"functions": {"f": "2x"}}, "functions.f: cannot read"),
        ({"functions": {"f": "z"}}, "functions.f: unknown name 'z'"),
        ({"functions": {"f": "x+" * 20_000 + "1"}}, "functions.f: .*limit is 20,000"),
        ({"functions": {"f": {"file": "absent.csv"}}}, "functions.f: .*absent.csv"),
        ({"functions": {}}, "functions: give at least one"),
        ({"functions": {1: "x", "1": "y"}}, "functions: duplicate label '1'"),
        ({"domains": {"d": {"shape": "anulus"}}}, "domains.d.shape: .*did you mean 'annulus'"),
        ({"domains": {"d": {"shape": "disk", "radus": 1}}}, "domains.d.radus: .*'radius'"),
        ({"domains": {"d": {"shape": "annulus", "inner": 2}}}, "domains.d: inner=2 is not below"),
        ({"domains": {"d": {"shape": "polygon", "sides": 2}}}, "domains.d: sides=2"),
        ({"m": [2, 2]}, "m: duplicate label 2"),
        ({"m": [2.5]}, "m: m=2.5 is not a whole number"),
        ({"m": [[1, 2], 3]}, "m: .* is not a whole number"),
        ({"m": "8..5"}, "m: the range '8..5' must run upwards"),
        ({"m": ["2..4", 3]}, "m: duplicate label 3"),
        ({"test_points": "1:10"}, "test_points: '1:10' is not a number"),
        ({"samples": [300, "3e2"]}, "samples: duplicate label 300"),
        ({"noise": [0, -0.1]}, "noise: -0.1 is no standard deviation"),
        ({"noise": float("nan")}, "noise: nan is no standard deviation"),
        ({"data": "slope"}, "data: .*did you mean 'slopes'"),
        ({"smoothing": "much"}, "smoothing: 'much' is no smoothing"),
        ({"smoothing": ["auto", True]}, "smoothing: duplicate label 'auto'"),
        ({"robust": 2}, "robust: 2 is neither true nor false"),
        ({"terms": [[0, 1]], "order": "noll"}, "terms: terms holds 0, which is no index"),
        ({"terms": [["comma"]]}, "terms: mode='comma'"),
        ({"functions": {"f": {"callable": abs, "gradient": 1}}}, "functions.f: gradient must"),
        ({"domains": {"d": {"shape": "disk", "radius": "1:10"}}}, "domains.d: radius='1:10'"),
        ({"r": []}, "r: 0 values"),
        ({"r": [10**6]}, "r: .*past the limits"),
        ({"r": "papper"}, "r: .*did you mean 'paper'"),
        ({"space": "maped"}, "space: .*did you mean 'mapped'"),
        ({"seed": -1}, "seed: "),
        ({"seed": range(10**12)}, "seed: .*limit"),
        ({"samples": 10**12}, "samples: .*past the limits"),
        ({"sampling": "polar"}, "samples: a polar grid needs a square number, such as 289"),
        ({"pairs": [[1, 2]]}, "pairs: it stands in place of m and r"),
        ({"extras": ["lebesque"]}, "extras: .*did you mean 'lebesgue'"),
        ({"m": range(100), "r": range(100), "seed": range(1000)}, "cells are past the limit"),
    ],
)
def test_a_wrong_spec_is_refused_with_its_key_before_anything_starts(change, message, tmp_path):
    with pytest.raises(ir.SpecError, match=message):
        ir.run({**SMALL, **change}, tmp_path / "s.zarr", scheduler="not an address")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "x.real",
        "(lambda: 1)()",
        "[x][0]",
        "'x'",
        "sin(x, out=y)",
        "x if y else 1",
    ],
)
def test_a_formula_is_no_python(text):
    with pytest.raises(ValueError, match=r"not allowed|unknown"):
        Formula(text)


def test_formulas_agree_with_numpy():
    x, y = np.linspace(-1, 1, 9), np.linspace(0.1, 2, 9)
    found = Formula("-x**2/y - 2**-y + atan2(y, x)*pi + where(x < 0, ln(y), (x > 0.5) - (y > 1))")
    other = (x > 0.5) * 1.0 - (y > 1)
    expected = -(x**2) / y - 2**-y + np.arctan2(y, x) * np.pi + np.where(x < 0, np.log(y), other)
    np.testing.assert_allclose(found(x, y), expected, rtol=1e-15)


YAML = (
    "name:\ndomains: {no: {shape: disk, radius: 1e-6}}\nfunctions:\n  1.50: x\nm: [3, null]\nr: 5\n"
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_yaml_labels_stay_text_and_degrees_are_sorted(tmp_path, encoding):
    (tmp_path / "mine.yaml").write_text(YAML, encoding=encoding)
    spec = load_spec(tmp_path / "mine.yaml")
    assert (spec.name, spec.domains) == ("mine", {"no": ir.Disk(1e-6)})
    assert spec.grid.labels["function"] == ["1.50"]
    assert spec.grid.labels["m"] == [-1, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (YAML.replace("  1.50: x\n", "  f: x\n  f: y\n"), "f: duplicate key on line 5"),
        ("m: [1", "not valid YAML"),
        ("", "expected lines"),
        ("m: !!python/object/apply:os.getpid []", "not valid YAML"),
        ("m: &a [*a]", "aliases expand"),
    ],
)
def test_a_wrong_file_is_refused(tmp_path, text, message):
    (tmp_path / "spec.yaml").write_text(text)
    with pytest.raises(ir.SpecError, match=message):
        ir.sweep(tmp_path / "spec.yaml")


def spec_with(line, folder):
    lines = {"domains": "{d: {shape: disk}}", "functions": "{f: x}", "m": "1", "r": "50"}
    lines |= [line.split(": ", 1)]
    (folder / "s.yaml").write_text("".join(f"{key}: {text}\n" for key, text in lines.items()))
    return load_spec(folder / "s.yaml")


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("seed: 1:10", list(range(1, 11))),
        ("seed: 3..3", [3]),
        ("seed: '7'", 7),
        ("r: 2:20", list(range(2, 21))),
        ("r: '12'", [12]),
        ("m: [05, 010]", [5, 10]),
        ("m: 5..20", list(range(5, 21))),
        ("m: {start: 5, stop: 45, step: 5}", list(range(5, 46, 5))),
        ("m: [null, 2..4, 10]", [-1, 2, 3, 4, 10]),
        ('samples: "2000"', 2000),
    ],
)
def test_numbers_and_ranges_mean_what_they_say(line, expected, tmp_path):
    assert spec_with(line, tmp_path).description[line.partition(":")[0]] == expected


def test_geometry_may_be_arithmetic(tmp_path):
    line = "domains: {d: {shape: ellipse, a: sqrt(2), b: 1, angle: pi/4, center: [1/2, 0]}}"
    expected = ir.Ellipse(a=2**0.5, b=1, angle=np.pi / 4, center=(0.5, 0))
    assert spec_with(line, tmp_path).domains["d"] == expected


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("hypot(x, y)", 5),
        ("rho^2 * np.sin(theta) + pow(x, 2) + erf(0) + (x > 0 & y > 0)", 30),
        ("+".join("x" * 9000), 27_000),
    ],
    ids=["a comma", "spellings", "a long sum"],
)
def test_a_formula_needs_no_quotes(formula, expected, tmp_path):
    function = spec_with(f"functions: {{f: {formula}}}", tmp_path).functions["f"]
    assert function(3.0, 4.0) == pytest.approx(expected)


def test_an_unknown_name_gets_a_suggestion():
    with pytest.raises(ir.SpecError, match="did you mean 'paper'"):
        ir.sweep("papr")


def wanted_pairs(spec):
    checked = load_spec(spec)
    m, r = checked.grid.labels["m"], checked.grid.labels["r"]
    return [(m[i], r[j]) for i, j in np.argwhere(checked.wanted[0, 0].reshape(len(m), len(r)))]


def test_degrees_may_be_pairs_or_follow_the_papers_rule():
    base = {key: SMALL[key] for key in ("domains", "functions")}
    assert wanted_pairs({**base, "pairs": [[4, 9], [None, 3]]}) == [(-1, 3), (4, 9)]
    assert wanted_pairs({**base, "m": [5, 20], "r": "paper"}) == [(5, 7), (20, 24)]
