"""What people call their columns and their summary rows."""

import re
from collections.abc import Sequence
from functools import lru_cache

from irdata.samples.cells import Cell
from irdata.samples.units import BRACKETS, UNIT, fold, split_unit

_PLACE = r"(?:pos|position|[ck]oord|coords|[ck]oordinate|coordinates|axis|loc|location)"
_NUMBER = r"(?: ?(?:id|no\.?|nr\.?|num|number|name|index|#))?"
_OF = r"(?:[zfwhus]|value|height|sag|opd|phase)"
_NAMES = {
    **{a: rf"{a}|{a} ?{_PLACE}|{_PLACE} ?{a}" for a in "xyz"},
    "value": rf"z|z ?{_PLACE}|{_PLACE} ?z|(?:z ?)?val(?:ue)?s?|f|height|elevation|depth"
    r"|thickness|sag|opd|phase|wavefront|surface|intensity|measurement",
    "field": r"val(?:ue)?s?|f",  # of a solid: not a quantity that z may be
    "index": rf"|#|unnamed: \d+|index|idx|no\.?|nr\.?|(?:site|point|pt){_NUMBER}",
    "id": r"id|(?:wafer|slot|lot|batch|part|sample|specimen|serial|run|scan|map|mirror|segment"
    rf"|facet|substrate|repeat|frame|trial|sn|s n){_NUMBER}",
    "aside": r"weights?|sigma|σ|std ?(?:dev)?|err(?:or)?|gof|mse|time(?:stamp)?|date|.*uncertainty"
    r"|valid|mask|flag|status|quality",
    "radius": rf"r|rho|ρ|rad|radius|radial(?: (?:{_PLACE}|distance))?|r ?{_PLACE}",
    "angle": rf"(?:theta|phi|ang|angle|azimuth|[θφ])(?: ?{_PLACE})?|(?:polar|azimuthal) angle",
    "column": r"col(?:umn)?",
    "row": r"row",
    "east": r"east(?:ing)?",
    "north": r"north(?:ing)?",
}
_SLOPE = rf"[d∂] ?{_OF} ?[d∂] ?@|(?:slopes?|grad|gradient|tilt) ?@|@ ?(?:slopes?|grad|gradient)"
_DOUBTFUL_SLOPE = rf"[dgszfw] ?@|d{_OF} ?@"  # dx may be an offset, and sx a deviation
_NOT_A_PLACE = {"slope", "slopes", "grad", "gradient", "tilt", "d", "s", "g", "sigma", "err"}
_NOT_A_PLACE |= {"error", "size", "pitch", "step", "shift", "delta", "z", "f", "w"}
_STATISTIC = (
    r"mean|average|avg|ave|median|min(?:imum)?|max(?:imum)?|range|sum|total|count|rms|p ?[-t]? ?v"
    r"|st(?:d|andard)?\.? ?(?:dev(?:iation)?|err(?:or)?)|std|sd|sigma|σ|var(?:iance)?|cv|ttv"
    r"|(?:non ?-?)?unif(?:ormity)?|summary|statistics|overall|mittel(?:wert)?|summe|stabw"
    r"|standardabweichung|spannweite|moyenne|[ée]cart[ -]type|media|promedio"
    r"|平均値?|最大値?|最小値?"
)
_SUMMARY = re.compile(
    rf"(?:[\d% ]*|(?:wafer|lot|grand|half|rel\.?) )(?:{_STATISTIC})"
    rf"(?:[ /-]*(?:{_STATISTIC}|value|of all|\d ?s|%|{BRACKETS}))*[ .:=]*"
)


@lru_cache(maxsize=4096)
def stem(name: str) -> str:
    """The name without case or units: 'x' for 'X (mm)', 'x_mm' and 'x / mm'."""
    words = " ".join(re.sub(rf"{BRACKETS}|[_/,-]", " ", fold(split_unit(name)[0])).split())
    return re.sub(rf"(?: in)? {UNIT}$", "", words)


def is_named(name: str, role: str) -> bool:
    """Whether a name is a usual one for the role."""
    return bool(re.fullmatch(_NAMES[role], stem(name)))


def named(names: Sequence[str], role: str) -> list[int]:
    """The positions of the names that are usual for the role."""
    return [i for i, name in enumerate(names) if name and is_named(name, role)]


def matches(names: Sequence[str], choice: str) -> list[int]:
    """The positions of the names that match a choice most closely."""
    for key in str.strip, fold, stem:
        # Units in the choice itself count: 'z (nm)' must not select 'z (mm)'.
        wanted = re.sub("[_/-]", " ", fold(choice)) if key is stem else key(choice)
        if found := [i for i, name in enumerate(names) if name and key(name) == wanted]:
            return found
    return []


def qualified_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """Columns named like 'Die X' and 'Die Y', 'StageX' and 'StageY', or column and row."""
    found: dict[str, dict[tuple[str, ...], int]] = {"x": {}, "y": {}}
    for i, name in enumerate(names):
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\b[XY])(?=[A-Z][a-z])|\.", " ", name)
        text = re.sub(r"^(die|stage|site|wafer|field|pixel)(?=[xy]$)", r"\1 ", stem(spaced))
        words = re.sub(r"^([xy])(?=(?:[cmuμn]m|px)$)", r"\1 ", text).split()
        for axis in found.keys() & words if 1 < len(words) <= 4 else ():
            if _NOT_A_PLACE.isdisjoint(words) and not slopes_along([name], axis):
                found[axis][tuple("@" if word == axis else word for word in words)] = i
    pairs = [(i, found["y"][key]) for key, i in found["x"].items() if key in found["y"]]
    for across, up in ("east", "north"), ("column", "row"):
        pairs = pairs or list(zip(named(names, across), named(names, up), strict=False))
    return pairs


def numbered_coordinates(names: Sequence[str]) -> list[int]:
    """The columns x1 to xd, or x0 onwards."""
    stems = [stem(name).replace(" ", "") for name in names]
    found: list[int] = []
    while stems.count(wanted := f"x{len(found) + ('x0' not in stems)}") == 1:
        found.append(stems.index(wanted))
    return found if len(found) > 1 and not any(re.fullmatch(r"y\d", s) for s in stems) else []


def slopes_along(names: Sequence[str], axis: str, doubtful: bool = False) -> list[int]:
    """The columns named as the derivative along an axis, such as x or x2."""
    pattern = (_DOUBTFUL_SLOPE if doubtful else _SLOPE).replace("@", axis)
    return [i for i, name in enumerate(names) if re.fullmatch(pattern, stem(name))]


def is_series(names: Sequence[str]) -> bool:
    """Whether names differ in a number alone, as slot1 and slot2 do."""
    shapes = {re.sub(r"\d+", "0", name) for name in names}
    return len(shapes) == 1 and len(set(names)) == len(names) > 1


@lru_cache(maxsize=4096)
def is_summary(cell: Cell) -> bool:
    """Whether a cell labels a row of statistics: 'Mean', '3 Sigma', 'Std. Dev. (%)'."""
    if not isinstance(cell, str) or cell.isdigit() or len(cell) > 40:
        return False
    return bool(_SUMMARY.fullmatch(fold(cell).replace("_", " ")))
