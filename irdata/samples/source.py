"""A plain file on disk for any input: standard input, a pipe, or a compressed file."""

import bz2
import gzip
import io
import lzma
import os
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from irdata.samples.errors import SampleFileError, check_size, listing, reading

STANDARD_INPUT = "-"

_PACKINGS: dict[bytes, tuple[str, Callable[[Path], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    **{b"BZh%d1AY&SY" % level: ("bzip2", bz2.open) for level in range(1, 10)},
    b"\xfd7zXZ\0": ("xz", lzma.open),
}
_UNKNOWN = {b"\x28\xb5\x2f\xfd": "zstd", b"7z\xbc\xaf": "7z", b"Rar!\x1a": "rar"}
_DEEPEST = 3  # layers of compression
_CHUNK = 2**20


@contextmanager
def unpacked(given: str | os.PathLike[str]) -> Iterator[Path]:
    """The file itself, or a temporary copy that keeps its inner name."""
    path = Path(os.path.expanduser(given))
    with ExitStack() as stack:

        def copied(file: IO[bytes], name: str) -> Path:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="irdata-"))
            return _copy(file, Path(folder, "file" + "".join(Path(name).suffixes[-2:])[-20:]))

        if isinstance(given, str) and given == STANDARD_INPUT:
            if sys.stdin is None or sys.stdin.isatty():
                raise SampleFileError("nothing is piped in; pipe a file in, or give its path")
            path = copied(
                getattr(sys.stdin, "buffer", None) or io.BytesIO(sys.stdin.read().encode()), ""
            )
        elif not path.exists():
            raise SampleFileError("there is no such file; check the path")
        elif path.is_fifo():
            path = copied(stack.enter_context(path.open("rb")), path.name)
        elif not path.is_file():
            kind = "a directory" if path.is_dir() else "a device"
            raise SampleFileError(f"it is {kind}; give the path of a file")

        for _ in range(_DEEPEST + 1):
            check_size(size=path.stat().st_size)
            with path.open("rb") as file:
                start = file.read(512)
            if (inner := _inner(path, start, copied)) is None:
                yield path
                return
            path = inner
        raise SampleFileError(f"it is compressed over {_DEEPEST} times; unpack it first")


def _inner(path: Path, start: bytes, copied: Callable[[IO[bytes], str], Path]) -> Path | None:
    """What a compressed file holds; None for any other."""
    if not start:
        raise SampleFileError("the file is empty; export it again")
    unknown = [kind for magic, kind in _UNKNOWN.items() if start.startswith(magic)]
    if unknown or start[257:262] == b"ustar":
        raise SampleFileError(f"it is a {(unknown or ['tar'])[0]} archive; unpack it first")
    for magic, (kind, opener) in _PACKINGS.items():
        if start.startswith(magic):
            with reading(f"a {kind} file"), opener(path) as file:
                return copied(file, path.stem)
    if not start.startswith(b"PK\x03\x04"):
        return None
    with reading("a zip, xlsx or npz file"), zipfile.ZipFile(path) as archive:
        check_size(size=sum(member.file_size for member in archive.infolist()))
        names = [
            name
            for name in archive.namelist()
            if not (name.endswith(("/", ".DS_Store")) or name.startswith("__MACOSX/"))
        ]
        # Workbooks, x3p and npz files are zip archives too.
        if any(name.lower().endswith((".xml", ".npy")) for name in names):
            return None
        if len(names) != 1:
            raise SampleFileError(
                f"it is an archive of {len(names):,} files ({listing(names, 4)}); unpack it, and "
                "give the files"
            )
        with archive.open(names[0]) as member:
            return copied(member, names[0])


def _copy(file: IO[bytes], path: Path) -> Path:
    size = 0
    with path.open("wb") as copy:
        while chunk := file.read(_CHUNK):
            check_size(size=(size := size + len(chunk)))
            copy.write(chunk)
    return path
