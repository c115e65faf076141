"""The paper's printed figures, under the labels of the cells of a store that mean the same."""

import functools
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from irdata.analysis.queries.cells import labels_of
from irdata.analysis.queries.pairs import PAPER_M, PAPER_R
from irdata.approx.domains.shapes import domain_from_dict
from irdata.specs.formula import Formula
from irdata.specs.spec import Spec, load_spec
from irdata.specs.spec_file import CATALOG
from irdata.stores.store import stored_spec

CREDIT = (
    '"A mixed interpolation-regression method for function approximation on certain planar '
    'domains" by R. Cruz-Barroso, L. Fernández, F. Marcellán and J. A. Villegas'
)
KEYS = ["domain", "function", "space"]

_SETTINGS_OF_A_FIT = ("samples", "sampling", "nodes")


def errors(dataset: xr.Dataset) -> pd.DataFrame:
    """The errors by (m, r). What is printed as MSE is an rmse; see the README beside the files."""
    printed = _read("errors")
    figures = printed[["domain", "function", "m", "r"]].assign(
        paper_rmse=printed.printed_mse,
        paper_max_ae=printed.printed_max_ae ** np.where(printed.varied == "r", 2, 1),
        paper_mre=printed.mre,
        paper_max_re=printed.max_re,
        paper_eval_seconds=printed.seconds,
    )
    return _relabelled(figures, dataset)


def best(dataset: xr.Dataset) -> pd.DataFrame:
    names = {"m": "paper_m", "r": "paper_r", "printed_mse": "paper_rmse"}
    return _relabelled(_read("best").rename(columns=names), dataset)


def rmse(dataset: xr.Dataset) -> pd.DataFrame:
    """Each printed rmse by (m, r), from the tables of errors and that of the best pairs."""
    columns = [*KEYS, "m", "r", "paper_rmse"]
    at_best = best(dataset).rename(columns={"paper_m": "m", "paper_r": "r"})
    return pd.concat([errors(dataset)[columns], at_best[columns]])


def cubature(dataset: xr.Dataset) -> pd.DataFrame:
    printed = _read("cubature")
    figures = printed[["domain", "function"]].assign(
        m=PAPER_M,
        r=PAPER_R,
        paper_cubature=printed.cubature,
        paper_squared_error=printed.squared_error,
        paper_relative_error=printed.relative_error,
    )
    return _relabelled(figures, dataset, "cubature_degree")


@functools.cache
def _read(name: str) -> pd.DataFrame:
    return pd.read_csv(CATALOG / "published" / f"{name}.csv")


@functools.cache
def _paper() -> Spec:
    return load_spec(CATALOG / "paper.yaml")


def _relabelled(figures: pd.DataFrame, dataset: xr.Dataset, *settings: str) -> pd.DataFrame:
    spec, paper = stored_spec(dataset), _paper()
    same_method = paper.description["space"] in labels_of(dataset, "space") and all(
        spec[key] == paper.description[key] for key in (*_SETTINGS_OF_A_FIT, *settings)
    )
    matches = [
        (domain, function, paper.description["space"], their_domain, their_function)
        for domain in (labels_of(dataset, "domain") if same_method else [])
        for their_domain, geometry in paper.domains.items()
        if domain_from_dict(spec["domains"][domain]) == geometry
        for function in labels_of(dataset, "function")
        if isinstance(formula := spec["functions"][function], str)
        and (their_function := _paper_function(formula, their_domain))
    ]
    theirs = {"domain": "their_domain", "function": "their_function"}
    matched = pd.DataFrame(matches, columns=[*KEYS, *theirs.values()], dtype=str)
    return matched.merge(figures.rename(columns=theirs)).drop(columns=list(theirs.values()))


@functools.lru_cache(maxsize=4096)
def _paper_function(formula: str, domain: str) -> str | None:
    """Formulas are compared by their values, since exp(-x*y) is also 1 / exp(y*x)."""
    paper = _paper()
    x, y = paper.domains[domain].sample(paper.settings.samples)
    values = Formula(formula)(x, y)
    functions: dict[str, Any] = paper.functions
    same = (k for k, f in functions.items() if np.allclose(values, f(x, y), rtol=0, atol=1e-14))
    return next(same, None)
