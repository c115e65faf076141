"""The steps from a sweep's inputs to its cells: factor, constrain, solve and store.

Plain cells share a factor. One with slopes or an option of `irdata.fit` needs its own, since its
data have a say in it: the step `fit` takes the place of factor, constrain and solve.
"""

import dataclasses
import time
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from irdata.approx.approximant import Approximant
from irdata.approx.bases.indexing import highest_degree
from irdata.approx.bases.integrals import integrals_of_basis, rule_of_basis
from irdata.approx.bases.spaces import basis_for
from irdata.approx.checks import Array, DegreeError, NotApplicable, blocks
from irdata.approx.domains.cubature import Cubature
from irdata.approx.domains.domain import Domain
from irdata.approx.fitting.fitter import fit_points
from irdata.approx.fitting.problem import require_enough_points
from irdata.approx.solver import refinement as solver
from irdata.approx.solver.constraints import System, systems_for
from irdata.approx.solver.design import Design
from irdata.approx.solver.factor import Factor
from irdata.approx.solver.nodes import node_rule
from irdata.approx.solver.points import Points
from irdata.approx.theory import bounds
from irdata.approx.theory.linear_operator import Operator
from irdata.specs.method import Method
from irdata.stores import schema
from irdata.stores.metrics import Errors
from irdata.stores.schema import Status
from irdata.sweeps.inputs import Values
from irdata.sweeps.point_sets import PointSet
from irdata.sweeps.setbacks import Setback, fallible

_BATCH_COLUMNS = 256


@dataclass(frozen=True)
class Factored:
    point_set: PointSet
    space: str
    factor: Factor
    integrals: Array
    cubatures: Array
    seconds: float

    def __sizeof__(self) -> int:
        return self.factor.nbytes + self.point_set.__sizeof__()


@dataclass(frozen=True)
class Constrained:
    """For each r: the system, and the optional variables that no function changes."""

    systems: dict[int, System | Setback]
    theory: dict[int, dict[str, float]]
    seconds: float

    def __sizeof__(self) -> int:
        return sum(s.nbytes for s in self.systems.values() if isinstance(s, System))


def _rule(domain: Domain, degree: int, r: int) -> Cubature | None:
    """The rule of the variable `cubature`; None where it would give the integral itself."""
    if domain.disk_map:
        return domain.disk_map.paper_rule(degree)
    return domain.cubature(degree) if degree < r else None


def _require_values(points: PointSet) -> None:
    if points.measured and np.isnan(points.measured.values).all():
        raise NotApplicable("the file has slopes but no values; give data: slopes")


@fallible
def factor(points: PointSet, space: str, degree: int, cubature_degree: int) -> Factored:
    _require_values(points)
    start = time.perf_counter()
    domain, usable = points.domain, points.with_values()
    basis = basis_for(domain, space, min(degree, highest_degree(usable.count, domain.dimensions)))
    factored = Factor(Design(basis, usable), usable)
    seconds = time.perf_counter() - start
    integrals, rule = integrals_of_basis(basis), _rule(domain, cubature_degree, basis.degree)
    cubatures = integrals if rule is None else rule_of_basis(basis, rule)
    return Factored(points, space, factored, integrals, cubatures, seconds)


@fallible
def constrain(
    factored: Factored, m: int, degrees: list[int], nodes: str, extras: Collection[str]
) -> Constrained:
    node_rule(factored.point_set.domain, nodes)
    start, points = time.perf_counter(), factored.point_set.with_values()
    found: dict[int, Any] = {}
    for r in degrees:
        try:
            require_enough_points(points, r)
        except DegreeError as error:
            found[r] = error
    rest = [r for r in degrees if r not in found]
    found |= zip(rest, systems_for(factored.factor, points, m, rest, nodes), strict=True)
    seconds = time.perf_counter() - start
    systems = {r: s if isinstance(s, System) else Setback.of(s) for r, s in found.items()}
    theory = {
        r: _theory(factored.factor, system, points, extras)
        for r, system in systems.items()
        if isinstance(system, System)
    }
    return Constrained(systems, theory, seconds)


