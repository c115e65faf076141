import html
import re

import numpy as np
import pandas as pd
import pytest

import irdata as ir
from irdata.analysis.queries.selection import Selection
from irdata.analysis.report.figures import sections
from irdata.cli import main

SMALL = {"domains": {"d": ir.Disk()}, "m": [2], "r": [3], "samples": 200, "test_points": 50}
MARKUP = r"../<script>$\x$"
ALWAYS = {"errors-m", "errors-r", "map", "error-field", "functions", "samples", "cubature-nodes"}


def written(store, folder):
    """The page, once each of its links is seen to lead to a file of the right kind in `folder`."""
    assert main(["report", str(store), "--output", str(folder)]) == 0
    page = (folder / "index.html").read_text(encoding="utf-8")
    links = set(re.findall(r'(?:src|href)="(?!#|data:)([^"]*)"', page))
    files = {path.relative_to(folder).as_posix() for path in folder.rglob("[!.]*.*")}
    assert links == files - {"index.html", "notes.txt"}
    for link in links:
        start = {"png": b"\x89PNG", "pdf": b"%PDF", "csv": b"table,"}[link[-3:]]
        assert (folder / link).read_bytes().startswith(start)
    assert "<script" not in page
    assert "//" not in page
    return page


def write_samples(path, scale=1):
    x, y = ir.Disk().sample(100)
    pd.DataFrame({"x": x, "y": y, "value": scale * np.exp(x)}).to_csv(path, index=False)
    return {"file": str(path)}


@pytest.fixture(scope="module")
def one_cell(client, tmp_path_factory):
    store = tmp_path_factory.mktemp("report") / "one.zarr"
    ir.run({**SMALL, "functions": {"f": "exp(x)"}}, store, client)
    return store


def test_one_cell_has_every_basic_figure(one_cell, tmp_path, capsys):
    (tmp_path / "notes.txt").write_text("kept")
    page = written(one_cell, tmp_path)
    assert set(re.findall(r'<h2 id="(.*?)"', page)) == {
        *ALWAYS,
        "optimal-nodes",
        "findings",
        "tables",
        "sweep",
    }
    assert page.count("<table>") == 4
    assert capsys.readouterr().out == f"{tmp_path / 'index.html'}\n"
    assert (tmp_path / "notes.txt").read_text() == "kept"


def test_a_foreign_page_is_left_as_it_was(one_cell, tmp_path, capsys):
    (tmp_path / "index.html").write_text("theirs")
    assert main(["report", str(one_cell), "-o", str(tmp_path)]) == 2
    assert "give another output folder" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["theirs"]


def test_a_partial_store_with_failures_markup_and_a_lost_file(client, tmp_path):
    store, spec = tmp_path / "s.zarr", {**SMALL, "domains": {MARKUP: ir.Disk()}, "seed": [0, 1]}
    functions = {"lost": write_samples(tmp_path / "lost.csv"), "<b>": "log(-1)"}
    ir.run({**spec, "functions": functions}, store, client)
    ir.run({**spec, "functions": {"<b>": "log(-1)"}, "r": [4]}, store, client)
    (tmp_path / "lost.csv").unlink()
    page = written(store, tmp_path / "out")
    assert html.escape(MARKUP) in page
    assert str(tmp_path) not in page
    for words in "The store is partial", "gave NaN", "no reference integral", 'id="seeds"':
        assert words in page


def test_a_file_is_drawn_only_while_it_holds_the_same_numbers(tmp_path):
    spec = {**SMALL, "functions": {"map": write_samples(tmp_path / "map.csv")}}
    ds = ir.sweep(spec).compute(scheduler="sync")
    residuals = ir.plot_error_field(ds).collections[0].get_array()
    assert np.sqrt(np.mean(residuals**2)) == pytest.approx(ds.rmse.item())
    assert "80 samples" in ir.plot_samples(ds).get_title()
    write_samples(tmp_path / "map.csv", scale=2)
    for plot in ir.plot_error_field, ir.plot_samples:
        assert "gone" in plot(ds).texts[0].get_text()
    assert "best fit" in ir.plot_function(ds).get_title()


def test_comparisons_appear_where_the_store_has_them(paper_store):
    def counts(ds):
        return {section.name: len(section.pictures) for section in sections(Selection.of(ds))}

    wider = {**SMALL, "functions": {"f": "x"}, "space": ["mapped", "polynomial"], "seed": [0, 1]}
    paper, beyond = counts(ir.open_store(paper_store)), counts(ir.sweep(wider))
    assert set(paper) == {*ALWAYS, "optimal-nodes", "paper"}
    assert set(beyond) == {*paper, "spaces", "seeds"} - {"paper"}
    assert (paper["errors-m"], beyond["errors-m"], beyond["spaces"]) == (3, 2, 1)
    many = {**SMALL, "functions": {f"f{k}": f"x + {k}" for k in range(13)}, "m": [None]}
    assert counts(ir.sweep(many)) == dict.fromkeys(ALWAYS, 2) | {"samples": 1, "cubature-nodes": 1}
