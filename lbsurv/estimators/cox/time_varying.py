"""Cox models with external time-varying covariates, worked through in blocks of death times."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Array, chunks
from ...numerics.equations import invert
from ...sampling.sample import Sample
from ...sampling.ties import EfronRiskSets
from ...sampling.truncation import UniformLaw
from ..base import Settings, SmoothPoint, SmoothProblem
from ..curves.base import Curve
from ..curves.proportional import PartialJumps, proportional_curve
from .pseudo_profile import EntryLayout

MAX_PAIRS = 2 * 10**8
# Covariate paths are kept between passes while they take fewer numbers than this.
MAX_CACHE = 10**7
MAX_EXPONENT = 200.0


@dataclass
class Slab:
    """A block of risk-set columns against a stratum's subjects. The last two axes are those."""

    columns: slice
    centred: Array  # covariates minus their risk-set means
    mean: Array
    share: Array  # a subject's part in the risk set's total, per unit of case weight
    death: Array
    jump: Array  # of each subject's own cumulative hazard
    hazard: Array
    value: float


class TimeVaryingPoint(SmoothPoint):
    """The partial likelihood, with that of the entry times if the problem asks for it."""

    def __init__(self, problem: TimeVaryingCox, params: Array) -> None:
        self.problem = problem
        self.params = params
        sample, deaths = problem.sample, problem.layout.risk.deaths
        self.value = 0.0
        self.score = np.zeros(len(params))
        self.information = np.zeros((len(params), len(params)))
        self._scores = np.zeros((len(params), len(sample)))
        self.residuals = sample.event.astype(float)
        self.hazard = np.zeros(len(deaths))
        self.mean = np.zeros((len(params), len(deaths)))
        for rows, columns, entered, widths in problem.layout.strata:
            weights = sample.weights[rows]
            for slab in self._slabs(rows, columns):
                expected = slab.share * deaths[slab.columns, None]
                self.value += slab.value
                self.hazard[slab.columns], self.mean[:, slab.columns] = slab.hazard, slab.mean
                self.residuals[rows] -= expected.sum(axis=0)
                self._scores[:, rows] += (slab.centred * (slab.death - expected)).sum(axis=1)
                self.score += (slab.centred * slab.death).sum(axis=1) @ weights
                self.information += _products(slab.centred * (expected * weights), slab.centred)
            if problem.use_entries:
                self._add_entries(rows, columns, entered + columns.start, widths)

    def _slabs(self, rows: Array, columns: slice) -> Iterator[Slab]:
        problem, risk = self.problem, self.problem.layout.risk
        weights = problem.sample.weights[rows]
        for part in chunks(columns.stop - columns.start, 4 * len(rows) * len(self.params)):
            block = slice(columns.start + part.start, columns.start + part.stop)
            x = problem.covariates(block, rows)
            at_risk, death = problem.indicators(block, rows)
            predictor = np.tensordot(self.params, x, 1)
            shift = np.zeros(1)
            if np.abs(predictor).max() > MAX_EXPONENT:
                # Each risk set is measured from its own highest risk.
                shift = np.where(at_risk, predictor, -np.inf).max(axis=1)
                predictor = np.minimum(predictor - shift[:, None], MAX_EXPONENT)
            relative = np.exp(predictor)
            total = (relative * at_risk) @ weights
            share = relative * at_risk / total[:, None]
            mean = (x * share) @ weights
            hazard = risk.deaths[block] / total
            value = ((predictor * death) @ weights).sum() - risk.deaths[block] @ np.log(total)
            jump = relative * hazard[:, None]
            hazard *= np.exp(np.minimum(-shift, MAX_EXPONENT))
            yield Slab(block, x - mean[..., None], mean, share, death, jump, hazard, value)

    def _paths(
        self, rows: Array, columns: slice, widths: Array
    ) -> Iterator[tuple[Slab, Array, Array]]:
        """Yield each subject's area under their curve in each cell, and minus its derivative."""
        level = np.zeros((1, len(rows)))
        slope = np.zeros((len(self.params), 1, len(rows)))
        for slab in self._slabs(rows, columns):
            level = level[-1:] + np.cumsum(slab.jump, axis=0)
            slope = slope[:, -1:] + np.cumsum(slab.jump * slab.centred, axis=1)
            cells = np.arange(slab.columns.start, slab.columns.stop) - columns.start + 1
            area = widths[cells, None] * np.exp(-level)
            yield slab, area, area * slope

    def _add_entries(self, rows: Array, columns: slice, entered: Array, widths: Array) -> None:
        weights, deaths = self.problem.sample.weights[rows], self.problem.layout.risk.deaths
        left = np.zeros(len(rows))
        left_slope = np.zeros((len(self.params), len(rows)))
        for _, area, slope in self._paths(rows, columns, widths):
            left += area.sum(axis=0)
            left_slope += slope.sum(axis=1)
        mean_life = left + widths[0]
        mean_slope = left_slope / mean_life
        self.value -= weights @ np.log(mean_life)

        for slab, area, slope in self._paths(rows, columns, widths):
            tail = (left - np.cumsum(area, axis=0) + area) / mean_life
            tail_slope = (left_slope[:, None] - np.cumsum(slope, axis=1) + slope) / mean_life
            left = left - area.sum(axis=0)
            left_slope = left_slope - slope.sum(axis=1)
            before_entry = np.arange(slab.columns.start, slab.columns.stop)[:, None] < entered
            self.value -= (slab.jump * before_entry).sum(axis=0) @ weights
            pull = slab.jump * (tail - before_entry)
            own = slab.centred * pull
            # The derivative of a subject's score in the logarithm of each of their jumps.
            by_jump = own - slab.jump * (tail_slope - mean_slope[:, None] * tail)
            through_mean = slab.centred * (slab.share * (pull @ weights)[:, None])
            per_weight = slab.death / deaths[slab.columns, None] - slab.share
            self.score += own.sum(axis=1) @ weights
            self.information -= _products((by_jump - through_mean) * weights, slab.centred)
            self._scores[:, rows] += (own - through_mean).sum(axis=1)
            self._scores[:, rows] += (by_jump @ weights) @ per_weight

    def at(self, params: Array) -> TimeVaryingPoint:
        return TimeVaryingPoint(self.problem, params)

    def score_influence(self) -> Array:
        return self._scores

    def curve(self, covariates: Array, stratum: int = 0) -> Curve:
        """Return the curve along a path of covariates, given at the stratum's risk-set times."""
        sample, layout = self.problem.sample, self.problem.layout
        rows, columns, *_ = next(
            item for item in layout.strata if layout.risk.strata[item[1].start] == stratum
        )

        def pull_back(by_jump: Array, by_params: Array) -> Array:
            influence = np.zeros((len(by_jump), len(sample)))
            for slab in self._slabs(rows, columns):
                local = np.arange(slab.columns.start, slab.columns.stop) - columns.start
                by_log_jump = by_jump[:, local] * slab.hazard
                per_weight = slab.death / layout.risk.deaths[slab.columns, None] - slab.share
                influence[:, rows] += by_log_jump @ per_weight
                by_params = by_params - by_log_jump @ slab.mean.T
            return influence + by_params @ self.influence()

        times, hazard = layout.risk.times[columns], self.hazard[columns]

        def partial() -> PartialJumps:
            own, variances = layout.risk.strata == stratum, hazard**2 / layout.risk.deaths[columns]
            means = self.mean[:, columns]
            return PartialJumps(self, own, variances, means, invert(self.information))

        implied = None if self.problem.use_entries else partial
        return proportional_curve(
            sample, stratum, times, hazard, self.params, covariates, pull_back, partial=implied
        )


