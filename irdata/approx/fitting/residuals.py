"""What the residuals show: whether neighbours miss alike, and which points stand out."""

import functools
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from irdata.approx.checks import Array
from irdata.approx.solver.design import Design
from irdata.approx.solver.factor import Factor
from irdata.approx.solver.points import Points
from irdata.approx.solver.sources import Chunk

_SAMPLE = 3000
_MOST_COLUMNS = 16  # so many stand for all, in the correlation
_NORMAL_MEDIAN = 0.6745  # of the modulus
_ANCHORS = 1500


def residuals_of(
    design: Design, coefficients: Array, chunk: Chunk, columns: slice = slice(None)
) -> Array:
    """By (point, channel, column), times the roots of the weights."""
    residuals = chunk.values[..., columns] - design.evaluate(coefficients[:, columns], chunk.points)
    return residuals if chunk.weights is None else residuals * np.sqrt(chunk.weights)[..., None]


class Neighbours:
    """Some of the points, each with its nearest neighbour."""

    def __init__(self, points: Points) -> None:
        self.points = points

    @cached_property
    def sample(self) -> Chunk:
        return self.points.clustered(_SAMPLE)

    @cached_property
    def _nearest(self) -> Array:
        places = self.sample.points.T
        pairs = KDTree(places, balanced_tree=False).query(places, 2)[1]
        return np.where(pairs[:, 0] == np.arange(len(places)), pairs[:, 1], pairs[:, 0])

    def are_correlated(
        self, design: Design, coefficients: Array, least: float = 0.05, negligible: float = 1e-13
    ) -> bool:
        """They and their signs must be, as spikes can sway either. Rounding is ignored."""
        if self.sample.size < 10:
            return False
        points = self.points
        columns = slice(None, None, -(-points.columns // _MOST_COLUMNS))
        residuals = residuals_of(design, coefficients, self.sample, columns)
        rounding = (
            negligible * points.scale[columns] * np.sqrt(points.total_weight / points.observations)
        )
        residuals = residuals / points.scale[columns] * (abs(residuals) > rounding)

        def correlation(own: Array) -> Array:
            return (own * own[self._nearest]).sum(axis=(0, 1)) / (
                (own**2).sum(axis=(0, 1)) + 1e-300
            )

        of_signs = np.sin(np.pi / 2 * correlation(np.sign(residuals)))
        chance = 5 / np.sqrt(residuals[..., 0].size)
        return bool(np.minimum(of_signs, correlation(residuals)).max() > max(chance, least))


class Spikes(NamedTuple):
    """Points by rising index, with how many times the usual scatter each lies from the fit."""

    index: Array  # type: ignore[assignment]  # it hides tuple.index, which nothing needs
    size: Array

    def joined(self, other: "Spikes") -> "Spikes":
        return Spikes(np.append(self.index, other.index), np.append(self.size, other.size))


def usual_size(residuals: Array, seen: Array) -> Array:
    """By (channel, column): the standard deviation, from the median so that spikes do not count."""
    sizes = np.zeros(residuals.shape[1:])
    for channel, own in enumerate(seen.T):
        if own.any():
            sizes[channel] = np.median(abs(residuals[own, channel]), axis=0) / _NORMAL_MEDIAN
    return sizes


@dataclass(frozen=True)
class _Standardised:
    """With a factor, each residual is scaled by what its leverage leaves of its variance."""

    design: Design
    coefficients: Array
    factor: Factor | None
    left_out: Array

    def __call__(self, chunk: Chunk) -> Array:
        residuals = residuals_of(self.design, self.coefficients, chunk)
        if self.factor is None:
            return residuals
        rows = self.design.rows(chunk.points)[: len(self.coefficients)]
        leverages = (self.factor.whiten(rows) ** 2).sum(axis=0).reshape(residuals.shape[:2])
        signs = np.where(np.isin(chunk.index, self.left_out), 1, -1)[:, None]
        return (
            residuals
            / np.sqrt(np.maximum(1 + signs * leverages * chunk.full_weights, 1e-6))[..., None]
        )


class _LocalScatter:
    """Where the scatter is wider over a fiftieth of the points, that is shape, not spikes.

    It is taken round anchors among the sample, and only round those that a suspect needs.
    """

    def __init__(self, places: Array, sizes: Array, usual: Array) -> None:
        self.places, self.sizes, self.usual = places, sizes, usual
        self.anchors = KDTree(places[:: -(-len(places) // _ANCHORS)])
        self.known = np.full((self.anchors.n, *usual.shape), np.nan)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.places, balanced_tree=False)

    def near(self, points: Array) -> Array:
        nearest = self.anchors.query(points.T)[1]
        new = np.unique(nearest[np.isnan(self.known[nearest]).any(axis=(1, 2))])
        if new.size:
            count = min(len(self.places), int(np.clip(len(self.places) // 50, 24, 200)))
            around = self._tree.query(self.anchors.data[new], range(1, count + 1))[1]
            medians = [np.median(own[around], axis=1) for own in self.sizes.transpose(2, 0, 1)]
            scatter = np.stack(medians, axis=2) / _NORMAL_MEDIAN * (1 - 1.5 / np.sqrt(count))
            self.known[new] = np.maximum(scatter, self.usual)
        return self.known[nearest]

    def spikes(self, chunk: Chunk, sizes: Array, threshold: float) -> Spikes:
        suspects = np.flatnonzero((sizes > threshold * self.usual).any(axis=(1, 2)))
        local = self.near(chunk.points[:, suspects])
        sizes = (sizes[suspects] / local).max(axis=(1, 2), initial=0.0)
        return Spikes(chunk.index[suspects][sizes > threshold], sizes[sizes > threshold])


def _spikes_in(
    standardised: _Standardised, scatter: _LocalScatter, threshold: float, chunk: Chunk
) -> Spikes:
    return scatter.spikes(chunk, abs(standardised(chunk)), threshold)


def find_spikes(
    factor: Factor,
    coefficients: Array,
    points: Points,
    left_out: Array,
    threshold: float,
    least: float,
    has_nodes: bool,
) -> Spikes:
    """Those of `points` that lie `threshold` times farther from the fit than is usual near them.

    The fit saw none of `left_out`. A scatter below `least` times the values' scale counts as that.
    """
    affordable = (
        points.observations * len(coefficients) ** 2 < 2e9
        and points.count < 20_000
        and not has_nodes
    )
    standardised = _Standardised(
        factor.design, coefficients, factor if affordable else None, left_out
    )
    sample = points.thinned(max(500, min(20_000, 2_000_000 // points.columns)))
    residuals, seen = abs(standardised(sample)), sample.full_weights > 0
    floor = least * points.scale * np.sqrt(points.total_weight / points.observations)
    # A median of few residuals may be too small by chance.
    usual = np.maximum(usual_size(residuals, seen) * (1 + 10 / sample.size), floor)
    scatter = _LocalScatter(sample.points.T, residuals, usual)
    if sample.size == points.count:
        return scatter.spikes(sample, residuals, threshold)
    visit = functools.partial(_spikes_in, standardised, scatter, threshold)
    return points.reduce(visit, Spikes.joined)
