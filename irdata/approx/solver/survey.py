"""The first pass over a source: what is usable, what is missing, and what lies outside."""

from dataclasses import dataclass, replace

import numpy as np

from irdata.approx.checks import Array, coordinate_names
from irdata.approx.domains.domain import Domain
from irdata.approx.solver.sources import Chunk


@dataclass(frozen=True)
class Survey:
    """`observed` and `weight` add up each channel. `low` and `high` are by (channel, column)."""

    count: int
    missing: int
    partly_missing: int
    outside: int
    worst: tuple[float, int, tuple[float, ...]]  # the distance outside, the index and the point
    margin: float  # the farthest that an accepted point lies outside
    observed: Array
    weight: Array
    low: Array
    high: Array

    def merged(self, other: "Survey") -> "Survey":
        return Survey(
            self.count + other.count,
            self.missing + other.missing,
            self.partly_missing + other.partly_missing,
            self.outside + other.outside,
            max(self.worst, other.worst),
            max(self.margin, other.margin),
            self.observed + other.observed,
            self.weight + other.weight,
            np.minimum(self.low, other.low),
            np.maximum(self.high, other.high),
        )

    def paired(self) -> "Survey":
        """For complex values: both parts get the wider spread, as one may be mere rounding."""
        spread = self.high - self.low
        widest = spread.reshape(len(spread), -1, 2).max(axis=2).repeat(2, axis=1)
        padding = np.subtract(widest, spread, out=np.zeros_like(spread), where=spread >= 0) / 2
        return replace(self, low=self.low - padding, high=self.high + padding)


def present(chunk: Chunk) -> Array:
    """By (point, channel): whether there is an observation."""
    found = ~(np.isnan(chunk.values).any(axis=2) | np.c_[np.isnan(chunk.points).any(axis=0)])
    return found if chunk.weights is None else found & (chunk.weights > 0)


def _refuse_unusable_numbers(channels: tuple[int, ...], chunk: Chunk) -> None:
    arrays = list(zip(coordinate_names(len(chunk.points)), chunk.points, strict=True))
    arrays += [("slopes" if c else "values", chunk.values[:, j]) for j, c in enumerate(channels)]
    if chunk.weights is not None:
        arrays.append(("weights", chunk.weights))
    for name, array in arrays:
        bad = np.isinf(array) | (array < 0) if name == "weights" else np.isinf(array)
        if bad.any():
            place = tuple(np.argwhere(bad)[0])
            raise ValueError(
                f"{name} holds {array[place]} at point {chunk.index[place[0]]}; "
                "correct it, or set it to NaN to leave the point out"
            )


def surveyed(domain: Domain, tolerance: float, channels: tuple[int, ...], chunk: Chunk) -> Survey:
    _refuse_unusable_numbers(channels, chunk)
    seen, missing, partly = present(chunk), 0, 0
    if not seen.all():
        gaps = np.isnan(chunk.values)
        partly = int(np.any(gaps.any(axis=2) & ~gaps.all(axis=2), axis=1).sum())
        usable = np.asarray(seen.any(axis=1))
        missing, chunk, seen = int(usable.size - usable.sum()), chunk.select(usable), seen[usable]
    overshoot = domain.overshoot(chunk.points)
    inside = overshoot <= tolerance
    outside, worst = int(inside.size - inside.sum()), (0.0, -1, ())
    if outside:
        at = np.nan_to_num(overshoot, nan=np.inf, copy=False).argmax()
        worst = (float(overshoot[at]), int(chunk.index[at]), tuple(chunk.points[:, at].tolist()))
        chunk, overshoot, seen = chunk.select(inside), overshoot[inside], seen[inside]
    columns = np.moveaxis(chunk.values, 0, 2)
    if columns.shape[1] < 16:
        columns = np.ascontiguousarray(columns)
    counts = seen.all() or seen.T[:, None]
    return Survey(
        chunk.size,
        missing,
        partly,
        outside,
        worst,
        float(overshoot.max(initial=0.0)),
        np.array([np.count_nonzero(own) for own in seen.T]),
        np.array([w.sum(where=own) for w, own in zip(chunk.full_weights.T, seen.T, strict=True)]),
        columns.min(axis=2, initial=np.inf, where=counts),
        columns.max(axis=2, initial=-np.inf, where=counts),
    )
