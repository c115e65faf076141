"""What can go wrong with a spec, and how to say it."""

import difflib
from collections.abc import Iterable
from typing import Any


class SpecError(ValueError):
    """A spec is wrong. The message starts with the key."""


def suggestion(word: Any, choices: Iterable[str]) -> str:
    choices = list(choices)
    close = difflib.get_close_matches(str(word).lower(), choices, n=1)
    guess = f"did you mean {close[0]!r}? " if close else ""
    return f"{guess}The choices are {', '.join(choices)}"


def refuse_unknown_keys(where: str, given: Iterable[Any], known: Iterable[str]) -> None:
    known = list(known)
    for key in given:
        if key not in known:
            raise SpecError(f"{where}{key}: unknown key; {suggestion(key, known)}")


def describe(error: BaseException) -> str:
    """One line that is safe to print."""
    text = "".join(c if c.isprintable() else " " for c in str(error)[:1000])
    return f"{type(error).__name__}: {text}" if text else type(error).__name__
