"""Those who follow a run: the protocol, and the terminal."""

import collections
import sys
from typing import TYPE_CHECKING, Protocol

import numpy as np
from tqdm import tqdm

from irdata.approx.checks import Array
from irdata.clusters.waiting import say
from irdata.stores.location import Location
from irdata.stores.planning import Plan
from irdata.stores.schema import Status

if TYPE_CHECKING:
    from distributed import Client


_MOST_REASONS = 3


class Watcher(Protocol):
    def started(self, client: "Client", plan: Plan, location: Location) -> None:
        """The store is ready. It may hold cells of earlier runs."""

    def stored(self, places: Array, cells: Array) -> None:
        """These cells are in the store. `places` has a row for each of the spec's axes."""

    def ended(self) -> None:
        """The run is over, by whatever cause."""


class ProgressBar:
    def started(self, client: "Client", plan: Plan, location: Location) -> None:
        self._bar = tqdm(
            total=int(plan.todo.sum()),
            desc=plan.spec.name[:30],
            unit=" cells",
            smoothing=0,
            mininterval=0.1 if sys.stderr.isatty() else 10,  # spare a log file
        )

    def stored(self, places: Array, cells: Array) -> None:
        self._bar.update(len(cells))

    def ended(self) -> None:
        self._bar.close()


class FailureLog:
    """A function fails many cells alike, so each reason shows once, and only the first few."""

    def started(self, client: "Client", plan: Plan, location: Location) -> None:
        self._labels = plan.spec.grid.labels
        self._shown: dict[tuple[str, str], set[str]] = collections.defaultdict(set)

    def stored(self, places: Array, cells: Array) -> None:
        for at in np.flatnonzero(cells["status"] == Status.FAILED):
            domain = self._labels["domain"][places[0, at]]
            function = self._labels["function"][places[1, at]]
            shown, reason = self._shown[domain, function], cells["reason"][at]
            if reason not in shown and len(shown) < _MOST_REASONS:
                shown.add(reason)
                say(f"failed: {function!r} on {domain!r}: {reason}")

    def ended(self) -> None:
        pass
