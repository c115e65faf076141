import io
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import irdata as ir
from irdata.analysis.tables.formats import formatted
from irdata.analysis.tables.tables import abridged, tables
from irdata.stores.schema import Status

SMALL = {
    "domains": {"d": ir.Disk()},
    "functions": {"f": "exp(x)"},
    "samples": 300,
    "test_points": 100,
}
LIKE_THE_PAPER = {
    "domains": {"ring": ir.Annulus()},
    "functions": {"g": "1 / exp(y*x)"},
    "pairs": [[5, 7]],
    "space": "mapped",
}


def computed(base=SMALL, **changes):
    return ir.sweep({**base, **changes}).compute(scheduler="sync")


def with_status(ds, status, **labels):
    """The numbers stay, as those of a cell whose run was killed before it wrote its status."""
    ds = ds.copy(deep=True)
    ds.status.loc[labels] = status
    return ds


def pairs(frame):
    return list(zip(frame.m, frame.r, strict=True))


@pytest.fixture(scope="module")
def paper(paper_store):
    ds = ir.open_store(paper_store)
    return {frame.attrs["kind"]: frame for frame in tables(ds)} | {"ds": ds}


@pytest.fixture(scope="module")
def grid():
    return computed(m=[None, 2, 4], r=[3, 6, 8])


def test_errors_follow_the_papers_degrees(paper):
    assert len(paper["m"]) == 3 * 7 * 9
    assert (paper["m"].r == paper["m"].m + np.floor(np.sqrt(paper["m"].m))).all()
    assert set(paper["r"].m) == {20}
    row = paper["m"].query("domain == 'annulus' and function == 'f2' and m == 20").iloc[0]
    assert (row.M, row.R, row.paper_rmse) == (231, 325, 0.00487832)
    assert row.rmse == paper["ds"].rmse.sel(domain="annulus", function="f2", m=20, r=24)


def test_every_printed_row_finds_its_cell(paper):
    assert paper["m"].paper_rmse.count() == 27
    assert paper["r"].query("r != 24").paper_rmse.count() == 21
    assert paper["best"].paper_rmse.count() == paper["best"].rmse_at_paper_pair.count() == 18
    assert paper["cubature"].paper_cubature.count() == 21


def test_the_printed_square_root_of_max_ae_is_undone(paper):
    rows = paper["r"].query("domain == 'annulus' and function == 'f2'").set_index("r")
    assert rows.paper_max_ae[25] == pytest.approx(0.189267**2)
    assert rows.paper_max_ae[24] == 0.0337166


def test_only_zero_integrals_lack_a_relative_error(paper):
    rows = paper["cubature"]
    assert set(pairs(rows)) == {(20, 24)}
    assert (rows.relative_error.isna() == rows.function.isin(["f1", "f5"])).all()
    area = rows.query("domain == 'polygon' and function == 'f0'").iloc[0]
    assert area.relative_error == pytest.approx(1.45661e-05, rel=1e-5)
    assert area.integral_relative_error < 1e-14


def test_a_zero_integral_is_told_from_a_small_one_at_any_scale():
    functions = {"small": "1e-30 * (1 + x)", "odd": "1e30 * x", "nearly odd": "x + 1e-9", "0": "0"}
    rows = ir.table(computed(functions=functions, m=[1], r=[2]), "cubature")
    assert rows.relative_error.isna().tolist() == [False, True, False, True]


def test_a_long_table_is_cut_to_the_function_that_the_paper_prints(paper):
    short = abridged(paper["m"])
    assert set(short.function) == {"f2"}
    assert "1 of 7 functions" in short.attrs["notes"][-1]
    assert len(abridged(paper["best"])) == 21


def test_the_papers_figures_go_by_meaning():
    assert ir.table(computed(LIKE_THE_PAPER), "m").paper_rmse.tolist() == [0.0169161]


@pytest.mark.parametrize(
    "change",
    [
        {"domains": {"annulus": ir.Annulus(inner=0.3)}},
        {"functions": {"f2": "exp(x*y)"}},
        {"space": "polynomial"},
        {"samples": 500},
    ],
)
def test_the_papers_figures_do_not_go_by_label(change):
    for frame in tables(computed(LIKE_THE_PAPER, **change)):
        assert not frame.columns.str.contains("paper").any()


@pytest.mark.parametrize(
    ("degrees", "kind", "chosen", "words"),
    [
        ({"m": [2, 4], "r": [8, 9]}, "m", [(2, 8), (4, 8)], "with r = 8"),
        ({"m": [2, 4], "r": [3, 7]}, "m", [(2, 3), (4, 7)], "the nearest to r = m +"),
        ({"m": [None, 2], "r": [3, 7]}, "m", [(-1, 3), (2, 3)], "r = 3 for least squares"),
        ({"m": [None], "r": [3, 7]}, "m", [(-1, 7)], "with r = 7"),
        ({"m": [2, 4], "r": [3, 7]}, "r", [(2, 3), (2, 7)], "with m = 2"),
        ({"pairs": [[1, 5], [3, 4]]}, "m", [(1, 5), (3, 4)], "the nearest"),
        ({"m": [2, 4], "r": [3, 7]}, "cubature", [(4, 7)], "m = 4, r = 7"),
    ],
)
def test_the_title_says_which_degrees_were_chosen(degrees, kind, chosen, words):
    frame = ir.table(computed(**degrees), kind)
    assert pairs(frame) == chosen
    assert words in frame.attrs["title"]


