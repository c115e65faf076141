"""The catalog of the served folder, as data and as a page."""

import threading
from typing import Any
from urllib.parse import quote

import jinja2

from irdata.analysis.queries.catalog import Entry, entry_of, store_names
from irdata.analysis.queries.status import completeness
from irdata.approx.solver.constraints import NO_NODES
from irdata.dashboards.summaries import shortened
from irdata.service.folder import Folder
from irdata.service.selections import FORMATS
from irdata.specs.errors import describe
from irdata.stores.location import Location

TEMPLATES = jinja2.Environment(loader=jinja2.PackageLoader("irdata.service", "."), autoescape=True)
TEMPLATES.globals.update(completeness=completeness, shortened=shortened, NO_NODES=NO_NODES)

Catalog = dict[str, list[dict[str, Any]]]  # the `stores`, and the `unreadable` ones


class Listing:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._searching = threading.Lock()
        self._searches = 0
        self._found: Catalog = {}

    def current(self) -> Catalog:
        begun_before = self._searches
        with self._searching:
            # Requests that waited together share a search, if it began after they came.
            if self._searches == begun_before or not self._found:
                self._searches, self._found = self._searches + 1, {}
                self._found = self._search()
            return self._found

    def _search(self) -> Catalog:
        stores, unreadable = [], []
        for found in store_names(Location(self._folder.path), warn=lambda _: None):
            name = found.encode(errors="replace").decode()
            try:
                if name != found:
                    raise ValueError("its name is not UTF-8; rename it")
                store, rest = self._folder.find(name) or (None, "")
                if store and not rest and (entry := entry_of(store, name)):
                    stores.append(_described(entry))
            except Exception as error:  # damage takes any form, and must not hide the others
                why = self._folder.public(getattr(error, "message", None) or describe(error))
                unreadable.append({"name": name, "reason": why, "words": name.lower()})
        return {"stores": stores, "unreadable": unreadable}


def matching(catalog: Catalog, search: str) -> Catalog:
    """The stores that have each word of the search."""
    words = search.lower().split()
    return {
        part: [item for item in items if all(word in item["words"] for word in words)]
        for part, items in catalog.items()
    }


def _described(entry: Entry) -> dict[str, Any]:
    """Links are relative to the catalog page, so that they hold behind a proxy or a tunnel."""
    name, title = quote(entry.relative), str(entry.attrs.get("title", ""))
    shapes = {label: domain["shape"] for label, domain in entry.spec.get("domains", {}).items()}
    formulas = {
        label: function
        for label, function in entry.spec.get("functions", {}).items()
        if isinstance(function, str)
    }
    texts = [label for own in entry.labels.values() for label in own if isinstance(label, str)]
    words = [entry.relative, title, entry.kind, *entry.sizes, *texts]
    words += [*shapes.values(), *(formula.replace(" ", "") for formula in formulas.values())]
    return {
        "name": entry.relative,
        "title": title,
        "kind": entry.kind,
        "created": entry.attrs.get("created"),
        "sizes": entry.sizes,
        "labels": entry.labels,
        "shapes": shapes,
        "formulas": formulas,
        "counts": entry.counts,
        "links": {
            "plots": f"plots?store={name}",
            "zarr": f"stores/{name}",
            "status": f"api/stores/{name}",
            **{ending: f"api/stores/{name}/cells.{ending}" for ending in FORMATS},
        },
        "words": " ".join(words).lower(),
    }
