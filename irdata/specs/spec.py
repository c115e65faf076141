"""A sweep's spec, checked in full before anything runs."""

import collections
import contextlib
import dataclasses
import functools
import os
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from irdata.approx import checks
from irdata.approx.bases.indexing import mode_count
from irdata.approx.bases.spaces import check_degree_limit
from irdata.approx.checks import Array
from irdata.approx.domains.concentric import paper_rule
from irdata.approx.domains.domain import Domain
from irdata.approx.solver.constraints import NO_NODES
from irdata.specs import measured, spec_file
from irdata.specs.callables import PythonFunction
from irdata.specs.domains import parse_domain
from irdata.specs.errors import SpecError, refuse_unknown_keys
from irdata.specs.formula import Formula
from irdata.specs.grid import MAY_BE_SCALAR, Grid
from irdata.specs.labels import LABEL_OF, MAX_SAMPLES, choice, is_list, is_none, whole
from irdata.specs.measured import Measured
from irdata.specs.method import NONE, degree_of, smooths
from irdata.specs.numbers import whole_numbers

MAX_CELLS = 5_000_000
MAX_LABEL_LENGTH = 1000

EXTRAS = ("condition", "lebesgue", "bounds", "error_bound")

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")  # all but tab and newline

Pairs = list[tuple[int, int]]
SweepFunction = Formula | PythonFunction | Measured


@dataclass(frozen=True)
class Settings:
    """What all cells of a store share."""

    test_points: int = 5000
    cubature_degree: int = 40
    sampling: str = "uniform"
    extras: tuple[str, ...] = ()


SETTINGS = tuple(field.name for field in dataclasses.fields(Settings))
KEYS = ("name", "description", "domains", "functions", "m", "r", "pairs", *MAY_BE_SCALAR, *SETTINGS)


@dataclass(frozen=True)
class Spec:
    name: str
    summary: str
    domains: dict[str, Domain]
    functions: dict[str, SweepFunction]
    grid: Grid
    pairs: Pairs | None
    settings: Settings

    @functools.cached_property
    def description(self) -> dict[str, Any]:
        """The spec as plain data, with its defaults filled in: what a store keeps."""
        labels = self.grid.labels
        return {
            "name": self.name,
            "description": self.summary,
            "domains": {label: domain.to_dict() for label, domain in self.domains.items()},
            "functions": {label: f.describe() for label, f in self.functions.items()},
            "m": labels["m"],
            "r": labels["r"],
            **({} if self.pairs is None else {"pairs": [list(pair) for pair in self.pairs]}),
            **{a: labels[a][0] if a in self.grid.scalars else labels[a] for a in MAY_BE_SCALAR},
            **dataclasses.asdict(self.settings),
            "extras": list(self.settings.extras),
        }

    @functools.cached_property
    def wanted(self) -> Array:
        """Which cells are to be computed; the others are skipped."""
        m, r = self.grid.along("m"), self.grid.along("r")
        wanted = possible(self.grid, [isinstance(f, Measured) for f in self.functions.values()])
        if self.pairs is not None:
            listed = np.zeros((checks.MAX_DEGREE + 2,) * 2, bool)
            listed[tuple(np.array(self.pairs).T + 1)] = True
            wanted = wanted & listed[m + 1, r + 1]
        return wanted


SpecLike = Mapping[str, Any] | str | os.PathLike[str] | Spec


def possible(grid: Grid, is_measured: list[bool]) -> Array:
    """Cells with m < r and enough points, and for each choice of terms its one pair (m, r).

    A file's usable points are counted when it is fitted.
    """
    m, r, data = grid.along("m"), grid.along("r"), grid.along("data")
    dimensions = grid.along("domain", grid.domain_dimensions)
    channels = (data != "slopes") + dimensions * (data != "values")
    unknowns = np.vectorize(mode_count, otypes=[float])(r, dimensions) - (data == "slopes")
    enough = (
        (unknowns <= grid.along("samples") * channels)
        | grid.along("function", is_measured)
        | grid.along("smoothing", map(smooths, grid.labels["smoothing"]))
    )
    of_terms = np.vectorize(degree_of)(grid.along("terms"), grid.along("order"))
    found = np.where(of_terms < 0, (m < r) & enough, (m == NO_NODES) & (r == of_terms))
    return np.broadcast_to(found, grid.shape)


