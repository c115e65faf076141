"""MATLAB's files up to version 7, with the fields of structures. Row 1 is the bottom one."""

import functools
import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.io
import scipy.sparse

from irdata.samples.errors import SampleFileError, check_size
from irdata.samples.formats.container import Content, Entry, read_entries
from irdata.samples.request import Request

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15  # the types of the elements that hold others
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}


def read(path: Path, request: Request) -> Content:
    """Read the chosen variables."""
    declared = _declared_sizes(path)
    listed = scipy.io.whosmat(path, appendmat=False)
    sizes = {name: size for (name, _, _), size in zip(listed, declared, strict=False)}

    @functools.cache
    def variable(name: str) -> Any:
        check_size(size=sizes.get(name, 0))
        return scipy.io.loadmat(path, appendmat=False, variable_names=[name])[name]

    def load(name: str, index: Any) -> np.ndarray:
        held = variable(name)  # a sparse mask is listed as any other
        return (held.toarray() if scipy.sparse.issparse(held) else held)[index]

    # A structure shows its fields only once it is loaded.
    nested = [(name, shape) for name, shape, kind in listed if kind in ("struct", "cell")]
    check_size(
        size=sum(sizes.get(name, 0) for name, _ in nested),
        points=sum(math.prod(shape) for _, shape in nested),
    )
    entries: list[Entry] = []
    for name, shape, kind in listed:
        if kind in ("struct", "cell"):
            entries += _members(name, variable(name))
        elif kind.startswith(
            ("double", "single", "int", "uint", "logical")
        ) and not name.startswith("__"):
            itemsize = np.dtype(kind.replace("logical", "bool")).itemsize
            entries.append(Entry(name, shape, itemsize, functools.partial(load, name)))
    return read_entries(entries, request)


def _members(name: str, held: Any) -> Iterator[Entry]:
    """The arrays of numbers in a structure or a cell array, at any depth."""
    if type(held) is not np.ndarray:
        return
    if held.dtype.kind in "iufc":
        yield Entry(name, held.shape, held.itemsize, held.__getitem__)
    elif held.dtype.hasobject:
        for number, item in enumerate(held.ravel("F"), 1):
            path = f"{name}:{number}" if held.size > 1 else name
            if held.dtype.names:
                for field in held.dtype.names:
                    yield from _members(f"{path}/{field}", item[field])
            else:
                yield from _members(path, item)


def _declared_sizes(path: Path) -> list[int]:
    """The bytes of each variable once unpacked, which SciPy does not tell."""
    sizes = []
    with path.open("rb") as file:
        header = file.read(_HEADER)
        if not header.startswith(b"MATLAB"):  # version 4, which packs nothing
            return []
        tag = "<2I" if header.endswith(b"IM") else ">2I"
        while start := file.read(8):
            kind, stored = struct.unpack(tag, start.ljust(8, b"\xff"))
            end = file.tell() + stored
            if end > path.stat().st_size:
                raise SampleFileError("it is cut short inside a variable; copy it again")
            if kind == _COMPRESSED:
                inner = zlib.decompressobj().decompress(file.read(min(stored, 4096)), 8)
                _, stored = struct.unpack(tag, inner)
            else:
                _check_types(file, tag, end)
            sizes.append(stored)
            file.seek(end)
    return sizes


def _check_types(file: IO[bytes], tag: str, end: int) -> None:
    """Refuse an element of an unknown type, on which SciPy would crash the interpreter."""
    while file.tell() + 8 <= end:
        kind, stored = struct.unpack(tag, file.read(8))
        if kind == _MATRIX:
            continue
        if kind & 0xFFFF not in _PLAIN_TYPES:
            raise SampleFileError("it is damaged inside a variable; save or copy it again")
        if not kind >> 16:  # or else its size and data were packed into the tag
            file.seek(stored + -stored % 8, 1)
