"""The points that the detail is kriged from, and which of them a patch takes."""

import numpy as np
from scipy.spatial import KDTree

from irdata.approx.checks import Array
from irdata.approx.fitting.detail.kriging import Patches, principal_axes

_NEIGHBOURS = 56
_ONE_PATCH = 100  # so few sites are all taken
_ANCHORS = 12
_FLAT = 0.25


def cell_labels(places: Array, size: float | Array) -> Array:
    """One whole number for each cell of that size, for places (N, 2)."""
    cells = np.rint(places / size).astype(np.int64)
    cells -= cells.min(axis=0)
    return cells[:, 0] * (cells[:, 1].max() + 1) + cells[:, 1]


def tree_of(places: Array) -> KDTree:
    return KDTree(places, balanced_tree=False)


class Sites:
    """Distinct places (N, 2), in units of their usual spacing, and their weights.

    Level 0 has every site, and level n keeps one in each square of side 2^n.
    """

    def __init__(self, places: Array, weights: Array) -> None:
        self.places, self.weights = places, weights
        self.count = len(places)
        self.patch_size = self.count if self.count <= _ONE_PATCH else _NEIGHBOURS
        self.levels = [np.arange(self.count)]
        # In a random order, so that no side of a square is favoured.
        kept = np.random.default_rng(0).permutation(self.count)
        while kept.size > self.patch_size:
            labels = cell_labels(places[kept], 2.0 ** len(self.levels))
            kept = kept[np.sort(np.unique(labels, return_index=True)[1])]
            self.levels.append(kept)
        self.trees = [tree_of(places[level]) for level in self.levels]
        self.coarsest = max(0, len(self.levels) - 2)  # the last that fills a patch

    def neighbours(self, centres: Array, level: int = 0) -> tuple[Array, Array]:
        """Each patch's sites (P, n), and the radius within which it has all of the level's."""
        distances, found = self.trees[level].query(centres, self.patch_size)
        members = self.levels[level][found]
        if self.patch_size == self.count:
            return members, np.full(len(centres), np.inf)
        # The nearest sites may lie along one ring or scan line. Coarser ones reach the next.
        reach, near = distances[:, -1].copy(), self.patch_size - _ANCHORS
        flat = np.arange(len(centres))
        for coarser in range(level + 2, self.coarsest + 1):
            spreads, _ = principal_axes(self.places[members[flat]])
            flat = flat[spreads[:, 0] < _FLAT * spreads[:, 1]]
            if not flat.size:
                break
            far, found = self.trees[coarser].query(centres[flat], self.patch_size)
            reach[flat] = distances[flat, near - 1]
            is_taken = far <= reach[flat, None] * (1 + 1e-9)
            fresh = np.argsort(is_taken, axis=1, kind="stable")[:, :_ANCHORS]
            members[flat, near:] = self.levels[coarser][np.take_along_axis(found, fresh, 1)]
        return members, reach

    def patches(self, centres: Array, members: Array) -> Patches:
        return Patches(self.places[members] - centres[:, None], self.weights[members])
