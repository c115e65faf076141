"""One browser's view of some boards: the selectors, and what they choose."""

from collections.abc import Mapping
from typing import Any

from bokeh.document import Document
from bokeh.layouts import column
from bokeh.models.widgets.inputs import Select

from irdata.stores.schema import VARIABLES

from . import style, summaries
from .board import METRICS, Board
from .curves import Curves
from .error_map import ErrorMap
from .plane import Plane
from .summaries import shortened

_REFRESH_MILLISECONDS = 500
_ALWAYS_SHOWN = ("domain", "function", "space")  # other selectors, only where there is a choice


class Page:
    """`boards` holds the runs by number, oldest first. It may change while the page is open."""

    def __init__(self, boards: Mapping[int, Board]) -> None:
        self._boards = boards
        self._run: int | None = None
        self._follows_new_runs = True
        self._refreshing = True  # until there is a document
        self._summarised: Any = None
        self._drawn: Any = None

        self._selectors: dict[str, Select] = {}
        self._selector("metric").update(
            options=[(name, f"{name}: {VARIABLES[name].long_name}") for name in METRICS],
            value="rmse",
            width=275,
        )
        self._controls = style.wrapping()
        self._headline = style.html_block("headline")
        self._choice = style.html_block("choice")
        scrolling = {"max_height": "202px", "overflow_y": "auto"}
        self._progress = style.html_block("progress", **scrolling)
        self._failures = style.html_block("failures", **scrolling)
        self._plots = (ErrorMap(), Curves("r"), Curves("m"))

    def add_to(self, document: Document) -> None:
        asked = _asked_run(document)
        if asked in self._boards:
            self._run, self._follows_new_runs = asked, False
        self._refreshing = False
        self._refresh()
        document.add_root(
            column(
                self._headline,
                style.wrapping(self._progress, self._failures, least_width=480),
                self._controls,
                self._choice,
                style.wrapping(*(plot.root for plot in self._plots), least_width=340),
                sizing_mode="stretch_width",
            )
        )
        document.add_periodic_callback(self._refresh, _REFRESH_MILLISECONDS)

    def _selector(self, name: str) -> Select:
        """Made when first needed, since each run brings its own axes."""
        if name not in self._selectors:
            selector = Select(title=name.title(), width=150, css_classes=[f"select-{name}"])
            selector.on_change("value", self._choose_run if name == "run" else self._choose)
            self._selectors[name] = selector
        return self._selectors[name]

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
        self._selector("run").update(
            options=[(str(n), f"{n}: {shortened(b.name, 40)}") for n, b in self._boards.items()],
            value=str(self._run),
        )
        return board

    def _show(self, board: Board) -> None:
        self._headline.text = summaries.headline(board)
        if self._summarised != (board, board.revision):
            self._summarised = board, board.revision
            self._progress.text = summaries.progress(board)
            self._failures.text = summaries.failures(board)
        place, metric = self._chosen_place(board), self._selector("metric").value
        # Most results belong to other planes, and drawing takes the scheduler's time.
        if self._drawn != (state := (board, board.plane_revisions[place], place, metric)):
            self._drawn, plane = state, Plane.of(board, place, metric)
            for plot in self._plots:
                plot.show(plane)

    def _chosen_place(self, board: Board) -> tuple[int, ...]:
        """Fit the selectors to the board, and give their place on its `plane_axes`."""
        place, chosen = [], {}
        for axis in board.plane_axes:
            selector, labels = self._selector(axis), [str(label) for label in board.labels[axis]]
            selector.update(options=labels)
            if selector.value not in labels:
                selector.value = labels[0]
            place.append(labels.index(selector.value))
            if axis in _ALWAYS_SHOWN or len(labels) > 1:
                chosen[axis] = selector.value
        names = ["run"] * (len(self._boards) > 1) + [*chosen, "metric"]
        self._controls.children = [self._selector(name) for name in names]
        self._choice.text = summaries.choice(board, chosen)
        return tuple(place)


def _asked_run(document: Document) -> int | None:
    """The N of ?run=N."""
    request: Any = getattr(document.session_context, "request", None)
    try:
        return int(request.arguments["run"][0])
    except (AttributeError, KeyError, ValueError):
        return None
