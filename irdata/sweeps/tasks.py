"""The steps of a sweep: sample, evaluate, factor, constrain, solve and store.

A step that cannot do its work returns a `Setback`. Later steps pass it on to the cells that it
concerns, so that the others are still computed.
"""

import dataclasses
import functools
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from irdata.approx.bases.indexing import highest_degree
from irdata.approx.bases.integrals import integrals_of_basis, rule_of_basis
from irdata.approx.bases.spaces import basis_for
from irdata.approx.checks import Array, DegreeError, NotApplicable, blocks
from irdata.approx.domains.cubature import values_of
from irdata.approx.domains.domain import Domain
from irdata.approx.fitting.problem import require_enough_points
from irdata.approx.solver import refinement as solver
from irdata.approx.solver.constraints import System, systems_for
from irdata.approx.solver.design import Design
from irdata.approx.solver.factor import Factor
from irdata.approx.solver.points import Points
from irdata.approx.theory import bounds
from irdata.approx.theory.linear_operator import Operator
from irdata.approx.theory.minimax import best_uniform_error
from irdata.specs.errors import describe
from irdata.specs.measured import Measured
from irdata.specs.spec import Settings
from irdata.stores import schema
from irdata.stores.metrics import Errors
from irdata.stores.schema import Status
from irdata.sweeps import point_sets
from irdata.sweeps.point_sets import PointSet

_BATCH_COLUMNS = 256


@dataclass(frozen=True)
class Setback:
    status: Status
    reason: str

    @classmethod
    def of(cls, error: BaseException) -> "Setback":
        if isinstance(error, DegreeError | NotApplicable):
            return cls(Status.SKIPPED, str(error))
        return cls(Status.FAILED, describe(error))

    def mark(self, cells: Array, where: Any) -> None:
        cells["status"][where], cells["reason"][where] = self.status, self.reason


def _step(function: Callable[..., Any]) -> Callable[..., Any]:
    """Pass on a setback in the first argument, and turn an error into one."""

    @functools.wraps(function)
    def step(*arguments: Any) -> Any:
        if isinstance(arguments[0], Setback):
            return arguments[0]
        try:
            return function(*arguments)
        except MemoryError:  # the machine's fault: the cells stay pending
            raise
        except (Exception, SystemExit) as error:
            return Setback.of(error)

    return step


@dataclass(frozen=True)
class Values:
    fitted: Array
    tested: Array
    reference: tuple[float, float] = (np.nan, np.nan)
    best_errors: dict[tuple[str, int], float] = dataclasses.field(default_factory=dict)

    def __sizeof__(self) -> int:
        return self.fitted.nbytes + self.tested.nbytes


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


@_step
def sample(domain: Domain, seed: int, settings: Settings, data: Measured | None) -> PointSet:
    if data is not None:
        return point_sets.held_out(domain, seed, data)
    return point_sets.drawn(domain, seed, settings.samples, settings.test_points, settings.sampling)


def _real_values(function: Any, points: Array) -> Array:
    values = values_of(function, points)
    if values.dtype.kind == "c":
        raise ValueError("the function gave complex values; a sweep takes real ones")
    bad = np.flatnonzero(~np.isfinite(values))
    if bad.size:
        raise ValueError(
            f"the function gave NaN or infinity at {bad.size:,} of {values.size:,} points, first "
            f"{values[bad[0]]} at ({', '.join(f'{c:.6g}' for c in points[:, bad[0]])})"
        )
    return values


@_step
def evaluate(points: PointSet, function: Any, best_errors_at: list[tuple[str, int]]) -> Values:
    if points.measured:
        return Values(*points.measured)
    return Values(
        _real_values(function, points.fitted),
        _real_values(function, points.tested),
        points.domain.integrate(function),
        {
            key: best_uniform_error(points.domain, function, key[1], key[0])
            for key in best_errors_at
        },
    )


@_step
def factor(points: PointSet, space: str, degree: int, cubature_degree: int) -> Factored:
    start = time.perf_counter()
    domain, usable = points.domain, points.with_values()
    basis = basis_for(domain, space, min(degree, highest_degree(usable.count, domain.dimensions)))
    factored = Factor(Design(basis, usable), usable)
    seconds = time.perf_counter() - start
    rule = domain.disk_map.paper_rule if domain.disk_map else domain.cubature
    cubatures = rule_of_basis(basis, rule(cubature_degree))
    return Factored(points, space, factored, integrals_of_basis(basis), cubatures, seconds)


@_step
def constrain(factored: Factored, m: int, degrees: list[int], settings: Settings) -> Constrained:
    start, points = time.perf_counter(), factored.point_set.with_values()
    found: dict[int, Any] = {}
    for r in degrees:
        try:
            require_enough_points(points, r)
        except DegreeError as error:
            found[r] = error
    rest = [r for r in degrees if r not in found]
    found |= zip(rest, systems_for(factored.factor, points, m, rest, settings.nodes), strict=True)
    seconds = time.perf_counter() - start
    systems = {r: s if isinstance(s, System) else Setback.of(s) for r, s in found.items()}
    theory = {
        r: _theory(factored.factor, system, points, settings.extras)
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
        _solve_cells(own, factored, constrained, list(good.values()), degrees)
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
) -> None:
    points = factored.point_set.with_values(np.column_stack([f.fitted for f in functions]))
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
    truth = np.array([f.tested for f in functions]).T
    errors = Errors(abs(np.asfortranarray(fitted) - truth), truth)
    with np.errstate(over="ignore"):
        for name, variable in schema.VARIABLES.items():
            if variable.metric:
                cells[name] = variable.metric(errors)
    cells["coefficients"][:, :size] = coefficients.T
    cells["residual_rms"] = solution.residual
    cells["integral"] = factored.integrals[:size] @ coefficients
    cells["cubature"] = factored.cubatures[:size] @ coefficients
    cells["reference_integral"], cells["reference_error"] = np.transpose(
        [f.reference for f in functions]
    )
    if "error_bound" in (cells.dtype.names or ()):
        cells["best_error"] = [f.best_errors.get((factored.space, r), np.nan) for f in functions]
        with np.errstate(invalid="ignore"):
            cells["error_bound"] = (1 + cells["bound"]) * cells["best_error"]
    cells["status"] = Status.DONE


def store(cells: Array, missing: Array) -> Array:
    """Pack the cells that the store lacks for the client, which alone writes to it."""
    return cells[missing]