def _theory(
    factor: Factor, system: System, points: Points, extras: Collection[str]
) -> dict[str, float]:
    if not extras:
        return {}
    asked, operator = (
        schema.variables(extras),
        Operator(factor, system, points.thinned(points.count)),
    )
    # Proposition 1 says nothing of weighted points.
    if "bound" in asked and operator.points.weights is None:
        return dataclasses.asdict(bounds.bounds_of(operator))
    found = {"condition": bounds.design_condition(operator)}
    if "lebesgue" in asked:
        found["lebesgue"] = bounds.lebesgue_constant(operator)
    return found


def solve(
    factored: Factored | Setback,
    constrained: Constrained | Setback,
    functions: list[Values | Setback],
    degrees: list[int],
    wanted: list[int],
    blank: tuple[Collection[str], int],
    noise: float,
    share: float,
) -> Array:
    """The cells of one m, by (function, r). Those of degrees not `wanted` are skipped.

    `share` is the part of the factorisation's time that falls to each cell.
    """
    cells = schema.blank_cells((len(functions), len(degrees)), *blank)
    cells["status"] = Status.SKIPPED
    places = [degrees.index(r) for r in wanted]
    good = {row: values for row, values in enumerate(functions) if isinstance(values, Values)}
    if isinstance(constrained, Setback):
        constrained.mark(cells, np.s_[:, places])
    elif good:
        assert isinstance(factored, Factored)
        own = cells[list(good)]
        _solve_cells(own, factored, constrained, list(good.values()), degrees, noise)
        own["fit_seconds"] += share * factored.seconds + constrained.seconds / (
            len(good) * len(wanted)
        )
        cells[list(good)] = own
    for row, values in enumerate(functions):
        if isinstance(values, Setback):
            values.mark(cells, np.s_[row, places])
    return cells


