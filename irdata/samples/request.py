"""What the user asked of a reader, checked once."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from irdata.samples.cells import plain
from irdata.samples.errors import SampleFileError
from irdata.samples.grid import Pixel, parse_pixel
from irdata.samples.options import OPTIONS, option, setting
from irdata.samples.units import RADIANS, canonical

Choice = str | int | None
Choices = Choice | Sequence[str | int]

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " "}
_DECIMALS = {".": ".", ",": ",", "point": ".", "comma": ","}
_LAYOUTS = ("table", "matrix", "axes")
_COLUMNS = ("x", "y", "value", "weight", "by", "slopes", "coordinates", "polar")


@dataclass(frozen=True)
class Request:
    """The options of options.py, and what the caller wants of the file."""

    x: Choice = None
    y: Choice = None
    value: Choices = None
    weight: Choice = None
    by: Choices = None
    slopes: Choices = None
    coordinates: Choices = None
    polar: Choices = None
    angles: str | None = None
    layout: str | None = None
    array: Choice = None
    pixel: Pixel | None = None
    flip_y: bool | None = None
    sheet: Choice = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    fills: tuple[float, ...] | None = None  # the numbers of `missing`; None has them guessed
    missing_words: frozenset[str] = frozenset()
    sites: bool = False  # no values are wanted
    carry: bool = False  # every other column is
    dimensions: int | None = None  # of the sites, if the caller knows them

    @property
    def column_names(self) -> list[str]:
        """Every name or position that an option gives, also as the parts of a list."""
        given = [c for name in _COLUMNS if (c := getattr(self, name)) is not None]
        return [
            text
            for choice in given
            for text in dict.fromkeys([str(choice), *parts(choice)])
            if not (is_word(choice, "none") or is_word(choice, "all"))
        ]

    @property
    def wants_table(self) -> bool:
        """Whether the options rule a matrix out."""
        columns = bool(self.column_names) or is_word(self.value, "all")
        return self.layout == "table" or (self.layout is None and columns)


def is_word(choice: object, word: str) -> bool:
    """Whether an option is set to a word such as none or all."""
    return isinstance(choice, str) and choice.strip().casefold() == word


def parts(choice: Choices) -> list[str]:
    """The entries of a list, or of text with commas outside brackets."""
    if isinstance(choice, list | tuple):
        return [str(part).strip() for part in choice]
    return [part.strip() for part in re.split(r",(?![^()\[\]]*[)\]])", str(choice))]


def checked(options: Mapping[str, Any], **wants: Any) -> Request:
    """The request that these options make."""
    if unknown := [name for name in options if name not in OPTIONS]:
        raise TypeError(f"{unknown[0]!r} is not an option; the options are {', '.join(OPTIONS)}")
    given = {name: value for name, value in options.items() if value is not None}
    placing = [name for name in ("coordinates", "polar", "x", "y") if name in given]
    if len(placing) > 1 and placing != ["x", "y"]:
        raise SampleFileError(f"{option(*placing[:2])} both choose coordinates; give one of them")

    def refuse(name: str, cause: str, remedy: str) -> SampleFileError:
        return SampleFileError(f"{options[name]!r} {cause}; set {option(name)} to {remedy}")

    if "decimal" in given:
        given["decimal"] = _DECIMALS.get(str(given["decimal"]).lower())
        if not given["decimal"]:
            raise refuse("decimal", "is not a decimal mark", "'.' or ','")
    if "delimiter" in given:
        mark = str(given["delimiter"])
        given["delimiter"] = mark = _DELIMITERS.get(mark.lower(), mark)
        if len(mark) != 1 or mark in '"\r\n':
            raise refuse("delimiter", "cannot be a delimiter", "one character, 'tab' or 'space'")
    if "angles" in given:
        given["angles"] = canonical(str(given["angles"]))
        if given["angles"] not in RADIANS:
            raise refuse("angles", "is not a unit of angle", "degrees or radians")
    if "layout" in given:
        given["layout"] = str(given["layout"]).strip().lower()
        if given["layout"] not in _LAYOUTS:
            raise refuse("layout", "is not a layout", "table, matrix or axes")
    if "pixel" in given:
        parse_pixel(given["pixel"])
    if given.get("flip_y", False) not in (True, False):
        raise refuse("flip_y", "is not a switch", "True or False")
    if "missing" in given:
        given["fills"], given["missing_words"] = _missing(given.pop("missing"))
    return Request(**given, **wants)


def _missing(missing: Any) -> tuple[tuple[float, ...] | None, frozenset[str]]:
    if is_word(missing, "none"):
        return (), frozenset()
    if isinstance(missing, str) and re.fullmatch(r"\s*[-+]?\d+,\d+\s*", missing):
        raise SampleFileError(
            f"{setting('missing', missing)} may be one number or two; write a decimal point, "
            "or a space after the comma"
        )
    numbers, words = [], set()
    for text in map(plain, parts(missing)):
        try:
            number = float(text)
        except ValueError:
            number = math.inf
        if math.isinf(number):
            words.add(text)
        else:
            numbers.append(number)
    return tuple(numbers) or None, frozenset(words)
