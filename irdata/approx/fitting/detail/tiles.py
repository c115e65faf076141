"""Kriging onto a grid, tile by tile."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from irdata.approx.checks import Array
from irdata.approx.fitting.detail.kriging import Kernel, left_out
from irdata.approx.fitting.detail.sites import Sites

_TILE_SPACINGS = 3.6
_LARGEST_TILE = 48
_BATCH_ENTRIES = 250_000


class Tiles(NamedTuple):
    """Squares of `size`² nodes, each kriged from one patch of sites."""

    size: int
    corners: Array
    members: Array


def lay_tiles(sites: Sites, step: Array, is_needed: Array) -> list[Tiles]:
    """Cover the needed nodes, quartering a tile until its patch reaches well past it.

    `step` is the grid's, in the sites' units.
    """
    size = max(2, round(_TILE_SPACINGS / step.max()))
    size = min(size << max(0, int(math.log2(_LARGEST_TILE / size))), _LARGEST_TILE)
    corners = np.mgrid[: is_needed.shape[0] : size, : is_needed.shape[1] : size].reshape(2, -1).T
    tiles = []
    while corners.size:
        any_needed = ndimage.maximum_filter(is_needed, size, mode="constant", origin=-(size // 2))
        corners = corners[(corners < is_needed.shape).all(axis=1)]
        corners = corners[any_needed[tuple(corners.T)]]
        centres = (corners + (size - 1) / 2) * step
        radius = 0.7 * size * math.hypot(*step)
        # In a gap, sites about as far apart as they are from the tile surround it.
        clearance = sites.trees[0].query(centres)[0] - radius
        levels = np.log2(clearance.clip(1)).astype(int).clip(0, sites.coarsest)
        is_done = np.zeros(len(corners), bool)
        for level in np.unique(levels):
            chosen = np.flatnonzero(levels == level)
            for part in np.array_split(chosen, 1 + chosen.size // 5000):
                members, reach = sites.neighbours(centres[part], level)
                fits = (reach >= radius) | (size <= 2)
                is_done[part[fits]] = True
                tiles.append(Tiles(size, corners[part[fits]], members[fits]))
        size = (size + 1) // 2
        corners = (corners[~is_done, None] + size * np.mgrid[:2, :2].reshape(2, 4).T).reshape(-1, 2)
    return tiles


class Kriged(NamedTuple):
    """Values at the nodes; at the sites, the smoothed values and the leave-one-out errors."""

    nodes: Array
    smoothed: Array
    errors: Array


def _batches(tiles: list[Tiles]) -> Iterator[Tiles]:
    for size, corners, members in tiles:
        count = members.shape[1]
        length = max(1, _BATCH_ENTRIES // (count * max(count, 2 * size * size)))
        for start in range(0, len(corners), length):
            yield Tiles(size, corners[start : start + length], members[start : start + length])


def krige(
    sites: Sites,
    values: Array,
    kernel: Kernel,
    tiles: list[Tiles],
    step: Array,
    shape: tuple[int, int],
) -> Kriged:
    """Each tile spills over its neighbours and is blended with them, which leaves no seams."""
    sums, shares = np.zeros((2, shape[0] * shape[1]))
    smoothed, errors = values.copy(), np.zeros(sites.count)
    best = np.full(sites.count, np.inf)
    for size, corners, members in _batches(tiles):
        middle = (size - 1) / 2
        patches = sites.patches((corners + middle) * step, members)
        coefficients, diagonal = patches.solve(kernel, values[members][..., None])

        # A site is scored by a tile that it lies in, or else by a near one.
        distance = abs(patches.offsets / step).max(axis=2) / size
        np.minimum.at(best, members.ravel(), distance.ravel())
        owned = distance == best[members]
        own, site = coefficients[:, :-3, 0][owned], members[owned]
        errors[site] = left_out(own, diagonal[owned])
        smoothed[site] = values[site] - own * kernel.noise / sites.weights[site]

        spill = max(1, size // 4) if sites.patch_size < sites.count else 0
        along = np.arange(-spill, size + spill)
        ramp = ((size / 2 + spill - abs(along - middle)) / max(2 * spill, 0.5)).clip(0, 1)
        ramp = np.sin(np.pi / 2 * ramp) ** 2
        local = np.stack(np.meshgrid(along, along, indexing="ij"), axis=-1).reshape(-1, 2)
        offsets = np.broadcast_to((local - middle) * step, (len(corners), *local.shape))
        found = patches.predict(kernel, coefficients, offsets)[..., 0]
        i, j = corners.T[:, :, None] + local.T[:, None]
        on_grid = (i >= 0) & (i < shape[0]) & (j >= 0) & (j < shape[1])
        share = np.broadcast_to(np.outer(ramp, ramp).ravel(), found.shape)[on_grid]
        node = (i * shape[1] + j)[on_grid]
        np.add.at(sums, node, share * found[on_grid])
        np.add.at(shares, node, share)
    np.divide(sums, shares, out=sums, where=shares > 0)
    return Kriged(sums.reshape(shape), smoothed, errors)
