"""An Intake 2 catalog of stores. It lies beside them, and moves with them."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import yaml

from irdata.analysis.queries.catalog import Entry
from irdata.stores.errors import StoreError
from irdata.stores.location import Location

_MARK = {"written_by": "irdata catalog"}


def _document(found: Sequence[Entry]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    readers: dict[str, Any] = {}
    for entry in found:
        if re.search(r"[{}*]|::", entry.relative):
            warnings.warn(
                f"left out {entry.location}: Intake takes {{ }} * and :: for patterns; rename it",
                stacklevel=3,
            )
            continue
        name, token = entry.relative.removesuffix(".zarr"), f"store{len(data)}"
        data[token] = {
            "datatype": "intake.readers.datatypes:Zarr",
            "kwargs": {"url": f"{{CATALOG_DIR}}/{entry.relative}"},
            "metadata": {},
            "user_parameters": {},
        }
        readers[entry.relative if name in readers else name] = {
            "reader": "intake.readers.readers:XArrayDatasetReader",
            "output_instance": "xarray:Dataset",
            "kwargs": {"args": [f"{{data({token})}}"], "engine": "zarr", "chunks": {}},
            "metadata": {"labels": entry.labels, "cells": entry.counts},
            "user_parameters": {},
        }
    return {
        "version": 2,
        "metadata": _MARK,
        "entries": readers,
        "data": data,
        "aliases": {name: name for name in readers},  # what iteration lists
        "user_parameters": {},
    }


def _is_ours(content: bytes) -> bool:
    try:
        return yaml.safe_load(content)["metadata"] == _MARK
    except (yaml.YAMLError, TypeError, KeyError):
        return False


def write_intake_catalog(root: Location, found: Sequence[Entry], name: str) -> str:
    root.require_writable()
    if any(not entry.relative for entry in found):
        raise StoreError(f"{root} is itself a store; give the folder that holds it")
    if not re.fullmatch(r"[^/\\]+\.ya?ml", name):
        raise ValueError(f"{name!r} is no name for a catalog; give one such as catalog.yaml")
    target = root.below(name)
    if (old := root.read(name)) is not None and not _is_ours(old):
        raise StoreError(f"{target} exists, and is not irdata's catalog; give another name")
    root.write(name, yaml.safe_dump(_document(found), sort_keys=False).encode())
    return str(target)