def check_cell_count(grid: Grid) -> None:
    if grid.size > MAX_CELLS:
        raise SpecError(
            f"{' x '.join(grid.dims)}: {grid.size:,} cells are past the limit of {MAX_CELLS:,} "
            "in a store; split the sweep"
        )


@contextlib.contextmanager
def _at(key: str) -> Iterator[None]:
    """Say where in the spec an error arose."""
    try:
        yield
    except SpecError:
        raise
    except ValueError as error:
        raise SpecError(f"{key}: {error}") from None


def load_spec(source: SpecLike) -> Spec:
    """Check a dict, a YAML file, or the ready-made spec of this name."""
    if isinstance(source, Spec):
        return source
    if isinstance(source, Mapping):
        return _parsed(dict(source), "sweep", Path())
    if not isinstance(source, str | os.PathLike):
        raise SpecError(f"spec: give a dict, the path of a YAML file or a name, not {source!r}")
    path = spec_file.find(source)
    return _parsed(spec_file.read_mapping(path), path.stem, path.parent)


def _parsed(raw: dict[str, Any], default_name: str, folder: Path) -> Spec:
    refuse_unknown_keys("", raw, KEYS)
    raw = {**MAY_BE_SCALAR, **raw}
    for key in ("m", "r", "seed", "samples", "terms"):
        with _at(key):
            if spelled_out := whole_numbers(raw.get(key)):
                raw[key] = spelled_out
    optional = {axis: _distinct(axis, raw[axis], LABEL_OF[axis]) for axis in MAY_BE_SCALAR}
    has_degrees = "pairs" not in raw and (NONE in optional["terms"] or "m" in raw or "r" in raw)
    for key in ("domains", "functions", *(("m", "r") if has_degrees else ())):
        if key not in raw:
            raise SpecError(f"{key}: missing; a spec needs domains, functions, m and r")
    settings = _settings(raw, optional["samples"])
    domains = _labelled(raw, "domains", functools.partial(parse_domain, folder))
    functions = _labelled(raw, "functions", functools.partial(_function, folder))
    m, r, pairs = _with_terms(*_degrees(raw), optional)
    labels: dict[str, list[Any]] = {"domain": list(domains), "function": list(functions)}
    labels |= {"m": m, "r": r, **optional}
    scalars = frozenset(axis for axis in MAY_BE_SCALAR if not is_list(raw[axis]))
    grid = Grid(labels, scalars, tuple(domain.dimensions for domain in domains.values()))
    check_cell_count(grid)
    for label, function in functions.items():
        with _at(f"functions.{label}"):
            _check_some_domain_suits(function, grid)
        if isinstance(function, Measured) and len(labels["samples"]) > 1:
            message = f"functions.{label}: a file brings its own points, whatever samples says"
            warnings.warn(f"{message}, so its cells repeat along that dimension", stacklevel=4)
    for label, domain in domains.items():
        for space in labels["space"]:
            with _at(f"r (on domains.{label})"):
                check_degree_limit(domain, space, r[-1])
    if {"lebesgue", "bounds", "error_bound"} & set(settings.extras):
        with _at("extras"):
            checks.check_dense_size(
                "the design matrix", max(labels["samples"]), grid.modes, "lower samples or r"
            )
    return Spec(
        str(raw.get("name") or default_name),
        str(raw.get("description") or ""),
        domains,
        functions,
        grid,
        pairs,
        settings,
    )


def _check_some_domain_suits(function: SweepFunction, grid: Grid) -> None:
    """On the other domains its cells are skipped."""
    if isinstance(function, PythonFunction):
        return
    *lower, highest = sorted(set(grid.domain_dimensions))
    for dimensions in lower:
        with contextlib.suppress(ValueError):
            return function.check_dimensions(dimensions)
    function.check_dimensions(highest)


def _distinct(key: str, value: Any, check: Callable[[Any], Any]) -> list[Any]:
    items = value if is_list(value) else [value]
    if not 0 < len(items) <= MAX_CELLS:
        raise SpecError(f"{key}: {len(items):,} values; give from 1 to the limit of {MAX_CELLS:,}")
    with _at(key):
        checked = [check(item) for item in items]
    item, count = collections.Counter(checked).most_common(1)[0]
    if count > 1:
        raise SpecError(f"{key}: duplicate label {item!r}; list it once")
    return checked


