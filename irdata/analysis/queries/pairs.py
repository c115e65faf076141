"""Which pairs (m, r) a table or a plot shows: the paper's, or the nearest that a store has."""

from collections.abc import Collection
from typing import NamedTuple

import pandas as pd

from irdata.analysis.queries.cells import done, series_of
from irdata.analysis.queries.dimensions import label_text
from irdata.approx.domains.concentric import paper_rule
from irdata.approx.solver.constraints import NO_NODES

PAPER_M, PAPER_R = 20, 24
RULE = "r = m + floor(sqrt(m))"


class Choice(NamedTuple):
    rows: pd.DataFrame
    words: str


def m_text(m: int) -> str:
    return label_text("m", m)


def pair_text(m: int, r: int) -> str:
    return f"m = {m_text(m)}, r = {r}"


def against_m(rows: pd.DataFrame) -> Choice:
    """For each m, the r of the paper's rule, or else the nearest."""
    chosen = {}
    for m, own in rows[rows.m != NO_NODES].groupby("m"):
        rule = paper_rule(m)
        on_offer = [rule] if (own.r == rule).any() else _usable(own).r.unique()
        chosen[m] = nearest(on_offer, rule)
    by_rule = [r == paper_rule(m) for m, r in chosen.items()]
    words = [] if not chosen else [RULE] if all(by_rule) else [f"the nearest to {RULE}"]
    if len(plain := rows[rows.m == NO_NODES]):
        # The rule has no r for least squares, so it meets the largest of the other fits.
        on_offer = _usable(plain).r.unique()
        chosen[NO_NODES] = nearest(on_offer, max(chosen.values(), default=max(on_offer)))
        words.append(f"r = {chosen[NO_NODES]} for least squares")
    if len(degrees := set(chosen.values())) == 1 and not (by_rule and all(by_rule)):
        words = [f"r = {degrees.pop()}"]
    return Choice(rows[rows.r == rows.m.map(chosen)], " and ".join(words))


def against_r(rows: pd.DataFrame) -> Choice:
    """The paper's m, or else the one with the most degrees r."""
    if rows.empty:
        return Choice(rows, "")
    counts = _usable(rows).groupby("m").r.nunique()
    m = PAPER_M if PAPER_M in counts else nearest(counts.index[counts == counts.max()], PAPER_M)
    return Choice(rows[rows.m == m], f"m = {m_text(m)}")


def for_cubature(rows: pd.DataFrame) -> Choice:
    """The paper's pair, or else the nearest of those that most series have."""
    if rows.empty:
        return Choice(rows, "")
    counts = _usable(rows).groupby(["m", "r"]).size()
    on_offer = (
        counts.index if (PAPER_M, PAPER_R) in counts else counts.index[counts == counts.max()]
    )
    m, r = min(on_offer, key=lambda pair: (abs(pair[1] - PAPER_R), abs(pair[0] - PAPER_M)))
    return Choice(rows[(rows.m == m) & (rows.r == r)], pair_text(m, r))


def best_of_each_series(rows: pd.DataFrame, metric: str) -> pd.DataFrame:
    """The cell with the least error; of equals, the cheapest. Series without one are left out."""
    ranked = rows.dropna(subset=metric).sort_values([metric, "r", "m"], kind="stable")
    return ranked.drop_duplicates(series_of(rows)).sort_index()


def best_over_seeds(rows: pd.DataFrame, metric: str, keys: list[str]) -> pd.DataFrame:
    """For each value of `keys`, the cell with the least median error over the seeds.

    A cell that lacks some seeds could win by luck, so it yields to those with more.
    """
    ranked = over_seeds(rows, metric).sort_values(
        ["seeds", metric, "r", "m"], ascending=[False, True, True, True]
    )
    return ranked.drop_duplicates(keys).sort_index()


def over_seeds(rows: pd.DataFrame, metric: str) -> pd.DataFrame:
    """The median error of each cell that has one, and the number of its seeds."""
    cell = [axis for axis in (*series_of(rows), "m", "r") if axis != "seed"]
    groups = rows.dropna(subset=metric).groupby(cell, sort=False)[metric]
    return groups.agg(**{metric: "median", "seeds": "count"}).reset_index()


def nearest(degrees: Collection[int], target: int) -> int:
    """Of two that are equally near, the higher."""
    return int(min(degrees, key=lambda degree: (abs(degree - target), -degree)))


def _usable(rows: pd.DataFrame) -> pd.DataFrame:
    """A choice falls on cells that are done, while there are any."""
    return finished if len(finished := done(rows)) else rows
