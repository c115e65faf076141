"""The registry of instrument formats. A format is one module here and one row in FORMATS.

A module has `read(path, request)`, and is imported only when a file needs it.
"""

import importlib
import importlib.util
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from irdata.samples.errors import SampleFileError, reading
from irdata.samples.formats import gwyddion_text
from irdata.samples.formats.container import Content
from irdata.samples.formats.listings import decode
from irdata.samples.request import Request

HEAD = 2**16  # the bytes of a file that `recognise` wants

_HDF5 = b"\x89HDF\r\n\x1a\n"
_TEXT_HEAD = 2**13

Test = Callable[[bytes, str], object]


@dataclass(frozen=True)
class Format:
    """How to tell a format by a file's first bytes and suffix, and what reads it."""

    kind: str  # as in "it is ..."
    module: str
    matches: Test
    needs: str | None = None  # a package of the extra `formats`
    arguments: tuple[str, ...] = ()  # further ones, for a module that reads several formats

    @property
    def is_installed(self) -> bool:
        return not self.needs or importlib.util.find_spec(self.needs) is not None

    def read(self, path: Path, request: Request) -> Content:
        """Load what the option `array` chooses, and nothing else."""
        if not self.is_installed:
            raise SampleFileError(
                f"it is {self.kind}, which needs {self.needs}; install irdata with its extra "
                "'formats': pip install '.[formats]' in irdata's folder"
            )
        module = importlib.import_module(f"{__package__}.{self.module}")
        # Marks for no data may be signalling NaNs, or overflow when they are scaled.
        with reading(self.kind), np.errstate(all="ignore"):
            return module.read(path, request, *self.arguments)


def _starts(pattern: bytes, suffixes: str = "") -> Test:
    """By a signature, and by one of the suffixes if other formats share the signature."""
    return lambda head, suffix: (
        (not suffixes or suffix in suffixes.split()) and re.match(pattern, head, re.DOTALL)
    )


def _says(pattern: str | re.Pattern[str]) -> Test:
    """By the text at the start, in any encoding."""
    return lambda head, _: re.match(pattern, decode(head[:_TEXT_HEAD]))


def _is_hdf5(head: bytes, suffix: str) -> bool:
    is_netcdf = suffix in (".nc", ".nc4", ".cdf") or re.search(b"_NCProperties|_Netcdf4", head)
    # A block of the user's may come first.
    return not is_netcdf and any(head.startswith(_HDF5, at) for at in (0, 512, 1024, 2048, 4096))


def _topography(kind: str, reader: str, matches: Test) -> Format:
    return Format(kind, "topography", matches, "SurfaceTopography", (reader,))


_ZIP, _TIFF, _BINARY = rb"PK\x03\x04", rb"II\*\0|MM\0\*", rb"(?!\xff\xfe|\xfe\xff).{0,200}?\0\0"

