"""Keep users' text from becoming a formula when a CSV file is opened in a spreadsheet."""

import re

import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def _as_text(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def without_formulas(frame: pd.DataFrame) -> pd.DataFrame:
    safe = frame.copy()
    for place, dtype in enumerate(frame.dtypes):
        if dtype.kind in "OUT":
            values = [_as_text(value) for value in frame.iloc[:, place]]
            safe.isetitem(place, pd.Series(values, frame.index, object))
    return safe.rename(columns=_as_text)
