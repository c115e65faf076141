"""A rule on a planar domain for functions that are smooth only within the cells of a grid."""

import numpy as np

from irdata.approx.checks import Array
from irdata.approx.domains.cubature import gauss
from irdata.approx.domains.domain import Domain

_EDGE_ORDER = 4


def cell_rule(domain: Domain, knots: list[Array], order: int) -> tuple[Array, Array]:
    """Points (2, N) of the domain and positive weights that sum to its area.

    `knots` are the grid's lines along x and y, and span the domain's box. A cell inside the
    domain gets `order`² Gauss points. One that the outline cuts is swept by horizontal lines.
    """
    curves = [np.array(curve) for curve in domain.outline()]
    start = np.hstack(curves)
    stop = np.hstack([np.roll(curve, -1, axis=1) for curve in curves])
    is_cut = _cut_cells(knots, start, stop)
    x, y = ((lines[1:] + lines[:-1]) / 2 for lines in knots)
    is_whole = domain.contains(x[:, None], y) & ~is_cut
    points, weights = whole_cells(knots, np.array(np.nonzero(is_whole)), order)
    edge_points, edge_weights = _swept_cells(knots, is_cut, start, stop)
    kept = (edge_weights > 0) & domain.contains(*edge_points)
    edge_points, edge_weights = edge_points[:, kept], edge_weights[kept]
    if edge_weights.size:
        # The area between a curve and its chords lies along the edge, so it is made up there.
        edge_weights *= np.clip((domain.measure - weights.sum()) / edge_weights.sum(), 0.5, 2)
    weights = np.concatenate([weights, edge_weights])
    weights *= domain.measure / weights.sum()
    return np.hstack([points, edge_points]), weights


def whole_cells(knots: list[Array], cells: Array, order: int) -> tuple[Array, Array]:
    """The product Gauss rule on the cells with the indices (2, n)."""
    (x, wx), (y, wy) = (
        _gauss_between(lines[cell], lines[cell + 1], order)
        for lines, cell in zip(knots, cells, strict=True)
    )
    points = np.array(np.broadcast_arrays(x[:, :, None], y[:, None, :]))
    return points.reshape(2, -1), (wx[:, :, None] * wy[:, None, :]).ravel()


def _gauss_between(low: Array, high: Array, order: int) -> tuple[Array, Array]:
    nodes, weights = gauss(order)
    width = (high - low)[:, None]
    return low[:, None] + width * nodes, width * weights


def _ranges(first: Array, end: Array) -> tuple[Array, Array]:
    """Every pair (i, j) with first[i] <= j < end[i]."""
    counts = np.maximum(end - first, 0)
    owner = np.repeat(np.arange(counts.size), counts)
    return owner, np.arange(owner.size) - (np.cumsum(counts) - counts - first)[owner]


def _cell_of(lines: Array, coordinate: Array) -> Array:
    return (np.searchsorted(lines, coordinate, "right") - 1).clip(0, lines.size - 2)


def _crossings(lines: Array, start: Array, stop: Array) -> tuple[Array, Array, Array]:
    """Which edge crosses which of the sorted lines, and at what share of its length."""
    edge, line = _ranges(*np.searchsorted(lines, np.sort([start, stop], axis=0)))
    return edge, line, (lines[line] - start[edge]) / (stop - start)[edge]


def _cut_cells(knots: list[Array], start: Array, stop: Array) -> Array:
    """The outline meets a cell if it has a vertex there, or crosses one of the cell's sides."""
    is_cut = np.zeros((knots[0].size - 1, knots[1].size - 1), bool)
    is_cut[_cell_of(knots[0], start[0]), _cell_of(knots[1], start[1])] = True
    for axis, cells in enumerate([is_cut, is_cut.T]):
        edge, line, share = _crossings(knots[axis], start[axis], stop[axis])
        other = 1 - axis
        along = _cell_of(knots[other], start[other, edge] + share * (stop - start)[other, edge])
        for side in line - 1, line:
            cells[side.clip(0, len(cells) - 1), along] = True
    return is_cut


def _swept_cells(
    knots: list[Array], is_cut: Array, start: Array, stop: Array
) -> tuple[Array, Array]:
    """A rule for what the outline encloses of the cut cells."""
    # Between these heights the ends of a horizontal chord move linearly.
    heights = np.union1d(knots[1], start[1])
    y, wy = (part.ravel() for part in _gauss_between(heights[:-1], heights[1:], _EDGE_ORDER))
    edge, line, share = _crossings(y, start[1], stop[1])
    x = start[0, edge] + share * (stop - start)[0, edge]
    by_line = np.lexsort([x, line])
    line, (left, right) = line[by_line][::2], x[by_line].reshape(-1, 2).T

    cut, width = np.flatnonzero(is_cut.T), len(is_cut)
    row = width * _cell_of(knots[1], y[line])
    chord, place = _ranges(
        np.searchsorted(cut, row + _cell_of(knots[0], left)),
        np.searchsorted(cut, row + _cell_of(knots[0], right), "right"),
    )
    column, line = cut[place] % width, line[chord]
    x, wx = _gauss_between(
        np.maximum(left[chord], knots[0][column]),
        np.minimum(right[chord], knots[0][column + 1]),
        _EDGE_ORDER,
    )
    return np.array([x.ravel(), y[line].repeat(_EDGE_ORDER)]), (wx * wy[line, None]).ravel()
