"""Integrals of the basis functions, alone or against a weight function."""

import warnings

import numpy as np

from irdata.approx.bases.basis import Basis, blocks
from irdata.approx.checks import Array, FitWarning
from irdata.approx.domains.cubature import Function, Rule, refine_integral, values_of


def rule_of_basis(basis: Basis, rule: Rule) -> Array:
    """What `rule` gives for each basis function."""
    # Complex weights are two real columns.
    weights = np.ascontiguousarray(rule.weights[:, None]).view(float)
    total = np.zeros((basis.size, weights.shape[1]))
    for part in blocks(len(weights), 65_536):
        total += basis.project(weights[part], rule.x[part], rule.y[part])
    return total.view(rule.weights.dtype)[:, 0]


def integrals_of_basis(basis: Basis, weight: Function | None = None) -> Array:
    if weight is None:
        if basis.orthogonal_to_constants:
            return basis.domain.area * np.eye(1, basis.size)[0]
        return rule_of_basis(basis, basis.rule(0))
    if not callable(weight):
        raise ValueError(f"weight={weight!r} is not a function; give one of x and y")

    def estimate(degree: int) -> tuple[Array, float]:
        x, y, weights = basis.rule(degree)
        weights = weights * values_of(weight, x, y)
        if not np.isfinite(weights).all():
            raise ValueError("weight is not finite everywhere in the domain; give one that is")
        return rule_of_basis(basis, Rule(x, y, weights)), abs(weights).sum() * (basis.degree + 1)

    integrals, error, converged = refine_integral(estimate)
    if not converged:
        warnings.warn(
            f"weight is not smooth: the integral of a mode is uncertain by about {error:.1e}",
            FitWarning,
            stacklevel=3,
        )
    return integrals
