"""Fit the local part: krige what the polynomial misses, and keep it as a spline on a grid."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from irdata.approx import checks
from irdata.approx.checks import Array
from irdata.approx.domains.domain import Domain
from irdata.approx.fitting.detail.choice import (
    Trial,
    affordable_share,
    choose_kernel,
    errors_in_gaps,
    winning_shares,
)
from irdata.approx.fitting.detail.grid import FEWEST_SITES, Grid, Layout, Trend, usual_spacing
from irdata.approx.fitting.detail.kriging import Kernel
from irdata.approx.fitting.detail.sites import Sites
from irdata.approx.fitting.detail.strays import find_strays
from irdata.approx.fitting.detail.tiles import Kriged, Tiles, krige, lay_tiles
from irdata.approx.parts.local_part import Layer, LocalPart

MAX_DETAIL_POINTS = 5_000_000

_ROUNDING_LEVEL = 1e-13
_RESIDUALS, _VALUES = 0, 1
_HEDGED_SITES = 30_000  # with more, a second kernel is not worth its time


def check_detail_size(count: int) -> None:
    if count > MAX_DETAIL_POINTS:
        raise ValueError(
            f"detail=True takes up to {MAX_DETAIL_POINTS:,} points, and there are {count:,}; "
            "thin them, or fit without detail"
        )


class Detail(NamedTuple):
    """The part to add to the trend, and figures of their sum by column."""

    part: LocalPart
    residual_rms: Array
    validation_rms: Array
    uncorrected: Array  # the share of the trend's own error that the part's variance leaves out


def fit_detail(
    domain: Domain,
    points: Array,
    values: Array,
    weights: Array | None,
    trend: Trend,
    trend_errors: Array,
) -> Detail:
    """Each column is fitted by itself, and gets no detail unless that validates better.

    `points` are (2, N), `values` (N, k) and `weights` inverse variances, which also weigh both
    rms. `trend_errors` is the trend's own leave-one-out rms.
    """
    if weights is None:
        weights = np.ones(len(values))
    elif not weights.all():
        points, values, weights = points[:, weights > 0], values[weights > 0], weights[weights > 0]
    weights = weights / weights.max()
    residuals = values - trend(points)
    part, validation = LocalPart(values.shape[1]), np.array(trend_errors, float)
    uncorrected = np.ones(part.columns)
    inexact = np.flatnonzero(_rms(residuals, weights) > _ROUNDING_LEVEL * _rms(values, weights))
    spacing = usual_spacing(points, np.ptp(domain.box, axis=0).max()) if inexact.size else 0
    if spacing:
        grid = Grid.for_points(domain, points, spacing)
        finer = Grid.for_points(domain, points, spacing, refine=3)
        checks.check_dense_size(
            "the detail", 4 * math.prod(grid.shape), part.columns, "fit fewer columns at a time"
        )
        pending = inexact.tolist()
        for tried in grid, finer:
            can_refine = finer.step.prod() < 0.6 * tried.step.prod()
            layout = Layout(domain, tried, points, weights, trend, spacing)
            coefficients, variances = np.zeros((2, part.columns, *tried.shape))
            columns, pending = pending, []
            for column in columns if layout.sites.count >= FEWEST_SITES else []:
                found = _Column(layout, column, residuals[:, column], validation[column]).fit()
                if found and can_refine and found.is_blurred:
                    pending.append(column)
                elif found and found.is_better:
                    coefficients[column], variances[column] = found.coefficients, found.variances
                    validation[column] = found.validation_rms
                    uncorrected[column] = found.uncorrected
            if coefficients.any():
                layer = Layer(tried.origin, tried.step, coefficients, variances)
                part += LocalPart(part.columns, (layer,))
            if not pending:
                break
    return Detail(part, _rms(residuals - part.values(points), weights), validation, uncorrected)


def _rms(values: Array, weights: Array) -> Array:
    scale = abs(values).max(axis=0)
    return scale * np.sqrt(weights @ (values / np.where(scale, scale, 1)) ** 2 / weights.sum())


class _Surface(NamedTuple):
    coefficients: Array
    variances: Array
    validation_rms: float
    uncorrected: float
    is_better: bool  # than the trend alone
    is_blurred: bool  # by too coarse a grid


class _Column:
    """One column, scaled to a unit residual.

    There are two targets to krige: the residuals, or the values themselves, of which the part then
    keeps the difference from the trend. The second is better where the trend has chased its data.
    """

    def __init__(self, layout: Layout, column: int, residuals: Array, trend_error: float) -> None:
        self.layout, self.column = layout, column
        self.scale = float(_rms(residuals, layout.weights))
        residuals = residuals / self.scale
        means = layout.at_sites(residuals)
        self.scatter = float(_rms(residuals - means[layout.site_of], layout.weights)) ** 2
        self.trend = layout.trend_at_sites[:, column] / self.scale
        self.targets = np.column_stack([means, means + self.trend])

        ratio = np.clip(np.nan_to_num(trend_error / self.scale, nan=1e50), 1, 1e50)
        # Repeated points share their site's error, so the site bears all that validation adds.
        inflation = math.sqrt(1 + (ratio**2 - 1) / max(1 - self.scatter, 1e-12))
        self.leverage = 1 - 1 / inflation
        self.trend_errors = means * inflation
        # A trend with nearly a mode to a point was tuned on few errors, and swings between them.
        self.distrust = (1 + self.leverage**2 / 2) ** 2
        self.trial = Trial(layout.sites, means)
        self._tried = cache(self._try)

    def _try(self, kernel: Kernel) -> tuple[Array, float]:
        """The trial's squared errors by (site, target), and the share of noise in them."""
        errors, noise_shares = self.trial.errors(kernel, self.targets)
        noise_share = float(self.trial.shares @ noise_shares)
        errors[:, _RESIDUALS] += self._unseen(noise_share, self.trial.sites)
        return errors**2 * [self.distrust, 1], noise_share

    def _unseen(self, noise_share: float, sites: Array | slice) -> Array:
        """What a residual's error lacks because the trend has seen the site that is left out.

        The site has pulled the trend at its neighbours too. That cancels if there are many sites
        to a mode, and kriging follows them closely.
        """
        pull = self.trend_errors[sites] - self.targets[sites, _RESIDUALS]
        return pull * min(1, noise_share + 4 * self.leverage)

    def blend(self) -> dict[tuple[Kernel, int], float]:
        """Shares of the best kernel and of the values' thin plate; the trend has the rest."""
        trial = self.trial

        def scores(kernel: Kernel) -> Array:
            return trial.shares @ self._tried(kernel)[0]

        kernel = choose_kernel(lambda kernel: scores(kernel).min(), trial.sites.size)
        best, plain = (kernel, int(scores(kernel).argmin())), (Kernel(), _VALUES)
        rivals = [self._tried(kernel)[0][:, target] for kernel, target in (best, plain)]
        rivals.append(self.trend_errors[trial.sites] ** 2 * self.distrust)
        shares = winning_shares(np.column_stack(rivals), trial.shares)
        if self.layout.sites.count <= _HEDGED_SITES:
            least, other = (trial.shares @ each for each in rivals[:2])
            hedge = shares[0] * affordable_share(least, other, trial.sites.size)
            shares += [-hedge, hedge, 0]
        blend = {best: shares[0]}
        blend[plain] = blend.get(plain, 0) + shares[1]
        return {method: share for method, share in blend.items() if share}

    def fit(self) -> _Surface | None:
        layout, trial, blend = self.layout, self.trial, self.blend()
        if not blend:
            return None
        alone = max(0, 1 - sum(blend.values()))
        nodes, smoothed = np.zeros(layout.grid.shape), np.zeros(layout.sites.count)
        errors, noise_share = alone * self.trend_errors, 0.0
        for (kernel, target), share in blend.items():
            kriged = self._kriged(kernel, target)
            nodes += share * kriged.nodes
            smoothed, errors = smoothed + share * kriged.smoothed, errors + share * kriged.errors
            noise_share += share * self._tried(kernel)[1]
        # A thin plate fills the gaps, since smoother kernels overshoot far from their points.
        plate = Kernel(noise=max(next(iter(blend))[0].noise, 0.01))
        gap_target, gap_distances, gap_squares = self._gap_trial(plate)
        nodes, doubt = self._filled(nodes / (1 - alone), plate, gap_target)
        nodes *= 1 - alone
        coefficients = layout.spline(layout.tamed(nodes))

        error, lost, trend_error = (
            float(np.average(each**2, weights=layout.sites.weights))
            for each in (errors, layout.spline_at_sites(coefficients) - smoothed, self.trend_errors)
        )
        noise_share /= 1 - alone
        noise = noise_share * error
        # At a site, kriging leaves noise * (1 - noise / error); a spacing away, error - noise.
        further = gap_distances > 1.2 * trial.distance
        known = np.array([0, trial.distance, *gap_distances[further]])
        table = [noise * (1 - noise_share), error - noise, *(gap_squares[further] - noise)]
        variances = np.interp(layout.distances**2, known**2, np.maximum.accumulate(table) + lost)
        variances *= np.maximum(layout.distances / known[-1], 1) ** 2
        return _Surface(
            self.scale * coefficients,
            (self.scale * (1 - alone)) ** 2 * (variances + doubt),
            self.scale * math.sqrt(error + lost + self.scatter),
            uncorrected=1 if gap_target == _RESIDUALS and layout.gap_share.any() else alone,
            is_better=error + lost < self.distrust * trend_error,
            is_blurred=lost > 0.1 * error,
        )

    def _less_trend(self, nodes: Array, target: int) -> Array:
        if target == _VALUES:
            nodes[self.layout.is_needed] -= self.layout.trend_at_nodes[:, self.column] / self.scale
        return nodes

    def _kriged(self, kernel: Kernel, target: int) -> Kriged:
        """What kriging a target adds to the trend."""
        layout, values = self.layout, self.targets[:, target]
        nodes, smoothed, errors = krige(
            layout.sites, values, kernel, layout.tiles, layout.step, layout.grid.shape
        )
        if target == _VALUES:
            smoothed -= self.trend
        else:
            errors += self._unseen(self._tried(kernel)[1], slice(None))
        return Kriged(self._less_trend(nodes, target), smoothed, errors)

    def _gap_trial(self, kernel: Kernel) -> tuple[int, Array, Array]:
        """The target to fill gaps with; distances from the sites, and its mean square errors."""
        layout = self.layout
        depths = layout.distances[layout.is_inside & (layout.gap_share > 0)]
        distances, squares = errors_in_gaps(
            layout.sites, self.targets, kernel, depths.max(initial=0)
        )
        target = _RESIDUALS
        if depths.size:
            # The residuals always look easier, since the trend had no gap where they are tried.
            # Only a wide margin shows that the trend knows more than a thin plate does.
            typical = squares[abs(np.log(distances / np.median(depths))).argmin()]
            target = _RESIDUALS if 10 * typical[_RESIDUALS] < typical[_VALUES] else _VALUES
        return target, distances, squares[:, target]

    def _filled(self, nodes: Array, kernel: Kernel, target: int) -> tuple[Array, Array | float]:
        """The nodes with their gaps filled, and the variance that strays on the rims add.

        The fill leaves strays out. They may be the edge of something real, so two standard errors
        reach the fill that follows them.
        """
        layout, values = self.layout, self.targets[:, target]
        if not layout.gap_share.any():
            return nodes, 0.0

        def fill(sites: Sites, values: Array, tiles: list[Tiles], share: Array) -> Array:
            found = krige(sites, values, kernel, tiles, layout.step, layout.grid.shape).nodes
            return nodes + share * (self._less_trend(found, target) - nodes)

        sites = layout.sites
        trusting = fill(sites, values, layout.gap_tiles, layout.gap_share)
        strays = find_strays(sites, values, layout.rim)
        if not strays.size:
            return trusting, 0.0
        sites = Sites(np.delete(sites.places, strays, 0), np.delete(sites.weights, strays))
        share = layout.gap_share_with(strays)
        tiles = lay_tiles(sites, layout.step, share > 0)
        wary = fill(sites, np.delete(values, strays), tiles, share)
        return wary, ((trusting - wary) / 2) ** 2
