"""The answer to each URL of `irdata serve`. Threads do the reading, so no request stops another."""

import asyncio
import json
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from http import HTTPStatus
from typing import Any, TypeVar
from urllib.parse import quote, urlencode

from tornado.web import RequestHandler

from irdata.analysis.queries.status import summarise
from irdata.analysis.queries.steady import KeepsChanging, read_store
from irdata.service.access import Access
from irdata.service.errors import Refused
from irdata.service.folder import Folder
from irdata.service.listing import TEMPLATES, Catalog, Listing, matching
from irdata.service.selections import FORMATS, selection
from irdata.service.zarr_files import zarr_file
from irdata.specs.errors import describe

Result = TypeVar("Result")
_SELECTIONS_AT_ONCE = 4


class Service:
    """What the handlers share. Each kind of work has its threads, and waits for no other kind."""

    def __init__(self, folder: Folder, limit: int) -> None:
        self.folder, self.limit, self.listing = folder, limit, Listing(folder)
        self.selecting = ThreadPoolExecutor(_SELECTIONS_AT_ONCE)
        self.searching, self.sending = ThreadPoolExecutor(32), ThreadPoolExecutor(8)

    def routes(self) -> list[Any]:
        handlers = {
            "/": _CatalogPage,
            "/api/stores/?": _Catalog,
            r"/api/stores/(.+)/cells\.(\w+)": _Cells,
            "/api/stores/(.+?)/?": _Status,
            "/stores/(.+)": _ZarrFile,
        }
        return [(pattern, handler, {"service": self}) for pattern, handler in handlers.items()]

    def close(self) -> None:
        for threads in self.selecting, self.searching, self.sending:
            threads.shutdown(wait=False, cancel_futures=True)


class _Handler(RequestHandler):
    def set_default_headers(self) -> None:
        self.set_header("X-Content-Type-Options", "nosniff")
        self.set_header("Cache-Control", "private, no-cache")  # stores grow

    def write_json(self, content: Any) -> None:
        self.set_header("Content-Type", "application/json")
        self.write(json.dumps(content))

    def write_error(self, status_code: int, **details: Any) -> None:
        error = details.get("exc_info", [None, None])[1]
        message = error.message if isinstance(error, Refused) else HTTPStatus(status_code).phrase
        if status_code == HTTPStatus.UNAUTHORIZED:
            self.set_header("WWW-Authenticate", 'Bearer realm="irdata"')
        elif status_code == HTTPStatus.METHOD_NOT_ALLOWED:
            self.set_header("Allow", "GET, HEAD")
        if self.request.path.startswith("/api/"):
            self.write_json({"error": message})
        else:
            self.set_header("Content-Type", "text/plain; charset=utf-8")
            self.write(f"{message}\n")


class Refusal(_Handler):
    def initialize(self, error: Refused) -> None:
        self._error = error

    def prepare(self) -> None:
        raise self._error


class SignIn(_Handler):
    """Moves a browser's token from the address bar into a cookie."""

    def initialize(self, access: Access) -> None:
        self._access = access

    def get(self) -> None:
        self.set_cookie(self._access.cookie, f"{self._access.token}", httponly=True, samesite="Lax")
        rest = {k: v for k, v in self.request.query_arguments.items() if k != "token"}
        page = self.request.path.rpartition("/")[2]
        self.redirect(f"./{page}?{urlencode(rest, doseq=True)}".removesuffix("?"))


class _Reading(_Handler):
    def initialize(self, service: Service) -> None:
        self.service = service

    async def head(self, *parts: str) -> None:
        await self.get(*parts)  # type: ignore[misc]

    async def work(self, threads: ThreadPoolExecutor, job: Callable[[], Result]) -> Result:
        try:
            return await asyncio.wrap_future(threads.submit(job))
        except Refused:
            raise
        except KeepsChanging as error:
            raise Refused(HTTPStatus.SERVICE_UNAVAILABLE, str(error)) from error
        except Exception as error:  # a damaged store fails in any way
            why = self.service.folder.public(describe(error))
            raise Refused(HTTPStatus.INTERNAL_SERVER_ERROR, f"Cannot read it: {why}") from error

    async def catalog(self) -> Catalog:
        return await self.work(self.service.searching, self.service.listing.current)


class _CatalogPage(_Reading):
    async def get(self) -> None:
        found, search = await self.catalog(), self.get_argument("q", "")
        page = TEMPLATES.get_template("catalog.html").render(
            **found,
            shown={item["name"] for items in matching(found, search).values() for item in items},
            search=search,
            folder=self.service.folder.path.name,
            limit=self.service.limit,
        )
        self.write(page)


class _Catalog(_Reading):
    async def get(self) -> None:
        found = matching(await self.catalog(), self.get_argument("q", ""))
        self.write_json({**found, "max_values": self.service.limit})


class _Status(_Reading):
    async def get(self, name: str) -> None:
        def summary() -> dict[str, Any]:
            return read_store(self.service.folder.listed(name), summarise)

        self.write_json(await self.work(self.service.selecting, summary))


class _Cells(_Reading):
    async def get(self, name: str, ending: str) -> None:
        if ending not in FORMATS:
            known = ", ".join(f"cells.{one}" for one in FORMATS)
            raise Refused(HTTPStatus.NOT_FOUND, f"There is no cells.{ending}; choose from {known}")
        query = {
            key: [self.decode_argument(value, key) for value in values]
            for key, values in self.request.query_arguments.items()
            if key != "token"
        }
        service, form = self.service, FORMATS[ending]
        content = await self.work(
            service.selecting,
            lambda: selection(service.folder.listed(name), query, form, service.limit),
        )
        file = quote(f"{name.rpartition('/')[2].removesuffix('.zarr')}.{ending}")
        self.set_header("Content-Type", form.media_type)
        self.set_header("Content-Disposition", f"inline; filename*=UTF-8''{file}")
        self.write(content)


class _ZarrFile(_Reading):
    async def get(self, path: str) -> None:
        found = await self.work(self.service.sending, lambda: zarr_file(self.service.folder, path))
        if isinstance(found, list):
            base = "" if path.endswith("/") else f"{path.rpartition('/')[2]}/"
            page = TEMPLATES.get_template("store.html")
            self.write(page.render(name=path, base=base, files=found))
            return
        is_json = path.endswith(".json")
        self.set_header("Content-Type", f"application/{'json' if is_json else 'octet-stream'}")
        self.write(found)
