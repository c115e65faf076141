"""Which columns are the coordinates, the values, the slopes and the names of maps."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from irdata.samples.errors import SampleFileError, listing
from irdata.samples.names import (
    is_named,
    is_series,
    matches,
    named,
    numbered_coordinates,
    qualified_pairs,
    slopes_along,
)
from irdata.samples.options import option, setting
from irdata.samples.request import Choices, Request, is_word, parts
from irdata.samples.units import METRES, split_unit

BLOCK = "block"  # for the option `by`: the parts of a file between its headers


class Column(NamedTuple):
    """A column or variable on offer."""

    name: str
    numeric: bool = True  # if not, it is never taken by elimination
    discrete: bool = False  # it has few different entries, and so may tell maps apart
    aside: bool = False  # it counts the rows, or holds a few remarks


@dataclass
class Roles:
    """The positions of the columns in use, and what was guessed in choosing them."""

    coordinates: list[int] = field(default_factory=list)
    values: list[int] = field(default_factory=list)
    slopes: list[int] = field(default_factory=list)
    weight: list[int] = field(default_factory=list)  # at most one
    ids: list[int] = field(default_factory=list)  # those of `by`, or else the candidates
    polar: bool = False
    guessed_solid: bool = False
    doubtful_slopes: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def numbers(self) -> list[int]:
        """The columns that must hold numbers."""
        return [*self.coordinates, *self.values, *self.slopes, *self.weight]


def choose(columns: Sequence[Column], request: Request) -> Roles:
    """Each role's columns: as chosen, then by name, then by elimination."""
    return _Chooser(columns, request).choose()


