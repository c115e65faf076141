"""Units in names and headers, and the factors between those of length."""

import re
import unicodedata

METRES = {
    "km": 1e3, "m": 1.0, "cm": 1e-2, "mm": 1e-3, "µm": 1e-6, "nm": 1e-9, "Å": 1e-10, "pm": 1e-12,
    "ft": 0.3048, "in": 0.0254, "mil": 2.54e-5, "µin": 2.54e-8,
}  # fmt: skip
RADIANS = {
    "rad": 1.0, "mrad": 1e-3, "µrad": 1e-6, "nrad": 1e-9, "deg": 0.017453292519943295,
    "arcmin": 0.0002908882086657216, "arcsec": 4.84813681109536e-06,
}  # fmt: skip

_METRE = "met(?:er|re)s?"
# As `fold` leaves them: in lower case, with the Greek mu.
_SPELLINGS = {
    "km": f"km|kilo{_METRE}",
    "m": f"m|{_METRE}",
    "cm": f"cm|centi{_METRE}",
    "mm": f"mm|milli{_METRE}",
    "µm": f"[uμ]m|microns?|micro{_METRE}",
    "nm": f"nm|nano{_METRE}",
    "Å": "å|ang|[aå]ngstr(?:o|ö|oe)ms?",
    "pm": f"pm|pico{_METRE}",
    "ft": "ft|feet|foot",
    "in": "in|inch(?:es)?",
    "mil": "mils?|thou",
    "µin": "[uμ]in|microinch(?:es)?",
    "px": "px|pix|pixels?",
    "waves": "waves?|wv|λ|lambda",
    "fringes": "fringes?",
    "rad": "rad|radians?",
    "mrad": "mrad|milliradians?",
    "µrad": "[uμ]rad|microradians?",
    "nrad": "nrad",
    "deg": "deg|degs|degrees?|°",
    "arcmin": "arcmin",
    "arcsec": "arcsec",
    "a.u.": r"a\.?u\.?",
}
UNIT = f"(?:{'|'.join(_SPELLINGS.values())})"
BRACKETS = (
    r"\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\}"
    r"|\uff08[^\uff08\uff09]*\uff09|\uff3b[^\uff3b\uff3d]*\uff3d"  # of full width
)
_RATIO = rf"{UNIT}(?: ?/ ?|[ _]per[ _]){UNIT}"


def fold(name: str) -> str:
    """A name without case, compatibility forms or repeated spaces."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def canonical(unit: str | None) -> str | None:
    """A unit's usual spelling. One that is not known, such as ohm/sq, stays as it is."""
    text = (unit or "").strip().strip("()[]{}\uff08\uff09\uff3b\uff3d").strip()
    folded = re.sub(r"^in (?=\S)", "", fold(text))
    if re.fullmatch(_RATIO, folded):
        return "/".join(str(canonical(part)) for part in re.split("/|[ _]per[ _]", folded))
    known = (name for name, pattern in _SPELLINGS.items() if re.fullmatch(pattern, folded))
    return next(known, text or None)


def is_unit(cell: str) -> bool:
    """Whether a cell holds a unit and nothing else."""
    return bool(re.fullmatch(rf"{UNIT}|{_RATIO}|{BRACKETS}", fold(cell)))


def split_unit(name: str) -> tuple[str, str | None]:
    """The name and the unit of 'X (mm)', 'x_mm', 'x / mm' or 'Rs [ohm/sq]'."""
    name = name.strip()
    if match := re.fullmatch(rf"(.*?\S)\s*({BRACKETS})", name, re.DOTALL):
        # 'f(x, y)' and 'Value (2)' state no unit.
        if re.fullmatch(r"[\d\s.]*|x\W+y(?:\W+z)?", fold(match[2][1:-1])):
            return name, None
        return match[1].rstrip("_ "), canonical(match[2])
    for cut in re.finditer(r"(?<=[^\s_/,-])(?: in |[\s_/,-]+|(?=°))", name):
        if re.fullmatch(f"{_RATIO}|{UNIT}", fold(name[cut.end() :])):
            return name[: cut.start()], canonical(name[cut.end() :])
    return name, None


def with_unit(name: str, unit: str | None) -> str:
    """A name that states this unit, in place of any other."""
    bare, own = split_unit(name)
    return name if unit is None or own == canonical(unit) else f"{bare} ({unit})"


def factor(source: str | None, target: str | None) -> float | None:
    """What turns a length in `source` into one in `target`; None unless both are lengths."""
    if source not in METRES or target not in METRES:
        return None
    return float(f"{METRES[source] / METRES[target]:.15g}")
