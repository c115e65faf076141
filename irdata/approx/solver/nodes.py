"""The samples at which a fit interpolates: mock-optimal nodes, or approximate Fekete points."""

import functools
import itertools
from collections.abc import Callable

import numpy as np
from scipy.linalg import qr
from scipy.spatial import KDTree

from irdata.approx.bases.basis import Basis
from irdata.approx.checks import EPS, Array, blocks
from irdata.approx.domains.domain import Domain
from irdata.approx.solver.points import Points, scattered_shares
from irdata.approx.solver.sources import Chunk

NODE_RULES = ("domain", "disk", "fekete")

_INDEPENDENT = 1e-3  # the share of a constraint that the others must leave unexplained
_FAIR = 0.1  # a replacement's share, next to the best on offer
_NEAR = 16  # replacements come from so many points near each node,
_POOL = 5000  # and about so many from everywhere
_FEKETE_SAMPLES = 60  # for each node, of which
_FEKETE_POOL = 10  # so many enter the factorisation
_POOL_ENTRIES = 50_000_000

Neighbours = tuple[Array, Array]  # distances and indices: a row for each node, nearest first


def node_rule(domain: Domain, nodes: str) -> str:
    """The rule that is used: without a map from the disk, the default is Fekete's."""
    if nodes == "disk":
        domain.mapped_for("nodes='disk'")
    return nodes if domain.disk_map else "fekete"


def choose_nodes(basis: Basis, points: Points, m: int, rule: str) -> Array:
    if node_rule(points.domain, rule) == "fekete":
        return fekete(basis.truncated(m), points)
    return mock_optimal(points, m, rule)


