"""Find the stores under a folder or URL."""

import json
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from irdata.analysis.queries.status import status_counts
from irdata.specs.errors import describe
from irdata.specs.formula import Formula
from irdata.specs.grid import Grid
from irdata.stores import schema
from irdata.stores.errors import StoreError
from irdata.stores.location import METADATA, Location, StoreLike
from irdata.stores.store import opened

_ZARR_MARKS = {METADATA, ".zgroup", ".zarray"}
_NOT_DATA = {"__pycache__", "node_modules", "site-packages"}


@dataclass(frozen=True)
class Entry:
    """`relative` is the path from the folder that was searched; empty for that folder itself."""

    location: Location
    relative: str
    spec: dict[str, Any]
    counts: dict[str, int]

    @property
    def grid(self) -> Grid:
        return Grid.of(self.spec)


def _groups(root: Location, relative: str = "") -> Iterator[str]:
    """Zarr groups, without looking inside them, into hidden folders, or through links."""
    try:
        listing = root.fs.ls(root.at(relative).rstrip("/"), detail=True)
    except PermissionError:
        warnings.warn(f"cannot look into {root}/{relative}: permission denied", stacklevel=2)
        return
    found = {item["name"].rstrip("/").rpartition("/")[2]: item for item in listing}
    if _ZARR_MARKS & set(found):
        yield relative
        return
    for name, item in sorted(found.items()):
        below = f"{relative}/{name}".lstrip("/")
        if name.startswith(".") or name in _NOT_DATA:
            continue
        if item.get("islink"):  # it may lead in a circle, but a linked store counts
            yield from [below] * root.fs.isfile(root.at(f"{below}/{METADATA}"))
        elif item["type"] == "directory" and item["name"].rstrip("/") == root.at(below):
            yield from _groups(root, below)


def entries(root: Location) -> list[Entry]:
    """A store that cannot be read is left out, with a warning."""
    root.read(METADATA)  # names the cause if the place cannot be reached
    if not root.fs.isdir(root.path):
        raise StoreError(f"{root} is no folder; give one that holds stores")
    found = []
    for relative in _groups(root):
        location = root.below(relative)
        try:
            if (attrs := location.attrs()).get("irdata") == schema.KIND:
                counts = status_counts(opened(location, with_dask=False))
                found.append(Entry(location, relative, json.loads(attrs["spec"]), counts))
        except Exception as error:  # damage takes any form, and must not hide the other stores
            warnings.warn(f"left out {location}: {describe(error)}", stacklevel=3)
    return found


def _has_domain(spec: Mapping[str, Any], wanted: Any) -> bool:
    if not isinstance(wanted, str):
        return wanted.to_dict() in spec["domains"].values()
    return any(wanted in (label, domain["shape"]) for label, domain in spec["domains"].items())


def _has_function(spec: Mapping[str, Any], wanted: str) -> bool:
    if wanted in spec["functions"]:
        return True
    try:
        formula = Formula(wanted)
    except ValueError:
        return False
    return any(isinstance(f, str) and Formula(f) == formula for f in spec["functions"].values())


def find_stores(
    root: StoreLike = ".",
    *,
    domain: Any = None,
    function: str | None = None,
    space: str | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> list[str]:
    """The paths or URLs of the sweep stores under `root` that hold all that is asked for.

    Parameters
    ----------
    root : path or URL
    domain : str or Domain, optional
        A label, the name of a shape, or a geometry.
    function : str, optional
        A label or a formula.
    space : str, optional
    storage_options : dict, optional
        For the file system of a URL, as in fsspec.
    """
    return [
        str(entry.location)
        for entry in entries(Location(root, storage_options))
        if (domain is None or _has_domain(entry.spec, domain))
        and (function is None or _has_function(entry.spec, function))
        and (space is None or space in entry.grid.labels["space"])
    ]
