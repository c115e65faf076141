"""The domain that points were taken from, judged from the points alone."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize
from scipy.spatial import ConvexHull

from irdata.approx import checks
from irdata.approx.checks import EPS, Array
from irdata.approx.domains.domain import Domain
from irdata.approx.domains.registry import SHAPES, domain_from_dict, shape_parameters

Parameters = dict[str, Any]

_LENGTHS = ("radius", "a", "b", "outer", "inner")
_DIGITS = 6
_DIRECTIONS = 720
_SIDES = range(3, 25)  # with more, a polygon fills 99% of its disk
# A shape replaces the disk if it saves this share of the area, and if this many points would
# have fallen in what it saves. By chance, that happens to about one disk in a thousand.
_LEAST_SAVING = 0.01
_LEAST_ABSENT = 10


def estimate_domain(x: ArrayLike, y: ArrayLike, shape: str | None = None, **known: Any) -> Domain:
    """The smallest domain that holds the points: a disk, unless they clearly show another shape.

    Parameters
    ----------
    x, y : array_like
        The points that have values. Those with a NaN or masked coordinate are left out.
    shape : {"disk", "ellipse", "annulus", "polygon"}, optional
        By default it is recognised, with up to 24 sides for a polygon.
    **known
        Parameters of the shape to keep, such as ``sides=6`` or ``center=(0, 0)``.

    Returns
    -------
    Domain
        Rounded outwards to six digits. It ends at the outermost points, so it is a little
        smaller than the object that was measured.

    Raises
    ------
    ValueError
        If the points span no area, or do not fit within the known parameters.

    Examples
    --------
    >>> import irdata as ir
    >>> x, y = ir.Annulus(inner=5, outer=20, center=(100, 50)).sample(5000)
    >>> ring = estimate_domain(x, y)
    >>> ring.shape, round(ring.inner, 1), round(ring.outer, 1), round(ring.center[0], 1)
    ('annulus', 5.0, 20.0, 100.0)
    """
    cloud = _Cloud(x, y)
    domain = _closest(cloud, shape, known)
    if outside := np.count_nonzero(~domain.contains(cloud.z.real, cloud.z.imag)):
        given = ", ".join(f"{name}={value}" for name, value in known.items())
        raise ValueError(
            f"{given} leaves {outside:,} of {cloud.z.size:,} points outside the {shape}; "
            "check the units, or leave it out to have it estimated"
        )
    return domain


def closest_domain(x: ArrayLike, y: ArrayLike, shape: str | None = None, **known: Any) -> Domain:
    """As `estimate_domain`, but known sizes may leave points outside, for a fit to judge."""
    return _closest(_Cloud(x, y), shape, known)


class _Cloud:
    """Distinct points as complex numbers, and a frame in which they span about -1 to 1."""

    def __init__(self, x: ArrayLike, y: ArrayLike) -> None:
        x, y = checks.coordinate_pair(x, y)
        if np.isinf(x).any() or np.isinf(y).any():
            raise ValueError("x or y has an infinite entry; correct it, or make it NaN")
        present = ~(np.isnan(x) | np.isnan(y))
        self.z = z = np.unique(x[present] + 1j * y[present])
        if z.size < 3:
            raise ValueError(
                f"x and y have {z.size} distinct point(s), too few to estimate a domain; "
                "give at least 3, or give the domain in full"
            )
        self.origin = complex(z.real.min() + z.real.max(), z.imag.min() + z.imag.max()) / 2
        self.unit = float(abs(z - self.origin).max())
        local = (z - self.origin) / self.unit
        across = (local / _long_axis(local)).imag
        if np.ptp(across) < 1e-7 + 1e4 * EPS * abs(self.origin) / self.unit:
            raise ValueError(
                "the points lie on one line, up to rounding, so they show no domain; "
                "check that x and y are the right columns"
            )
        self.hull = z[ConvexHull(np.column_stack([local.real, local.imag])).vertices]
        rim = (self.hull - self.origin) / self.unit
        if rim.size > _DIRECTIONS:
            turns = np.exp(2j * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS)
            rim = rim[np.unique([(rim * turn).real.argmax() for turn in turns])]
        self.rim = rim  # enough of the hull to place a shape by, in the frame

    def to_frame(self, given: Parameters) -> Parameters:
        local = {k: v / self.unit if k in _LENGTHS else v for k, v in given.items()}
        if "center" in local:
            center = (complex(*local.pop("center")) - self.origin) / self.unit
            local |= {"x": center.real, "y": center.imag}
        return local


def _long_axis(z: Array) -> complex:
    return np.exp(0.5j * np.angle(((z - z.mean()) ** 2).sum()))


def _closest(cloud: _Cloud, shape: str | None, known: Parameters) -> Domain:
    if shape is None:
        if known:
            raise ValueError(f"{', '.join(known)} is given without a shape; give shape too")
        return _recognised(cloud)
    known = _checked(shape, known)
    if shape == "polygon" and "sides" not in known:
        polygons = (_enclosing(cloud, shape, known | {"sides": sides}) for sides in _SIDES)
        return min(polygons, key=lambda d: (not _holds(d, cloud.hull), d.area))
    return _enclosing(cloud, shape, known)


def _checked(shape: str, known: Parameters) -> Parameters:
    """The known parameters as the shape stores them, with harmless stand-ins for the others."""
    spare = {"inner": 1e-100} | dict.fromkeys(("radius", "a", "b", "outer"), 1e100)
    spare = {name: spare[name] for name in shape_parameters(shape) if name in spare}
    domain = domain_from_dict({"shape": shape, **spare, **known} | {"center": (0, 0)})
    checked = {name: getattr(domain, name) for name in known}
    if "center" in known:
        checked["center"] = SHAPES["disk"](1e100, known["center"]).center
    return checked


def _holds(domain: Domain, z: Array) -> bool:
    return bool(domain.contains(z.real, z.imag).all())


# Which shape


def _recognised(cloud: _Cloud) -> Domain:
    disk = _enclosing(cloud, "disk", {})
    for domain in sorted(_rivals(cloud, disk), key=lambda domain: domain.area):
        saving = math.log(disk.area / domain.area)
        clear = saving > _LEAST_SAVING and saving * cloud.z.size > _LEAST_ABSENT
        if clear and (domain.shape == "annulus" or _is_lined(domain, cloud.z, saving)):
            return domain
    return disk


def _rivals(cloud: _Cloud, disk: Domain) -> Iterator[Domain]:
    if _has_hole(cloud.z - complex(*disk.center)):
        yield _enclosing(cloud, "annulus", {})
    yield _enclosing(cloud, "ellipse", {})
    for sides in _SIDES:
        yield _enclosing(cloud, "polygon", {"sides": sides})


def _has_hole(z: Array) -> bool:
    """Whether a hole at 0 is large, wider than the gaps between rings, and rimmed all round."""
    radii = np.sort(abs(z))
    if not (0.08 < radii[0] / radii[-1] < 0.999 and radii[0] > 1.5 * np.diff(radii).max()):
        return False
    rim = np.sort(np.angle(z[abs(z) <= max(1.2 * radii[0], radii[:24][-1])]))
    return bool(np.diff(rim, append=rim[0] + 2 * np.pi).max() < np.pi)


def _is_lined(domain: Domain, z: Array, saving: float) -> bool:
    """Whether points line the boundary, as neither a thinning cloud nor a disk's spokes do."""
    disk_map = domain.mapped_for("this test")
    distance, cos, sin = disk_map.local_polar(np.array([z.real, z.imag]))
    reach = distance / disk_map.edge(cos, sin)
    if np.count_nonzero(reach**2 > math.exp(-saving)) <= _LEAST_ABSENT:
        return False
    # A polygon's edges have their middle halves where this cosine is positive.
    return bool((np.cos(disk_map.sides * np.arctan2(sin, cos)[reach > 0.5]) > 0).mean() > 0.1)


