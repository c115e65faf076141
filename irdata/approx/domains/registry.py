"""Every domain by its name, and the way back from plain data."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from irdata.approx import checks
from irdata.approx.domains.domain import Domain
from irdata.approx.domains.shapes import Annulus, Disk, Ellipse, RegularPolygon
from irdata.approx.domains.solids import Ball, Box, Ellipsoid, Shell, Simplex

SHAPES: dict[str, Any] = {
    cls.shape: cls
    for cls in (Disk, Ellipse, Annulus, RegularPolygon, Ball, Ellipsoid, Shell, Box, Simplex)
}


def shape_parameters(shape: str) -> list[str]:
    return [
        field.name for field in dataclasses.fields(SHAPES[checks.one_of("shape", shape, SHAPES)])
    ]


def domain_from_dict(description: Mapping[str, Any]) -> Domain:
    """The inverse of `Domain.to_dict`."""
    parameters = dict(description)
    shape = parameters.pop("shape", None)
    known = shape_parameters(shape)
    for name in parameters:
        checks.one_of(f"{shape} parameter", name, known)
    return SHAPES[shape](**parameters)
