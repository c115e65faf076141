"""Mock-optimal nodes: the samples that stand in for the optimal nodes."""

import functools
from collections.abc import Callable

import numpy as np
from scipy.linalg import qr
from scipy.spatial import KDTree

from irdata.approx.bases.basis import blocks
from irdata.approx.checks import EPS, Array
from irdata.approx.domains.domain import Domain
from irdata.approx.solver.points import Chunk, Points

DISTANCES = ("domain", "disk")

_INDEPENDENT = 1e-3  # the share of a constraint that the others must leave unexplained
_FAIR = 0.1  # a replacement's share, next to the best on offer
_NEAR = 16  # replacements come from so many points near each node,
_POOL = 5000  # and about so many from everywhere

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
    rotation, triangle, order = qr(_unit(rows(nodes)), pivoting=True)
    rank = int((abs(triangle.diagonal()) > _INDEPENDENT).sum())
    dependent = np.sort(order[rank:])
    if not dependent.size:
        return nodes
    domain = points.domain
    targets = _positions(domain, distance, *domain.optimal_nodes(m))[dependent]
    pool = _candidates(points, distance, targets, nodes.index[order[:rank]], len(rotation))
    positions = _positions(domain, distance, pool.x, pool.y)
    # What the nodes that stay leave unexplained of each candidate: found once, then downdated.
    parts = blocks(pool.x.size, 2048)
    rest = np.hstack([rotation[:, rank:].T @ _unit(rows(pool.select(part))) for part in parts])
    squares = np.einsum("ij,ij->j", rest, rest)
    directions = np.zeros((dependent.size, len(rest)))
    index = nodes.index.copy()
    for step, (node, target) in enumerate(zip(dependent, targets, strict=True)):
        fair = np.flatnonzero(squares >= _FAIR**2 * max(squares.max(), 0))
        if not fair.size:  # no choice works, which the caller finds out
            break
        at = fair[np.hypot(*(positions[fair] - target).T).argmin()]
        direction = rest[:, at]
        for _ in range(2):
            direction = direction - directions[:step].T @ (directions[:step] @ direction)
        directions[step] = direction / max(np.linalg.norm(direction), EPS)
        squares -= (directions[step] @ rest) ** 2
        index[node], squares[at] = pool.index[at], -np.inf
    return points.take(index)


def _candidates(points: Points, distance: str, targets: Array, kept: Array, size: int) -> Chunk:
    """Points near the targets, and enough from everywhere to span a space of this size."""
    _, near = points.reduce(
        functools.partial(_neighbours, points.domain, distance, targets, _NEAR),
        functools.partial(_nearest_of_both, _NEAR),
    )
    spread = points.thinned(max(_POOL, 3 * size)).index
    return points.take(np.setdiff1d(np.union1d(near, spread), kept))


def _unit(columns: Array) -> Array:
    """Scale to length 1, but leave small what is zero up to rounding."""
    lengths = np.linalg.norm(columns, axis=0)
    return columns / np.maximum(lengths, max(1e-3 * lengths.max(), np.finfo(float).tiny))
