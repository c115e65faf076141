"""The chunks of an array, as the names and contents of files."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import zarr
from zarr.storage import MemoryStore, StorePath

from irdata.approx.checks import Array

Region = tuple[slice, ...]


def regions(array: zarr.Array, axes: int | None = None) -> Iterator[Region]:
    """Where each chunk lies, on all axes or the first few."""
    spans = [
        [slice(at, at + step) for at in range(0, size, step)]
        for size, step in zip(array.shape, array.chunks, strict=True)
    ]
    return itertools.product(*spans[:axes])


def key_of(array: zarr.Array, region: Region) -> str:
    place = tuple(span.start // step for span, step in zip(region, array.chunks, strict=True))
    return f"{array.path}/{array.metadata.encode_chunk_key(place)}"


def encoded(
    array: zarr.Array, region: Region, values: Array, even_blank: bool = True
) -> dict[str, bytes]:
    """The files that would hold whole chunks of `array`. Nothing is written."""
    files: dict[str, Any] = {}
    config: Any = {"write_empty_chunks": even_blank}
    twin: Any = zarr.AsyncArray(array.metadata, StorePath(MemoryStore(files), array.path), config)
    zarr.Array(twin)[region] = np.asarray(values, array.dtype)
    return {key: content.to_bytes() for key, content in files.items()}


def ends_in_zstd(metadata: Mapping[str, Any]) -> bool:
    """As irdata writes it. A copy that someone else made may be encoded otherwise."""
    return metadata["codecs"][-1]["name"] == "zstd"
