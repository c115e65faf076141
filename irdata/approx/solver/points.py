"""The usable points of a source, ready for the solver."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from irdata.approx.checks import Array
from irdata.approx.domains.domain import Domain
from irdata.approx.solver.sources import Chunk, ChunkSource, Source
from irdata.approx.solver.survey import Survey, present, surveyed

T = TypeVar("T")

SLOPE_LENGTH = 1 / 20  # of the domain's size: about the distance that a high mode takes to turn

_NONE = np.empty(0, int)
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19)
_CLUSTER = 16


@dataclass(frozen=True)
class _Cleaner:
    """Leaves out what is unusable, and gives a missing observation the weight 0."""

    left_out: Array
    bounds: tuple[Domain, float] | None = None
    has_gaps: bool = False
    is_ragged: bool = False
    lengths: Array | None = None

    def __call__(self, visit: Callable[[Chunk], T], chunk: Chunk) -> T:
        if self.left_out.size:
            kept = np.ones(chunk.size, bool)
            kept[_places(self.left_out, chunk)] = False
            chunk = chunk.select(kept)
        if self.has_gaps:
            chunk = chunk.select(np.flatnonzero(present(chunk).any(axis=1)))
        if self.bounds:
            domain, tolerance = self.bounds
            chunk = chunk.select(np.flatnonzero(domain.overshoot(chunk.points) <= tolerance))
        points, values, weights, index = chunk
        if self.is_ragged:
            seen = present(chunk)
            values, weights = (
                np.where(seen[..., None], values, 0),
                np.where(seen, chunk.full_weights, 0),
            )
        if self.lengths is not None:
            values = values * self.lengths[:, None]
        return visit(Chunk(points, values, weights, index))


def _places(wanted: Array, chunk: Chunk) -> Array:
    """Where the sorted indices stand in a chunk."""
    if not chunk.size:
        return _NONE
    wanted = wanted[slice(*np.searchsorted(wanted, [chunk.index[0], chunk.index[-1] + 1]))]
    places = np.searchsorted(chunk.index, wanted)
    return places[chunk.index[places] == wanted]


def _itself(chunk: Chunk) -> Chunk:
    return chunk


def _pick(wanted: Array, cleaner: _Cleaner, chunk: Chunk) -> Chunk:
    return cleaner(_itself, chunk.select(_places(wanted, chunk)))


def scattered_shares(index: Array) -> Array:
    """Multiples of the golden ratio, modulo 1: they spread evenly whatever the points' order."""
    return (index.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(11)) / 2**53


def _thin(share: float, cleaner: _Cleaner, chunk: Chunk) -> Chunk:
    return cleaner(_itself, chunk.select(np.flatnonzero(scattered_shares(chunk.index) < share)))


def _cluster(low: Array, cell: float, share: float, cleaner: _Cleaner, chunk: Chunk) -> Chunk:
    cells = np.floor((chunk.points - low[:, None]) / cell)
    keys = np.sqrt(_PRIMES[: len(cells)]) @ cells
    return cleaner(_itself, chunk.select(np.flatnonzero(keys - np.floor(keys) < share)))


