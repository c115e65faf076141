"""How a cell observes and fits its function, once it has its points."""

import functools
import json
from typing import Any, NamedTuple

from irdata.approx.bases.naming import Mode, chosen_terms
from irdata.approx.domains.domain import Domain
from irdata.approx.fitting.options import Options

NONE = "none"
DATA = ("values", "slopes", "both")


class Method(NamedTuple):
    """A label on each of these axes."""

    space: str
    noise: float
    data: str
    nodes: str
    smoothing: str | float
    robust: bool
    detail: bool
    terms: str | int
    order: str

    @property
    def has_values(self) -> bool:
        return self.data != "slopes"

    @property
    def has_slopes(self) -> bool:
        return self.data != "values"

    @property
    def is_plain(self) -> bool:
        """Whether the points alone fix the factor, so that all functions and degrees share it."""
        extras = self.has_slopes, smooths(self.smoothing), self.robust, self.detail
        return self.terms == NONE and not any(extras)

    def options(self, domain: Domain, m: int, r: int) -> Options:
        words: dict[Any, Any] = {NONE: None, "auto": True}
        return Options.checked(
            domain,
            m,
            r if self.terms == NONE else "auto",
            self.space,
            self.nodes,
            smoothing=words.get(self.smoothing, self.smoothing),
            terms=_argument(self.terms),
            order=self.order,
            robust=self.robust,
            detail=self.detail,
            has_slopes=self.has_slopes,
        )


def smooths(label: str | float) -> bool:
    return label not in (NONE, 0)


def _argument(terms: str | int) -> Any:
    return None if terms == NONE else json.loads(str(terms))


@functools.lru_cache(maxsize=1024)
def modes_of(terms: str | int, order: str) -> tuple[Mode, ...] | None:
    return None if terms == NONE else chosen_terms(_argument(terms), order, 2)


def degree_of(terms: str | int, order: str) -> int:
    """The r of the one cell that such terms have; -1 without terms."""
    return max((n for n, _ in modes_of(terms, order) or ()), default=-1)
