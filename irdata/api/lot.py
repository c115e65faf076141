"""A lot: the maps of some files, each with a label, in the same units and on shared domains."""

import collections
import dataclasses
import glob
import os
import statistics
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from irdata.api.one_map import DomainOf, attempt, measured
from irdata.approx.checks import Array
from irdata.approx.domains.domain import Domain
from irdata.samples import Samples, read_maps
from irdata.samples.units import factor, split_unit, with_unit
from irdata.specs.errors import suggestion

Source = str | os.PathLike[str] | Samples

_KEPT_POINTS = 10_000_000  # past it, a file is read again when its turn comes
_SHARED = 0.8  # of the sites, for two maps to count as being on the same ones
_FEW_SITES = 2000  # up to here a map on a part of the sites has gaps, not a smaller aperture
_OPEN_GROUPS = 16
_MOST_LABELS = 50


@dataclass(eq=False)
class Entry:
    """A map of the lot, or a file that gave none."""

    label: str
    file: str
    size: int = 0
    dimensions: int = 0
    domain: Domain | None = None  # if it is given, or shared with other maps
    reason: str = ""


class _Group:
    """Maps on the same sites, with every site at which one of them has data."""

    def __init__(self, samples: Samples, keys: Array, points: Array) -> None:
        self.first, self.first_keys = samples, keys
        self.keys, self.points = keys, points
        self.entries: list[Entry] = []

    def accepts(self, samples: Samples, keys: Array) -> bool:
        smaller, larger = sorted([keys.size, self.first_keys.size])
        needed = max(3, _SHARED * (smaller if larger <= _FEW_SITES else larger))
        same_unit = samples.length_unit == self.first.length_unit
        return same_unit and smaller >= needed and _among(keys, self.first_keys).sum() >= needed

    def add(self, entry: Entry, keys: Array, points: Array) -> None:
        self.entries.append(entry)
        if (new := ~_among(keys, self.keys)).any():
            self.keys = np.sort(np.concatenate([self.keys, keys[new]]))
            self.points = np.hstack([self.points, points[:, new]])

    def share(self, domain_of: DomainOf) -> None:
        if len(self.entries) > 1:
            first, ones = self.first, np.ones(self.keys.size)
            union = _placed(first, list(self.points), values=ones, weights=None, slopes=None)
            domain, _ = attempt(lambda: domain_of(union))  # on failure each map tries alone
            for entry in self.entries:
                entry.domain = domain


class Lot:
    """Reads every source once to plan. `maps` then gives them, without holding many large ones."""

    def __init__(
        self,
        sources: Source | Iterable[Source],
        reading: Mapping[str, Any],
        domain: Domain | DomainOf,
        watched: Callable[[Sequence[Source]], Iterable[Source]] = iter,
    ) -> None:
        self.sources, self._reading = listed(sources), reading
        self.length_unit: str | None = None
        self._value_units: dict[str, str | None] = {}
        self._planned: list[tuple[list[Entry], list[Samples] | None]] = []
        groups: list[_Group] = []
        room = _KEPT_POINTS
        for source, name in zip(watched(self.sources), _names(self.sources), strict=True):
            file = "" if isinstance(source, Samples) else os.fspath(source)
            maps, reason = self._read(source)
            entries = [
                Entry(self._label(name, s), file, s.x.size, len(s.coordinates)) for s in maps
            ]
            for entry, samples in zip(entries, maps, strict=True):
                if isinstance(domain, Domain):
                    entry.domain = domain
                elif len(self.sources) > 1 or len(maps) > 1:
                    _join(groups, entry, samples, domain)
            room -= sum(entry.size for entry in entries)
            kept = room >= 0 or not maps or len(self.sources) == 1 or not os.path.isfile(file)
            entries = entries or [Entry(name, file, reason=reason)]
            self._planned.append((entries, maps if kept else None))
        if not isinstance(domain, Domain):
            for group in groups:
                group.share(domain)
        self.entries = [entry for entries, _ in self._planned for entry in entries]
        _number_repeats(self.entries)
        self.dimensions = _refuse_odd_dimensions(self.entries)

    def keep(self, label: str, option: str) -> None:
        """Narrow the lot to one map. It keeps the domain that it shares with the others."""
        kept = [entry for entry in self.entries if entry.label == label]
        if not kept and not any(entry.size for entry in self.entries):
            raise ValueError(self.entries[0].reason)
        if not kept:
            labels = suggestion(label, [entry.label for entry in self.entries[:_MOST_LABELS]])
            raise ValueError(f"{option} {label} names no map; {labels}")
        self.entries = kept

    def maps(self) -> Iterator[tuple[Entry, Samples | None]]:
        """Each entry with its samples; None if it has a reason."""
        wanted = set(self.entries)
        for source, (entries, maps) in zip(self.sources, self._planned, strict=True):
            if wanted.isdisjoint(entries):
                continue
            if maps is None:
                maps, reason = self._read(source)
                if [one.x.size for one in maps] != [entry.size for entry in entries]:
                    maps = []
                    for entry in entries:
                        entry.reason = reason or f"{entry.file}: it has changed; run again"
            for entry, samples in zip_longest(entries, maps):
                if entry in wanted:
                    yield entry, None if entry.reason else samples

    def _read(self, source: Source) -> tuple[list[Samples], str]:
        maps, reason = attempt(
            lambda: [source] if isinstance(source, Samples) else read_maps(source, **self._reading)
        )
        return [self._in_common_units(samples) for samples in maps or []], reason

    def _label(self, name: str, samples: Samples) -> str:
        if len(self.sources) == 1 or not name:
            return samples.label or name or "map"
        return f"{name}:{samples.label}" if samples.label else name

    def _in_common_units(self, samples: Samples) -> Samples:
        """Those of the first map; for the values, of the first whose values have this name."""
        self.length_unit = self.length_unit or samples.length_unit
        quantity = split_unit(samples.names[2])[0].casefold()
        self._value_units[quantity] = self._value_units.get(quantity) or samples.value_unit
        return converted(samples, self.length_unit, self._value_units[quantity])