def _settings(raw: dict[str, Any], samples: list[int]) -> Settings:
    given = {**dataclasses.asdict(Settings()), **{key: raw[key] for key in SETTINGS if key in raw}}
    limits = {
        "test_points": (1, MAX_SAMPLES),
        "cubature_degree": (0, checks.MAX_RULE_DEGREE),
    }
    for key, (low, high) in limits.items():
        with _at(key):
            given[key] = whole(key, given[key], low, high)
    if choice("sampling", given["sampling"], ("uniform", "polar")) == "polar":
        for count in samples:
            if (square := round(count**0.5) ** 2) != count:
                raise SpecError(f"samples: a polar grid needs a square number, such as {square}")
    extras = given["extras"] if is_list(given["extras"]) else [given["extras"]]
    given["extras"] = tuple(sorted({choice("extras", extra, EXTRAS) for extra in extras}))
    return Settings(**given)


def _labelled(raw: dict[str, Any], key: str, parse: Callable[[str, Any], Any]) -> dict[str, Any]:
    if not isinstance(raw[key], Mapping) or not raw[key]:
        raise SpecError(f"{key}: give at least one entry of the form 'label: definition'")
    parsed = {}
    for label, entry in zip(_distinct(key, list(raw[key]), str), raw[key].values(), strict=True):
        if not 0 < len(label.strip()) <= MAX_LABEL_LENGTH or _CONTROL.search(label):
            raise SpecError(
                f"{key}: {label[:60]!r} needs 1 to {MAX_LABEL_LENGTH} printable characters"
            )
        with _at(f"{key}.{label}"):
            parsed[label] = parse(f"{key}.{label}", entry)
    return parsed


def _function(folder: Path, where: str, entry: Any) -> SweepFunction:
    if isinstance(entry, str | int | float) and not isinstance(entry, bool):
        return Formula(str(entry))
    if callable(entry):
        return PythonFunction(entry)
    if isinstance(entry, Mapping) and "callable" in entry:
        refuse_unknown_keys(f"{where}.", entry, ("callable", "version", "gradient"))
        if "gradient" in entry and not callable(entry["gradient"]):
            raise ValueError("gradient must be a callable that gives a slope for each coordinate")
        if callable(entry["callable"]):
            version = str(entry["version"]) if "version" in entry else None
            return PythonFunction(entry["callable"], version, entry.get("gradient"))
    elif isinstance(entry, Mapping):
        refuse_unknown_keys(f"{where}.", entry, measured.KEYS)
        if "file" in entry:
            return Measured.read(entry, folder)
    raise ValueError("give a formula in x and y, a Python callable, or {file: PATH}")


def _m(value: Any) -> int:
    return NO_NODES if is_none(value) else whole("m", value, NO_NODES, checks.MAX_DEGREE)


def _r(value: Any) -> int:
    return whole("r", value, 0, checks.MAX_DEGREE)


def _pair(value: Any) -> tuple[int, int]:
    if not is_list(value) or len(value) != 2:
        raise ValueError(f"{value!r} is no pair; write pairs: [[10, 13], [20, 24]]")
    return _m(value[0]), _r(value[1])


def _with_terms(
    m: list[int], r: list[int], pairs: Pairs | None, labels: Mapping[str, list[Any]]
) -> tuple[list[int], list[int], Pairs | None]:
    """Terms are fitted by least squares at the degree of the highest, which the grid must have."""
    with _at("terms"):
        own = {degree_of(terms, order) for terms in labels["terms"] for order in labels["order"]}
    if not (own := own - {-1}):
        return m, r, pairs
    pairs = pairs and sorted({*pairs, *((NO_NODES, degree) for degree in own)})
    return sorted({*m, NO_NODES}), sorted({*r, *own}), pairs


def _degrees(raw: dict[str, Any]) -> tuple[list[int], list[int], Pairs | None]:
    if "pairs" in raw:
        if "m" in raw or "r" in raw:
            raise SpecError("pairs: it stands in place of m and r; remove one or the other")
        pairs = _distinct("pairs", raw["pairs"], _pair)
    elif "r" not in raw:
        return [], [], None
    elif isinstance(raw["r"], str) and raw["r"].isalpha():
        choice("r", raw["r"], ["paper"])
        degrees = _distinct("m", raw["m"], _m)
        if min(degrees) < 1:
            raise SpecError("m: the paper's rule for r needs m of at least 1; list r instead")
        with _at("r"):
            pairs = [(m, _r(paper_rule(m))) for m in degrees]
    else:
        return sorted(_distinct("m", raw["m"], _m)), sorted(_distinct("r", raw["r"], _r)), None
    return sorted({m for m, _ in pairs}), sorted({r for _, r in pairs}), sorted(pairs)
