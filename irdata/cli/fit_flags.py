"""The fit's options as flags: from their text to values, and as messages name them."""

import math
import re
from argparse import ArgumentTypeError

_NAMES = "m|r|space|nodes|outside|tolerance|smoothing|robust|detail|terms|order|scale|domain"
_SETTING = re.compile(
    rf"(?<![\w./-])(?P<name>{_NAMES})=(?P<value>'[^']*'|\[[^\]]*\]|[\w+-]+(?:\.\d[\w+-]*)?)"
)
_SWITCHES = ("robust", "detail")
_WORDS = {"None": "none", "True": "auto"}
_PHRASES = {
    r"set outside to 'drop'": "add --drop-outside",
    r"outside='drop'": "--drop-outside",
    r"\bSet (?=\w+=True)": "Add ",
    r"'auto'": "auto",
    r"or None for": "or none for",
    r"\b(lower|raise) ([mr])\b": r"\1 -\2",
    r"\b(?:the )?(space|order) '(\w+)'": r"--\1 \2",
    r"^mode=": "--remove ",
    r"^(terms|detail)\b(?!=)": r"--\1",
    r"\b(give|without) (terms|detail)\b": r"\1 --\2",
    r"\bof r and m\b": "of -r and -m",
}
_MOST_TERMS = 100_000


def in_flags(message: str) -> str:
    """'give m=None or r=7' becomes 'give -m none or -r 7'."""
    for phrase, replacement in _PHRASES.items():
        message = re.sub(phrase, replacement, message)
    return _SETTING.sub(_as_flag, message)


def _as_flag(setting: re.Match[str]) -> str:
    name, value = setting["name"], setting["value"].strip("'[]").replace(", ", ",")
    flag = f"-{name}" if len(name) == 1 else f"--{name}"
    if name in _SWITCHES:
        return f"no {flag}" if value == "False" else flag
    return f"{flag} {_WORDS.get(value, value)}"


def degree(text: str) -> int | str:
    word = text.strip().lower()
    if word == "auto":
        return word
    if not word.isdecimal():
        raise ArgumentTypeError(f"{text!r} is no degree; give a whole number or auto")
    return int(word)


def node_degree(text: str) -> int | str | None:
    try:
        return None if text.strip().lower() in ("none", "-1") else degree(text)
    except ArgumentTypeError as error:
        raise ArgumentTypeError(f"{error}, or none for least squares") from None


def smoothing(text: str) -> bool | float | None:
    """Written out, auto asks for smoothing also where the degree is given."""
    words = {"auto": True, "none": None}
    if (word := text.strip().lower()) in words:
        return words[word]
    try:
        strength = float(word)
    except ValueError:
        strength = math.nan
    if not 0 <= strength < math.inf:
        raise ArgumentTypeError(f"{text!r} is no strength; give auto, none or a number from 0")
    return strength or None


def terms(text: str) -> int | list[int]:
    """One number is a count. Anything else is a list of indices."""
    if text.strip().isdecimal():
        return int(text)
    found = [_indices(item) for item in text.split(",") if item.strip()]
    if not found or not all(found):
        raise ArgumentTypeError(f"{text!r} names no terms; give a count, or indices like 1-4,11")
    return [index for indices in found for index in indices]


def removed(text: str) -> list[str | int]:
    """Names of modes, and indices."""
    items = [item.strip().lower() for item in text.split(",") if item.strip()]
    if not items:
        raise ArgumentTypeError("it names no mode; give names or indices, like tilt,defocus")
    return [mode for item in items for mode in _indices(item) or [item]]


def _indices(item: str) -> range:
    """Those of 4, Z4, 4-11 or 4..11; none for other text."""
    match = re.fullmatch(r"\s*z?(\d+)(?:\s*(?:-|\.\.)\s*z?(\d+))?\s*", item, re.IGNORECASE)
    if not match or int(match[2] or match[1]) > _MOST_TERMS:
        return range(0)
    return range(int(match[1]), int(match[2] or match[1]) + 1)
