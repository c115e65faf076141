"""Every domain by its name, and the way back from plain data."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from irdata.approx import checks
from irdata.approx.domains.combined import OPERATIONS, check_complexity
from irdata.approx.domains.domain import Domain
from irdata.approx.domains.mask import Mask
from irdata.approx.domains.regions import Polygon, Rectangle, Sector
from irdata.approx.domains.shapes import Annulus, Disk, Ellipse, RegularPolygon
from irdata.approx.domains.solids import Ball, Box, Ellipsoid, Shell, Simplex

SHAPES: dict[str, Any] = {
    cls.shape: cls
    for cls in (
        *(Disk, Ellipse, Annulus, RegularPolygon),
        *(Rectangle, Sector, Polygon, Mask, *OPERATIONS.values()),
        *(Ball, Ellipsoid, Shell, Box, Simplex),
    )
}

HOW_TO_GIVE = "give a shape and its sizes, such as {shape: annulus, inner: 0.25, outer: 1}"


def shape_parameters(shape: str) -> list[str]:
    return [field.name for field in _fields(shape)]


def _fields(shape: str) -> tuple[dataclasses.Field[Any], ...]:
    return dataclasses.fields(SHAPES[checks.one_of("shape", shape, SHAPES)])


def shape_meant(shape: Any, parameters: Mapping[str, Any]) -> Any:
    """A polygon that is given by its vertices is an outline."""
    return Polygon.shape if shape == RegularPolygon.shape and "vertices" in parameters else shape


def domain_from_dict(description: Mapping[str, Any], nesting: int = 0) -> Domain:
    """The inverse of `Domain.to_dict`."""
    if not isinstance(description, Mapping) or "shape" not in description:
        raise ValueError(HOW_TO_GIVE)
    parameters = dict(description)
    shape = shape_meant(parameters.pop("shape"), parameters)
    known = shape_parameters(shape)
    for name in parameters:
        checks.one_of(f"{shape} parameter", name, known)
    if known[0] not in parameters and _fields(shape)[0].default is dataclasses.MISSING:
        raise ValueError(f"the {shape} lacks {known[0]}; give it")
    if shape in OPERATIONS:
        return OPERATIONS[shape](_parts(parameters["parts"], nesting + 1))
    return (Mask.from_data if shape == Mask.shape else SHAPES[shape])(**parameters)


def _parts(given: Any, nesting: int) -> tuple[Domain, ...]:
    if not isinstance(given, list | tuple):
        raise ValueError("parts is no list; give a list of domains")
    check_complexity(len(given), nesting)
    parts = []
    for k, part in enumerate(given):
        try:
            parts.append(part if isinstance(part, Domain) else domain_from_dict(part, nesting))
        except ValueError as error:
            raise ValueError(f"parts[{k}]: {error}") from None
    return tuple(parts)
