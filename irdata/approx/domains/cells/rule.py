"""A positive cubature rule on cells: Gauss nodes along x, and up each vertical line."""

import math
from typing import NamedTuple

import numpy as np

from irdata.approx.checks import Array
from irdata.approx.domains.cells.cells import Cells
from irdata.approx.domains.cells.resolution import nodes_needed
from irdata.approx.domains.cells.strands import height
from irdata.approx.domains.cubature import Cubature, gauss

MAX_RULE_NODES = 30_000_000

_DIGITS = 17.0  # n Gauss nodes leave about exp(-2 n rate) of an analytic function
_LEAST_RATE = 0.4
_FEW_NODES = 20_000  # not worth lowering
_MANY_NODES = 300_000  # worth a closer look


def arc_nodes(middle: Array, half: Array, count: int) -> tuple[Array, Array]:
    """Angles within `half` of `middle`, and their weights.

    They are Gauss nodes in the sine of half the angle from the middle. The even part of a
    trigonometric polynomial of degree n is a polynomial of degree 2n in that sine.
    """
    nodes, weights = gauss(count, -1, 1)
    reach = np.sin(half / 2)
    sine = reach * nodes
    return middle + 2 * np.arcsin(sine), 2 * reach * weights / np.sqrt(1 - sine**2)


def arc_count(degree: int, half: float) -> int:
    """Enough of `arc_nodes` for a trigonometric polynomial."""
    return degree + 1 + math.ceil(_DIGITS / math.acosh(1 / math.sin(half / 2)))


class _Spans(NamedTuple):
    """Parts of curved cells, with x = center - radius cos t for t from `start` to `stop`.

    That makes the roots at the nearest vertical tangent on each side analytic in t.
    """

    cell: Array
    center: Array
    radius: Array
    start: Array
    stop: Array
    extra: Array  # nodes for the singularities that remain

    def nodes(self, own: Array, count: int) -> tuple[Array, Array]:
        _, center, radius, start, stop, _ = (field[own, None] for field in self)
        t, weights = arc_nodes((start + stop) / 2, (stop - start) / 2, count)
        return center - radius * np.cos(t), radius * np.sin(t) * weights


def _curved_spans(cells: Cells) -> _Spans:
    cell = np.flatnonzero(cells.curved)
    cx, rx, _, _, h = np.stack([cells.lower[:, cell], cells.upper[:, cell]], axis=1)
    tangents = np.array([cx - rx, cx + rx])
    tangents = np.where(h != 0, tangents, tangents[:, ::-1])  # a line has none of its own
    low, high = tangents[0].max(axis=0), tangents[1].min(axis=0)
    center, radius, snap = (low + high) / 2, (high - low) / 2, 2 * cells.tolerance
    start, stop = (
        2 * np.arctan2(np.sqrt(a * (a > snap / 4)), np.sqrt(b * (b > snap / 4)))
        for a, b in ((x[cell] - low, high - x[cell]) for x in (cells.left, cells.right))
    )
    # The other arc's tangents are at t = i depth and at π + i depth.
    beyond = np.array([low - tangents[0].min(axis=0), tangents[1].max(axis=0) - high])
    depth = np.where(beyond > snap, np.arccosh(1 + beyond / radius), 50).clip(0, 50)
    roots = np.array([[0], [np.pi]]) + 1j * depth
    own = np.arange(cell.size)
    found: list[tuple[Array, ...]] = []
    while not found or own.size:
        middle, reach = (start + stop) / 2, np.sin((stop - start) / 4).clip(1e-100)
        poles = np.vstack([np.sin((roots[:, own] - middle) / 2), np.ones(own.size)]) / reach
        rate = abs(np.arccosh(poles).real).min(axis=0)
        good = rate >= _LEAST_RATE
        found.append((own[good], start[good], stop[good], np.ceil(_DIGITS / rate[good])))
        own, start, middle, stop = (array[~good] for array in (own, start, middle, stop))
        own, start, stop = np.tile(own, 2), np.append(start, middle), np.append(middle, stop)
    own, start, stop, extra = map(np.concatenate, zip(*found, strict=True))
    return _Spans(cell[own], center[own], radius[own], start, stop, extra.astype(int))


def cell_cubature(cells: Cells, degree: int) -> Cubature:
    spans, straight = _curved_spans(cells), np.flatnonzero(~cells.curved)
    cell = np.append(spans.cell, straight)
    is_curved = np.arange(cell.size) < spans.cell.size
    extra = np.append(spans.extra, np.zeros(straight.size, int))
    along = np.where(is_curved, degree + 3, (degree + 1) // 2 + 1)
    up = np.full(cell.size, degree // 2 + 1)
    for side, enough in ((min(max(degree, 32), 512), _FEW_NODES), (1024, _MANY_NODES)):
        if cell.size > 8 and degree > 6 and (along + extra) @ up > enough:
            needed = nodes_needed(cells, degree, side)[:, cell]
            along, up = np.minimum(along, needed[0] + is_curved), np.minimum(up, needed[1])
    along = along + extra
    if (total := int(along @ up)) > MAX_RULE_NODES:
        raise ValueError(
            f"a rule of degree {degree} on this region has {total:,} nodes, past the limit of "
            f"{MAX_RULE_NODES:,}; lower the degree, or simplify the region"
        )

    nodes, done = np.empty((3, total)), 0
    kind = (along * (degree + 2) + up) * 2 + is_curved
    order = np.argsort(kind, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(kind[order])) + 1):
        k, count = cell[own, None], int(along[own[0]])
        if is_curved[own[0]]:
            x, weights = spans.nodes(own, count)
        else:
            share, weights = gauss(count)
            width = cells.right[k] - cells.left[k]
            x, weights = cells.left[k] + width * share, width * weights
        floor = height(cells.lower[:, k], x)
        gap = height(cells.upper[:, k], x) - floor
        kept = gap * weights > 0
        x, floor, gap, weights = (array[kept][:, None] for array in (x, floor, gap, weights))
        share, up_weights = gauss(int(up[own[0]]))
        block = nodes[:, done : done + x.size * share.size].reshape(3, x.size, share.size)
        block[0], block[1], block[2] = x, floor + gap * share, gap * weights * up_weights
        done += x.size * share.size
    return Cubature(nodes[:2, :done], nodes[2, :done])