def _products(left: Array, right: Array) -> Array:
    return left.reshape(len(left), -1) @ right.reshape(len(right), -1).T


class TimeVaryingCox(SmoothProblem):
    def __init__(self, sample: Sample, settings: Settings, use_entries: bool) -> None:
        super().__init__(sample, settings)
        assert settings.time_varying is not None
        self.paths = settings.time_varying
        self.use_entries = use_entries
        law = settings.truncation if use_entries else UniformLaw()
        self.layout = EntryLayout(sample, replace(settings, truncation=law))
        pairs = len(sample) * len(self.layout.risk.times)
        if pairs > MAX_PAIRS:
            raise ValueError(
                f"Time-varying covariates are evaluated for {len(sample):,} rows at "
                f"{len(self.layout.risk.times):,} event times, and the limit on their product is "
                f'{MAX_PAIRS:,}. Round the times and use ties="breslow", or fit fewer rows.'
            )
        probes = np.quantile(self.layout.risk.times, [0.1, 0.5, 0.9])
        varying = self.paths(probes, sample.rows)
        self._probe = np.vstack(
            [np.tile(sample.covariates, len(probes)), varying.reshape(len(varying), -1)]
        )
        self._cache: dict[int, Array] | None = {} if pairs * len(varying) < MAX_CACHE else None

    def covariates(self, block: slice, rows: Array) -> Array:
        """Return all covariates, shape (p, columns, subjects)."""
        varying = None if self._cache is None else self._cache.get(block.start)
        if varying is None:
            times, repeats = np.unique(self.layout.risk.times[block], return_inverse=True)
            varying = self.paths(times, self.sample.rows[rows])[:, repeats]
            if self._cache is not None:
                self._cache[block.start] = varying
        fixed = self.sample.covariates[:, None, rows]
        return np.concatenate([np.broadcast_to(fixed, (len(fixed), *varying.shape[1:])), varying])

    def indicators(self, block: slice, rows: Array) -> tuple[Array, Array]:
        """Return each subject's share in the risk set and in the deaths of each column."""
        risk = self.layout.risk
        columns = np.arange(block.start, block.stop)[:, None]
        stop = risk.columns_before(risk.grid.stop[rows])
        at_risk = (self.layout.entered[rows] <= columns) & (columns < stop)
        if not isinstance(risk, EfronRiskSets):
            return at_risk, risk.grid.death_slot[rows] == columns + 1
        dying = risk.grid.death_slot[rows] == risk.point[columns] + 1
        return at_risk - dying * risk.fraction[columns], dying * risk.share[columns]

    def at(self, params: Array) -> TimeVaryingPoint:
        return TimeVaryingPoint(self, params)

    def own_guess(self) -> Array:
        if self.use_entries:
            rough = TimeVaryingCox(self.sample, self.settings, use_entries=False).search()
            if rough.converged:
                return rough.point.params
        return np.zeros(len(self._probe))

    def predictor(self, params: Array) -> Array:
        return params @ self._probe
