"""Apertures with no map from the disk, for several benchmarks."""

import numpy as np

import irdata as ir


def pupil(pixels: int) -> ir.Mask:
    """A round pupil with a hole and a strut."""
    axis = np.linspace(-1, 1, pixels)
    radius = np.hypot(axis, axis[:, None])
    return ir.Mask((radius < 1) & (radius > 0.25) & (abs(axis) > 0.02), axis, axis)


def _strutted() -> ir.Domain:
    region: ir.Domain = ir.RegularPolygon(6)
    for angle in 0.5 + np.arange(3) * 2 * np.pi / 3:
        region -= ir.Rectangle(1.2, 0.04, angle, (0.55 * np.cos(angle), 0.55 * np.sin(angle)))
    return region


REGIONS = {
    "hexagon": ir.RegularPolygon(6),
    "4 : 1 rectangle": ir.Rectangle(1.9, 0.475),
    "L": ir.Polygon(0.7 * np.array([(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)])),
    "square with a hole": ir.Rectangle(1.4, 1.4) - ir.Rectangle(0.56, 0.56),
    "sector": ir.Sector(0.5, 1, 0, np.pi / 3),
    "hexagon less struts": _strutted(),
    "200 × 200 mask": pupil(200),
}