class _Chooser:
    def __init__(self, columns: Sequence[Column], request: Request) -> None:
        self.columns, self.request = columns, request
        self.names = [column.name for column in columns]
        self.roles = Roles()
        self.used: set[int] = set()

    def choose(self) -> Roles:
        request, roles = self.request, self.roles
        xy = {axis: self._chosen(axis, count=1) for axis in "xy"}
        roles.coordinates = self._chosen("coordinates") or self._chosen("polar", count=2)
        roles.polar = request.polar is not None
        if not request.sites:
            roles.values = self._chosen("value", words=("all", "none"))
            roles.weight = self._chosen("weight", count=1, words=("none",))
            roles.slopes = self._chosen("slopes", words=("none",))
            roles.ids = self._chosen("by", words=("none", BLOCK))
        if not self.used and self.names[:3] == ["x", "y", "value"]:
            self._take_own_output(xy)
        if not roles.coordinates:
            roles.coordinates = self._by_name(xy) if any(self.names) else self._by_position(xy)
            self.used.update(roles.coordinates)
        if request.sites:
            return roles
        if roles.slopes and len(roles.slopes) != len(roles.coordinates):
            cause = f"{len(roles.coordinates)} coordinates need as many columns of slopes"
            raise self._stop(cause, "slopes")
        self._values_and_slopes()
        if request.by is None:
            roles.ids = [i for i, c in enumerate(self.columns) if c.discrete and i not in self.used]
        return roles

    def _take_own_output(self, xy: dict[str, list[int]]) -> None:
        """A CSV that irdata wrote repeats x, y and value at its end, under names and units."""
        for place, axis in enumerate("xy"):
            if len(twins := named(self.names, axis)) > 1:
                xy[axis] = [twins[-1]]
                self.used.update([place, twins[-1]])
        if self.used and not (self.request.sites or self.request.value):
            last = len(self.names) - 1
            self.roles.values = [2 if last in self.used else last]
            self.used.update([2, *self.roles.values])

    def _chosen(self, name: str, count: int = 0, words: Sequence[str] = ()) -> list[int]:
        """The columns that an option gives. A column's name wins over a word or a position."""
        choice: Choices = getattr(self.request, name)
        if choice is None:
            return []
        whole = matches(self.names, str(choice))
        if not whole and any(is_word(choice, word) for word in words):
            return []
        chosen = []
        for text in [str(choice).strip()] if whole else parts(choice):
            found = matches(self.names, text)
            if not found and re.fullmatch(r"\d{1,9}", text) and 1 <= int(text) <= len(self.names):
                found = [int(text) - 1]
            if len(found) != 1:
                many = "more than one column" if found else "no column"
                raise self._stop(f"{setting(name, text)} matches {many}", name)
            if found[0] in self.used:
                raise self._stop(f"{setting(name, text)} selects a column already in use", name)
            self.used.add(found[0])
            chosen += found
        if not chosen or count not in (0, len(chosen)):
            raise self._stop(f"{setting(name, choice)} must give {count or 1} column(s)", name)
        return chosen

    def _by_name(self, xy: dict[str, list[int]]) -> list[int]:
        roles, free, wanted = self.roles, self._free_names(), self.request.dimensions
        given = any(xy.values())
        if (
            given
            and named([self.names[i] for i in xy["y"]], "angle")
            and named([self.names[i] for i in xy["x"]], "radius")
        ):
            both = ",".join(self.names[i] for i in xy["x"] + xy["y"])
            roles.warnings.append(
                f"x and y look like polar coordinates; if so, use {setting('polar', both)}"
            )
        for axis in "xy":
            xy[axis] = xy[axis] or named(free, axis)
            if len(xy[axis]) > 1:
                raise self._stop(f"more than one column could be {axis}", axis)
        if wanted == 1 and xy["x"]:
            return xy["x"]
        if all(xy.values()):
            return xy["x"] + xy["y"] + ([] if given else self._third_axis())
        if not given and (numbered := numbered_coordinates(free)):
            return numbered
        pairs = qualified_pairs(self.names)
        pairs = [p for p in pairs if xy["x"] in ([], [p[0]]) and xy["y"] in ([], [p[1]])]
        pairs = [p for p in pairs if split_unit(self.names[p[0]])[1] in METRES] or pairs
        if len(pairs) == 1 and (given or self.used.isdisjoint(pairs[0])):
            roles.notes.append(f"x and y are {self._listed(pairs[0])}")
            return [*pairs[0], *(named(free, "z")[:1] if wanted == 3 else [])]
        radius, angle = named(free, "radius"), named(free, "angle")
        if not (pairs or given) and len(radius) == len(angle) == 1:
            roles.polar = True
            return radius + angle
        others = [name for i, name in enumerate(self.names) if i not in xy["x"]]
        if (
            xy["x"]
            and not given
            and all(is_named(name, "field") or slopes_along([name], "x") for name in others)
            and len(others) >= (not self.request.sites)
        ):
            roles.notes.append(f"{self._listed(xy['x'])} is the only coordinate")
            return xy["x"]
        # Other names are never taken for x and y: they may be a radius and an angle.
        lacking = [axis for axis in "xy" if not xy[axis]]
        other = f", or {option('polar')} for a radius and an angle"
        other += f", or {setting('layout', 'matrix')} for a 2-D map" * (len(self.names) > 4)
        raise self._stop(
            f"it is not clear which column holds {', '.join(lacking)}", *lacking, other=other
        )

    def _third_axis(self) -> list[int]:
        """z is a coordinate if the caller wants three, or if the values have another column."""
        free = self._free_names()
        z = named(free, "z")
        if len(z) != 1 or self.request.dimensions:
            return z[:1] if self.request.dimensions == 3 else []
        if not slopes_along(free, "z") and (self.roles.values or len(named(free, "field")) != 1):
            return []
        self.roles.guessed_solid = True
        return z

    def _by_position(self, xy: dict[str, list[int]]) -> list[int]:
        left, request = self._left(), self.request
        axes = list("xyz"[: request.dimensions or 2].ljust(request.dimensions or 2, "z"))
        lacking = [axis for axis in axes if not xy.get(axis)]
        spare = len(left) - len(lacking)
        valued = request.sites or self.roles.values or is_word(request.value, "none")
        if is_word(request.value, "all"):
            fits = spare >= 1
        elif valued:
            fits = spare == 0 or (spare == 1 and not self.used)
        else:
            fits = spare == 1 or (spare == 0 and bool(self.roles.slopes))
        if lacking and not fits:
            wanted = [a for a in lacking if a != "z"] + ["value"] * (not valued)
            cause = "it is not clear which column holds" if left else "no column is left for"
            other = f", or {setting('layout', 'matrix')} for a 2-D map" * (not self.used)
            raise self._stop(f"{cause} {', '.join(wanted)}", *wanted, other=other)
        rest = iter(left)
        found = [xy[axis][0] if xy.get(axis) else next(rest) for axis in axes]
        if lacking:
            self.roles.notes.append(
                f"no column is named, so the coordinates are {self._listed(found)}; "
                f"set {option('x', 'y', 'layout')} if they are not"
            )
        return found

    def _values_and_slopes(self) -> None:
        roles, request = self.roles, self.request
        guessed = request.slopes is None and len(roles.values) <= 1
        if guessed:
            self._slopes_by_name()
        if not roles.values and not is_word(request.value, "none"):
            roles.values = self._values()
            self.used.update(roles.values)
        if len(roles.values) > 1 and roles.slopes:
            if not guessed:
                raise self._stop("slopes belong to one column of values", "value")
            self.used.difference_update(roles.slopes)
            roles.slopes = []
        if not (roles.values or roles.slopes):
            raise self._stop("no column is left for value", "value")
        roles.doubtful_slopes |= guessed and bool(self._quantities(self._left()))
        self._name_the_rest()

    def _name_the_rest(self) -> None:
        """Say which columns might have been the values."""
        roles, quantities = self.roles, self._quantities(self._left())
        left = [i for i in self._left() if i in quantities or is_named(self.names[i], "aside")]
        z = [i for i in quantities + roles.values if is_named(self.names[i], "z")]
        if not (left and any(self.names) and (self.request.value is None or set(z) & set(left))):
            return
        said = f"{self._listed(roles.values or roles.slopes)} was read and {self._listed(left)} "
        said += f"left out; choose with {option('value')}"
        if z and quantities and len(roles.coordinates) == 2:
            axes = ",".join(self.names[i] for i in [*roles.coordinates, z[0]])
            said += f", or use {setting('coordinates', axes)} for three dimensions"
        # z is as often the height of a stage as it is the measurement.
        (roles.warnings if quantities and set(z) & set(roles.values) else roles.notes).append(said)

    def _slopes_by_name(self) -> None:
        roles, count = self.roles, len(self.roles.coordinates)
        spellings = [[*"xyz"][:count], *([f"x ?{i + k}" for i in range(count)] for k in (1, 0))]
        free = [name * c.numeric for name, c in zip(self._free_names(), self.columns, strict=True)]
        for doubtful in False, True:
            for axes in spellings:
                found = [slopes_along(free, axis, doubtful) for axis in axes]
                if [len(columns) for columns in found] == [1] * count:
                    roles.slopes, roles.doubtful_slopes = [i for (i,) in found], doubtful
                    self.used.update(roles.slopes)
                    return

    def _values(self) -> list[int]:
        left = self._left()
        quantities = self._quantities(left)
        if is_word(self.request.value, "all"):
            return quantities or left
        found = named(self._free_names(), "value")
        is_own_output = self.names[:3] == ["x", "y", "value"] and len(found) == 2
        if len(found) > 1 and (is_own_output or len({self.names[i] for i in found}) == 1):
            return found[:1]
        if len(found) > 1:
            other = f", or {option('coordinates')} if z is a coordinate"
            z = any(is_named(self.names[i], "z") for i in found)
            raise self._stop("more than one column could be value", "value", other=other * z)
        found = found or quantities or ([] if self.roles.slopes else left)
        if is_series([self.names[i] for i in found]):
            self.roles.notes.append(f"each of {len(found):,} columns is a map")
        elif len(found) > 1:
            other = ", or to all for a map from each"
            raise self._stop("it is not clear which column holds value", "value", other=other)
        return found

    def _free_names(self) -> list[str]:
        return ["" if i in self.used else name for i, name in enumerate(self.names)]

    def _left(self) -> list[int]:
        """The columns of numbers not in use, but for those that count the rows."""
        left = [i for i, c in enumerate(self.columns) if c.numeric and i not in self.used]
        if not any(self.names):
            return left
        counting = named(self.names, "index") + matches(self.names, "id")
        return [i for i in left if (self.names[i] or i > 0) and i not in counting]

    def _quantities(self, left: list[int]) -> list[int]:
        """Those that may have been measured: no ids, errors, or further coordinates."""
        aside = {i for role in ("id", "aside") for i in named(self.names, role)}
        aside.update(*qualified_pairs(self.names), *(slopes_along(self.names, a) for a in "xyz"))
        radius, angle = named(self.names, "radius"), named(self.names, "angle")
        if radius and angle:
            aside.update(radius + angle)
        if self.roles.polar:
            aside.update(named(self.names, "x") + named(self.names, "y"))
        return [i for i in left if i not in aside and not self.columns[i].aside]

    def _listed(self, columns: Sequence[int]) -> str:
        def shown(i: int) -> str:
            name = self.names[i]
            return repr(name) if name and self.names.count(name) == 1 else f"column {i + 1}"

        return listing([shown(i) for i in columns])

    def _stop(self, cause: str, *options: str, other: str = "") -> SampleFileError:
        shown = [f"{i} {n!r}" if n else f"{i} (unnamed)" for i, n in enumerate(self.names, 1)]
        return SampleFileError(
            f"{cause}. The columns are {listing(shown, 20)}; "
            f"set {option(*options or ['coordinates'])} to a name or a position{other}"
        )
