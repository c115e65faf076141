"""The study against the paper's printed figures."""

import numpy as np
import pandas as pd
import pytest

import irdata as ir
from irdata.specs.spec_file import CATALOG


@pytest.fixture(scope="module")
def study(paper_store):
    return ir.open_store(paper_store).compute(scheduler="sync")


def reproduces(ours, printed, r):
    """The samples are random, and high degrees vary more from one to the next."""
    if printed < 1e-12:
        return ours <= max(3 * printed, 2e-14)
    factor = 1.5 if r <= 35 else 5
    return printed / factor <= ours <= printed * factor


def test_the_study_has_1596_cells(study):
    assert np.bincount(study.status.values.ravel()).tolist() == [0, 1596, 861]


@pytest.mark.parametrize(("table", "rows"), [("errors", 48), ("best", 18)])
def test_every_printed_error_is_reproduced(study, table, rows):
    printed = pd.read_csv(CATALOG / "published" / f"{table}.csv")
    printed["ours"] = [
        study.rmse.sel(domain=row.domain, function=row.function, m=row.m, r=row.r).item()
        for row in printed.itertuples()
    ]
    missed = [
        row for row in printed.itertuples() if not reproduces(row.ours, row.printed_mse, row.r)
    ]
    assert (len(printed), missed) == (rows, [])


def test_reference_integrals_match_in_every_printed_digit(study):
    printed = pd.read_csv(CATALOG / "published" / "cubature.csv")
    assert len(printed) == 21
    for row in printed.itertuples():
        cell = study.sel(domain=row.domain, function=row.function, m=20, r=24)
        if row.function in ("f1", "f5"):
            assert abs(cell.reference_integral) < 1e-13
        else:
            assert float(f"{cell.reference_integral.item():.6g}") == row.reference


def test_the_mapped_rule_misses_the_polygons_area_as_printed(study):
    cell = study.sel(domain="polygon", function="f0", m=20, r=24)
    assert f"{abs(cell.cubature.item() - 3) / 3:.5e}" == "1.45661e-05"
    assert cell.integral == pytest.approx(3, abs=1e-14)


def test_true_polynomials_go_eleven_digits_beyond_the_mapped_space():
    cells = ir.sweep("beyond").rmse.sel(domain="annulus", function="f2", m=20, r=24, seed=1)
    rmse = cells.sel(space=["mapped", "polynomial"]).compute(scheduler="sync")
    assert rmse[1] < 1e-11 * rmse[0]
