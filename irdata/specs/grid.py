"""The labelled cells of a sweep or a store."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from irdata.approx.bases.indexing import mode_count
from irdata.approx.checks import MAX_MODES, Array
from irdata.approx.domains.registry import SHAPES, domain_from_dict
from irdata.approx.domains.solids import Solid
from irdata.specs.method import NONE

# With the label of a spec or an older store that does not name the axis, so it must never change.
MAY_BE_SCALAR: dict[str, Any] = {
    "space": "polynomial",
    "seed": 0,
    "samples": 10201,
    "noise": 0.0,
    "data": "values",
    "nodes": "domain",
    "smoothing": NONE,
    "robust": False,
    "detail": False,
    "terms": NONE,
    "order": "ansi",
}
# In memory all axes are there. A Dataset omits those that the spec gave as scalars.
AXES = ("domain", "function", "m", "r", *MAY_BE_SCALAR)

_ALWAYS_NAMED = ("space", "seed", "samples")
_CHUNKS_FILL_FIRST = ("r", "function", "m", *MAY_BE_SCALAR, "domain")


def goes_without_saying(axis: str, labels: list[Any]) -> bool:
    """Whether a summary may leave out an option, as it has its default."""
    return axis in MAY_BE_SCALAR and axis not in _ALWAYS_NAMED and labels == [MAY_BE_SCALAR[axis]]


@dataclass(frozen=True)
class Grid:
    labels: dict[str, list[Any]]
    scalars: frozenset[str]
    domain_dimensions: tuple[int, ...]

    @classmethod
    def of(cls, description: Mapping[str, Any]) -> "Grid":
        """The grid of a spec in the form that a store keeps."""
        scalars = frozenset(a for a in MAY_BE_SCALAR if not isinstance(description[a], list))
        labels = {
            "domain": list(description["domains"]),
            "function": list(description["functions"]),
        }
        labels |= {a: [description[a]] if a in scalars else description[a] for a in AXES[2:]}
        dimensions = (  # without building a planar domain, which may be a large mask
            domain_from_dict(d).dimensions if issubclass(SHAPES[d["shape"]], Solid) else 2
            for d in description["domains"].values()
        )
        return cls(labels, scalars, tuple(dimensions))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(self.labels[axis]) for axis in AXES)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(axis for axis in AXES if axis not in self.scalars)

    @property
    def modes(self) -> int:
        """The most coefficients of any cell that can be computed."""
        return min(MAX_MODES, mode_count(self.labels["r"][-1], max(self.domain_dimensions)))

    def visible(self, per_axis: Any) -> tuple[Any, ...]:
        """Of one item for each axis, those of the dimensions."""
        return tuple(item for axis, item in zip(AXES, per_axis, strict=True) if axis in self.dims)

    def along(self, axis: str, values: Iterable[Any] | None = None) -> Array:
        """The labels of an axis, or a value for each, shaped to broadcast against the cells."""
        own = self.labels[axis] if values is None else list(values)
        return np.array(own).reshape([-1 if a == axis else 1 for a in AXES])

    def places_of(self, other: "Grid") -> list[Array]:
        """Where the labels of `other` stand on each axis; -1 if nowhere."""
        places = []
        for axis in AXES:
            own = {label: place for place, label in enumerate(self.labels[axis])}
            places.append(np.array([own.get(label, -1) for label in other.labels[axis]]))
        return places

    def chunk_shape(self, cells: int) -> tuple[int, ...]:
        """Chunks of at most so many cells, keeping together those that finish together."""
        sizes = {}
        for axis in _CHUNKS_FILL_FIRST:
            sizes[axis] = max(1, min(len(self.labels[axis]), cells))
            cells //= sizes[axis]
        return self.visible(sizes[axis] for axis in AXES)
