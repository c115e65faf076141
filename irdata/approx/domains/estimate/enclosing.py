"""The smallest planar shape of one kind that holds the points."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize

from irdata.approx import checks
from irdata.approx.checks import EPS, Array
from irdata.approx.domains.domain import Domain
from irdata.approx.domains.estimate.cloud import DIRECTIONS, Cloud, long_axis
from irdata.approx.domains.registry import SHAPES, shape_parameters

Parameters = dict[str, Any]

IDEAL = ("disk", "ellipse", "annulus", "polygon", "rectangle")

_LENGTHS = ("radius", "a", "b", "width", "height", "outer", "inner")
_AXES = {"ellipse": ("a", "b"), "rectangle": ("width", "height")}
_DIGITS = 6
_TURNS = 24  # of a polygon, tried between one edge and the next


def checked(shape: str, known: Parameters) -> Parameters:
    """The known parameters as the shape stores them."""
    rules: dict[str, Callable[[str, Any], Any]] = {
        "center": lambda name, value: checks.point(name, value, 2),
        "sides": lambda name, value: checks.whole_number(name, value, 3, checks.MAX_SIDES),
        "angle": checks.finite_number,
        "upright": checks.flag,
    }
    for name in known:
        checks.one_of(f"{shape} parameter", name, shape_parameters(shape))
    if shape == "annulus":
        SHAPES[shape](known.get("inner", 1e-100), known.get("outer", 1e100))
    return {name: rules.get(name, checks.length)(name, value) for name, value in known.items()}


def enclosing(cloud: Cloud, shape: str, known: Parameters) -> Domain:
    """It is not turned if that saves hardly any area."""
    domain = _smallest(cloud, shape, known)
    if "angle" not in known and 0 < abs(getattr(domain, "angle", 0)) < 0.1:
        level = _smallest(cloud, shape, known | {"angle": 0.0})
        is_close = level.area < domain.area * (1.003 + min(0.01, 3 / cloud.z.size))
        if is_close and level.contains(cloud.hull.real, cloud.hull.imag).all():
            return level
    return domain


def _to_frame(cloud: Cloud, given: Parameters) -> Parameters:
    local = {k: v / cloud.unit if k in _LENGTHS else v for k, v in given.items() if k != "upright"}
    if "center" in local:
        center = (complex(*local.pop("center")) - cloud.origin) / cloud.unit
        local |= {"x": center.real, "y": center.imag}
    return local


def _swapped(shape: str, p: Parameters) -> Parameters:
    """The same ellipse or rectangle, by its other axis."""
    first, second = _AXES[shape]
    return p | {first: p[second], second: p[first], "angle": p["angle"] + math.pi / 2}


def _smallest(cloud: Cloud, shape: str, known: Parameters) -> Domain:
    local = _to_frame(cloud, known)
    sizes = {name: local.pop(name) for name in _LENGTHS if name in local}
    best, _ = _shrunk(shape, _start(shape, cloud.rim, local), local, cloud.rim)
    if sizes:
        starts = [best]
        if shape in _AXES and "angle" not in known:  # a known axis may be the other one
            starts.append(_swapped(shape, best))
        hole = _hole_rim(cloud, best) if "inner" in sizes else None
        trials = [_shrunk(shape, s | sizes, local | sizes, cloud.rim, hole) for s in starts]
        trial, _ = min(trials, key=lambda trial: trial[1])
        # Sizes that cannot hold the points say nothing of where the shape lies.
        if _room(shape, trial, cloud.rim, hole).min() > -1e-2:
            best = trial
    return _rounded(cloud, shape, best, known)


def _start(shape: str, rim: Array, fixed: Parameters) -> Parameters:
    start = {"x": rim.real.mean(), "y": rim.imag.mean()} | fixed
    z = rim - complex(start["x"], start["y"])
    if shape == "ellipse":
        angle = fixed.get("angle", np.angle(long_axis(z)))
        z = z * np.exp(-1j * angle)
        return start | {"a": 1.5 * abs(z.real).max(), "b": 1.5 * abs(z.imag).max(), "angle": angle}
    if shape == "rectangle":  # the smallest has a side along an edge of the hull
        angles = [fixed["angle"]] if "angle" in fixed else np.angle(np.diff(rim, append=rim[0]))
        turned = z * np.exp(-1j * np.c_[angles])
        k = (np.ptp(turned.real, axis=1) * np.ptp(turned.imag, axis=1)).argmin()
        width, height = 2 * abs(turned[k].real).max(), 2 * abs(turned[k].imag).max()
        return start | {"width": width, "height": height, "angle": angles[k]}
    if shape == "polygon" and "angle" not in fixed:
        start["angle"], _ = _in_line(z, fixed["sides"])
    return start | {"outer" if shape == "annulus" else "radius": abs(z).max()}


def _in_line(z: Array, sides: int) -> tuple[float, float]:
    """The angle with the least mean distance to a polygon's edges, and that distance.

    It does not depend on the centre.
    """
    angles = 2 * np.pi * np.arange(_TURNS * sides) / (_TURNS * sides)
    support = (np.c_[np.cos(angles), np.sin(angles)] @ [z.real, z.imag]).max(axis=1)
    means = support.reshape(sides, -1).mean(axis=0)
    return angles[means.argmin()], means.min()


def least_polygon_area(cloud: Cloud, sides: int) -> float:
    """About a lower bound, which is quick to find."""
    half = math.pi / sides
    inradius = cloud.unit * _in_line(cloud.rim, sides)[1] / (1 + math.tan(half) * half / _TURNS)
    return max(cloud.hull_area, sides * math.tan(half) * inradius**2)


def _hole_rim(cloud: Cloud, around: Parameters) -> Array:
    """The point nearest to the centre in each direction, in the frame."""
    center = complex(around["x"], around["y"])
    z = cloud.to_frame(cloud.z) - center
    z = z[np.argsort(abs(z))]
    direction = np.floor(np.angle(z) * DIRECTIONS / (2 * np.pi))
    return z[np.unique(direction, return_index=True)[1]] + center


def _room(shape: str, p: Parameters, rim: Array, hole: Array | None) -> Array:
    """How far inside the points are, as shares of the shape's size."""
    center = complex(p["x"], p["y"])
    z = (rim - center) * np.exp(-1j * p.get("angle", 0))
    if shape == "ellipse":
        return 1 - np.hypot(z.real / p["a"], z.imag / p["b"])
    if shape == "rectangle":
        reach = 2 * np.append(z.real / p["width"], z.imag / p["height"])
        return 1 - np.append(reach, -reach)
    if shape == "polygon":  # against both edges of the nearest corner, which keeps it smooth
        half = np.pi / p["sides"]
        turn = np.angle(z) % (2 * half) - half
        reach = abs(z) * np.cos([turn - half, turn + half])
        return 1 - reach.ravel() / (p["radius"] * np.cos(half))
    room = 1 - abs(z) / p["outer" if shape == "annulus" else "radius"]
    return room if hole is None else np.append(room, abs(hole - center) / p["inner"] - 1)


