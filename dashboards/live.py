"""The client's side of the live page: it installs the page and sends it each result."""

import pickle
import queue
import threading
from typing import Any

from distributed import Client

from irdata.approx.checks import Array
from irdata.specs.errors import describe
from irdata.stores.location import Location
from irdata.stores.planning import Plan
from irdata.sweeps.watching import say

from . import plugin
from .board import Outline, Results
from .reading import earlier_results, public_name

_REPLY_SECONDS = 60
_LAST_UPDATE_SECONDS = 10


class LivePage:
    """Watches one run. A thread does the talking, so the sweep neither waits nor fails for it."""

    def __init__(self, announce: bool = True) -> None:
        self._announce = announce
        self._results: queue.SimpleQueue[Results | None] = queue.SimpleQueue()
        self._thread: threading.Thread | None = None
        self._trouble = threading.Lock()  # taken for good by the first complaint

    def started(self, client: Client, plan: Plan, location: Location) -> None:
        spec = plan.spec
        outline = Outline(spec.name, public_name(location), spec.grid.labels, plan.own_status)
        self._thread = threading.Thread(
            target=self._feed,
            args=(client, outline, plan, location),
            name="irdata-page",
            daemon=True,
        )
        self._thread.start()

    def stored(self, places: Array, cells: Array) -> None:
        if not self._trouble.locked():
            self._results.put(Results.of(places, cells))

    def ended(self) -> None:
        if self._thread is None:
            return
        self._results.put(None)
        self._thread.join(_LAST_UPDATE_SECONDS)
        if self._thread.is_alive():
            self._complain("the live page may be out of date: its last update is still under way")

    def _feed(self, client: Client, outline: Outline, plan: Plan, location: Location) -> None:
        trouble = "no live page"
        try:
            installed = client.run_on_scheduler(plugin.install)
            if installed.obstacle:
                self._complain(f"{trouble}: {installed.obstacle}")
                return
            run = _call(client.scheduler.irdata_begin, client, outline, client_id=client.id)
            if self._announce:
                say(f"Live page: {page_link(client.dashboard_link, installed.prefix)}?run={run}")
            trouble = "the live page is no longer updated"
            record = client.scheduler.irdata_record
            if plan.old_grid is not None:
                earlier = earlier_results(location, outline, plan.places)
                _call(record, client, earlier, run=run)
            for results in iter(self._results.get, None):
                _call(record, client, results, run=run)
            _call(client.scheduler.irdata_end, client, None, run=run)
        except Exception as error:
            self._complain(f"{trouble}: {describe(error)}")

    def _complain(self, message: str) -> None:
        if self._trouble.acquire(blocking=False):
            say(f"irdata: warning: {message}")


def _call(handler: Any, client: Client, content: Any, **arguments: Any) -> Any:
    if content is not None:
        arguments["pickled"] = pickle.dumps(content)
    return client.sync(handler, callback_timeout=_REPLY_SECONDS, **arguments)


def page_link(dashboard_link: str, prefix: str) -> str:
    """Dask's link lacks the dashboard's prefix, unless its template was set to have it."""
    folder = dashboard_link.rstrip("/").removesuffix("/status").removesuffix(prefix)
    return f"{folder}{prefix}/{plugin.PAGE}"
