"""The recurrence of any planar region, by Stieltjes' procedure on its cubature rule.

The modes are Zernike's about the data's axes, orthonormalised over the region in Noll's order.
"""

import numpy as np
from scipy.linalg import block_diag, cholesky, eigh, qr, solve, solve_triangular

from irdata.approx.bases.indexing import degree_slice, mode_count, single_index
from irdata.approx.bases.patches import PatchedBasis
from irdata.approx.bases.recurrence import Degree, RecurrenceBasis, stack_products
from irdata.approx.bases.tiling import tiling_of
from irdata.approx.checks import EPS, Array, blocks
from irdata.approx.domains.cubature import Cubature
from irdata.approx.domains.domain import Domain
from irdata.approx.domains.frame import Frame

REGION_DEGREE = 80

_MOST_NOISE = 1e-3  # of a mode's values, whose mean square is 1
_DIRECT_NODES = 40  # for each mode; a larger rule is thinned, and the result corrected
_THINNED_NODES = 5
_CANDIDATES = 16
_PROBES = 200


def region_basis(domain: Domain, degree: int) -> RecurrenceBasis:
    """It stops short of `degree` where the recurrence magnifies rounding too much."""
    points, weights = domain.cubature(max(2, 2 * degree))
    rule = Cubature(points, weights / weights.sum())
    frame = _whitening(rule)
    if _is_small(rule, degree):
        basis = _stable(_on_rule(domain, frame, rule, degree), rule)
    else:
        rough = _stable(_roughly(domain, frame, rule, degree), rule)
        basis = _stable(RecurrenceBasis(domain, frame, _corrected(rough, rule)), rule)
    return RecurrenceBasis(domain, frame, _in_zernike_order(basis.degrees, frame))


def _is_small(rule: Cubature, degree: int) -> bool:
    return rule.weights.size <= _DIRECT_NODES * max(500, mode_count(degree)) or degree <= 2


def _whitening(rule: Cubature) -> Frame:
    """Coordinates with the moments of the unit disk, so that neither swamps the other."""
    origin = rule.points[:, 0] + (rule.points - rule.points[:, :1]) @ rule.weights
    spread = (rule.points - origin[:, None]) * np.sqrt(rule.weights)
    return Frame.of(origin, 2 * qr(spread.T, mode="raw")[1].T)


def _on_rule(domain: Domain, frame: Frame, rule: Cubature, degree: int) -> RecurrenceBasis:
    local, lower = frame.to_local(rule.points), np.sqrt(rule.weights / rule.weights.sum())[None]
    memory, degrees = np.empty((4 * degree, lower.size)), []
    onward = np.empty((0, 1))
    for n in range(1, degree + 1):
        stack = stack_products(memory, lower, local)
        products, last = stack[: 2 * n], lower[n - 1 :]
        overlap = np.hstack([_backward(onward), products @ last.T])
        sizes, directions = eigh(products @ products.T - overlap @ overlap.T)
        sizes, directions = sizes[n - 1 :], directions[:, n - 1 :]
        if sizes[0] < 1e4 * EPS * sizes[-1]:  # the region is a curve, up to rounding
            break
        step = (directions / np.sqrt(sizes)).T @ np.hstack([np.eye(2 * n), -overlap])
        new = step @ stack
        # A second round takes out what rounding left.
        rest = new @ lower.T
        step[:, 2 * n :] -= rest
        root = cholesky(new @ new.T - rest @ rest.T, lower=True)
        step = solve_triangular(root, step, lower=True)
        onward = directions * np.sqrt(sizes) @ root
        overlap += directions * np.sqrt(sizes) @ rest
        degrees.append(Degree(step, np.hstack([overlap, onward])))
        lower = np.vstack([last, step @ stack])
    return RecurrenceBasis(domain, frame, degrees)


def _backward(onward: Array) -> Array:
    """Multiplying is symmetric: the next products have in P[n-1] what these have in P[n]."""
    return np.vstack([half.T for half in np.split(onward, 2)])


def _resampled(weights: Array, chances: Array, count: int) -> tuple[Array, Array]:
    """About `count` places, drawn by `chances`, and weights that keep sums unbiased."""
    chances = np.minimum(chances * (count / chances.sum()), 1)
    kept = np.flatnonzero(np.random.default_rng(0).random(chances.size) < chances)
    return kept, weights[kept] / chances[kept]


