"""What the readers give."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, eq=False)
class Samples:
    """One map: points and their values, as read from a file. Missing entries are NaN.

    Attributes
    ----------
    x, y : ndarray of float64, shape (N,)
        The first two coordinates. On a line, y is zero.
    values : ndarray of float64 or complex128, shape (N,)
        The value at each point; all NaN if the file has slopes alone.
    weights : ndarray of float64, shape (N,), or None
        The weight of each point, if a column was chosen for it.
    names : tuple of str
        The names of the x, y and value columns in the file, or "x", "y" and "value".
    resolution : float
        The largest rounding error of a coordinate that the file's digits or storage type
        imply: 5e-5 for four decimals, 0.5 for whole numbers, 0 for full doubles.
    label : str
        What tells this map from the file's others; empty if there are none.
    length_unit, value_unit : str or None
        The unit of all coordinates ("px" for pixels), and that of the values.
    notes, warnings : tuple of str
        What was left out, converted or taken, and what is in doubt.
    pixel : (float, float) or None
        The spacing in x and y, if the file holds a map of evenly spaced pixels.
    slopes : tuple of ndarray, or None
        The derivative along each coordinate, in value units per length unit.
    slope_names : tuple of str
        The names of their columns.
    axes : mapping of str to ndarray, or None
        All coordinates by name, if there are not two. Read them through `coordinates`.

    Examples
    --------
    >>> samples = Samples(np.array([0.0, 1.0]), np.array([0.0, 0.5]), np.array([3.0, 4.0]))
    >>> samples.names, samples.weights, len(samples.coordinates)
    (('x', 'y', 'value'), None, 2)
    """

    x: np.ndarray
    y: np.ndarray
    values: np.ndarray
    weights: np.ndarray | None = None
    names: tuple[str, str, str] = ("x", "y", "value")
    resolution: float = 0.0
    label: str = ""
    length_unit: str | None = None
    value_unit: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    pixel: tuple[float, float] | None = None
    slopes: tuple[np.ndarray, ...] | None = None
    slope_names: tuple[str, ...] = ()
    axes: Mapping[str, np.ndarray] | None = None

    @property
    def coordinates(self) -> tuple[np.ndarray, ...]:
        """One array for each dimension."""
        return tuple(self.axes.values()) if self.axes else (self.x, self.y)

    @property
    def coordinate_names(self) -> tuple[str, ...]:
        """The name of each of the coordinates."""
        return tuple(self.axes) if self.axes else self.names[:2]

    @property
    def has_values(self) -> bool:
        """False for slopes alone, and for a map among several that has no data."""
        return not np.isnan(self.values).all()


@dataclass(frozen=True, eq=False)
class Sites:
    """Points at which to evaluate a fit, with all else that their file says of them.

    Attributes
    ----------
    coordinates : tuple of ndarray of float64
        One array for each dimension, in `length_unit`.
    coordinate_names : tuple of str
        Their names, which are keys of `columns` unless they were converted.
    length_unit : str or None
        The unit that was asked for, or else the file's.
    notes : tuple of str
        What was left out, converted or taken.
    columns : mapping of str to ndarray
        Every column of the file, unconverted. Those of text are arrays of str.

    Examples
    --------
    >>> sites = Sites((np.array([0.0]), np.array([1.0])), columns={"site": np.array(["A"])})
    >>> sites.coordinate_names, list(sites.columns)
    (('x', 'y'), ['site'])
    """

    coordinates: tuple[np.ndarray, ...]
    coordinate_names: tuple[str, ...] = ("x", "y")
    length_unit: str | None = None
    notes: tuple[str, ...] = ()
    columns: Mapping[str, np.ndarray] = field(default_factory=dict)
