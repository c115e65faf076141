"""Fit the local part: krige what the polynomial misses, and keep it as a spline on a grid.

`detail_sites` finds neighbours, `detail_kriging` solves on a patch of them, `detail_choice`
picks the kernel, and `detail_grid` lays the grid and fills it.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import ndimage

from irdata.approx import checks
from irdata.approx.checks import Array
from irdata.approx.domains.domain import Domain
from irdata.approx.fitting.detail_choice import Trial, choose_kernel, variance_by_distance
from irdata.approx.fitting.detail_grid import MARGIN, Grid, Tiles, krige, lay_tiles, usual_spacing
from irdata.approx.fitting.detail_kriging import Kernel
from irdata.approx.fitting.detail_sites import Sites, cell_labels
from irdata.approx.local_part import BORDER, Layer, LocalPart

MAX_DETAIL_POINTS = 5_000_000

Trend = Callable[[Array], Array]

_ROUNDING_LEVEL = 1e-13
_FEWEST_SITES = 8


def fit_detail(
    domain: Domain,
    points: Array,
    values: Array,
    weights: Array | None,
    trend: Trend,
    trend_errors: Array,
) -> tuple[LocalPart, Array, Array]:
    """The part to add to `trend`, and the sum's residual and leave-one-out rms in each column.

    `points` are (2, N), `values` (N, k) and `weights` inverse variances, which also weigh both
    rms. `trend_errors` is the trend's own leave-one-out rms. Each column is fitted by itself, and
    gets no detail unless that validates better.
    """
    if points.shape[1] > MAX_DETAIL_POINTS:
        raise ValueError(
            f"detail=True takes up to {MAX_DETAIL_POINTS:,} points, and there are "
            f"{points.shape[1]:,}; thin them, or fit without detail"
        )
    if weights is None:
        weights = np.ones(len(values))
    elif not weights.all():
        points, values, weights = points[:, weights > 0], values[weights > 0], weights[weights > 0]
    weights = weights / weights.max()
    residuals = values - trend(points)
    part, validation = LocalPart(values.shape[1]), np.array(trend_errors, float)
    inexact = np.flatnonzero(_rms(residuals, weights) > _ROUNDING_LEVEL * _rms(values, weights))
    spacing = usual_spacing(points, np.ptp(domain.box, axis=0).max()) if inexact.size else 0
    if spacing:
        layout = _Layout(domain, points, weights, trend, spacing)
        grid = layout.grid
        checks.check_dense_size(
            "the detail", 4 * math.prod(grid.shape), part.columns, "fit fewer columns at a time"
        )
        coefficients, variances = np.zeros((2, part.columns, *grid.shape))
        for column in inexact if layout.sites.count >= _FEWEST_SITES else []:
            if found := _Column(layout, column, residuals[:, column], validation[column]).fit():
                coefficients[column], variances[column], validation[column] = found
        if coefficients.any():
            part = LocalPart(
                part.columns, (Layer(grid.origin, grid.step, coefficients, variances),)
            )
    return part, _rms(residuals - part.values(points), weights), validation


def _rms(values: Array, weights: Array) -> Array:
    scale = abs(values).max(axis=0)
    return scale * np.sqrt(weights @ (values / np.where(scale, scale, 1)) ** 2 / weights.sum())


class _Layout:
    """What the columns share. Points that the grid cannot tell apart become one site."""

    def __init__(
        self, domain: Domain, points: Array, weights: Array, trend: Trend, spacing: float
    ) -> None:
        self.domain, self.weights, self.trend = domain, weights, trend
        self.grid = Grid.for_points(domain, points, spacing)
        spacing = max(spacing, self.grid.step.max() / 2)
        self.step = self.grid.step / spacing
        places = (points.T - self.grid.origin) / spacing
        self.site_of = np.unique(cell_labels(places, self.step / 2), return_inverse=True)[1]
        self._totals = np.bincount(self.site_of, weights)
        places = np.column_stack([self.at_sites(along) for along in places.T])
        self.sites = Sites(places, (self._totals / np.median(self._totals)).clip(1e-12))
        self.site_points = (self.grid.origin + spacing * places).T
        self.trend_at_sites = trend(self.site_points)

    def at_sites(self, values: Array) -> Array:
        return np.bincount(self.site_of, self.weights * values) / self._totals

    @cached_property
    def has_site(self) -> Array:
        found = np.zeros(self.grid.shape, bool)
        found[tuple(np.rint(self.sites.places / self.step).astype(int).T)] = True
        return found

    @cached_property
    def is_inside(self) -> Array:
        origin, step, (nx, ny) = self.grid
        x, y = origin[0] + step[0] * np.arange(nx), origin[1] + step[1] * np.arange(ny)
        return self.domain.contains(x[:, None], y) | self.has_site

    @cached_property
    def is_needed(self) -> Array:
        return ndimage.maximum_filter(self.is_inside, 2 * MARGIN + 1)

    @cached_property
    def tiles(self) -> list[Tiles]:
        return lay_tiles(self.sites, self.step, self.is_needed)

    @cached_property
    def distances(self) -> Array:
        """From each needed node to the nearest site."""
        return ndimage.distance_transform_edt(~self.has_site, self.step)[self.is_needed]

    @cached_property
    def trend_at_nodes(self) -> Array:
        return self.trend(self.grid.nodes(self.is_needed))

    def spline(self, nodes: Array) -> Array:
        """The coefficients of the spline through values at the needed nodes."""
        coefficients = ndimage.spline_filter(self.extended(nodes), mode="mirror")
        return np.pad(coefficients[BORDER:-BORDER, BORDER:-BORDER], BORDER)

    def extended(self, nodes: Array) -> Array:
        return nodes[tuple(_nearest(self.is_needed))]

    def tamed(self, nodes: Array) -> Array:
        """Limit the slope outside the domain, where a polynomial soars and a spline would ring."""
        nearest = tuple(_nearest(self.is_inside))
        edge = nodes[nearest]
        rise = ndimage.maximum_filter(ndimage.morphological_gradient(edge, 3), 3)[nearest]
        allowed = rise * ndimage.distance_transform_cdt(~self.is_inside)
        return np.clip(nodes, edge - allowed, edge + allowed)


def _nearest(where: Array) -> Array:
    return ndimage.distance_transform_edt(~where, return_distances=False, return_indices=True)


class _Column:
    """One column, scaled to a unit residual.

    Two things can be kriged: the residuals, or the values themselves, of which the part then
    keeps the difference from the trend. The second is better where the trend has chased its data.
    """

    def __init__(self, layout: _Layout, column: int, residuals: Array, trend_error: float) -> None:
        self.layout, self.column = layout, column
        self.scale = float(_rms(residuals, layout.weights))
        residuals = residuals / self.scale
        means = layout.at_sites(residuals)
        self.scatter = float(_rms(residuals - means[layout.site_of], layout.weights)) ** 2
        self.targets = np.column_stack(
            [means, means + layout.trend_at_sites[:, column] / self.scale]
        )
        self.inflation = np.clip(np.nan_to_num(trend_error / self.scale, nan=1e100), 1, 1e100)
        # The trend has seen the point that is left out, which flatters the residuals' errors.
        # Its pull on the neighbours cancels that, but only where they are many to a mode.
        leverage = 1 - 1 / self.inflation
        self.unseen = np.outer(means, [(self.inflation - 1) * min(1, 4 * leverage), 0])

    def fit(self) -> tuple[Array, Array, float] | None:
        """Spline coefficients, variances and the leave-one-out rms; None if the trend is best."""
        layout, sites = self.layout, self.layout.sites
        trial = Trial(sites, self.targets[:, 0])

        def scores(kernel: Kernel) -> Array:
            errors = trial.errors(kernel, self.targets)[0] + self.unseen[trial.sites]
            return np.nan_to_num(trial.shares @ errors**2, nan=np.inf)

        with np.errstate(all="ignore"):
            kernel = choose_kernel(lambda kernel: scores(kernel).min(), trial.sites.size)
            expected = scores(kernel)
        alone = trial.shares @ self.targets[trial.sites, 0] ** 2 * self.inflation**2
        best, least = None, self.inflation**2 - self.scatter
        for target in np.argsort(expected):
            if expected[target] >= alone:
                break
            coefficients, error, lost = self._surface(kernel, target)
            if error + lost < least:
                best, least = (coefficients, target), error + lost
            if lost < 0.1 * error:
                break
        if best is None:
            return None
        variances = np.zeros(layout.grid.shape)
        variances[layout.is_needed] = variance_by_distance(
            sites, self.targets[:, best[1]], kernel, trial, least, layout.distances
        )
        return (
            self.scale * best[0],
            self.scale**2 * layout.extended(variances),
            self.scale * math.sqrt(least + self.scatter),
        )

    def _surface(self, kernel: Kernel, target: int) -> tuple[Array, float, float]:
        """The spline, the mean square error at every site, and what the grid adds to that."""
        layout, sites, values = self.layout, self.layout.sites, self.targets[:, target]
        with np.errstate(divide="ignore", invalid="ignore"):
            nodes, smoothed, errors = krige(
                sites, values, kernel, layout.tiles, layout.step, layout.grid.shape
            )
        if target:
            nodes[layout.is_needed] -= layout.trend_at_nodes[:, self.column] / self.scale
            nodes, smoothed = layout.tamed(nodes), smoothed - values + self.targets[:, 0]
        coefficients = layout.spline(nodes)
        kept = ndimage.map_coordinates(
            coefficients, (sites.places / layout.step).T, prefilter=False
        )
        errors = np.where(np.isfinite(errors), errors + self.unseen[:, target], self.targets[:, 0])
        error, lost = (np.average(e**2, weights=sites.weights) for e in (errors, kept - smoothed))
        return coefficients, error, lost
