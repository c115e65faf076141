"""A file of measured values as a function of a sweep, scored on held-out points."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from irdata.approx import checks
from irdata.approx.checks import Array
from irdata.samples import Samples, read_samples
from irdata.samples.options import OPTIONS
from irdata.specs.numbers import with_numbers

KEYS = ("file", *OPTIONS, "holdout", "outside")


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
        samples = read_samples(path, **{key: entry[key] for key in OPTIONS if key in entry})
        if samples.values.dtype.kind == "c":
            raise ValueError(f"{path} holds complex values; a sweep takes real ones")
        plain = json.dumps({**options, "file": str(path)}, default=lambda a: np.asarray(a).tolist())
        return cls(json.loads(plain), samples)

    def __sizeof__(self) -> int:
        samples = self.samples
        return (2 + len(samples.coordinates) + len(samples.slopes or ())) * samples.x.nbytes

    def check_dimensions(self, dimensions: int) -> None:
        if (own := len(self.samples.coordinates)) != dimensions:
            raise ValueError(
                f"the file has {own} coordinate(s), and the domain {dimensions} dimension(s); "
                "name the columns with the option coordinates"
            )

    def describe(self) -> dict[str, Any]:
        """The digests are of the numbers: a file may move, or be saved in another format."""
        samples = self.samples
        return self.options | {
            "points": samples.x.size,
            "sha256": _digest([*samples.coordinates, samples.values, samples.weights]),
            "slopes_sha256": samples.slopes and _digest(samples.slopes),
        }


def _digest(columns: Iterable[Array | None]) -> str:
    digest = hashlib.sha256()
    for column in columns:
        if column is not None:
            digest.update(np.where(np.isnan(column), np.nan, column).astype("<f8").tobytes())
    return digest.hexdigest()
