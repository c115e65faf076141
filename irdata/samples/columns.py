"""Which column is x, which is y, and which holds the values."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from irdata.samples.errors import SampleFileError

Choice = str | int | None
Choices = Mapping[str, Choice]  # the roles wanted (x, y, value, weight) and the user's choices

_UNIT = (
    r"(?:[kcmunpμ]?m|microns?|(?:milli|micro|nano)?met(?:er|re)s?|in|inch(?:es)?|mils?|px|pixels?"
    r"|å|angstroms?|waves?|λ|fringes?|[mμu]?rad|deg|a\.?u\.?)"
)
_BRACKETS = r"\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\}"
_PLACE = r"(?:pos|position|coord|coords|coordinate|coordinates|axis|loc|location)"
_NAMES = {
    "x": rf"x|x ?{_PLACE}|{_PLACE} ?x",
    "y": rf"y|y ?{_PLACE}|{_PLACE} ?y",
    "value": rf"z|z ?{_PLACE}|{_PLACE} ?z|(?:z ?)?val(?:ue)?s?|f|height|elevation|depth|thickness"
    r"|sag|opd|phase|wavefront|surface|intensity|measurement",
    "index": r"|#|unnamed: \d+|index|idx|id|no\.?|nr\.?|(?:site|point)(?: ?(?:id|no\.?|#))?",
    "polar": r"r|rho|radius|theta|phi|angle|[ρθφ]",
}


class Column(NamedTuple):
    """A column or variable on offer; one that is not `numeric` is never taken by elimination."""

    name: str
    numeric: bool = True


class Series(NamedTuple):
    """A column as read: its name, and its numbers in the type that the file stores."""

    name: str
    data: np.ndarray


def _fold(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _stem(name: str) -> str:
    """The name without case or units: 'x' for 'X (mm)', 'x_mm' and 'x / mm'."""
    words = " ".join(re.sub(rf"{_BRACKETS}|[_/,-]", " ", _fold(name)).split())
    return re.sub(rf"(?: in)? {_UNIT}$", "", words)


def is_unit(cell: str) -> bool:
    """Whether a cell holds a unit and nothing else."""
    return bool(re.fullmatch(rf"{_UNIT}|{_BRACKETS}", _fold(cell)))


def is_named(name: str, role: str) -> bool:
    """Whether a name is a usual one for the role."""
    return bool(re.fullmatch(_NAMES[role], _stem(name)))


def matches(names: Sequence[str], choice: str) -> list[int]:
    """The positions of the names that match a choice most closely."""
    for key in str.strip, _fold, _stem:
        # Units in the choice itself count: 'z (nm)' must not select 'z (mm)'.
        wanted = _fold(choice).replace("_", " ") if key is _stem else key(choice)
        if found := [i for i, name in enumerate(names) if name and key(name) == wanted]:
            return found
    return []


def choose(columns: Sequence[Column], choices: Choices) -> dict[str, int]:
    """The position of each role's column: as chosen, then by name, then by elimination."""
    names = [column.name for column in columns]
    chosen: dict[str, int] = {}

    def stop(cause: str, roles: Sequence[str]) -> SampleFileError:
        listed = [f"{i} {name!r}" if name else f"{i} (unnamed)" for i, name in enumerate(names, 1)]
        listing = ", ".join(listed if len(listed) <= 20 else [*listed[:19], "...", listed[-1]])
        options = "option " + roles[0] if len(roles) == 1 else "options " + ", ".join(roles)
        remedy = f"set the {options} to a name or a position"
        if len(names) > 20 and not any(names):
            remedy += ", or, if this is a 2-D map, save it with its x and y axes as npz or NetCDF"
        return SampleFileError(f"{cause}. The columns are {listing}; {remedy}")

    for role, choice in choices.items():
        if choice is None:
            continue
        text = str(choice).strip()
        found = matches(names, text)
        if not found and re.fullmatch(r"\d{1,9}", text) and 1 <= int(text) <= len(names):
            found = [int(text) - 1]
        if len(found) != 1:
            count = "more than one column" if found else "no column"
            raise stop(f"{role}={choice!r} matches {count}", [role])
        if found[0] in chosen.values():
            raise stop(f"{role}={choice!r} selects a column that is already in use", [role])
        chosen[role] = found[0]

    for role in (role for role in choices if role not in chosen):
        found = [i for i, n in enumerate(names) if is_named(n, role) and i not in chosen.values()]
        if len(found) > 1:
            raise stop(f"more than one column could be {role}", [role])
        if found:
            chosen[role] = found[0]

    if wanted := [role for role in choices if role not in chosen]:
        left = [i for i, c in enumerate(columns) if c.numeric and i not in chosen.values()]
        if any(names):
            # Coordinates are never guessed from other names: they may be r and theta.
            left = [i for i in left if names[i] or i > 0]
            left = [i for i in left if not (names[i] and is_named(names[i], "index"))]
            certain = wanted == ["value"] and len(left) == 1
        else:
            certain = len(left) == len(wanted) or (len(left) == 3 and not chosen)
        if not certain:
            cause = "it is not clear which column holds" if left else "no column is left for"
            raise stop(f"{cause} {', '.join(wanted)}", wanted)
        chosen.update(zip(wanted, left, strict=False))
    return {role: chosen[role] for role in choices}
