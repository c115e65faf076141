"""What the page knows of one sweep: the status, errors and reason of each cell."""

import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from irdata.approx.checks import Array
from irdata.stores.schema import VARIABLES, Status

METRICS = tuple(name for name, variable in VARIABLES.items() if variable.metric)
FIELDS = ("status", "reason", *METRICS)
IN_PLANE = ("m", "r", "seed")  # a label on each other axis picks one plane of these


class Outline(NamedTuple):
    """A sweep before any result. `labels` has the axes of `status`, in their order."""

    name: str
    store: str
    labels: dict[str, list[Any]]
    status: Array


class Results(NamedTuple):
    """Some cells. `places` has a row for each axis, and `fields` an array for each of FIELDS."""

    places: Array
    fields: dict[str, Array]

    @classmethod
    def of(cls, places: Array, cells: Array | Mapping[str, Array]) -> "Results":
        """Copies, since a view would keep the coefficients alive."""
        return cls(np.array(places, np.int32), {name: np.array(cells[name]) for name in FIELDS})


class Board:
    def __init__(self, outline: Outline, running: bool) -> None:
        self.name, self.store, self.labels = outline.name, outline.store, outline.labels
        self.axes = tuple(self.labels)
        self.plane_axes = tuple(axis for axis in self.axes if axis not in IN_PLANE)
        self.status = outline.status.copy()
        self.errors = {name: np.full(self.status.shape, np.nan) for name in METRICS}
        self.reason_codes = np.zeros(self.status.shape, np.int32)
        self.revision = 0
        self.plane_revisions = np.zeros([len(self.labels[axis]) for axis in self.plane_axes], int)
        self.running = running
        self._codes = {"": 0}
        self._todo = self.count(Status.PENDING)
        self._started = self._last_result = time.monotonic()
        self._seconds: float | None = None

    @property
    def reasons(self) -> list[str]:
        """The text of each code."""
        return list(self._codes)

    def plane(self, cells: Array, place: tuple[int, ...]) -> Array:
        """Of an array over all axes, the part along IN_PLANE at a place on the `plane_axes`."""
        return cells.transpose([self.axes.index(a) for a in (*self.plane_axes, *IN_PLANE)])[place]

    def count(self, status: Status) -> int:
        return int(np.count_nonzero(self.status == status))

    def record(self, results: Results) -> None:
        places, fields = tuple(results.places), results.fields
        if (self.status[places] == Status.PENDING).any():
            self._last_result = time.monotonic()
        self.status[places] = fields["status"]
        for name, errors in self.errors.items():
            errors[places] = fields[name]
        self.reason_codes[places] = [
            self._codes.setdefault(reason, len(self._codes)) for reason in fields["reason"].tolist()
        ]
        self.revision += 1
        planes = tuple(places[self.axes.index(axis)] for axis in self.plane_axes)
        self.plane_revisions[planes] = self.revision

    def end(self) -> None:
        self._seconds, self.running = self.seconds(), False

    def seconds(self) -> float | None:
        """How long the run has taken; None for a store that is only viewed."""
        return time.monotonic() - self._started if self.running else self._seconds

    def seconds_left(self) -> float | None:
        """At this run's mean rate; None before its first result."""
        pending = self.count(Status.PENDING)
        if pending >= self._todo:
            return None
        per_cell = (self._last_result - self._started) / (self._todo - pending)
        waited = time.monotonic() - self._last_result
        # Count down between results. Once they are overdue, the wait itself is the best guess.
        return max(per_cell * pending - waited, waited) if pending else 0.0
