"""The registry of instrument formats. A format is one module here and one row in FORMATS.

A module has `read(path, array)`, and is imported only when a file needs it.
"""

import importlib
import importlib.util
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from irdata.samples.errors import SampleFileError, reading
from irdata.samples.grid import Grid

HEAD = 2**16  # the bytes of a file that `recognise` wants

# Maps; or, from a container of scattered points, named arrays like those of an npz file.
Content = list[Grid] | dict[str, np.ndarray]


@dataclass(frozen=True)
class Format:
    """How to tell a format by a file's first bytes and suffix, and what reads it."""

    kind: str  # as in "it is ..."
    module: str
    matches: Callable[[bytes, str], object]
    needs: str | None = None  # a package of the extra `formats`

    def read(self, path: Path, array: str | int | None = None) -> Content:
        """Load what the option `array` chooses, and nothing else."""
        if self.needs and importlib.util.find_spec(self.needs) is None:
            raise SampleFileError(
                f"it is {self.kind}, which needs {self.needs}; install it with "
                "pip install '.[formats]' in irdata's folder"
            )
        module = importlib.import_module(f"{__package__}.{self.module}")
        with reading(self.kind):
            return module.read(path, array)


def _starts(pattern: bytes) -> Callable[[bytes, str], object]:
    return lambda head, _: re.match(pattern, head, re.DOTALL)


FORMATS = (Format("a FITS file", "fits", _starts(rb"SIMPLE  = "), "astropy"),)


def recognise(head: bytes, name: str) -> Format | None:
    """The format of a file, from its first HEAD bytes and its name, both as unpacked.

    It is None for plain text, NetCDF, xlsx, npy and npz.
    """
    suffix = Path(name).suffix.lower()
    return next((known for known in FORMATS if known.matches(head, suffix)), None)
