"""Load a scheduler's dashboard when it is first asked for: Bokeh takes a second to import."""

from typing import Any

from distributed import Scheduler, SchedulerPlugin
from tornado.routing import Matcher, Rule
from tornado.web import ErrorHandler


class LateDashboard(SchedulerPlugin, Matcher):
    """For a scheduler with `dashboard=False`, which still listens at its `dashboard_address`."""

    name = "irdata-late-dashboard"

    def __init__(self) -> None:
        self.is_loaded = False

    async def start(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler
        scheduler.http_application.default_router.rules.insert(0, Rule(self, ErrorHandler))

    def match(self, request: Any) -> None:
        """Every request passes here first, and goes on to the other rules."""
        load(self._scheduler)


def load(scheduler: Scheduler) -> None:
    """In the scheduler's event loop. It does nothing unless the dashboard is still to load."""
    late = scheduler.plugins.get(LateDashboard.name)
    if isinstance(late, LateDashboard) and not late.is_loaded:
        from distributed.dashboard.scheduler import connect

        late.is_loaded = True
        connect(scheduler.http_application, scheduler.http_server, scheduler, prefix="/")
