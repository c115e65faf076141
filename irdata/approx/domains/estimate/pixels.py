"""Points that are most of the sites of an even grid, within some region."""

from functools import cached_property

import numpy as np

from irdata.approx.checks import Array
from irdata.approx.domains.domain import Domain
from irdata.approx.domains.estimate.cloud import Cloud
from irdata.approx.domains.mask import MAX_PIXELS, Mask

_MOST_DROPOUTS = 0.2  # as a share; with more, the points count as scattered
_KEPT_DROPOUTS = 1000  # more would make a mask's rule large
_MARGIN = 0.4  # pixels: those that an edge cuts are often left out
_PROBES = 20_000


class Pixels:
    """A *gap* is an empty block of 2 x 2 pixels. Other empty pixels are *dropouts*."""

    least_absent = 10

    def __init__(self, valid: Array, x: Array, y: Array) -> None:
        self._valid, self._x, self._y = valid, x, y
        self.count = int(np.count_nonzero(valid))

    @classmethod
    def of(cls, cloud: Cloud) -> "Pixels | None":
        z = cloud.z
        x = _even_axis(z.real)
        y = None if x is None else _even_axis(z.imag)
        if x is None or y is None or x.size * y.size > MAX_PIXELS:
            return None
        valid = np.zeros((y.size, x.size), bool)
        valid[_nearest(y, z.imag), _nearest(x, z.real)] = True
        for lines in (valid, valid.T):
            between = lines[1:-1][lines[:-2] & lines[2:]]
            is_solid = between.size and between.mean() >= 1 - _MOST_DROPOUTS
            if len(lines) > 2 and not is_solid:
                return None
        blocks = valid[1:, 1:] & valid[1:, :-1] & valid[:-1, 1:] & valid[:-1, :-1]
        # Scans along a few lines cover no area.
        return cls(valid, x, y) if 5 * blocks.sum() >= valid.sum() else None

    @property
    def reaches_corners(self) -> bool:
        return bool(self._valid[[0, 0, -1, -1], [0, -1, 0, -1]].sum() >= 3)

    @cached_property
    def _gaps(self) -> Array:
        """Within a frame of one pixel, which stands for all beyond the grid."""
        empty = ~np.pad(self._valid, 2)
        blocks = empty[1:, 1:] & empty[1:, :-1] & empty[:-1, 1:] & empty[:-1, :-1]
        return blocks[1:, 1:] | blocks[1:, :-1] | blocks[:-1, 1:] | blocks[:-1, :-1]

    def gap_share(self, domain: Domain) -> float:
        probes = domain.draw(_PROBES, np.random.default_rng(0))
        sites, places, steps = [], [], []
        for axis, values in zip((self._x, self._y), probes, strict=True):
            index = _nearest(axis, values)
            steps.append(_step(axis))
            sites.append(axis[0] + index * steps[-1])
            places.append(index.clip(-1, axis.size) + 1)
        is_inside = domain.overshoot(np.array(sites)) < -_MARGIN * min(steps)
        return float((is_inside & self._gaps[places[1], places[0]]).mean())

    def region(self) -> Mask:
        filled = ~self._gaps[1:-1, 1:-1]
        is_ragged = np.count_nonzero(filled) - self.count > _KEPT_DROPOUTS
        return Mask(filled if is_ragged else self._valid, self._x, self._y)


def _step(axis: Array) -> float:
    return float(axis[-1] - axis[0]) / (axis.size - 1)


def _nearest(axis: Array, values: Array) -> Array:
    return np.rint((values - axis[0]) / _step(axis)).astype(np.intp)


def _even_axis(values: Array) -> Array | None:
    """The even axis that the values lie on, up to the rounding of a file."""
    lines = np.unique(values)
    lines = lines[np.diff(lines, prepend=-np.inf) > 1e-6 * np.ptp(lines)]
    if not 2 <= lines.size <= values.size / 1.5:
        return None
    steps = np.diff(lines)
    typical = np.quantile(steps, 0.5, method="lower")
    step = steps[abs(steps / typical - 1) < 0.5].mean()
    places = np.append(0, np.rint(steps / step).cumsum())
    if places[-1] > 100 * lines.size:
        return None
    axis = np.linspace(lines[0], lines[-1], int(places[-1]) + 1)
    return axis if abs(axis[places.astype(int)] - lines).max() < 0.1 * step else None
