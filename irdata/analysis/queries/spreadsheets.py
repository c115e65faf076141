"""Keep users' text from becoming a formula when a CSV file is opened in a spreadsheet."""

import pandas as pd


def without_formulas(frame: pd.DataFrame) -> pd.DataFrame:
    texts = [name for name in frame if pd.api.types.is_string_dtype(frame[name].dropna())]
    start = r"^(\s*[=+\-@]|[\t\r])"
    return frame.assign(
        **{name: frame[name].str.replace(start, r"'\1", regex=True) for name in texts}
    )
