"""The paper's printed figures, under the labels of the cells of a store that mean the same."""

import functools
from typing import Any

import numpy as np
import pandas as pd

from irdata.analysis.queries.pairs import PAPER_M, PAPER_R
from irdata.analysis.queries.selection import Selection
from irdata.specs.formula import Formula
from irdata.specs.spec import Spec, load_spec
from irdata.specs.spec_file import CATALOG

CREDIT = (
    '"A mixed interpolation-regression method for function approximation on certain planar '
    'domains" by R. Cruz-Barroso, L. Fernández, F. Marcellán and J. A. Villegas'
)

# What a spec may say otherwise than the paper's, and still have cells that mean the same.
_NO_PART_OF_A_FIT = {
    *("name", "description", "domains", "functions", "m", "r", "pairs", "seed"),
    *("test_points", "cubature_degree", "extras"),
}


def errors(cells: Selection) -> pd.DataFrame:
    """The errors by (m, r). What is printed as MSE is an rmse; see the README beside the files."""
    printed = _read("errors")
    figures = printed[["domain", "function", "m", "r"]].assign(
        paper_rmse=printed.printed_mse,
        paper_max_ae=printed.printed_max_ae ** np.where(printed.varied == "r", 2, 1),
        paper_mre=printed.mre,
        paper_max_re=printed.max_re,
        paper_eval_seconds=printed.seconds,
    )
    return _relabelled(figures, cells)


def best(cells: Selection) -> pd.DataFrame:
    names = {"m": "paper_m", "r": "paper_r", "printed_mse": "paper_rmse"}
    return _relabelled(_read("best").rename(columns=names), cells)


def rmse(cells: Selection) -> pd.DataFrame:
    """Each printed rmse by (m, r), from the tables of errors and that of the best pairs."""
    at_best = best(cells).rename(columns={"paper_m": "m", "paper_r": "r"})
    return pd.concat([errors(cells)[at_best.columns], at_best])


def cubature(cells: Selection) -> pd.DataFrame:
    printed = _read("cubature")
    figures = printed[["domain", "function"]].assign(
        m=PAPER_M,
        r=PAPER_R,
        paper_cubature=printed.cubature,
        paper_squared_error=printed.squared_error,
        paper_relative_error=printed.relative_error,
    )
    return _relabelled(figures, cells, "cubature_degree")


@functools.cache
def _read(name: str) -> pd.DataFrame:
    return pd.read_csv(CATALOG / "published" / f"{name}.csv")


@functools.cache
def _paper() -> Spec:
    return load_spec(CATALOG / "paper.yaml")


def _relabelled(figures: pd.DataFrame, cells: Selection, *settings: str) -> pd.DataFrame:
    paper = _paper()
    method = {"noise": 0, "data": "values"} | {
        key: value
        for key, value in paper.description.items()
        if key not in _NO_PART_OF_A_FIT or key in settings
    }
    same_method = all(
        value in cells.labels.get(key, [cells.spec.get(key, value)])
        for key, value in method.items()
    )
    matches = [
        (domain, function, their_domain, their_function)
        for domain in (cells.labels["domain"] if same_method else [])
        for their_domain, geometry in paper.domains.items()
        if cells.domain(domain) == geometry
        for function in cells.labels["function"]
        if isinstance(formula := cells.spec["functions"][function], str)
        and (their_function := _paper_function(formula, their_domain))
    ]
    theirs = {"domain": "their_domain", "function": "their_function"}
    matched = pd.DataFrame(matches, columns=[*theirs, *theirs.values()], dtype=str)
    matched = matched.assign(**{key: method[key] for key in method if key in cells.labels})
    return matched.merge(figures.rename(columns=theirs)).drop(columns=list(theirs.values()))


@functools.lru_cache(maxsize=4096)
def _paper_function(formula: str, domain: str) -> str | None:
    """Formulas are compared by their values, since exp(-x*y) is also 1 / exp(y*x)."""
    paper = _paper()
    x, y = paper.domains[domain].sample(paper.description["samples"])
    values = Formula(formula)(x, y)
    functions: dict[str, Any] = paper.functions
    same = (k for k, f in functions.items() if np.allclose(values, f(x, y), rtol=0, atol=1e-14))
    return next(same, None)