# The smallest of one shape


def _enclosing(cloud: _Cloud, shape: str, known: Parameters) -> Domain:
    local = cloud.to_frame(known)
    sizes = {name: local.pop(name) for name in _LENGTHS if name in local}
    best, _ = _shrunk(shape, _start(shape, cloud.rim, local), local, cloud.rim)
    if sizes:
        starts = [best]
        if shape == "ellipse" and "angle" not in known:  # a known axis may be the other one
            starts.append(
                best | {"a": best["b"], "b": best["a"], "angle": best["angle"] + np.pi / 2}
            )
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
        angle = fixed.get("angle", np.angle(_long_axis(z)))
        z = z * np.exp(-1j * angle)
        return start | {"a": 1.5 * abs(z.real).max(), "b": 1.5 * abs(z.imag).max(), "angle": angle}
    if shape == "polygon" and "angle" not in fixed:
        # The mean distance to the edges does not depend on the centre, and is least in line.
        sides = fixed["sides"]
        angles = 2 * np.pi * np.arange(24 * sides) / (24 * sides)
        support = (z * np.exp(-1j * angles[:, None])).real.max(axis=1)
        start["angle"] = angles[support.reshape(sides, -1).sum(axis=0).argmin()]
    return start | {"outer" if shape == "annulus" else "radius": abs(z).max()}


