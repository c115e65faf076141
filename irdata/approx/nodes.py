"""Mock-optimal nodes: the samples that stand in for the optimal nodes."""

import functools
from collections.abc import Callable

import numpy as np
from scipy.linalg import qr
from scipy.spatial import KDTree

from irdata.approx.checks import Array
from irdata.approx.domain import Domain
from irdata.approx.indexing import mode_count
from irdata.approx.points import Chunk, Points

DISTANCES = ("domain", "disk")

_INDEPENDENT = 1e-3  # the share of a constraint that the others must leave unexplained
_POOL = 20_000  # replacements come from about so many points

Neighbours = tuple[Array, Array]  # distances and indices: a row for each node, nearest first


def _positions(domain: Domain, distance: str, x: Array, y: Array) -> Array:
    return np.column_stack(domain.to_disk(x, y) if distance == "disk" else (x, y))


def _neighbours(domain: Domain, distance: str, targets: Array, k: int, chunk: Chunk) -> Neighbours:
    k = min(k, chunk.x.size)
    if not k:
        return np.empty((len(targets), 0)), np.empty((len(targets), 0), int)
    positions = _positions(domain, distance, chunk.x, chunk.y)
    tree = KDTree(positions, leafsize=64, balanced_tree=False, compact_nodes=False)
    distances, places = tree.query(targets, range(1, k + 1))
    return distances, chunk.index[places]


def _nearest_of_both(k: int, a: Neighbours, b: Neighbours) -> Neighbours:
    distances, indices = np.hstack([a[0], b[0]]), np.hstack([a[1], b[1]])
    order = np.argsort(distances, axis=1, kind="stable")[:, :k]
    return np.take_along_axis(distances, order, 1), np.take_along_axis(indices, order, 1)


def mock_optimal(points: Points, m: int, distance: str) -> Array:
    """Indices: each optimal node in turn, outer ring first, takes its nearest unused sample."""
    domain = points.domain
    targets = _positions(domain, distance, *domain.optimal_nodes(m))
    k = 6
    while True:
        _, candidates = points.reduce(
            functools.partial(_neighbours, domain, distance, targets, k),
            functools.partial(_nearest_of_both, k),
        )
        chosen: dict[int, None] = {}
        for row in candidates.tolist():
            free = next((index for index in row if index not in chosen), None)
            if free is None:
                break
            chosen[free] = None
        else:
            return np.array(list(chosen))
        k = min(8 * k, len(targets))


def repaired(
    points: Points, nodes: Chunk, m: int, distance: str, rows: Callable[[Chunk], Array]
) -> Chunk:
    """Replace the nodes whose constraints depend on the others, by the nearest that do not.

    `rows` gives the constraint of each point as a column, in coordinates that make the design
    matrix orthonormal. Some point then always has a fair share outside any proper subspace.
    """
    span, triangle, order = qr(_unit(rows(nodes)), mode="economic", pivoting=True)
    rank = int((abs(triangle.diagonal()) > _INDEPENDENT).sum())
    pool = points.thinned(max(_POOL, 4 * mode_count(m)))
    tree = KDTree(_positions(points.domain, distance, pool.x, pool.y))
    targets = _positions(points.domain, distance, *points.domain.optimal_nodes(m))
    index = nodes.index.copy()
    for node in np.sort(order[rank:]):
        seen, best = 0, (0.0, index[node], span[:, rank])
        while best[0] < 10 * _INDEPENDENT and seen < pool.x.size:
            upto = min(pool.x.size, seen + min(2048, max(16, 2 * seen)))
            near = pool.select(tree.query(targets[node], range(seen + 1, upto + 1))[1])
            rest = _unit(rows(near))
            for _ in range(2):
                rest -= span[:, :rank] @ (span[:, :rank].T @ rest)
            shares = np.linalg.norm(rest, axis=0)
            # The nearest of those that are nearly as independent as any.
            at = int(np.argmax(shares >= shares.max() / 2))
            if shares[at] > best[0]:
                best = (shares[at], near.index[at], rest[:, at] / shares[at])
            seen = upto
        _, index[node], span[:, rank] = best
        rank += 1
    return points.take(index)


def _unit(columns: Array) -> Array:
    """Scale to length 1, but leave small what is zero up to rounding."""
    lengths = np.linalg.norm(columns, axis=0)
    return columns / np.maximum(lengths, max(1e-3 * lengths.max(), np.finfo(float).tiny))
