"""Load a scheduler's dashboard when it is first asked for: Bokeh takes a second to import."""

from collections.abc import Callable
from typing import Any

from distributed import Scheduler, SchedulerPlugin
from tornado.routing import Matcher, Rule
from tornado.web import ErrorHandler


class LateDashboard(SchedulerPlugin, Matcher):
    """For a scheduler with `dashboard=False`, which still listens at its `dashboard_address`."""

    name = "irdata-late-dashboard"

    def __init__(self) -> None:
        self.is_loaded = False
        self.additions: list[Callable[[], Any]] = []  # called once it is loaded

    async def start(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler
        scheduler.http_application.default_router.rules.insert(0, Rule(self, ErrorHandler))

    def match(self, request: Any) -> None:
        """Every request passes here first, and goes on to the other rules."""
        if not self.is_loaded:
            from distributed.dashboard.scheduler import connect

            self.is_loaded, scheduler = True, self._scheduler
            connect(scheduler.http_application, scheduler.http_server, scheduler, prefix="/")
            for add in self.additions:
                add()
