"""Numbers that stand for no data: -9999 and its kin, and zeros around an aperture or at the end."""

import dataclasses
import re
from collections.abc import Sequence

import numpy as np

from irdata.samples.options import setting
from irdata.samples.results import Samples

# Nines, the ends of integer types, and the marks of the CF and LAS conventions.
_USUAL = re.compile(
    r"-99(?:\.9+)?|-?9{3,}(?:\.9+)?|-999\.25|-?3276[78]|65535|-?214748364[78]|4294967295"
    r"|-?1e\+(?:10|20)"
)
_HUGE = 1e29  # 1e30, 9.9e37, and the largest float32
_LOOKED_AT = 2000  # zeros whose surroundings are judged
_DIRECTIONS = np.exp(2j * np.pi * (np.arange(16) + 0.3) / 16)  # none along an axis, to avoid ties


@np.errstate(over="ignore", invalid="ignore")  # marks reach the largest double
def without_fills(samples: Samples, fills: Sequence[float] | None, guess: bool = True) -> Samples:
    """With NaN in place of these values or, if None is given and `guess`, of the usual ones."""
    if fills is None and not guess:
        return samples
    notes: list[str] = []
    warnings: list[str] = []
    fields = [samples.values, *(samples.slopes or ())]
    keeps = f"{setting('missing', 'none')} keeps them"
    counts: dict[str, int] = {}
    for k, field in enumerate(fields):
        marks, doubts = (fills, []) if fills is not None else _marks(field)
        for mark in marks:
            if (hit := _equal(field, mark)).any():
                fields[k] = np.where(hit, np.nan, fields[k])
                counts[f"{mark:.10g}"] = counts.get(f"{mark:.10g}", 0) + int(hit.sum())
        warnings += [
            f"the value {mark:.10g} was kept, but often marks no data; if it does here, use "
            f"{setting('missing', float(f'{mark:.10g}'))}"
            for mark in doubts
        ]
    notes += [
        f"{_values(count)} of {mark} left out as no data" + f"; {keeps}" * (fills is None)
        for mark, count in counts.items()
    ]

    # A point whose place is a mark has no place. Small marks, 0 above all, are ordinary places.
    for name, axis in zip(samples.coordinate_names, samples.coordinates, strict=True):
        for mark in _marks(axis)[0] if fills is None else fills:
            hit = _equal(axis, mark) & (abs(mark) > 990)
            if hit.any() and (count := int((hit & ~np.isnan(fields).all(axis=0)).sum())):
                fields = [np.where(hit, np.nan, field) for field in fields]
                notes.append(f"{count:,} point(s) with {name} = {mark:.10g} left out as no data")

    if fills is None:
        # Where there are values, a zero among them is a fill only if the slopes are zero too.
        present = [field for field in fields if not np.isnan(field).all()] or fields
        size = present[0] if len(present) == 1 else sum(map(np.abs, present))
        size = np.asarray(size)
        gone = _trailing_zeros(samples.coordinates, size)
        if gone.any():
            warnings.append(f"{gone.sum():,} rows of zeros at the end were left out; {keeps}")
        outer, doubt = _outer_zeros(samples, np.where(gone, np.nan, size))
        if outer.any():
            notes.append(f"{outer.sum():,} zeros outside the aperture were left out; {keeps}")
        warnings += [f"{doubt}; if they mark no data, use {setting('missing', 0)}"] * bool(doubt)
        if (gone := gone | outer).any():
            fields = [np.where(gone, np.nan, field) for field in fields]
    return dataclasses.replace(
        samples,
        values=fields[0],
        slopes=samples.slopes and tuple(fields[1:]),
        notes=(*samples.notes, *notes),
        warnings=(*samples.warnings, *warnings),
    )


def _values(count: int) -> str:
    return "1 value" if count == 1 else f"{count:,} values"


def _equal(field: np.ndarray, mark: float) -> np.ndarray:
    """Also if the mark went through single precision, or a huge one lost digits."""
    if abs(mark) >= _HUGE:
        return np.abs(field / mark - 1) < 1e-5
    return (field == mark) | (field == float(np.float32(mark)))


def _is_usual(number: float) -> bool:
    spellings = (
        f"{number:.10g}",
        f"{number:.7g}" if np.float32(min(abs(number), 1e30)) == abs(number) else "",
    )
    return abs(number) >= _HUGE or any(map(_USUAL.fullmatch, spellings))


