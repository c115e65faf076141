"""A file of measured values as a function of a sweep, scored on held-out points."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from irdata.approx import checks
from irdata.samples import Samples, read_samples
from irdata.samples.options import OPTIONS
from irdata.specs.numbers import with_numbers

READER_OPTIONS = tuple(name for name in OPTIONS if name != "slopes")
KEYS = ("file", *READER_OPTIONS, "holdout", "outside")


@dataclass(frozen=True, eq=False)
class Measured:
    """The numbers travel with it, so workers need not see the file."""

    options: dict[str, Any]
    samples: Samples

    @classmethod
    def read(cls, entry: Mapping[str, Any], folder: Path) -> "Measured":
        options = {"holdout": 0.2, "outside": "raise", **entry}
        options["holdout"] = with_numbers(options["holdout"])
        if not 0 < checks.finite_number("holdout", options["holdout"]) < 1:
            raise ValueError(f"holdout={options['holdout']} is no share; give one between 0 and 1")
        checks.one_of("outside", options["outside"], ("raise", "drop"))
        path = (folder / Path(str(options["file"])).expanduser()).absolute()
        samples = read_samples(path, **{key: entry[key] for key in READER_OPTIONS if key in entry})
        if len(samples.coordinates) != 2 or not samples.has_values:
            raise ValueError(f"{path} is no map of values on x and y; choose them with value, x, y")
        if samples.values.dtype.kind == "c":
            raise ValueError(f"{path} holds complex values; a sweep takes real ones")
        return cls({**options, "file": str(path)}, samples)

    def __sizeof__(self) -> int:
        return 4 * self.samples.x.nbytes

    def describe(self) -> dict[str, Any]:
        """The digest is of the numbers: a file may move, or be saved in another format."""
        samples, digest = self.samples, hashlib.sha256()
        for column in (samples.x, samples.y, samples.values, samples.weights):
            if column is not None:
                digest.update(np.where(np.isnan(column), np.nan, column).astype("<f8").tobytes())
        return {**self.options, "points": samples.x.size, "sha256": digest.hexdigest()}