def _shrunk(
    shape: str, start: Parameters, fixed: Parameters, rim: Array, hole: Array | None = None
) -> tuple[Parameters, float]:
    """Minimise the area over the free parameters; also gives the cost that was reached."""
    free = [name for name in start if name not in fixed]
    is_length = np.array([name in _LENGTHS for name in free], bool)

    # The unknowns are the free parameters, lengths as logarithms, and last the worst overshoot.
    def parameters(v: Array) -> Parameters:
        values = np.where(is_length, np.exp(v[:-1].clip(-50, 50)), v[:-1])
        return start | dict(zip(free, values.tolist(), strict=True))

    def room(v: Array) -> Array:
        # The margin leaves known sizes room for the rounding of the centre.
        return _room(shape, parameters(v), rim, hole) + v[-1] - 1e-5

    prices = np.append(is_length, 100.0)
    first = np.array([math.log(start[k]) if k in _LENGTHS else start[k] for k in free] + [0.0])
    first[-1] = max(0.0, -room(first).min())
    result = minimize(
        lambda v: prices @ v,
        first,
        jac=lambda v: prices,
        method="SLSQP",
        bounds=[(None, None)] * len(free) + [(0, None)],
        constraints={"type": "ineq", "fun": room},
        options={"ftol": 1e-13, "maxiter": 100},
    )

    def cost(v: Array) -> float:
        return np.nan_to_num(prices @ v - prices[-1] * min(0, room(v).min()), nan=np.inf)

    best = min(result.x, first, key=cost)
    return parameters(best), cost(best)


def _rounded(cloud: Cloud, shape: str, local: Parameters, known: Parameters) -> Domain:
    """Round the centre and the angle, then size the shape to all the points."""
    p = {k: v * cloud.unit if k in _LENGTHS else v for k, v in local.items()}
    center = cloud.origin + cloud.unit * complex(p.pop("x"), p.pop("y"))
    decimals = decimals_for(min(p[name] for name in _LENGTHS if name in p))
    p["center"] = round(center.real, decimals) + 0.0, round(center.imag, decimals) + 0.0
    if shape in _AXES and not known.keys() & {"angle", *_AXES[shape]}:
        p = _swapped(shape, p) if math.cos(2 * p["angle"]) < 0 else p
    if "angle" in p:
        period = 2 * math.pi / p.get("sides", 2)
        p["angle"] = round((p["angle"] + period / 2 - 1e-5) % -period + period / 2 + 1e-5, 6) + 0.0
        if p["angle"] and "angle" not in known and "upright" in shape_parameters(shape):
            p["upright"] = True
    p |= known

    middle = complex(*p["center"])
    z = (cloud.hull - middle) * np.exp(-1j * p.get("angle", 0))
    free = [name for name in _LENGTHS if name in p and name not in known]
    if shape == "ellipse" and len(free) == 1:
        own, other = (z.real, z.imag / p["b"]) if free == ["a"] else (z.imag, z.real / p["a"])
        width = np.sqrt(np.where(abs(other) < 1, 1 - other**2, 1))
        p[free[0]] = to_digits((abs(own) / width).max(), math.ceil)
    elif shape == "rectangle":
        extents = {"width": 2 * abs(z.real).max(), "height": 2 * abs(z.imag).max()}
        p |= {name: to_digits(extents[name], math.ceil) for name in free}
    else:
        growth = 1 - _room(shape, p | {"x": 0, "y": 0, "angle": 0}, z, None).min()
        p |= {name: to_digits(p[name] * growth, math.ceil) for name in free}
    if shape == "annulus" and "inner" not in known:
        nearest = abs(cloud.z - middle).min()
        if not 1e-6 < nearest / abs(z).max() < 1 - 1e-4:
            cause = "reach the centre" if nearest < abs(z).max() / 2 else "lie on one circle"
            raise ValueError(f"the points {cause}, so they show no annulus; use a disk")
        p["inner"] = to_digits(nearest, math.floor)
    return SHAPES[shape](**p)


def decimals_for(length: float) -> int:
    return _DIGITS - 1 - math.floor(math.log10(length))


def to_digits(length: float, direction: Callable[[float], int]) -> float:
    """Round up or down, unless only rounding error parts the length from a round one."""
    decimals = decimals_for(length)
    nearest = round(float(length), decimals)
    if abs(nearest - length) <= 4 * EPS * length:
        return nearest
    return float(f"{direction(length * 10.0**decimals)}e{-decimals}")
