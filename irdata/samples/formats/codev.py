"""Code V's interferogram (.int) files that hold a grid."""

import re
from pathlib import Path

import numpy as np

from irdata.samples.errors import SampleFileError
from irdata.samples.formats import listings
from irdata.samples.grid import Grid, choose_arrays
from irdata.samples.request import Request

_NAMES = {"SUR": "surface", "WFR": "wavefront", "FIL": "transmission"}


def read(path: Path, request: Request) -> list[Grid]:
    """Read whole numbers, SSZ of which make a wave of WVL µm. The top row comes first."""
    text = re.sub("!.*", "", listings.decode(path.read_bytes()))
    line = re.search(r"^(?=.*\bSSZ\b).*\bGRD[ \t]+(\d+)[ \t]+(\d+).*", text, re.M | re.I)
    if not line:
        raise SampleFileError(
            "it has no line with GRD and SSZ; export a grid, not Zernike coefficients"
        )
    words = line[0].upper().replace(",", " ").split()

    def given(key: str, default: float | None = None) -> float:
        if key in words[:-1]:
            return float(words[words.index(key) + 1])
        if default is None:
            raise SampleFileError(f"its header lacks {key}; export it again")
        return default

    # Columns of fixed width run together where a number fills its own.
    body = re.sub(r"-(?<=\d-)", " -", text[line.end() :].replace(",", " "))
    counts = listings.matrix(body, int(line[2]), int(line[1]))
    name = next((name for key, name in _NAMES.items() if key in words), "value")
    choose_arrays([(name, counts.shape)], request.array)
    is_length = "FIL" not in words
    step = (1e3 * listings.scale(given("WVL"), "WVL") if is_length else 1) / listings.scale(
        given("SSZ"), "SSZ"
    )
    warnings = listings.open_end(text)
    if given("XSC", 1) != 1:
        warnings += (f"its stretch XSC {given('XSC'):g} was not applied: the pixels are square",)
    return [
        Grid(
            np.where(counts == given("NDA", np.nan), np.nan, counts * step),
            name,
            y_down=True,
            value_unit="nm" if is_length else None,
            marks_missing="NDA" in words,
            warnings=warnings,
        )
    ]