def listed(sources: Source | Iterable[Source]) -> list[Source]:
    """Patterns such as lot/*.csv are expanded, for Python and for shells that do not."""
    if isinstance(sources, str | os.PathLike | Samples) or not isinstance(sources, Iterable):
        sources = [sources]
    found: list[Source] = []
    for source in sources:
        if not isinstance(source, str | os.PathLike | Samples):
            raise ValueError(f"files holds a {type(source).__name__}; give paths or Samples")
        is_pattern = isinstance(source, str) and not os.path.exists(source)
        matches = sorted(glob.glob(os.path.expanduser(str(source)))) if is_pattern else []
        found += matches or [source]
    if not found:
        raise ValueError("files is empty; give a path, or several")
    return found


def _names(sources: Sequence[Source]) -> list[str]:
    """Paths without the folders that all of them share."""
    paths = [() if isinstance(s, Samples) else Path(os.path.abspath(s)).parts for s in sources]
    levels = zip(*(parts[:-1] for parts in paths if parts), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    return ["/".join(parts[shared:]) for parts in paths]


def _number_repeats(entries: Sequence[Entry]) -> None:
    taken = {entry.label for entry in entries}
    seen: collections.Counter[str] = collections.Counter()
    for entry in entries:
        label = entry.label
        seen[label] += 1
        if seen[label] > 1:
            while (numbered := f"{label} #{seen[label]}") in taken:
                seen[label] += 1
            entry.label = numbered


def _refuse_odd_dimensions(entries: Sequence[Entry]) -> int:
    """Modes of other dimensions cannot share a table. It gives those of most maps."""
    usual = statistics.mode([entry.dimensions for entry in entries if entry.dimensions] or [2])
    for entry in entries:
        if entry.dimensions not in (0, usual):
            entry.reason = (
                f"it has {entry.dimensions} coordinates where other maps have {usual}; "
                "name the coordinates, or fit it alone"
            )
    return usual


def _join(groups: list[_Group], entry: Entry, samples: Samples, domain_of: DomainOf) -> None:
    """Put a map into its group. The groups stand by their latest use."""
    points = np.array(samples.coordinates)[:, measured(samples)]
    keys, first = np.unique(_keys(points), return_index=True)
    if not keys.size:
        return
    points = points[:, first]
    group = next((group for group in reversed(groups) if group.accepts(samples, keys)), None)
    if group is None:
        group = _Group(samples, keys, points)
    else:
        groups.remove(group)
    group.add(entry, keys, points)
    groups.append(group)
    if len(groups) > _OPEN_GROUPS:
        groups.pop(0).share(domain_of)


def _keys(points: Array) -> Array:
    """A number for each site. Single precision hides what a change of units rounds."""
    keys = np.zeros(points.shape[1], np.uint64)
    with np.errstate(over="ignore"):
        for axis in points.astype(np.float32) + np.float32(0):  # the sum turns -0 into 0
            keys = keys * np.uint64(0x9E3779B97F4A7C15) + axis.view(np.uint32)
    return keys


def _among(keys: Array, ordered: Array) -> Array:
    return ordered[np.minimum(np.searchsorted(ordered, keys), ordered.size - 1)] == keys


def _placed(
    samples: Samples, points: Sequence[Array], labels: Sequence[str] = (), **changes: Any
) -> Samples:
    """The same with other coordinates."""
    axes = samples.axes and dict(zip(labels or samples.axes, points, strict=True))
    y = points[1] if len(points) > 1 else np.zeros_like(points[0])
    return dataclasses.replace(samples, x=points[0], y=y, axes=axes, **changes)


def converted(samples: Samples, length_unit: str | None, value_unit: str | None) -> Samples:
    """In these units, with a note, as far as both old and new are lengths."""
    across = factor(samples.length_unit, length_unit) or 1.0
    up = factor(samples.value_unit, value_unit) or 1.0
    if across == up == 1:
        return samples
    length_unit = samples.length_unit if across == 1 else length_unit
    value_unit = samples.value_unit if up == 1 else value_unit
    changed = [
        ("coordinates", samples.length_unit, length_unit),
        ("values", samples.value_unit, value_unit),
    ]
    notes = [
        f"the {what} are converted from {old} to {new}, as in the earlier maps"
        for what, old, new in changed
        if old != new
    ]
    units = length_unit, length_unit, value_unit
    return _placed(
        samples,
        [across * axis for axis in samples.coordinates],
        [with_unit(name, length_unit) for name in samples.coordinate_names],
        values=up * samples.values,
        weights=None if samples.weights is None else samples.weights / up**2,
        slopes=samples.slopes and tuple(up / across * slope for slope in samples.slopes),
        pixel=samples.pixel and tuple(across * step for step in samples.pixel),
        resolution=across * samples.resolution,
        names=tuple(map(with_unit, samples.names, units)),
        length_unit=length_unit,
        value_unit=value_unit,
        notes=(*samples.notes, *notes),
    )