class Points:
    """The points that have an observation, lie within `tolerance`, and are not `left_out`.

    Slopes are multiplied by `slope_length`, which gives them the units of the values and weighs
    them against these. `lengths` has that factor for each channel. If the weights of the
    source already do that, it `is_weighed`.
    """

    def __init__(
        self,
        domain: Domain,
        source: Source,
        tolerance: float = 0.0,
        *,
        is_complex: bool = False,
        slope_length: float | None = None,
        left_out: Array = _NONE,
        is_weighed: bool = False,
    ) -> None:
        self.domain, self.source, self.channels = domain, source, source.channels
        self.tolerance, self.is_complex, self.left_out = tolerance, is_complex, left_out
        self.is_weighed = is_weighed
        self.slope_length = 1.0 if is_weighed else slope_length or SLOPE_LENGTH * domain.size
        self.lengths = np.where(self.channels, self.slope_length, 1.0)
        reach = tolerance + domain.slack
        visit = functools.partial(surveyed, domain, reach, self.channels)
        survey = source.reduce(functools.partial(_Cleaner(left_out), visit), Survey.merged)
        self.survey = survey = survey.paired() if is_complex else survey
        self.count, self.observations = survey.count, int(survey.observed.sum())
        self.total_weight = float(survey.weight.sum())
        self._cleaner = _Cleaner(
            left_out,
            (domain, reach) if survey.outside else None,
            survey.missing > 0,
            bool((survey.observed < survey.count).any()),
            self.lengths if self.has_slopes else None,
        )

    def changed(self, slope_length: float | None = None, left_out: Array | None = None) -> "Points":
        return Points(
            self.domain,
            self.source,
            self.tolerance,
            is_complex=self.is_complex,
            slope_length=slope_length or self.slope_length,
            left_out=self.left_out if left_out is None else left_out,
            is_weighed=self.is_weighed,
        )

    @property
    def has_values(self) -> bool:
        return self.channels[0] == 0 and self.survey.observed[0] > 0

    @property
    def has_slopes(self) -> bool:
        return self.channels[-1] > 0

    @property
    def columns(self) -> int:
        return self.survey.low.shape[1]

    @functools.cached_property
    def extent(self) -> tuple[Array, Array]:
        """The least and greatest value of each column, widened by what its slopes could add."""
        low, high = self.survey.low, self.survey.high
        if not self.has_slopes:
            return low[0], high[0]
        reach = np.maximum(-low, high)[np.flatnonzero(self.channels)].max(axis=0, initial=0.0)
        low, high = (low[0], high[0]) if self.has_values else np.zeros((2, self.columns))
        middle, reach = (low + high) / 2, reach * self.domain.size
        return np.minimum(low, middle - reach), np.maximum(high, middle + reach)

    @functools.cached_property
    def scale(self) -> Array:
        """The size of each column, by which to divide before squaring."""
        largest = np.abs(self.extent).max(axis=0)
        return np.where(largest > 0, largest, 1.0)

    def reduce(self, visit: Callable[[Chunk], T], merge: Callable[[T, T], T]) -> T:
        return self.source.reduce(functools.partial(self._cleaner, visit), merge)

    def take(self, index: Array) -> Chunk:
        """The points with these indices, in this order."""
        wanted, order = np.unique(index, return_inverse=True)
        pick = functools.partial(_pick, wanted, self._cleaner)
        return self.source.reduce(pick, Chunk.joined).select(order)

    def thinned(self, count: int) -> Chunk:
        """About `count` of the points, or all if there are no more."""
        thin = functools.partial(_thin, count / self.count, self._cleaner)
        return self.source.reduce(thin, Chunk.joined)

    def fewer(self, count: int) -> "Points":
        """The `thinned` ones, in memory, to be fitted by themselves."""
        sample = self.thinned(count)
        given = sample._replace(values=sample.values / self.lengths[:, None])
        return Points(
            self.domain,
            ChunkSource(given, self.channels),
            self.tolerance,
            is_complex=self.is_complex,
            slope_length=self.slope_length,
            is_weighed=self.is_weighed,
        )

    def clustered(self, count: int) -> Chunk:
        """Likewise, but in small clusters, so that most points keep their nearest neighbour."""
        domain = self.domain
        cell = (_CLUSTER * domain.measure / self.count) ** (1 / domain.dimensions)
        pick = functools.partial(_cluster, domain.box[0], cell, count / self.count, self._cleaner)
        sample = self.source.reduce(pick, Chunk.joined)
        return sample if count / 4 < sample.size < 4 * count else self.thinned(count)

    def with_outliers(self) -> "Points":
        """The same points, but with those that were left out."""
        if not self.left_out.size:
            return self
        return self.changed(left_out=_NONE)
