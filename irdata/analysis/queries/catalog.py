"""Find the stores under a folder or URL."""

import functools
import json
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qs, quote, unquote, urlsplit

import xarray as xr

from irdata.analysis.queries.status import axis_labels, status_counts
from irdata.analysis.queries.steady import KINDS, read_store
from irdata.approx.domains.domain import Domain
from irdata.specs.errors import describe
from irdata.specs.formula import Formula
from irdata.stores import schema
from irdata.stores.errors import StoreError
from irdata.stores.location import METADATA, Location, StoreLike

ZARR_MARKS = {METADATA, ".zgroup", ".zarray"}
_NOT_DATA = {"__pycache__", "node_modules", "site-packages"}


@dataclass(frozen=True)
class Entry:
    """`relative` is the path from the folder that was searched; empty for that folder itself."""

    location: Location
    relative: str
    attrs: dict[str, Any]
    labels: dict[str, list[Any]]
    sizes: dict[str, int]
    counts: dict[str, int]

    @classmethod
    def of(cls, location: Location, relative: str, dataset: xr.Dataset) -> "Entry":
        sizes = {str(dim): size for dim, size in dataset.status.sizes.items()}
        labels, counts = axis_labels(dataset), status_counts(dataset)
        return cls(location, relative, dict(dataset.attrs), labels, sizes, counts)

    @property
    def kind(self) -> str:
        return self.attrs["irdata"]

    @functools.cached_property
    def spec(self) -> dict[str, Any]:
        """Empty for maps."""
        return json.loads(self.attrs.get("spec", "{}"))


def is_searched(name: str) -> bool:
    """Whether a folder of this name is looked into."""
    return not name.startswith(".") and name not in _NOT_DATA


def _groups(root: Location, warn: Callable[[str], None], relative: str = "") -> Iterator[str]:
    """Zarr groups, without looking inside them, into hidden folders, or through links."""
    try:
        listing = root.fs.ls(root.at(relative).rstrip("/"), detail=True)
    except PermissionError:
        warn(f"cannot look into {root}/{relative}: permission denied")
        return
    except FileNotFoundError:  # it went during the search
        return
    found = {item["name"].rstrip("/").rpartition("/")[2]: item for item in listing}
    if ZARR_MARKS & set(found):
        yield relative
        return
    for name, item in sorted(found.items()):
        below = f"{relative}/{name}".lstrip("/")
        if not is_searched(name):
            continue
        if item.get("islink"):  # it may lead in a circle, but a linked store counts
            yield from [below] * root.fs.isfile(root.at(f"{below}/{METADATA}"))
        elif item["type"] == "directory" and item["name"].rstrip("/") == root.at(below):
            yield from _groups(root, warn, below)


def _served(root: Location) -> dict[str, Location] | None:
    """The stores at or below a URL of `irdata serve`; None if it is another server's."""
    url = urlsplit(root.url)
    path, host = f"{url.path.rstrip('/')}/", url.netloc
    if token := parse_qs(url.query).get("token"):  # the link that the server prints
        host = f":{quote(token[0], safe='')}@{host.rpartition('@')[2]}"
    # A proxy may put the service under any path.
    routes = [(path[: at.start()], path[at.end() :]) for at in re.finditer("(/api)?/stores/", path)]
    for base, folder in [*routes, (path[:-1], "")]:
        service = Location(f"{url.scheme}://{host}{base}", root.options)
        content = service.read("api/stores")
        try:
            names = [store["name"] for store in json.loads(content or b"")["stores"]]
        except (ValueError, KeyError, TypeError):
            continue
        folder = unquote(folder)
        found = {
            name[len(folder) :]: service.below(f"stores/{quote(name)}")
            for name in names
            if f"{name}/".startswith(folder)
        }
        return found if found or not folder else None
    return None


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=4)


def store_names(root: Location, warn: Callable[[str], None] = _warn) -> list[str]:
    """The relative paths of what may be stores."""
    root.read(METADATA)  # names the cause if the place cannot be reached
    if not root.fs.isdir(root.path):
        raise StoreError(f"{root} is no folder; give one that holds stores")
    return list(_groups(root, warn))


def entry_of(location: Location, relative: str) -> Entry | None:
    """None for other Zarr groups, such as saved fits."""
    if location.attrs().get("irdata") not in KINDS:
        return None
    return read_store(location, functools.partial(Entry.of, location, relative))


def entries(root: Location) -> list[Entry]:
    """A store that cannot be read is left out, with a warning."""
    places = _served(root) if root.is_web else None
    if places is None:
        places = {relative: root.below(relative) for relative in store_names(root)}
    found = []
    for relative, location in places.items():
        try:
            if entry := entry_of(location, relative):
                found.append(entry)
        except Exception as error:  # damage takes any form, and must not hide the other stores
            warnings.warn(f"left out {location}: {describe(error)}", stacklevel=3)
    return found


def _has_domain(spec: Mapping[str, Any], wanted: str | Domain) -> bool:
    if not isinstance(wanted, str):
        return json.loads(json.dumps(wanted.to_dict())) in spec["domains"].values()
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
    domain: str | Domain | None = None,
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
        entry.location.url
        for entry in entries(Location(root, storage_options))
        if entry.kind == schema.KIND
        and (domain is None or _has_domain(entry.spec, domain))
        and (function is None or _has_function(entry.spec, function))
        and (space is None or space in entry.labels["space"])
    ]
