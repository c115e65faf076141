"""Modes by the names and the numbers that optics gives them."""

import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from irdata.approx import checks
from irdata.approx.bases.indexing import ORDERS, modes, single_index
from irdata.approx.checks import MAX_DEGREE, MAX_MODES, NotApplicable

Mode = tuple[int, int]

CUSTOMARY_TERMS = 37

MODE_NAMES: dict[Mode, str] = {
    (0, 0): "piston",
    (1, 1): "tilt x",
    (1, -1): "tilt y",
    (2, 0): "defocus",
    (2, 2): "astigmatism 0°",
    (2, -2): "astigmatism 45°",
    (3, 1): "coma x",
    (3, -1): "coma y",
    (3, 3): "trefoil 0°",
    (3, -3): "trefoil 30°",
    (4, 0): "spherical",
    (4, 2): "secondary astigmatism 0°",
    (4, -2): "secondary astigmatism 45°",
    (4, 4): "tetrafoil 0°",
    (4, -4): "tetrafoil 22.5°",
}
_FAMILIES = {
    name.rstrip("0123456789.°xy").strip(): (n, abs(l)) for (n, l), name in MODE_NAMES.items()
}
_SYNONYMS = {"power": "defocus", "focus": "defocus", "astig": "astigmatism"}


def require_plane(dimensions: int, what: str) -> None:
    if dimensions != 2:
        raise NotApplicable(f"{what} is only planar, and the domain has {dimensions} dimension(s)")


def modes_named(name: Any, dimensions: int) -> list[Mode]:
    """The modes of a name such as "tilt" or "coma x", or the one mode (n, l)."""
    if not isinstance(name, str):
        return [_mode(name, dimensions)]
    key = " ".join(name.lower().replace("_", " ").split())
    key = _SYNONYMS.get(key, key)
    own = [mode for mode, known in MODE_NAMES.items() if key in (known, known.rstrip("°"))]
    if not own:
        n, l = _FAMILIES[checks.one_of("mode", key, _FAMILIES)]
        own = sorted({(n, l), (n, -l)})
    if dimensions == 2 or key == "piston":
        return own
    if key != "tilt":
        require_plane(dimensions, f"the mode {name!r}")
    return [(1, l) for l in range(dimensions)]


def _mode(value: Any, dimensions: int) -> Mode:
    try:
        n, l = value
        n = checks.whole_number("n", n, 0, MAX_DEGREE)
        l = checks.whole_number("l", l, -n, MAX_MODES)
    except (TypeError, ValueError):
        raise ValueError(f"{value!r} is no mode; give a name such as 'tilt', or (n, l)") from None
    if l < 0 if dimensions != 2 else (l > n or (n - l) % 2):
        raise ValueError(f"there is no mode ({n}, {l}); l runs from -n to n in steps of 2")
    return n, l


def chosen_terms(terms: Any, order: str, dimensions: int) -> tuple[Mode, ...]:
    """The first so many modes of an order, or those with the listed indices, names or (n, l)."""
    checks.one_of("order", order, ORDERS)
    require_plane(dimensions, "terms, like the orders of Noll, ANSI and Fringe,")
    first = int(order != "ansi")
    if isinstance(terms, str) or not isinstance(terms, Iterable):
        count = checks.whole_number("terms", terms, 1, MAX_MODES)
        terms = range(first, first + count)
        order = "fringe37" if (order, count) == ("fringe", CUSTOMARY_TERMS) else order
    n, l = modes(MAX_DEGREE)
    by_index = dict(zip(single_index(n, l, order).tolist(), np.c_[n, l].tolist(), strict=True))
    chosen: list[Mode] = []
    for term in terms:
        if isinstance(term, numbers.Integral) and not isinstance(term, bool):
            if int(term) not in by_index:
                raise ValueError(
                    f"terms holds {term}, which is no index of the order {order!r}: that counts "
                    f"from {first}, up to the degree {MAX_DEGREE}"
                )
            term = by_index[int(term)]
        chosen += modes_named(term, dimensions)
    if not chosen or len(set(chosen)) < len(chosen):
        raise ValueError(f"terms {'repeats a mode' if chosen else 'is empty'}; list each mode once")
    return tuple(chosen)
