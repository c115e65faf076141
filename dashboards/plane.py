"""The m × r cells at one label of each other axis, with their seeds combined."""

import math
from typing import NamedTuple

import numpy as np

from irdata.approx.checks import Array
from irdata.approx.solver.constraints import NO_NODES
from irdata.stores.schema import Status

from .board import Board

LEAST_SQUARES = "least squares"

_DECADE_LIMIT = 300  # beyond it the browser's arithmetic on an axis overflows
_ROUNDING_DECADE = -16
_ROUNDING = 1e-13  # of the mean relative error
_HEADROOM = 1e8
_MOST_TICKS = 10


class Scale(NamedTuple):
    """A log scale from 10**low to 10**high."""

    low: int
    high: int

    @classmethod
    def of(cls, errors: Array) -> "Scale":
        """Whole decades around the errors, and one more at an end for zeros or infinities."""
        usual = np.log10(errors[np.isfinite(errors) & (errors > 0)])
        if not usual.size:
            return cls(_ROUNDING_DECADE, 0)
        usual = usual.clip(-_DECADE_LIMIT, _DECADE_LIMIT)
        low = math.floor(usual.min()) - int((errors == 0).any())
        high = math.ceil(usual.max()) + int(np.isinf(errors).any())
        return cls(low, max(high, low + 1))

    @property
    def limits(self) -> tuple[float, float]:
        return 10.0**self.low, 10.0**self.high

    @property
    def ticks(self) -> list[float]:
        step = math.ceil((self.high - self.low) / _MOST_TICKS)
        return [10.0**decade for decade in range(self.low, self.high + 1, step)]


class Plane(NamedTuple):
    """`errors` is the median over the seeds that are done, and NaN where there are none."""

    metric: str
    m: list[int]
    r: list[int]
    errors: Array
    seeds: dict[Status, Array]  # how many have each status
    reasons: Array
    scale: Scale
    is_rounding: Array

    @classmethod
    def of(cls, board: Board, place: tuple[int, ...], metric: str) -> "Plane":
        status, errors, codes = (
            board.plane(array, place)
            for array in (board.status, board.errors[metric], board.reason_codes)
        )
        medians = _median(np.where(status == Status.DONE, errors, np.nan))
        # A board does not know the function's size, but the relative errors hold it.
        relative = board.plane(board.errors["mre"], place)
        is_rounding = _median(np.where(status == Status.DONE, relative, np.nan)) <= _ROUNDING
        # Noise stays at the foot of the scale, even if there is nothing else.
        headroom = _HEADROOM * np.fmin.reduce(medians[is_rounding], initial=np.nan)
        # The seed of the highest status gives the reason: a failure, or else a skip.
        worst = np.take_along_axis(codes, status.argmax(axis=-1)[..., None], axis=-1)[..., 0]
        return cls(
            metric,
            board.labels["m"],
            board.labels["r"],
            medians,
            {one: (status == one).sum(axis=-1) for one in Status},
            np.array(board.reasons, object)[worst],
            Scale.of(np.append(medians, headroom)),
            is_rounding,
        )

    @property
    def drawn(self) -> Array:
        """The errors, with zeros and infinities at the ends of the scale."""
        return self.errors.clip(*self.scale.limits)

    def describe(self, row: int, column: int) -> str:
        """What the pointer shows over a cell."""
        facts = [f"{degree_name('m', self.m[row])}, r = {self.r[column]}"]
        if not np.isnan(error := self.errors[row, column]):
            facts.append(f"{self.metric} {error:.3g}")
            facts += ["rounding noise"] * bool(self.is_rounding[row, column])
        counts = {s.name.lower(): n for s, all_ in self.seeds.items() if (n := all_[row, column])}
        if sum(counts.values()) > 1:
            facts.append("seeds: " + ", ".join(f"{n} {name}" for name, n in counts.items()))
        elif np.isnan(error):
            facts.append("no value" if "done" in counts else next(iter(counts)))
        if reason := self.reasons[row, column]:
            facts.append(reason[:200])
        return " · ".join(facts)


def _median(values: Array) -> Array:
    """Along the last axis, without NaN. NumPy's own warns where there is nothing else."""
    ordered, count = np.sort(values), (~np.isnan(values)).sum(axis=-1, keepdims=True)
    lower, upper = (np.take_along_axis(ordered, n // 2, -1)[..., 0] for n in (count - 1, count))
    return lower + np.subtract(upper, lower, out=np.zeros_like(lower), where=upper > lower) / 2


def degree_name(axis: str, degree: int) -> str:
    return LEAST_SQUARES if degree == NO_NODES else f"{axis} = {degree}"


def thinned(count: int, most: int) -> range:
    """Evenly spaced places among `count`, few enough to label."""
    return range(0, count, max(1, math.ceil(count / most)))
