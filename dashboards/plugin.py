"""The scheduler's side of the live page: it keeps each run's board and serves the page."""

import itertools
import pickle
from typing import Any, NamedTuple

from distributed import Scheduler, SchedulerPlugin

from irdata.clusters.late_dashboard import LateDashboard
from irdata.specs.errors import describe

from .board import Board

PAGE = "irdata"
ENDED_RUNS_KEPT = 5


class Installed(NamedTuple):
    prefix: str = ""
    obstacle: str = ""


class Runs(SchedulerPlugin):
    name = "irdata-page"

    def __init__(self) -> None:
        self.boards: dict[int, Board] = {}
        self.prefix = ""
        self._clients: dict[int, str] = {}  # of the runs under way
        self._numbers = itertools.count(1)

    def begin(self, pickled: bytes, client_id: str) -> int:
        ended = [run for run, board in self.boards.items() if not board.running]
        for run in ended[:-ENDED_RUNS_KEPT]:
            del self.boards[run]
        run = next(self._numbers)
        self.boards[run] = Board(pickle.loads(pickled), running=True)
        self._clients[run] = client_id
        return run

    def record(self, pickled: bytes, run: int) -> None:
        self.boards[run].record(pickle.loads(pickled))

    def end(self, run: int) -> None:
        if self._clients.pop(run, None):
            self.boards[run].end()

    def remove_client(self, scheduler: Scheduler, client: str) -> None:
        """A client that is killed cannot say that its run has ended."""
        for run in [run for run, owner in self._clients.items() if owner == client]:
            self.end(run)


def install(dask_scheduler: Scheduler) -> Installed:
    """Add the page, once. An error is returned, since Dask would log a raised one at length."""
    runs = dask_scheduler.plugins.get(Runs.name)
    if isinstance(runs, Runs):
        return Installed(runs.prefix)
    runs, late = Runs(), dask_scheduler.plugins.get(LateDashboard.name)
    if isinstance(late, LateDashboard) and not late.is_loaded:
        late.additions.append(lambda: _page_or_obstacle(dask_scheduler, runs))
    elif (installed := _page_or_obstacle(dask_scheduler, runs)).obstacle:
        return installed
    dask_scheduler.handlers.update(
        irdata_begin=runs.begin, irdata_record=runs.record, irdata_end=runs.end
    )
    dask_scheduler.add_plugin(runs, name=Runs.name)
    return Installed(runs.prefix)


def _page_or_obstacle(scheduler: Scheduler, runs: Runs) -> Installed:
    try:
        return _add_page(scheduler, runs)
    except ImportError as error:
        return Installed(obstacle=f"the scheduler cannot load its dashboard ({describe(error)})")
    except Exception as error:
        return Installed(obstacle=f"this version of Dask does not take it ({describe(error)})")


def _add_page(scheduler: Scheduler, runs: Runs) -> Installed:
    # Dask has no public way to add a Bokeh page. These are the steps that it takes for its own.
    from bokeh.server.tornado import BokehTornado
    from distributed.dashboard.components.scheduler import env
    from distributed.dashboard.core import BokehApplication
    from distributed.dashboard.scheduler import template_variables
    from tornado.ioloop import IOLoop

    routing = scheduler.http_application
    dashboards = [app for app in routing.applications if isinstance(app, BokehTornado)]
    if not dashboards:
        return Installed(obstacle="the scheduler was started without a dashboard")

    template = env.get_template("simple.html")
    runs.prefix = dashboards[0].prefix.rstrip("/")

    def open_page(_: Scheduler, variables: dict[str, Any], document: Any) -> None:
        from .page import Page  # most runs are never looked at

        Page(runs.boards).add_to(document)
        document.title, document.template = "Dask: irdata", template
        document.template_variables.update(variables)

    variables = template_variables(scheduler)
    navigation = variables["pages"]  # one list, which all of this scheduler's pages share
    application = BokehApplication({f"/{PAGE}": open_page}, scheduler, runs.prefix, variables)
    application.initialize(IOLoop.current())
    application.start()
    routing.add_application(application)
    navigation.append(PAGE)
    return Installed(runs.prefix)
