"""Formulas in the coordinates: their values and exact gradients."""

import functools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from irdata.approx.checks import Array
from irdata.specs.errors import suggestion
from irdata.specs.operations import FUNCTIONS, PARTIALS, apply
from irdata.specs.syntax import CONSTANTS, Step, parse

_LETTERS = {"x": "x1", "y": "x2", "z": "x3"}
_POLAR = ("rho", "theta")
_NUDGE = 1e-100  # moves a point off an axis; its square is still a normal float

# A value, and its derivatives along those axes on which it depends.
_Dual = tuple[Array, dict[int, Any]]


class Formula:
    """A function of the coordinates, from text. Two are equal if they differ only in spelling.

    The coordinates are `x`, `y`, `z`, or `x1` to `xd`. `rho` is the distance from the origin,
    and `theta`, in the plane, the angle from the +x axis in (-pi, pi].

    Examples
    --------
    >>> runge = Formula("1 / (1 + 25*rho^2)")
    >>> float(runge(0.2, 0.0))
    0.5
    >>> [float(slope) for slope in Formula("x*y^2 + z").gradient(2.0, 3.0, 0.0)]
    [9.0, 12.0, 1.0]
    """

    def __init__(self, text: str) -> None:
        self.text = text.strip()
        written = parse(self.text, FUNCTIONS)
        self._variables = {name: _variable(name) for name in written if isinstance(name, str)}
        self.steps: tuple[Step, ...] = tuple(
            self._variables[step] if isinstance(step, str) else step for step in written
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and self.steps == other.steps

    def __hash__(self) -> int:
        return hash(self.steps)

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.text,)

    def describe(self) -> str:
        return self.text

    def check_dimensions(self, dimensions: int) -> None:
        """Raise ValueError if the formula uses a coordinate that such a domain lacks."""
        for written, name in self._variables.items():
            if name == "theta" and dimensions != 2:
                raise ValueError(
                    f"theta is only planar, and the domain has {dimensions} dimension(s); "
                    "write atan2(y, x) for the angle about the z axis"
                )
            if name not in _POLAR and int(name[1:]) > dimensions:
                known = ", ".join("xyz"[:dimensions]) if dimensions < 4 else f"x1 to x{dimensions}"
                raise ValueError(
                    f"unknown name {written!r} on a domain in {dimensions} dimension(s), "
                    f"whose coordinates are {known}"
                )

    def __call__(self, *coords: Array) -> Array:
        points = self._checked(coords)
        return np.broadcast_to(self._run(points, slopes=False)[0], points[0].shape)

    def gradient(self, *coords: Array) -> tuple[Array, ...]:
        """The derivative along each coordinate, by the chain rule. A step counts as flat."""
        points = self._checked(coords)
        value, gradient = self._with_gradient(points)
        # The chain rule meets 0/0 where the formula may be smooth, as rho^2 is at the origin.
        undefined = np.isnan(gradient).any(axis=0) & np.isfinite(value)
        if undefined.any():
            sides = [
                self._with_gradient([axis[undefined] + nudge for axis in points], nudged=True)[1]
                for nudge in (_NUDGE, -_NUDGE)
            ]
            with np.errstate(invalid="ignore"):
                gradient[:, undefined] = (sides[0] + sides[1]) / 2
        return tuple(np.where(np.isnan(value), np.nan, gradient))

    def _checked(self, coords: Sequence[Array]) -> Sequence[Array]:
        self.check_dimensions(len(coords))
        return np.broadcast_arrays(*(np.asarray(axis, float) for axis in coords))

    def _with_gradient(self, points: Sequence[Array], nudged: bool = False) -> tuple[Array, Array]:
        value, slopes = self._run(points, slopes=True, nudged=nudged)
        gradient = np.zeros((len(points), *points[0].shape))
        for axis, slope in slopes.items():
            gradient[axis] = slope
        return value, gradient

    @np.errstate(all="ignore")  # the caller finds NaN and infinity, and says where
    def _run(self, points: Sequence[Array], slopes: bool, nudged: bool = False) -> _Dual:
        def operate(name: str, *operands: _Dual) -> _Dual:
            return _chain_rule(name, operands, nudged)

        axes: list[_Dual] = [(axis, {i: 1.0} if slopes else {}) for i, axis in enumerate(points)]
        known = {f"x{i}": axis for i, axis in enumerate(axes, 1)}
        if "rho" in self._variables:
            hypot = functools.partial(operate, "hypot")
            origin: _Dual = (np.zeros(()), {})
            known["rho"] = functools.reduce(hypot, axes, origin)
        if "theta" in self._variables:
            known["theta"] = operate("arctan2", axes[1], axes[0])
        stack: list[_Dual] = []
        for step in self.steps:
            if isinstance(step, tuple):
                name, count = step
                stack[-count:] = [operate(name, *stack[-count:])]
            else:
                stack.append(known[step] if isinstance(step, str) else (np.asarray(step), {}))
        return stack[0]


def _variable(name: str) -> str:
    if name in _POLAR or re.fullmatch(r"x[1-9]\d{0,2}", name):
        return name
    if name not in _LETTERS:
        meant = {"r": "rho", "phi": "theta", "x0": "x1"}.get(name, name)
        choices = [*_LETTERS, "x1", "x2", "x3", *_POLAR, *CONSTANTS]
        raise ValueError(f"unknown name {name!r}; {suggestion(meant, choices)}")
    return _LETTERS[name]


def _chain_rule(name: str, operands: Sequence[_Dual], nudged: bool) -> _Dual:
    values = [value for value, _ in operands]
    slopes: dict[int, Any] = {}
    for partial, (_, inner_slopes) in zip(PARTIALS[name], operands, strict=True):
        if partial is None or not inner_slopes:
            continue
        outer = np.asarray(partial(*values))
        for axis, inner in inner_slopes.items():
            term = np.where(outer, inner, 0.0) if outer.dtype == bool else outer * inner
            if nudged:  # flat beside the point too, as sqrt(max(x, 0)) is for x < 0
                term = np.where(inner == 0, 0.0, term)
            slopes[axis] = slopes[axis] + term if axis in slopes else term
    return apply(name, values), slopes