def _hole_rim(cloud: _Cloud, around: Parameters) -> Array:
    """The point nearest to the centre in each direction, in the frame."""
    center = complex(around["x"], around["y"])
    z = (cloud.z - cloud.origin) / cloud.unit - center
    z = z[np.argsort(abs(z))]
    direction = np.floor(np.angle(z) * _DIRECTIONS / (2 * np.pi))
    return z[np.unique(direction, return_index=True)[1]] + center


def _room(shape: str, p: Parameters, rim: Array, hole: Array | None) -> Array:
    """How far inside the points are, as shares of the shape's size."""
    center = complex(p["x"], p["y"])
    z = (rim - center) * np.exp(-1j * p.get("angle", 0))
    if shape == "ellipse":
        return 1 - np.hypot(z.real / p["a"], z.imag / p["b"])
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


def _rounded(cloud: _Cloud, shape: str, local: Parameters, known: Parameters) -> Domain:
    """Round the centre and the angle, then size the shape to all the points."""
    p = {k: v * cloud.unit if k in _LENGTHS else v for k, v in local.items()}
    center = cloud.origin + cloud.unit * complex(p.pop("x"), p.pop("y"))
    decimals = _decimals(min(p[name] for name in _LENGTHS if name in p))
    p["center"] = round(center.real, decimals) + 0.0, round(center.imag, decimals) + 0.0
    if shape == "ellipse" and p["a"] < p["b"] and not known.keys() - {"center"}:
        p |= {"a": p["b"], "b": p["a"], "angle": p["angle"] + math.pi / 2}
    if "angle" in p:
        period = 2 * math.pi / p.get("sides", 2)
        p["angle"] = round((p["angle"] + period / 2 - 1e-5) % -period + period / 2 + 1e-5, 6) + 0.0
    p |= known

    middle = complex(*p["center"])
    z = (cloud.hull - middle) * np.exp(-1j * p.get("angle", 0))
    free = [name for name in _LENGTHS if name in p and name not in known]
    if shape == "ellipse" and len(free) == 1:
        own, other = (z.real, z.imag / p["b"]) if free == ["a"] else (z.imag, z.real / p["a"])
        width = np.sqrt(np.where(abs(other) < 1, 1 - other**2, 1))
        p[free[0]] = _to_digits((abs(own) / width).max(), math.ceil)
    else:
        growth = 1 - _room(shape, p | {"x": 0, "y": 0, "angle": 0}, z, None).min()
        p |= {name: _to_digits(p[name] * growth, math.ceil) for name in free}
    if shape == "annulus" and "inner" not in known:
        nearest = abs(cloud.z - middle).min()
        if not 1e-6 < nearest / abs(z).max() < 1 - 1e-4:
            cause = "reach the centre" if nearest < abs(z).max() / 2 else "lie on one circle"
            raise ValueError(f"the points {cause}, so they show no annulus; use a disk")
        p["inner"] = _to_digits(nearest, math.floor)
    return SHAPES[shape](**p)


def _decimals(length: float) -> int:
    return _DIGITS - 1 - math.floor(math.log10(length))


def _to_digits(length: float, direction: Any) -> float:
    """Round up or down, unless only rounding error parts the length from a round one."""
    decimals = _decimals(length)
    nearest = round(float(length), decimals)
    if abs(nearest - length) <= 4 * EPS * length:
        return nearest
    return float(f"{direction(length * 10.0**decimals)}e{-decimals}")