def fekete(basis: Basis, points: Points) -> Array:
    """Indices: each node in turn adds most to the volume, by QR with column pivoting.

    Of many samples only some compete: more of those where the modes are large, as nodes are.
    """
    pool = points.thinned(_FEKETE_SAMPLES * max(200, basis.size))
    most = max(
        2 * basis.size, min(_FEKETE_POOL * max(200, basis.size), _POOL_ENTRIES // basis.size)
    )
    if pool.size > most:
        parts = blocks(pool.size, basis.block)
        density = np.concatenate(
            [(basis.matrix(pool.points[:, p]) ** 2).sum(axis=0) for p in parts]
        )
        # The cube of the index is scattered independently of the thinning.
        shares = scattered_shares(pool.index.astype(np.uint64) ** 3)
        pool = pool.select(np.sort(np.argsort(shares / np.maximum(density, EPS))[:most]))
    _, order = qr(basis.matrix(pool.points), mode="r", pivoting=True, check_finite=False)
    return pool.index[order[: basis.size]]


def _positions(domain: Domain, rule: str, points: Array) -> Array:
    return (domain.mapped_for("nodes='disk'").to_disk(points) if rule == "disk" else points).T


def _neighbours(
    domain: Domain, rule: str, targets: Array, k: int, reach: float, chunk: Chunk
) -> Neighbours:
    """Those farther than `reach` have the index -1."""
    positions, index = _positions(domain, rule, chunk.points), chunk.index
    if np.isfinite(reach):
        near = _roughly_within(positions, targets, reach)
        positions, index = positions[near], index[near]
    if not (k := min(k, index.size)):
        return np.empty((len(targets), 0)), np.empty((len(targets), 0), int)
    tree = KDTree(positions, leafsize=64, balanced_tree=False, compact_nodes=False)
    distances, places = tree.query(targets, range(1, k + 1), distance_upper_bound=reach)
    return distances, np.append(index, -1)[places]


def _roughly_within(positions: Array, targets: Array, reach: float) -> Array:
    """The planar positions that lie in a target's cell of a grid, or beside it."""
    low, step = targets.min(axis=0), np.maximum(reach, np.ptp(targets, axis=0) / 1000)
    cells = ((targets - low) / step + 2).astype(int)
    marked = np.zeros(cells.max(axis=0) + 3, bool)
    for shift in itertools.product((-1, 0, 1), repeat=2):
        marked[tuple((cells + shift).T)] = True
    own = ((positions.T - low[:, None]) / step[:, None] + 2).astype(int)
    return np.flatnonzero(marked.take(np.ravel_multi_index(tuple(own), marked.shape, mode="clip")))


def _nearest_of_both(k: int, a: Neighbours, b: Neighbours) -> Neighbours:
    distances, indices = np.hstack([a[0], b[0]]), np.hstack([a[1], b[1]])
    order = np.argsort(distances, axis=1, kind="stable")[:, :k]
    return np.take_along_axis(distances, order, 1), np.take_along_axis(indices, order, 1)


def nearest(points: Points, rule: str, targets: Array, k: int, reach: float = np.inf) -> Array:
    visit = functools.partial(_neighbours, points.domain, rule, targets, k, reach)
    return points.reduce(visit, functools.partial(_nearest_of_both, k))[1]


def _optimal(domain: Domain, m: int, rule: str) -> Array:
    return _positions(domain, rule, np.array(domain.optimal_nodes(m)))


def mock_optimal(points: Points, m: int, rule: str) -> Array:
    """Indices: each optimal node in turn, outer ring first, takes its nearest unused sample."""
    targets, k = _optimal(points.domain, m, rule), 6
    # Among many points, the first try looks only where 30 of them are expected.
    area = np.pi if rule == "disk" else points.domain.measure
    reach = (
        np.sqrt(30 / np.pi * area / points.count) if points.count > 200 * len(targets) else np.inf
    )
    while True:
        chosen: dict[int, None] = {}
        for row in nearest(points, rule, targets, k, reach).tolist():
            free = next((index for index in row if index not in chosen), -1)
            if free < 0:
                break
            chosen[free] = None
        else:
            return np.array(list(chosen))
        k, reach = k if np.isfinite(reach) else min(8 * k, len(targets)), np.inf


def repaired(
    points: Points, nodes: Chunk, m: int, rule: str, rows: Callable[[Array], Array]
) -> Chunk:
    """Replace the nodes whose constraints depend on the others, by the nearest that do not.

    `rows` gives the constraint of each point as a column, in coordinates that make the design
    matrix orthonormal. Some point then always has a fair share outside any proper subspace.
    """
    rotation, triangle, order = qr(_unit(rows(nodes.points)), pivoting=True)
    rank = int((abs(triangle.diagonal()) > _INDEPENDENT).sum())
    dependent = np.sort(order[rank:])
    if not dependent.size:
        return nodes
    domain = points.domain
    ideal = nodes.points.T if node_rule(domain, rule) == "fekete" else _optimal(domain, m, rule)
    targets = ideal[dependent]
    spread = points.thinned(max(_POOL, 3 * len(rotation))).index
    candidates = np.union1d(nearest(points, rule, targets, _NEAR), spread)
    pool = points.take(np.setdiff1d(candidates, nodes.index[order[:rank]]))
    positions = _positions(domain, rule, pool.points)
    # What the nodes that stay leave unexplained of each candidate: found once, then downdated.
    parts = blocks(pool.size, 2048)
    rest = np.hstack([rotation[:, rank:].T @ _unit(rows(pool.points[:, part])) for part in parts])
    squares = np.einsum("ij,ij->j", rest, rest)
    directions = np.zeros((dependent.size, len(rest)))
    index = nodes.index.copy()
    for step, (node, target) in enumerate(zip(dependent, targets, strict=True)):
        fair = np.flatnonzero(squares >= _FAIR**2 * max(squares.max(), 0))
        if not fair.size:  # no choice works, which the caller finds out
            break
        at = fair[np.linalg.norm(positions[fair] - target, axis=1).argmin()]
        direction = rest[:, at]
        for _ in range(2):
            direction = direction - directions[:step].T @ (directions[:step] @ direction)
        directions[step] = direction / max(np.linalg.norm(direction), EPS)
        squares -= (directions[step] @ rest) ** 2
        index[node], squares[at] = pool.index[at], -np.inf
    return points.take(index)


def _unit(columns: Array) -> Array:
    """Scale to length 1, but leave small what is zero up to rounding."""
    lengths = np.linalg.norm(columns, axis=0)
    return columns / np.maximum(lengths, max(1e-3 * lengths.max(), np.finfo(float).tiny))