FORMATS = (
    Format("a FITS file", "fits", _starts(rb"SIMPLE  = "), "astropy"),
    Format("a MATLAB 7.3 file", "matlab_hdf5", _starts(rb"MATLAB 7\.3 MAT-file"), "h5py"),
    Format("a MATLAB file", "matlab", _starts(rb"MATLAB 5\.0 MAT-file")),
    Format("a Zygo .datx file", "hdf5", _starts(re.escape(_HDF5), ".datx"), "h5py"),
    Format("an HDF5 file", "hdf5", _is_hdf5, "h5py"),
    Format("a MATLAB 4 file", "matlab", _starts(rb".{0,3}\0", ".mat")),
    Format("a Zygo .dat file", "zygo", _starts(rb"\x88\x1b\x03[\x6f-\x71]")),
    Format("a Zygo text file", "zygo_text", _says(r"Zygo (XYZ|ASCII) Data File")),
    Format("a Zemax listing", "zemax", _says(r"\s*Listing of (Wavefront Map|Zernike .*Coeff)")),
    Format(
        "a Code V .int file",
        "codev",
        _says(
            r"(?i)(?:[ \t]*(?:!.*)?\n)*+(?:.*\n(?:[ \t]*(?:!.*)?\n)*+)?"
            r"(?=[^!\n]*\b(?:SSZ|WVL)\b)[^!\n]*\b(?:GRD|ZRN|ZFR|ZFE)[ \t]+\d"
        ),
    ),
    Format("a Gwyddion .gsf file", "gwyddion_field", _starts(rb"Gwyddion Simple Field 1\.0")),
    Format("a Gwyddion text file", "gwyddion_text", _says(gwyddion_text.HEADER)),
    _topography("a Gwyddion .gwy file", "gwy", _starts(b"GWYP")),
    Format("an x3p file", "x3p", _starts(_ZIP, ".x3p")),
    Format("an x3p file", "x3p", _starts(_ZIP + rb".{26}(main\.xml|bindata/|md5checksum)")),
    _topography("an ISO 25178 .sdf file", "sdf", _starts(rb"[ab]ISO-1\.0")),
    _topography("a Digital Surf .sur file", "sur", _starts(b"DIGITAL SURF")),
    _topography("a Mountains .mnt file", "mnt", _starts(rb"\xd0\xcf\x11\xe0", ".mnt")),
    _topography("a Wyko .opd file", "opd", _starts(rb"\x01\0Directory")),
    _topography("a Wyko text file", "asc", _starts(b"Wyko ASCII Data File Format")),
    _topography("a Bruker .opdx file", "opdx", _starts(rb"VCA DATA\x01")),
    _topography("a Nanoscope file", "di", _starts(rb"\\\*(EC )?File list")),
    _topography("a Keyence VK file", "vk", _starts(rb"VK[34]_|VK[67].{0,8}\0")),
    _topography("a Keyence .zon file", "zon", _starts(rb"KPK[01]", ".zon")),
    _topography("a Sensofar .plu file", "plu", _starts(_BINARY, ".plu .apx")),
    _topography("a Sensofar .plux file", "plux", _starts(_ZIP, ".plux")),
    _topography("an Alicona .al3d file", "al3d", _starts(b"AliconaImaging\0")),
    _topography("an FRT file", "frt", _starts(b"FRTM_GLIDERV")),
    _topography("a KLA Zeta .zmg file", "zmg", _starts(b"Zeta-Instruments", ".zmg")),
    _topography("a NanoFocus .nms file", "nms", _starts(_BINARY, ".nms")),
    _topography("an Olympus .lext file", "lext", _starts(_TIFF, ".lext")),
    _topography("an Olympus .oir file", "oir", _starts(b"OLYMPUSRAWFORMAT")),
    _topography("an Olympus .poir file", "poir", _starts(_ZIP, ".poir")),
    _topography("an OmniSurf3D file", "os3d", _starts(b"OmniSurf3D", ".os3d")),
    _topography("a TrueMap .tmd file", "tmd", _starts(b"Binary TrueMap Data File")),
    _topography("a BCR-STM file", "bcr", _says("fileformat = bcr")),
    _topography("an Igor .ibw file", "ibw", _starts(_BINARY, ".ibw")),
    _topography("a JPK file", "jpk", _starts(_TIFF, ".jpk")),
    _topography("a Park Systems TIFF file", "ps", _starts(_TIFF, ".tif .tiff")),
    _topography("a Molecular Imaging .mi file", "mi", _starts(b"fileType", ".mi")),
    _topography("a Nanosurf file", "ezd", _starts(rb"\[DataSet\]\r\n", ".nid .ezd")),
    _topography("an NT-MDT file", "mdt", _starts(rb"\x01\xb0\x93\xff")),
    _topography("a WSxM file", "wsxm", _starts(b"WSxM file copyright")),
)


def recognise(head: bytes, name: str) -> Format | None:
    """The format of a file, from its first HEAD bytes and its name, both as unpacked.

    It is None for plain text, NetCDF, xlsx, npy and npz.
    """
    suffix = Path(name).suffix.lower()
    return next((known for known in FORMATS if known.matches(head, suffix)), None)