def _roughly(domain: Domain, frame: Frame, rule: Cubature, degree: int) -> RecurrenceBasis:
    """Nearly orthonormal: on a few of the nodes, dense where lower modes are large."""
    size = max(100, mode_count(degree))
    kept, weights = _resampled(rule.weights, np.sqrt(rule.weights), _CANDIDATES * size)
    points, density = rule.points[:, kept], np.ones(kept.size)
    if degree > 8:
        coarse = _stable(_roughly(domain, frame, rule, degree // 2), rule)
        for part in blocks(kept.size, coarse.block):
            density[part] = (coarse.matrix(points[:, part]) ** 2).sum(axis=0)
    kept, weights = _resampled(weights, weights * density, _THINNED_NODES * size)
    return _on_rule(domain, frame, Cubature(points[:, kept], weights), degree)


def _corrected(rough: RecurrenceBasis, rule: Cubature) -> list[Degree]:
    """The recurrence of U⁻ᵀ times the rough modes, where UᵀU is their Gram matrix on the rule."""
    # High modes need not be orthonormal to the last digit: by degree 64, six may go.
    slack = 1e6 ** np.minimum(np.arange(1, rough.degree + 1) / 64, 1) ** 2
    fast = PatchedBasis(rough, tiling_of(rough, slack), 0) if rough.degree > 8 else rough
    upper = cholesky(fast.gram(fast.moments(*rule)), check_finite=False)
    degrees, onward, carried = [], np.empty((0, 1)), np.zeros((2, 1, 1))
    for n, (_, expansion) in enumerate(rough.degrees, 1):
        last, new = degree_slice(n - 1), degree_slice(n)
        own, ahead = np.split(expansion[:, n - 1 :].reshape(2, n, -1), [n], axis=2)
        inverse = solve_triangular(upper[last, last], np.eye(n)).T
        middle = inverse @ (own @ upper[last, last].T + ahead @ upper[last, new].T - carried)
        overlap = np.hstack([_backward(onward), np.vstack(middle)])
        both = inverse @ ahead @ upper[new, new].T
        onward, carried = np.vstack(both), upper[last, new].T @ both
        combination = solve(onward.T @ onward, onward.T, assume_a="pos")
        step = np.hstack([combination, -combination @ overlap])
        degrees.append(Degree(step, np.hstack([overlap, onward])))
    return degrees


def _stable(basis: RecurrenceBasis, rule: Cubature) -> RecurrenceBasis:
    """Up to the degree where rounding shows: in how far the modes miss their own relations."""
    kept, weights = _resampled(rule.weights, np.ones(rule.weights.size), _PROBES)
    points = np.hstack([rule.points[:, kept], basis.domain.fine_grid(0, 8)[:, :_PROBES]])
    noise = basis.noise(points, basis.matrix(points))
    # The corners are the worst, but stand for little of the area.
    shares = np.append(weights, np.full(points.shape[1] - kept.size, 1e-5))
    sound = np.sqrt(noise**2 @ shares) <= _MOST_NOISE
    return RecurrenceBasis(basis.domain, basis.frame, basis.degrees[: np.argmin([*sound, False])])


def _in_zernike_order(degrees: list[Degree], frame: Frame) -> list[Degree]:
    """Rotate each degree into Gram-Schmidt on Zernike's polynomials, in Noll's order.

    Only their leading terms matter: ρ² times those of two degrees before, then z^n. `leading`
    holds them in the present modes, each pair ±l freed of the lower ones, which keeps it stable.
    """
    axes = frame.axes / abs(frame.axes).max()
    leading, rotations = [np.empty((0, 0)), np.ones((1, 1))], [np.empty((0, 0)), np.ones((1, 1))]
    shifts, rotated = np.empty((2, 0, 1)), []
    for n, (step, expansion) in enumerate(degrees, 1):
        last_shifts = shifts
        shifts = np.tensordot(axes, expansion[:, 2 * n - 1 :].reshape(2, n, n + 1), 1)
        top = leading[-1][-1] + 1j * leading[-1][0] * (n > 1)
        power = top @ (shifts[0] + 1j * shifts[1])
        inner = leading[-2] @ (last_shifts @ shifts).sum(axis=0)
        l = np.arange(-n, n + 1, 2)
        noll = np.argsort(single_index(np.full(n + 1, n), l, "noll"))
        q, triangle = qr(np.vstack([power.imag, inner, power.real])[noll].T)
        same_pair = abs(l[noll])[:, None] == abs(l[noll])
        triangle = triangle * same_pair
        triangle /= np.sqrt((triangle**2).sum(axis=0) @ same_pair)
        ansi = np.argsort(noll)
        leading.append((q @ triangle).T[ansi])
        rotations.append((q * np.sign(triangle.diagonal())).T[ansi])
        before, last, new = rotations[-3:]
        rotated.append(
            Degree(
                new @ step @ block_diag(last, last, before, last).T,
                block_diag(last, last) @ expansion @ block_diag(before, last, new).T,
            )
        )
    return rotated
