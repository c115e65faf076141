"""From strands to cells.

Vertical lines through all ends and crossings cut the plane into slabs. In a slab the strands lie
one above another, and summing their sides from below tells which gaps are inside.
"""

import numpy as np

from irdata.approx.checks import Array
from irdata.approx.domains.cells.cells import Cells, check_cell_count
from irdata.approx.domains.cells.crossings import crossings
from irdata.approx.domains.cells.strands import Strands, batches, height, ranges, steepness

_MOST_WORK = 50_000_000  # strands, summed over the slabs


def cells_of(boundaries: list[Strands], cover: int = 1) -> Cells:
    """The points that at least `cover` of the boundaries enclose. A reversed one counts -1."""
    left, right, graphs, side = (np.hstack([part[k] for part in boundaries]) for k in range(4))
    tolerance = max(part.tolerance for part in boundaries)
    cuts = _distinct(np.append(left, right), tolerance)
    if len(boundaries) > 1:
        owner = np.repeat(np.arange(len(boundaries)), [part.left.size for part in boundaries])
        more = crossings(Strands(left, right, graphs, side, tolerance), owner)
        ends = np.sort(np.append(left, right))
        near = np.searchsorted(ends, more - tolerance) < np.searchsorted(ends, more + tolerance)
        cuts = np.union1d(cuts, _distinct(more[~near], tolerance))
    first, stop = (np.searchsorted(cuts, x, side="right") - 1 for x in (left, right))
    crowd = (
        np.bincount(first, minlength=cuts.size) - np.bincount(stop, minlength=cuts.size)
    ).cumsum()
    if crowd.sum() > _MOST_WORK:
        raise ValueError(
            f"the region is too intricate: vertical lines through its corners meet its edges "
            f"{crowd.sum():,} times, past the limit of {_MOST_WORK:,}; simplify it"
        )
    graphs, graph = np.unique(graphs, axis=1, return_inverse=True)
    found = []
    for part in batches(crowd):
        strand, slab = ranges(np.maximum(first, part.start), np.minimum(stop, part.stop))
        x = (cuts[slab] + cuts[slab + 1]) / 2
        gaps = _inside_gaps(graphs, graph[strand], side[strand], slab, x, cover, tolerance)
        found.append(_merged(gaps, graphs, cuts, tolerance))
        check_cell_count(sum(spans.shape[1] for spans in found))
    spans = _merged(np.hstack(found), graphs, cuts, tolerance)
    first, stop, lower, upper = spans[:, np.argsort(spans[0], kind="stable")]
    return Cells(cuts[first], cuts[stop], graphs[:, lower], graphs[:, upper], tolerance)


def _distinct(x: Array, tolerance: float) -> Array:
    x = np.sort(x)
    return x[np.diff(x, prepend=-np.inf) > tolerance]


def _inside_gaps(
    graphs: Array, graph: Array, side: Array, slab: Array, x: Array, cover: int, tolerance: float
) -> Array:
    """Rows of first slab, slab after the last, lower graph and upper graph."""
    if not slab.size:
        return np.empty((4, 0), int)
    own = graphs[:, graph]
    y, steep = height(own, x), steepness(own, x)
    order = np.lexsort((y, slab))
    y, steep, graph, side, slab = (array[order] for array in (y, steep, graph, side, slab))
    # Strands that coincide act as one, and go by the same graph in every slab.
    apart = (np.diff(slab) > 0) | (np.diff(y) > tolerance * np.minimum(steep[1:], steep[:-1]))
    groups = np.flatnonzero(np.append(True, apart))
    graph, slab = np.minimum.reduceat(graph, groups), slab[groups]
    inside = np.add.reduceat(side, groups).cumsum() >= cover
    lower, upper = np.flatnonzero(np.diff(inside, prepend=False)).reshape(-1, 2).T
    return np.array([slab[lower], slab[lower] + 1, graph[lower], graph[upper]])


def _merged(spans: Array, graphs: Array, cuts: Array, tolerance: float) -> Array:
    """Join neighbours between the same two graphs, unless those touch where they meet."""
    if not spans.size:
        return spans
    first, stop, lower, upper = spans[:, np.lexsort(spans[[0, 2, 3]])]
    gap = height(graphs[:, upper], cuts[first]) - height(graphs[:, lower], cuts[first])
    same = (np.diff(lower) == 0) & (np.diff(upper) == 0) & (first[1:] == stop[:-1])
    new = np.append(True, ~same | (gap[1:] <= 4 * tolerance))
    return np.array([first[new], stop[np.roll(new, -1)], lower[new], upper[new]])