def _marks(field: np.ndarray) -> tuple[list[float], list[float]]:
    """The usual marks that do not belong among the other values, and those in doubt."""
    rest = field.real[~np.isnan(field)]
    suspects: list[float] = []
    while rest.size and len(suspects) < 6:
        ends = [end for end in {float(rest.min()), float(rest.max())} if _is_usual(end)]
        if not ends:
            break
        suspects += ends
        rest = rest[~np.isin(rest, ends)]
    if not rest.size:  # a map that failed whole
        return [s for s in suspects if len(suspects) == 1 and (s <= -999 or s >= _HUGE)], []
    low, high = float(rest.min()), float(rest.max())
    marks, doubts = [], []
    continuous = 2 * np.count_nonzero(rest[:_LOOKED_AT] % 1) > rest[:_LOOKED_AT].size
    for suspect in suspects:
        gap, size = max(low - suspect, suspect - high), abs(suspect)
        if size >= 1e10:
            if size > 1e3 * max(-low, high):
                marks.append(suspect)
        elif gap > max((1 if size > 1000 else 3) * (high - low), size / 4):
            marks.append(suspect)
        elif gap > (high - low) / 4 or (continuous and (field == suspect).sum() > 2):
            doubts.append(suspect)
    # Measured values with decimals do not hit -9999 again and again.
    for mark in (-999.0, -9999.0, -99999.0, -32768.0) if continuous else ():
        hits = np.count_nonzero(field == mark)
        if mark not in marks and hits > 2 and hits > 0.75 * np.sum(np.abs(field - mark) < 1):
            marks.append(mark)
    return marks, [doubt for doubt in doubts if doubt not in marks]


def _trailing_zeros(coordinates: Sequence[np.ndarray], size: np.ndarray) -> np.ndarray:
    """The last rows, if they hold nothing but zeros. One such row may be a point."""
    zero = size == 0
    for axis in coordinates:
        zero &= axis == 0
    run = np.logical_and.accumulate(zero[::-1])[::-1]
    return run & (1 < run.sum() < run.size)


def _outer_zeros(samples: Samples, size: np.ndarray) -> tuple[np.ndarray, str]:
    """The zeros that pad an aperture, or else what is doubtful about the zeros."""
    zero, none = size == 0, np.zeros(size.size, bool)
    if not zero.any():
        return none, ""
    known = np.isfinite(size + samples.x + samples.y)
    zero, data = zero & known, ~zero & known
    if data.sum() < 4 or not zero.any():
        return none, ""
    magnitudes = np.abs(size[data])
    one_sided = abs(np.sign(size[data]).sum()) > 0.99 * magnitudes.size
    far = one_sided and magnitudes.min() > 2 * np.ptp(magnitudes)
    doubt = f"{_values(zero.sum())} of exactly 0, far from all others, kept" * bool(far)
    if len(samples.coordinates) != 2 or zero.sum() < 4:
        return none, doubt
    points = np.column_stack([samples.x, samples.y])
    points = points / np.maximum(np.ptp(points[known], axis=0), np.finfo(float).tiny)
    x, y, is_zero = points[known, 0], points[known, 1], zero[known]
    outermost = [is_zero[np.argmax(x * d.real + y * d.imag)] for d in _DIRECTIONS]
    if np.mean(outermost) < 0.7:
        many = np.mean(outermost) > 0.2 and zero.sum() > 0.1 * known.sum()
        many = many and not far and _padding(points, size, zero, data)[0].any()
        return none, f"{zero.sum():,} zeros along the edge were kept" if many else doubt
    if far:
        return zero, ""
    return _padding(points, size, zero, data)


def _padding(
    points: np.ndarray, size: np.ndarray, zero: np.ndarray, data: np.ndarray
) -> tuple[np.ndarray, str]:
    """Zeros all around the data are fills, unless the surface itself comes down to zero."""
    from scipy.spatial import ConvexHull, KDTree, QhullError

    none, doubt = np.zeros(zero.size, bool), f"{zero.sum():,} zeros around the data were kept"
    zeros = points[zero]
    some = zeros[np.random.default_rng(0).permutation(len(zeros))[:_LOOKED_AT]]
    try:
        faces = ConvexHull(some).equations
    except QhullError:
        return none, doubt
    depth = -(some @ faces[:, :2].T + faces[:, 2]).max(axis=1)
    if np.mean(depth < 1e-4) > 0.9:  # the rim alone, as of a clamped plate
        return none, doubt

    tree = KDTree(points[data], leafsize=64, balanced_tree=False, compact_nodes=False)
    magnitudes = np.abs(size[data])
    reach, rim = tree.query(some[:200])
    spacing = np.median(tree.query(tree.data[rim], 2)[0][:, 1])
    if np.mean(reach > 1.2 * spacing) < 0.15:
        return none, ""  # nodal lines that run into the corners
    if np.quantile(magnitudes[rim], 0.9) < 0.01 * np.sqrt(np.mean(magnitudes**2)):
        return none, doubt  # tails that were rounded to zero

    # In coarsely rounded data zero is a value like any other, where its neighbours are near it.
    step = magnitudes.min()
    if np.mean(magnitudes < 1.5 * step) > 0.002 and np.ptp(magnitudes) > 0:
        distance, index = tree.query(zeros, 8, distance_upper_bound=3 * spacing)
        around = np.append(tree.data, [[0.0, 0.0]], axis=0)[index] - zeros[:, None]
        around[np.isinf(distance)] = 0
        enclosed = (around.min(axis=1) < 0).all(axis=1) & (around.max(axis=1) > 0).all(axis=1)
        near = np.append(magnitudes, np.inf)[index].min(axis=1) < 2.5 * step
        zero = zero.copy()
        zero[np.flatnonzero(zero)[enclosed & near]] = False
    return zero, ""
