"""What a fit adds to its polynomial: bicubic splines on uniform grids."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from irdata.approx.checks import Array, blocks
from irdata.approx.domains.domain import Domain
from irdata.approx.parts.cell_rule import cell_rule, whole_cells

# Rows of zero coefficients round a grid, so that its spline goes smoothly to nothing.
BORDER = 3

_BLOCK = 1 << 15
_FIELDS = ("origin", "step", "coefficients", "variances")
_FEW_CELLS = 100_000
_SQUARE_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Layer:
    """One grid, whose node (i, j) lies at ``origin + step * (i, j)``.

    `coefficients` (k, nx, ny) are those of cubic B-splines centred on the nodes, and are zero in
    the outer `BORDER` rows. `variances` (k, nx, ny) are joined bilinearly, so stay positive.
    """

    origin: Array
    step: Array
    coefficients: Array
    variances: Array

    def shares_grid(self, other: "Layer") -> bool:
        return (
            self.coefficients.shape == other.coefficients.shape
            and np.array_equal(self.origin, other.origin)
            and np.array_equal(self.step, other.step)
        )

    def knots(self, axis: int) -> Array:
        return self.origin[axis] + self.step[axis] * np.arange(self.coefficients.shape[1 + axis])

    def values(self, points: Array) -> Array:
        return _resampled(self.coefficients, self._indices(points), order=3)

    def variance(self, points: Array) -> Array:
        return _resampled(self.variances, self._indices(points), order=1)

    def gradient(self, points: Array) -> Array:
        columns, nx, ny = self.coefficients.shape
        indices = self._indices(points)
        cell = np.minimum(indices.astype(int), [[nx - 3], [ny - 3]])
        (bx, by), (dx, dy) = _splines_and_slopes(indices - cell)
        near = np.arange(-1, 3)
        block = (near[:, None] * ny + near)[..., None] + (cell[0] * ny + cell[1])
        result = np.empty((2, points.shape[1], columns))
        for column, coefficients in enumerate(self.coefficients):
            around = coefficients.take(block)
            result[0, :, column] = np.einsum("in,jn,ijn->n", dx, by, around) / self.step[0]
            result[1, :, column] = np.einsum("in,jn,ijn->n", bx, dy, around) / self.step[1]
        return result

    def _indices(self, points: Array) -> Array:
        """Places on the grid. Points beyond it, and NaN, go to its border."""
        with np.errstate(over="ignore"):
            indices = (points - self.origin[:, None]) / self.step[:, None]
        last = np.array(self.coefficients.shape[1:])[:, None] - 2.0
        return np.fmin(np.fmax(indices, 1.0), last)


def _resampled(grids: Array, indices: Array, order: int) -> Array:
    from scipy.ndimage import map_coordinates

    return np.array([map_coordinates(g, indices, order=order, prefilter=False) for g in grids]).T


def _splines_and_slopes(t: Array) -> tuple[Array, Array]:
    """The four B-splines that reach the place t of a cell, and their slopes: (2, 4, N) each."""
    s = 1 - t
    tt, ss = t * t, s * s
    splines = [ss * s / 6, 2 / 3 + tt * (t / 2 - 1), 2 / 3 + ss * (s / 2 - 1), tt * t / 6]
    slopes = [-ss / 2, t * (1.5 * t - 2), s * (2 - 1.5 * s), tt / 2]
    return np.stack(splines, axis=1), np.stack(slopes, axis=1)


@dataclass(frozen=True, eq=False, repr=False)
class LocalPart:
    """A sum of layers with `columns` real columns; without layers it is zero.

    It has two continuous derivatives everywhere, and is zero far from the fitted domain.
    Points have the shape (2, N).
    """

    columns: int
    layers: tuple[Layer, ...] = ()

    def __repr__(self) -> str:
        grids = ["{} x {}".format(*layer.coefficients.shape[1:]) for layer in self.layers]
        return f"LocalPart(columns={self.columns}, grids={grids})"

    def values(self, points: Array) -> Array:
        """The values, (N, k)."""
        return self._summed(Layer.values, points)

    def gradient(self, points: Array) -> Array:
        """d/dx and d/dy, (2, N, k)."""
        return self._summed(Layer.gradient, points, (2,))

    def variance(self, points: Array) -> Array:
        """The squared standard error, (N, k)."""
        return self._summed(Layer.variance, points)

    def _summed(
        self, method: Callable[[Layer, Array], Array], points: Array, leading: tuple[int, ...] = ()
    ) -> Array:
        total = np.zeros((*leading, points.shape[1], self.columns))
        for layer in self.layers:
            for block in blocks(points.shape[1], _BLOCK):
                total[..., block, :] += method(layer, points[:, block])
        total[..., np.isnan(points).any(axis=0), :] = np.nan
        return total

    def integral(self, domain: Domain, weight: Callable[[Array], Array] | None = None) -> Array:
        """The integral of each column over `domain`, times ``weight(points)`` if that is given."""
        if not self.layers:
            return np.zeros(self.columns)
        knots = self._knots(domain)
        points, weights = cell_rule(domain, knots, 2 if weight is None else self._order(knots))
        total = np.zeros(self.columns)
        for block in blocks(weights.size, _BLOCK):
            factor = 1.0 if weight is None else weight(points[:, block])
            total = total + (weights[block] * factor) @ self.values(points[:, block])
        return total

    def cubature(self, domain: Domain) -> tuple[Array, Array]:
        """Points of `domain`, and positive weights that sum to its area.

        Where the edges are straight, the rule integrates the part to rounding level, and its
        square too on up to 100,000 cells. On more cells the square is right to about 1e-3. A
        curved edge is followed as `domain.outline()` gives it, which costs about 1e-5 of the
        integral of the modulus. The product with a polynomial is about as good as the square.
        """
        knots = self._knots(domain)
        return cell_rule(domain, knots, self._order(knots))

    def nodes_in(self, domain: Domain) -> Array:
        """The nodes of the grids that lie in `domain`."""
        nodes = np.reshape(np.meshgrid(*self._knots(domain)), (2, -1))
        return nodes[:, domain.overshoot(nodes) <= 0]

    def _knots(self, domain: Domain) -> list[Array]:
        """For each axis, the lines between which every layer is one polynomial."""
        knots = []
        for axis, (low, high) in enumerate(zip(*domain.box, strict=True)):
            lines = np.concatenate([[low, high], *(layer.knots(axis) for layer in self.layers)])
            lines = np.unique(lines.clip(low, high))
            if np.diff(lines).max() > (high - low) / 64:  # too wide for the polynomial
                lines = np.union1d(lines, np.linspace(low, high, 65))
            knots.append(lines)
        return knots

    def _order(self, knots: list[Array]) -> int:
        """Gauss points along a cell. Four are exact for the square; large grids take fewer."""
        shape = knots[0].size - 1, knots[1].size - 1
        if shape[0] * shape[1] <= _FEW_CELLS:
            return 4
        cells = np.random.default_rng(0).integers(shape, size=(4000, 2)).T
        rough, exact = (
            weights @ self.values(points) ** 2
            for points, weights in (whole_cells(knots, cells, order) for order in (2, 4))
        )
        return 2 if np.all(abs(rough - exact) <= _SQUARE_TOLERANCE * exact) else 3

    def scaled(self, matrix: Array) -> "LocalPart":
        """The part whose values are ``values @ matrix``. Columns err independently."""
        matrix = np.asarray(matrix)
        if matrix.ndim != 2 or len(matrix) != self.columns or matrix.dtype.kind not in "biuf":
            raise ValueError(
                f"a {matrix.dtype} matrix of shape {matrix.shape} cannot mix {self.columns} "
                "columns; give a real one with a row for each"
            )
        mix = matrix.T.astype(float)
        layers = (
            Layer(
                layer.origin,
                layer.step,
                np.tensordot(mix, layer.coefficients, 1),
                np.tensordot(mix**2, layer.variances, 1),
            )
            for layer in self.layers
        )
        return LocalPart(len(mix), tuple(layers))

    def __add__(self, other: "LocalPart") -> "LocalPart":
        """The sum. The variances add, as those of independent fits do."""
        if not isinstance(other, LocalPart):
            return NotImplemented
        if other.columns != self.columns:
            raise ValueError(f"cannot add {other.columns} columns of detail to {self.columns}")
        layers = list(self.layers)
        for new in other.layers:
            for place, old in enumerate(layers):
                if old.shares_grid(new):
                    sums = old.coefficients + new.coefficients, old.variances + new.variances
                    layers[place] = Layer(old.origin, old.step, *sums)
                    break
            else:
                layers.append(new)
        return LocalPart(self.columns, tuple(layers))

    def to_arrays(self) -> dict[str, Array]:
        """`shape` is (columns, layers); layer 0 has `origin_0`, `step_0` and so on."""
        arrays = {"shape": np.array([self.columns, len(self.layers)])}
        for place, layer in enumerate(self.layers):
            arrays |= {f"{name}_{place}": getattr(layer, name) for name in _FIELDS}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "LocalPart":
        """The inverse of `to_arrays`."""
        try:
            columns, count = map(int, np.asarray(arrays["shape"]))
            layers = tuple(
                Layer(*(np.array(arrays[f"{name}_{place}"], float, order="C") for name in _FIELDS))
                for place in range(count)
            )
        except KeyError as error:
            raise ValueError(f"the stored detail lacks the array {error}") from None
        for layer in layers:
            shape = layer.coefficients.shape
            if not (
                layer.origin.shape == layer.step.shape == (2,)
                and (len(shape), shape[:1]) == (3, (columns,))
                and layer.variances.shape == shape
                and all(np.isfinite(getattr(layer, name)).all() for name in _FIELDS)
                and (layer.step > 0).all()
            ):
                raise ValueError("the stored detail is damaged: its arrays do not make a grid")
        return cls(columns, layers)