def _solve_cells(
    cells: Array,
    factored: Factored,
    constrained: Constrained,
    functions: list[Values],
    degrees: list[int],
    noise: float,
) -> None:
    point_set, values = factored.point_set, np.column_stack([f.fitted for f in functions])
    points = point_set.with_values(point_set.noisy(values, noise))
    systems = []
    for r, system in constrained.systems.items():
        if isinstance(system, Setback):
            system.mark(cells, np.s_[:, degrees.index(r)])
        else:
            systems.append(system)
    for part in blocks(len(systems), max(1, _BATCH_COLUMNS // len(functions))):
        start = time.perf_counter()
        solutions = _solutions(factored.factor, points, systems[part])
        seconds_a_mode = (time.perf_counter() - start) / sum(s.size for s in systems[part])
        for system, solution in zip(systems[part], solutions, strict=True):
            column = cells[:, degrees.index(system.r)]
            if isinstance(solution, Setback):
                solution.mark(column, ...)
                continue
            column["fit_seconds"] = seconds_a_mode * system.size / len(functions)
            for name, value in constrained.theory[system.r].items():
                column[name] = value
            _measure(column, factored, system.r, solution, functions)


def _solutions(factor: Factor, points: Points, systems: list[System]) -> list[Any]:
    try:
        return solver.solve(factor, points, systems)
    except DegreeError as error:  # find the system to blame
        if len(systems) == 1:
            return [Setback.of(error)]
        return [_solutions(factor, points, [system])[0] for system in systems]


def _measure(
    cells: Array, factored: Factored, r: int, solution: solver.Solution, functions: list[Values]
) -> None:
    points, coefficients = factored.point_set, solution.coefficients
    size, basis = len(coefficients), factored.factor.basis.truncated(r)
    start = time.perf_counter()
    fitted = basis.evaluate(coefficients, points.tested)
    cells["eval_seconds"] = (time.perf_counter() - start) / len(functions)
    _score(cells, fitted, coefficients, functions)
    cells["residual_rms"] = solution.residual
    cells["integral"] = factored.integrals[:size] @ coefficients
    cells["cubature"] = factored.cubatures[:size] @ coefficients
    if "error_bound" in (cells.dtype.names or ()):
        cells["best_error"] = [f.best_errors.get((factored.space, r), np.nan) for f in functions]
        with np.errstate(invalid="ignore"):
            cells["error_bound"] = (1 + cells["bound"]) * cells["best_error"]


def _score(cells: Array, fitted: Array, coefficients: Array, functions: list[Values]) -> None:
    """`fitted` and `coefficients` have a column for each function, and `cells` an entry."""
    truth = np.array([f.tested.ravel() for f in functions]).T
    errors = Errors(abs(np.asfortranarray(fitted) - truth), truth)
    with np.errstate(over="ignore"):
        for name, variable in schema.VARIABLES.items():
            if variable.metric:
                cells[name] = variable.metric(errors)
    cells["coefficients"][:, : len(coefficients)] = coefficients.T
    cells["reference_integral"], cells["reference_error"] = np.transpose(
        [f.reference for f in functions]
    )
    cells["status"] = Status.DONE


def fit(
    points: PointSet | Setback,
    function: Values | Setback,
    method: Method,
    m: int,
    degrees: list[int],
    wanted: list[int],
    blank: tuple[Collection[str], int],
    cubature_degree: int,
) -> Array:
    """Like `solve`, for one function whose cells are each fitted as `irdata.fit` would."""
    cells = schema.blank_cells((1, len(degrees)), *blank)
    cells["status"] = Status.SKIPPED
    for r in wanted:
        cell = cells[:, degrees.index(r)]
        if setback := _fit_cell(function, points, method, m, r, cubature_degree, cell):
            setback.mark(cell, ...)
    return cells


def fitted_alone(
    points: PointSet, values: Array, slopes: Array | None, method: Method, m: int, r: int
) -> Approximant:
    """The fit of a cell that shares no factor, from its function at the samples."""
    options = method.options(points.domain, m, r)
    if method.has_values:
        _require_values(points)
    observed = points.observing(
        values if method.has_values else None, slopes if method.has_slopes else None, method.noise
    )
    p = fit_points(observed, options, quiet=True)
    # A file's held-out points may lie farther outside than any that was fitted.
    p = dataclasses.replace(p, margin=points.tolerance + points.domain.slack)
    if not method.has_values and (known := np.isfinite(values)).any():
        # Slopes cannot tell the constant, which is the first mode.
        offset = np.mean(values[known] - p(*points.fitted[:, known]))
        constant = offset * np.eye(1, p.coefficients.size)[0]
        p = dataclasses.replace(p, coefficients=p.coefficients + constant)
    return p


@fallible
def _fit_cell(
    function: Values, points: PointSet, method: Method, m: int, r: int, degree: int, cell: Array
) -> Setback | None:
    start, slopes = time.perf_counter(), function.slopes if method.has_slopes else None
    if isinstance(slopes, Setback):
        return slopes
    p = fitted_alone(points, function.fitted, slopes, method, m, r)
    middle = time.perf_counter()
    fitted = p(*points.tested) if function.tested.ndim == 1 else p.gradient(*points.tested)
    end = time.perf_counter()
    integral, rule = p.integral(), _rule(points.domain, degree, r)
    cubature = integral if rule is None else rule.weights @ p(*rule.points)
    cell["integral"], cell["cubature"] = integral, cubature
    cell["fit_seconds"], cell["eval_seconds"] = middle - start, end - middle
    cell["residual_rms"] = p.residual_rms if method.has_values else p.slope_residual_rms
    if "condition" in (cell.dtype.names or ()):
        cell["condition"] = p.condition
    _score(cell, np.reshape(fitted, (-1, 1)), p.coefficients[:, None], [function])
    return None


def store(cells: Array, missing: Array) -> Array:
    """Pack the cells that the store lacks for the client, which alone writes to it."""
    return cells[missing]