def test_given_degrees_take_the_place_of_the_choice(grid):
    assert pairs(ir.table(grid, "m", r=8)) == [(-1, 8), (2, 8), (4, 8)]
    assert pairs(ir.table(grid, "r", m=[None, 4], r=[6])) == [(-1, 6), (4, 6)]
    assert pairs(ir.table(grid, "cubature", m=[2, 4])) == [(2, 8), (4, 8)]
    assert pairs(ir.table(grid.sel(domain="d", m=2, r=6), "best")) == [(2, 6)]


@pytest.mark.parametrize("metric", ["rmse", "max_re"])
def test_the_best_pair_has_the_least_error_of_each_series(metric):
    ds = computed(m=[None, 2], r=[3, 6], space=["mapped", "polynomial"], seed=[0, 1])
    best = ir.table(ds, "best", metric=metric)
    assert best[metric].tolist() == ds[metric].min(["m", "r"]).values.ravel().tolist()


@pytest.mark.parametrize("status", [Status.PENDING, Status.FAILED])
def test_only_the_status_tells_what_was_computed(grid, status):
    ds = with_status(grid, status, r=8)
    assert ir.table(ds, "best").r.item() == ir.table(ds, "cubature").r.item() == 6
    last = ir.table(ds, "r").iloc[-1]
    assert (last.r, last.status, np.isnan(last.rmse)) == (8, status.name.lower(), True)


@pytest.mark.parametrize("style", ["text", "csv", "markdown", "latex"])
def test_a_store_with_nothing_done_still_has_its_tables(grid, style):
    ds = grid.assign(status=grid.status.where(grid.status != Status.DONE, Status.PENDING))
    text = formatted(tables(ds), style)
    assert text.count("pending") >= 4
    assert "nan" not in text.lower().split()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kind": "x"}, "kind='x' is unknown"),
        ({"kind": "best", "metric": "integral"}, "metric='integral' is unknown"),
        ({"kind": "m", "domain": "e"}, r"domain='e' is not in the store; choose from \['d'\]"),
        ({"kind": "m", "degree": 3}, "dimension='degree' is unknown"),
        ({"kind": "m", "m": 4, "r": 3}, "every cell of this selection is skipped"),
    ],
)
def test_bad_arguments_are_named(grid, arguments, message):
    with pytest.raises(ValueError, match=message):
        ir.table(grid, **arguments)


def test_csv_is_one_table_at_full_precision(paper):
    frames = [paper[kind] for kind in ("m", "r", "best", "cubature")]
    exact = dict.fromkeys(["rmse", "cubature"], lambda text: float(text or "nan"))
    read = pd.read_csv(io.StringIO(formatted(frames, "csv")), converters=exact)
    assert len(read) == sum(map(len, frames))
    assert read.query("table == 'm'").rmse.tolist() == paper["m"].rmse.tolist()
    assert read.query("table == 'cubature'").cubature.tolist() == frames[3].cubature.tolist()


@pytest.fixture(scope="module")
def marked_up():
    labels = ["=1+1", " @cmd", "[a](b)|<i>*c* $x_1$ & 5%\n\\d", "007"]
    return tables(computed(functions=dict.fromkeys(labels, "x"), m=[1], r=[2]), ["best"])


def test_labels_are_no_spreadsheet_formulas(marked_up):
    read = pd.read_csv(io.StringIO(formatted(marked_up, "csv")), dtype=str)
    assert read.function.tolist() == ["'=1+1", "' @cmd", marked_up[0].function[2], "007"]


def test_labels_are_no_markdown(marked_up):
    text = formatted(marked_up, "markdown")
    assert r"\[a\](b)\|\<i\>\*c\* \$x_1\$ \& 5% \\d" in text
    bars = [len(re.findall(r"(?<!\\)\|", line)) for line in text.splitlines() if line[:1] == "|"]
    assert bars == [6] * 6


def test_labels_are_no_latex(marked_up):
    text = formatted(marked_up, "latex")
    assert r"{[}a{]}(b)\textbar{}\ensuremath{<}i" in text
    assert r"\$x\_1\$ \& 5\% \textbackslash{}d" in text
    assert " 007 " in text


def test_the_papers_times_are_not_shown_beside_ours(paper):
    headings = formatted([abridged(paper["m"])], "text").splitlines()[2]
    assert headings.split()[-2:] == ["eval", "s"]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")
def test_latex_compiles_with_every_row_on_a_page(paper, marked_up, tmp_path):
    labels = ["ρ² é ą 鏡 🙂", '"a" -- ~^{#}', "W" * 1000, "[1]", "*"]
    awkward = tables(computed(functions=dict.fromkeys(labels, "x**2"), m=[1], r=[2]))
    frames = [*(paper[kind] for kind in ("m", "r", "best", "cubature")), *marked_up, *awkward]
    body = formatted(frames, "latex")
    text = rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "t.tex").write_text(text, encoding="ascii")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "t.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout
    assert not re.findall("Float too large|Overfull|Missing character", run.stdout)
