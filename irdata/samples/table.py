"""Columns as a format read them, before any conversion."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from irdata.samples.columns import Roles
from irdata.samples.units import canonical, split_unit

Text = tuple[tuple[str, ...], ...]  # rows that are not points, without their blank cells


class Series(NamedTuple):
    """A column as read: its name, and its entries in the type that the file stores."""

    name: str
    data: np.ndarray
    stated_unit: str | None = None  # in a row of units, or an attribute

    @property
    def unit(self) -> str | None:
        """As stated, or else as the name has it."""
        return canonical(self.stated_unit) or split_unit(self.name)[1]


class Gap(NamedTuple):
    """A place between rows of points where a new block may begin."""

    row: int  # the number of points above it
    strength: int  # HEADER, TEXT, COMMENT or BLANK
    above: Text = ()


BLANK, COMMENT, TEXT, HEADER = range(4)


@dataclass
class Table:
    """The columns in use, by their position in the file. All have one shape."""

    roles: Roles
    numbers: dict[int, Series]
    others: dict[int, Series] = field(default_factory=dict)  # the ids, or the carried columns
    gaps: list[Gap] = field(default_factory=list)  # the first is at row 0
    label: str = ""
    pixel: tuple[float, float] | None = None  # of a map's axes, in their own units

    @property
    def size(self) -> int:
        """The number of rows."""
        return self.numbers[self.roles.coordinates[0]].data.size
