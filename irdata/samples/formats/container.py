"""Choosing among the named arrays of a FITS, HDF5 or MATLAB file, before any is loaded."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from irdata.samples.errors import SampleFileError, check_size
from irdata.samples.grid import Grid, choose_arrays
from irdata.samples.units import fold, split_unit, with_unit

# Maps; or, where points and not pixels may be meant, named arrays like those of an npz file.
Content = list[Grid] | dict[str, np.ndarray]

_VALUES = r"z|values?|heights?|surface|surf|sag|wavefront|wfe|opd|phase|map|data|sci|thickness"
_COMPANIONS = (
    r".*mask.*|valid|pupil|aperture|weights?|wht|dq|quality|err|error|sigma|var|variance|"
    r"uncert.*|intensity|amplitude|modulation"
)
_AXIS = r"(?:grid_?)?([xy])(?:\1|s|_?(?:axis|grid|vec|coords?|pos))?"
_MOST_PLANES = 10_000


@dataclass(frozen=True)
class Entry:
    """An array of numbers in a file.

    `load` takes an index, which is ... for the whole. `describe` makes a grid of a 2-D part, with
    what the file says of it. `is_main` marks the array that the format itself puts first.
    """

    name: str
    shape: tuple[int, ...]
    itemsize: int
    load: Callable[[Any], np.ndarray]
    describe: Callable[[np.ndarray], Grid] = Grid
    unit: str | None = None
    is_main: bool = False

    @property
    def lengths(self) -> tuple[int, ...]:
        """The shape without its ones."""
        return tuple(n for n in self.shape if n != 1)

    @property
    def group(self) -> str:
        """Its path, up to its own name."""
        return self.name[: self.name.rfind("/") + 1]

    @property
    def word(self) -> str:
        """Its own name, without case or unit."""
        return fold(split_unit(self.name.removeprefix(self.group))[0])

    @property
    def axis(self) -> str | None:
        """x or y, if it is named as one."""
        match = re.fullmatch(_AXIS, self.word)
        return match[1] if match else None


def read_entries(entries: Sequence[Entry], array: str | int | None) -> Content:
    """Load the chosen maps; or, with x and y beside them or no map at all, their whole group."""
    entries = [entry for entry in entries if entry.lengths and 0 not in entry.shape]
    maps = [plane for entry in entries if not entry.axis for plane in _planes(entry)]
    located = _located(entries)
    if len(located) == 1 and array is None and not any(entry.is_main for entry in maps):
        return _columns([entry for entry in entries if entry.group in located])
    if not maps and entries:
        groups = sorted({entry.group for entry in entries})
        shapes = [(g.rstrip("/") or "/", _longest(entries, g)) for g in groups]
        if len(groups) > 1 and len(located) != 1:
            (index, *more), _ = choose_arrays(shapes, array)
            if more:
                raise SampleFileError("its groups hold points, and are read one at a time")
            located = {groups[index]}
        return _columns([entry for entry in entries if entry.group in (located or groups)])

    indices, notes = choose_arrays([(m.name, m.lengths) for m in maps], array, _obvious(maps))
    chosen = [maps[i] for i in indices]
    if groups_with_axes := located & {entry.group for entry in chosen if not entry.is_main}:
        if len({entry.group for entry in chosen}) > 1:
            raise SampleFileError("its groups have their own x and y, and are read one at a time")
        return _columns([e for e in entries if e.axis and e.group in groups_with_axes] + chosen)
    if len(chosen) == 1 and _is_table(chosen[0]) and not chosen[0].is_main:
        return _columns(chosen)
    check_size(points=sum(math.prod(entry.shape) for entry in chosen))
    grids = []
    for entry, values in zip(chosen, _load(chosen), strict=True):
        grid = entry.describe(values)
        unit = grid.value_unit or entry.unit or split_unit(entry.name)[1]
        grids.append(replace(grid, name=entry.name, value_unit=unit, notes=notes + grid.notes))
    return grids


def _located(entries: Sequence[Entry]) -> set[str]:
    """The groups that have both an x and a y."""
    return {e.group for e in entries if e.axis == "x"} & {e.group for e in entries if e.axis == "y"}


def _longest(entries: Sequence[Entry], group: str) -> tuple[int, ...]:
    return max((entry.lengths for entry in entries if entry.group == group), key=math.prod)


def _planes(entry: Entry) -> list[Entry]:
    """The maps in an array: itself, or the planes of a stack along its shorter end."""
    if len(entry.lengths) == 2:
        return [entry]
    if len(entry.lengths) != 3:
        return []
    first, _, last = (axis for axis, n in enumerate(entry.shape) if n != 1)
    axis = last if entry.shape[last] < min(entry.lengths[:2]) else first
    if entry.shape[axis] > _MOST_PLANES:
        return []

    def load(plane: int, _: Any) -> np.ndarray:
        return entry.load(tuple(plane if a == axis else np.s_[:] for a in range(len(entry.shape))))

    shape = entry.shape[:axis] + entry.shape[axis + 1 :]
    return [
        replace(entry, name=f"{entry.name}:{i + 1}", shape=shape, load=partial(load, i))
        for i in range(entry.shape[axis])
    ]


def _obvious(maps: Sequence[Entry]) -> int | None:
    """The format's main array, or else the only one that its name and shape leave."""
    if main := [i for i, entry in enumerate(maps) if entry.is_main]:
        return main[0]
    likely = [i for i, entry in enumerate(maps) if not re.fullmatch(_COMPANIONS, entry.word)]
    for found in (
        likely,
        [i for i in likely if re.fullmatch(_VALUES, maps[i].word)],
        [i for i in likely if max(maps[i].lengths) > 4],  # not a rotation matrix or the like
    ):
        if len(found) == 1:
            return found[0]
    return None


def _is_table(entry: Entry) -> bool:
    """Whether an array is so narrow that it may hold columns."""
    short, long = sorted(entry.lengths)
    return short <= 4 or short <= min(32, long // 8)


def _columns(entries: Sequence[Entry]) -> dict[str, np.ndarray]:
    check_size(
        points=max(max(e.shape) if min(e.lengths) <= 4 else math.prod(e.shape) for e in entries)
    )
    names = [with_unit(entry.name.removeprefix(entry.group), entry.unit) for entry in entries]
    return dict(zip(names, _load(entries), strict=True))


def _load(entries: Sequence[Entry]) -> list[np.ndarray]:
    check_size(size=sum(math.prod(entry.shape) * entry.itemsize for entry in entries))
    return [np.asarray(entry.load(...)).reshape(entry.lengths) for entry in entries]
