"""The page of a store, as a Bokeh application. It follows the store while that grows."""

import asyncio
from collections.abc import Callable
from html import escape
from http import HTTPStatus
from typing import Any

import xarray as xr
from bokeh.application.application import SessionContext
from bokeh.application.handlers.handler import Handler
from bokeh.core.templates import get_env
from bokeh.document import Document
from tornado.httputil import HTTPServerRequest
from tornado.web import HTTPError

from irdata.analysis.queries.steady import is_maps, read_store
from irdata.specs.errors import describe
from irdata.stores.location import Location

from . import style
from .maps_page import MapList, MapsPage
from .page import Page
from .reading import public_name, stored_board

_FOLLOW_MILLISECONDS = 3000
_TEMPLATE = """{% extends base %}
{% block postamble %}
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>body { padding: 8px 12px; }</style>
{% endblock %}
"""


class Viewer(Handler):
    """`locate` gives the store for the NAME of ?store=NAME. `catalog` is a link back."""

    def __init__(self, locate: Callable[[str], Location], catalog: str | None = None) -> None:
        super().__init__()
        self._locate, self._catalog = locate, catalog
        self._opening: dict[str, _Follower] = {}

    def process_request(self, request: HTTPServerRequest) -> dict[str, Any]:
        try:
            self._locate(_asked_store(request))
        except Exception:
            raise HTTPError(HTTPStatus.NOT_FOUND, reason="There is no such store") from None
        return {}

    async def on_session_created(self, session_context: SessionContext) -> None:
        name = _asked_store(getattr(session_context, "request", None))
        follower = self._opening[session_context.id] = _Follower(lambda: self._locate(name))
        await follower.update()

    def modify_document(self, doc: Document) -> None:
        assert doc.session_context is not None
        doc.title, doc.template = "irdata", get_env().from_string(_TEMPLATE)
        if self._catalog is not None:
            link = style.html_block("catalog")
            link.text = f'<a href="{self._catalog}">All stores</a>'
            doc.add_root(link)
        self._opening.pop(doc.session_context.id).add_to(doc)


def _asked_store(request: Any) -> str:
    return (getattr(request, "arguments", {}).get("store") or [b""])[0].decode(errors="replace")


class _Follower:
    """One browser's copy of a store. A thread reads it, so the server goes on answering."""

    def __init__(self, locate: Callable[[], Location]) -> None:
        self._locate = locate
        self._shown: dict[int, Any] = {}  # a Board or a MapList, as the pages take them
        self._mark: tuple[str, bytes] | None = None
        self._trouble = style.html_block("trouble", color=style.TROUBLE)

    def add_to(self, document: Document) -> None:
        document.add_root(self._trouble)
        if not self._shown:
            self._trouble.text += " Reload this page to try again."
            return
        page = MapsPage if isinstance(self._shown[1], MapList) else Page
        page(self._shown).add_to(document)
        follow: Any = self.update  # Bokeh awaits a coroutine, though its annotation has none
        document.add_periodic_callback(follow, _FOLLOW_MILLISECONDS)

    async def update(self) -> None:
        try:
            if news := await asyncio.to_thread(self._news):
                self._mark, self._shown[1] = news
            self._trouble.text = ""
        except Exception as error:  # damage takes any form
            self._trouble.text = f"The store cannot be read: {escape(describe(error))}."
        self._trouble.visible = bool(self._trouble.text)

    def _news(self) -> tuple[tuple[str, bytes], Any] | None:
        location = self._locate()

        def read(dataset: xr.Dataset) -> tuple[tuple[str, bytes], Any] | None:
            mark = repr(dataset.attrs), dataset.status.values.tobytes()
            if mark == self._mark:
                return None
            if self._shown and is_maps(dataset) != isinstance(self._shown[1], MapList):
                raise ValueError("another kind of store has its name now; reload this page")
            content = MapList.of if is_maps(dataset) else stored_board
            return mark, content(dataset, public_name(location))

        return read_store(location, read)
