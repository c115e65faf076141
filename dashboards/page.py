"""One browser's view of some boards: the selectors, and what they choose."""

from collections.abc import Mapping
from typing import Any

from bokeh.document import Document
from bokeh.layouts import column, row
from bokeh.models.widgets.inputs import Select

from irdata.stores.schema import VARIABLES

from . import style, summaries
from .board import METRICS, PLANE_AXES, Board
from .curves import Curves
from .error_map import ErrorMap
from .plane import Plane
from .summaries import shortened

_REFRESH_MILLISECONDS = 500


class Page:
    """`boards` holds the runs by number, oldest first. It may change while the page is open."""

    def __init__(self, boards: Mapping[int, Board]) -> None:
        self._boards = boards
        self._run: int | None = None
        self._follows_new_runs = True
        self._refreshing = False
        self._summarised: Any = None
        self._drawn: Any = None

        self._selectors = {
            name: Select(title=name.title(), width=170, css_classes=[f"select-{name}"])
            for name in ("run", *PLANE_AXES, "metric")
        }
        self._selectors["metric"].update(
            options=[(name, f"{name}: {VARIABLES[name].long_name}") for name in METRICS],
            value="rmse",
            width=250,
        )
        self._headline = style.html_block("headline")
        self._seeds = style.html_block("seeds", align_self="flex-end", padding_bottom="8px")
        scrolling = {"max_height": "202px", "overflow_y": "auto"}
        self._progress = style.html_block("progress", **scrolling)
        self._failures = style.html_block("failures", **scrolling)
        self._plots = (ErrorMap(), Curves("r"), Curves("m"))

    def add_to(self, document: Document) -> None:
        asked = _asked_run(document)
        if asked in self._boards:
            self._run, self._follows_new_runs = asked, False
        self._refresh()
        for name, selector in self._selectors.items():
            selector.on_change("value", self._choose_run if name == "run" else self._choose)
        wide: dict[str, Any] = {"sizing_mode": "stretch_width"}
        document.add_root(
            column(
                self._headline,
                row(self._progress, self._failures, spacing=20, **wide),
                row(*self._selectors.values(), self._seeds, **wide),
                row(*(plot.root for plot in self._plots), spacing=10, **wide),
                **wide,
            )
        )
        document.add_periodic_callback(self._refresh, _REFRESH_MILLISECONDS)

    def _choose(self, attr: str, old: str, new: str) -> None:
        self._refresh()

    def _choose_run(self, attr: str, old: str, new: str) -> None:
        if not self._refreshing:
            self._run, self._follows_new_runs = int(new), False
            self._refresh()

    def _refresh(self) -> None:
        # Setting a selector calls back here.
        if self._refreshing or not self._boards:
            return
        self._refreshing = True
        try:
            self._show(self._current_board())
        finally:
            self._refreshing = False

    def _current_board(self) -> Board:
        board = None if self._run is None else self._boards.get(self._run)
        if board is None or (self._follows_new_runs and not board.running):
            self._run, board = max(self._boards.items())
        self._selectors["run"].update(
            options=[(str(n), f"{n}: {shortened(b.name, 40)}") for n, b in self._boards.items()],
            value=str(self._run),
            visible=len(self._boards) > 1,
        )
        return board

    def _show(self, board: Board) -> None:
        self._headline.text = summaries.headline(board)
        if self._summarised != (self._run, board.revision):
            self._summarised = self._run, board.revision
            self._progress.text = summaries.progress(board)
            self._failures.text = summaries.failures(board)
            seeds = len(board.labels["seed"])
            self._seeds.text = (
                f"Each value is the median over the {seeds:,} seeds, or over those that are done."
                if seeds > 1
                else ""
            )
        for axis in PLANE_AXES:
            selector, labels = self._selectors[axis], board.labels[axis]
            selector.update(options=labels)
            if selector.value not in labels:
                selector.value = labels[0]
        choice = [self._selectors[name].value for name in (*PLANE_AXES, "metric")]
        # Most results belong to other planes, and drawing takes the scheduler's time.
        revision = board.plane_revisions[board.place_of(*choice[:3])]
        if self._drawn != (state := (self._run, revision, *choice)):
            self._drawn, plane = state, Plane.of(board, *choice)
            for plot in self._plots:
                plot.show(plane)


def _asked_run(document: Document) -> int | None:
    """The N of ?run=N."""
    request: Any = getattr(document.session_context, "request", None)
    try:
        return int(request.arguments["run"][0])
    except (AttributeError, KeyError, ValueError):
        return None
