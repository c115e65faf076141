"""Integrals of the basis functions, alone or against a weight function."""

import warnings
from collections.abc import Callable

import numpy as np

from irdata.approx.bases.basis import Basis
from irdata.approx.checks import Array, FitWarning, blocks
from irdata.approx.domains.cubature import Cubature, Function, refine_integral, values_of


def rule_of_basis(basis: Basis, rule: Cubature) -> Array:
    """What `rule` gives for each basis function."""
    # Complex weights are two real columns.
    weights = np.ascontiguousarray(rule.weights[:, None]).view(float)
    product = basis.suited_to(*weights.shape).product(weights.shape[1])
    sums = product.zeros(weights.shape[1])
    for part in blocks(len(weights), 65_536):
        sums += product.project(weights[part], rule.points[:, part])
    return np.ascontiguousarray(product.contract(sums)).view(rule.weights.dtype)[:, 0]


def integrals_of_basis(basis: Basis, weight: Function | None = None) -> Array:
    if weight is None:
        if basis.orthogonal_to_constants:
            return basis.domain.measure * np.eye(1, basis.size)[0]
        return rule_of_basis(basis, basis.rule(0))
    if not callable(weight):
        raise ValueError(f"weight={weight!r} is not a function; give one of the coordinates")

    def estimate(rule: Cubature) -> tuple[Array, float]:
        weights = rule.weights * values_of(weight, rule.points)
        if not np.isfinite(weights).all():
            raise ValueError("weight is not finite everywhere in the domain; give one that is")
        return rule_of_basis(basis, Cubature(rule.points, weights)), abs(weights).sum() * (
            basis.degree + 1
        )

    integrals, error, converged = refine_integral(basis.rule, estimate, basis.domain.dimensions)
    if not converged:
        warnings.warn(
            f"weight is not smooth: the integral of a mode is uncertain by about {error:.1e}",
            FitWarning,
            stacklevel=3,
        )
    return integrals


def restating(old: Basis, new: Basis) -> Callable[[Array], Array]:
    """The map of a polynomial's coefficients to those on another domain, by projection."""
    points, weights = new.rule(new.degree)
    weights = weights / weights.sum()

    def linear(columns: Array) -> Array:
        columns = np.pad(columns, ((0, old.size - len(columns)), (0, 0)))
        parts = blocks(weights.size, max(1024, 8_000_000 // columns.shape[1]))
        return sum(
            (
                new.project(old.evaluate(columns, points[:, p]) * weights[p, None], points[:, p])
                for p in parts
            ),
            np.zeros(columns.shape),
        )

    return linear
