import io

import pandas as pd
import pytest

from irdata.cli import main


def table(capsys, store, *options):
    assert main(["table", str(store), *options]) == 0
    return capsys.readouterr()


def test_the_default_is_a_short_view_of_all_four_tables(capsys, paper_store):
    out, err = table(capsys, paper_store)
    for title in (
        "Errors against m, with r = m + floor(sqrt(m)) (function f2, space mapped, seed 0)",
        "Errors against r, with m = 20",
        "Best pair",
        "Cubature, with m = 20, r = 24",
    ):
        assert title in out
    assert len(out.splitlines()) < 150
    assert "4.88e-03" in out
    assert "--kind" in err


def test_csv_is_never_cut_short(capsys, paper_store):
    out, err = table(capsys, paper_store, "--format", "csv")
    counts = pd.read_csv(io.StringIO(out)).table.value_counts().to_dict()
    assert (counts, err) == ({"m": 189, "r": 210, "best": 21, "cubature": 21}, "")


def test_options_pick_the_kind_and_the_labels(capsys, paper_store):
    options = "--kind best --metric max_ae --domain annulus --function f1 --function f3 -m 5 -r 7"
    out, _ = table(capsys, paper_store, *options.split(), "--seed=0", "--format=markdown")
    assert out.startswith("### Best pair (m, r), by maximum absolute error")
    rows = [line.replace("|", "").split()[:4] for line in out.splitlines()[4:6]]
    assert rows == [["annulus", "f1", "5", "7"], ["annulus", "f3", "5", "7"]]


@pytest.mark.parametrize("option", ["--domain=disk", "--m=none", "--space=weighted"])
def test_an_unknown_label_is_bad_input(capsys, paper_store, option):
    assert main(["table", str(paper_store), option]) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert "is not in the store; choose from" in err


def test_a_missing_store_is_bad_input(capsys, tmp_path):
    assert main(["table", str(tmp_path / "none.zarr")]) == 2
    assert "none.zarr" in capsys.readouterr().err
