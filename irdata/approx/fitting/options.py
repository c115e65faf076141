"""What the caller asks of a fit, checked once."""

import numbers
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from irdata.approx import checks
from irdata.approx.bases.indexing import ORDERS, modes
from irdata.approx.bases.naming import Mode, chosen_terms, require_plane
from irdata.approx.bases.spaces import SPACES, check_degree_limit
from irdata.approx.checks import Array, NotApplicable
from irdata.approx.domains.domain import Domain
from irdata.approx.parts.smoothing import Smoothing
from irdata.approx.solver.constraints import NO_NODES, check_pair, lowest_degree
from irdata.approx.solver.nodes import NODE_RULES, node_rule


@dataclass(frozen=True)
class Options:
    """A degree that is None is to be chosen, and m is NO_NODES for plain least squares.

    `smoothing` is "auto" to smooth where that validates better, and True to smooth in any case.
    """

    m: int | None = None
    r: int | None = None
    space: str = "polynomial"
    nodes: str = "domain"
    smoothing: Smoothing | Literal["auto", True] | None = None
    terms: tuple[Mode, ...] | None = None
    robust: bool = False
    detail: bool = False
    validate: bool = False
    has_slopes: bool = False

    @classmethod
    def checked(
        cls,
        domain: Domain,
        m: Any = "auto",
        r: Any = "auto",
        space: str = "polynomial",
        nodes: str = "domain",
        *,
        smoothing: Any = "auto",
        terms: Any = None,
        order: str = "ansi",
        robust: bool = False,
        detail: bool = False,
        validate: bool = False,
        has_slopes: bool = False,
    ) -> "Options":
        """From the arguments of `irdata.fit`."""
        if checks.one_of("space", space, SPACES) != "polynomial":
            domain.mapped_for(f"the space {space!r}")
        node_rule(domain, checks.one_of("nodes", nodes, NODE_RULES))
        checks.one_of("order", order, ORDERS)
        plain = m is None or (isinstance(m, numbers.Integral) and m == NO_NODES)
        m = NO_NODES if plain else _degree("m", m, "'auto', or None for least squares")
        r = _degree("r", r, "or 'auto'")
        if m is not None and r is not None and m >= r:
            raise ValueError(f"m={m} is not below r={r}; give m < r, or m=None for least squares")
        interpolates = m not in (None, NO_NODES)
        if terms is not None:
            if r is not None or interpolates:
                raise ValueError("terms stands in place of r and m; give terms, or the degrees")
            terms = chosen_terms(terms, order, domain.dimensions)
            m, r = NO_NODES, max(n for n, _ in terms)
        if checks.flag("detail", detail):
            require_plane(domain.dimensions, "detail")
            if interpolates or has_slopes:
                other = "slopes" if has_slopes else f"interpolation at m={m}"
                raise NotApplicable(f"detail does not go with {other}; leave out one of them")
            m = NO_NODES
        if has_slopes and space != "polynomial":
            raise NotApplicable(f"slopes need the space 'polynomial', not {space!r}")
        smoothing = _smoothing(smoothing)
        if smoothing == "auto" and (r is not None or interpolates):
            smoothing = None
        elif smoothing not in ("auto", None) and m is None:
            m = NO_NODES
        if isinstance(smoothing, Smoothing) and smoothing.penalties and r is None:
            r = len(smoothing.penalties) - 1
        if interpolates and r is not None:
            check_pair(m, r, has_slopes)
        robust, validate = checks.flag("robust", robust), bool(validate)
        options = cls(m, r, space, nodes, smoothing, terms, robust, detail, validate, has_slopes)
        check_degree_limit(domain, space, options.lowest)
        return options

    @property
    def first_m(self) -> int:
        return NO_NODES if self.m is None else self.m

    @property
    def lowest(self) -> int:
        """The lowest degree that the fit can have."""
        return lowest_degree(self.first_m, self.has_slopes) if self.r is None else self.r

    @property
    def active(self) -> Array | None:
        """Which modes up to r are among the terms."""
        if self.terms is None:
            return None
        chosen = set(self.terms)
        return np.array([mode in chosen for mode in zip(*modes(self.lowest), strict=True)])


def _degree(name: str, value: Any, others: str) -> int | None:
    if isinstance(value, str) and value == "auto":
        return None
    try:
        return checks.whole_number(name, value, 0, checks.MAX_DEGREE)
    except ValueError as error:
        raise ValueError(f"{error}, {others}") from None


def _smoothing(value: Any) -> Smoothing | Literal["auto", True] | None:
    if value is None or isinstance(value, Smoothing):
        return value
    if isinstance(value, bool | np.bool_):
        return True if value else None
    if isinstance(value, str) and value == "auto":
        return "auto"
    if not isinstance(value, numbers.Real) or not 0 <= float(value) <= 1e30:
        raise ValueError(
            f"smoothing={value!r} is no strength; give one from 0 to 1e30, 'auto', True or None"
        )
    return Smoothing(float(value), ()) if value else None
