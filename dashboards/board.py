"""What the page knows of one sweep: the status, errors and reason of each cell."""

import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from irdata.approx.checks import Array
from irdata.specs.grid import AXES
from irdata.stores.schema import VARIABLES, Status

METRICS = tuple(name for name, variable in VARIABLES.items() if variable.metric)
FIELDS = ("status", "reason", *METRICS)
PLANE_AXES = ("domain", "function", "space")  # a label on each picks one m × r plane


class Outline(NamedTuple):
    """A sweep before any result. `labels` and `status` cover all six axes."""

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
        self.status = outline.status.copy()
        self.errors = {name: np.full(self.status.shape, np.nan) for name in METRICS}
        self.reason_codes = np.zeros(self.status.shape, np.int32)
        self.revision = 0
        self.plane_revisions = np.zeros([len(self.labels[axis]) for axis in PLANE_AXES], int)
        self.running = running
        self._codes = {"": 0}
        self._todo = self.count(Status.PENDING)
        self._started = self._last_result = time.monotonic()
        self._seconds: float | None = None

    @property
    def reasons(self) -> list[str]:
        """The text of each code."""
        return list(self._codes)

    def place_of(self, *labels: str) -> tuple[int, ...]:
        """Where a label of each of PLANE_AXES stands."""
        return tuple(self.labels[a].index(one) for a, one in zip(PLANE_AXES, labels, strict=True))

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
        self.plane_revisions[tuple(places[AXES.index(axis)] for axis in PLANE_AXES)] = self.revision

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
