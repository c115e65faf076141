"""The union, the intersection and the difference of planar domains."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

from irdata.approx.domains.cells.cells import Cells
from irdata.approx.domains.cells.strands import Strands, strands_of
from irdata.approx.domains.cells.sweep_line import cells_of
from irdata.approx.domains.domain import Domain, check_domain
from irdata.approx.domains.planar import CellRegion, Region

MAX_PARTS = 1000
MAX_NESTING = 32


@dataclass(frozen=True, repr=False)
class Combination(CellRegion):
    """It is closed, and has no part without area: what is left of a shared edge is dropped."""

    sign: ClassVar[str]
    parts: tuple[Domain, ...]

    def __post_init__(self) -> None:
        self._set(parts=tuple(map(check_domain, self.parts)))
        if len(self.parts) < 2:
            raise ValueError(f"the {self.shape} has {len(self.parts)} part(s); give at least 2")
        for part in self.parts:
            if part.dimensions != 2:
                raise ValueError(f"{part!r} is not planar; only planar domains can be combined")
        check_complexity(*self.complexity)

    @cached_property
    def complexity(self) -> tuple[int, int]:
        """The number of plain domains in it, and how deeply they are nested."""
        own = [part.complexity if isinstance(part, Combination) else (1, 0) for part in self.parts]
        return sum(count for count, _ in own), 1 + max(depth for _, depth in own)

    def _boundaries(self) -> list[Strands]:
        return [p.strands() if isinstance(p, Region) else strands_of(p.edges()) for p in self.parts]

    def _check_not_empty(self, cause: str) -> None:
        if not self.cells.left.size:
            raise ValueError(f"{self!r} is empty: {cause}")
        self._check_extent()

    def __repr__(self) -> str:
        if self.complexity[0] > 4:
            return f"<{self.shape} of {self.complexity[0]:,} domains>"
        return f"({f' {self.sign} '.join(map(repr, self.parts))})"

    def to_dict(self) -> dict[str, Any]:
        return {"shape": self.shape, "parts": [part.to_dict() for part in self.parts]}


class Union(Combination):
    """What lies in any of the parts: ``a | b``."""

    shape, sign = "union", "|"

    @cached_property
    def cells(self) -> Cells:
        return cells_of(self._boundaries())


class Intersection(Combination):
    """What lies in all the parts: ``a & b``."""

    shape, sign = "intersection", "&"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_not_empty("its parts have no area in common")

    @cached_property
    def cells(self) -> Cells:
        return cells_of(self._boundaries(), cover=len(self.parts))


class Difference(Combination):
    """What lies in the first part and in no other: ``a - b``."""

    shape, sign = "difference", "-"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_not_empty("what is taken away covers all of the first part")

    @cached_property
    def cells(self) -> Cells:
        kept, *removed = self._boundaries()
        return cells_of([kept, *(part._replace(side=-part.side) for part in removed)])


OPERATIONS = {kind.shape: kind for kind in (Union, Intersection, Difference)}


def check_complexity(parts: int, nesting: int) -> None:
    if parts > MAX_PARTS:
        raise ValueError(f"the combination has over {MAX_PARTS:,} domains, which is the limit")
    if nesting > MAX_NESTING:
        raise ValueError(f"the combination is nested over {MAX_NESTING} deep, which is the limit")


def combine(operation: str, a: Domain, b: Domain) -> Combination:
    """A chain of one operation stays flat, however long it is."""
    kind = OPERATIONS[operation]
    return kind((*a.parts, b) if isinstance(a, kind) else (a, b))
