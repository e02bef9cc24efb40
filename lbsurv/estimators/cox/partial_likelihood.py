"""The Cox estimating equation on any risk sets."""

from __future__ import annotations

from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...numerics import extremes, newton, stopping
from ...numerics.arrays import Array, bin_sums, ratio
from ...numerics.equations import Solution, invert, linear_predictor
from ...numerics.staircase import Staircase
from ...sampling.risk_sets import RiskSets
from ...sampling.sample import Sample
from ..base import SmoothPoint
from ..curves.base import Curve
from ..curves.proportional import PartialJumps, proportional_curve
from ..curves.running_sums import has_staircase, running_residuals


class PartialLikelihood(SmoothPoint):
    """The equation that sets each death's covariates against their mean over its risk set.

    Attributes
    ----------
    predictor, risk_score
        Each subject's linear predictor, less its stratum's ``offsets`` and with any wide gaps
        closed, and its exponential.
    total, mean, hazard
        At each column of the risk sets: the sum of relative risks, the mean covariates, and the
        jump of the baseline hazard.
    expected
        Each subject's expected number of events.
    """

    def __init__(self, sample: Sample, risk: RiskSets, params: Array) -> None:
        self.sample = sample
        self.risk = self._plain_risk = risk
        self.params = params
        self._centred: PartialLikelihood | None = None
        self.predictor = linear_predictor(params, sample.covariates)
        self.offsets = np.zeros(1)
        if sample.strata is not None:
            self.offsets = _stratum_centres(self.predictor, sample.strata, sample.weights)
            self.predictor -= self.offsets[sample.strata]
        excess = self._narrow() if extremes.is_wide(self.predictor) else None
        self.risk_score = np.exp(self.predictor)
        self.total = self.risk.sums(self.risk_score)
        self.hazard = risk.deaths / self.total
        self.expected = self.risk_score * self.risk.accumulate(self.hazard)
        observed = sample.weights * sample.event
        self.value = observed @ self.predictor - risk.deaths @ np.log(self.total)
        self._differentiate()
        if excess is not None and excess.any():
            self._allow_for_gaps(excess)

    def _differentiate(self) -> None:
        x, weights, deaths = self.sample.covariates, self.sample.weights, self.risk.deaths
        self.mean = self.risk.sums(x * self.risk_score) / self.total
        self.score = x @ (weights * self.sample.event) - self.mean @ deaths
        self.information = (x * (weights * self.expected)) @ x.T
        self.information -= (self.mean * deaths) @ self.mean.T
        if not np.isfinite(self.information).all():
            self.value = np.nan

    def _narrow(self) -> Array:
        """Make a wide predictor safe to exponentiate and sum. Return what was taken from it."""
        excess = extremes.gap_excess(self.predictor)
        self.predictor -= excess
        highest = self.predictor[~self.risk.idle].max() + 2 * extremes.LOG_PRECISION
        np.minimum(self.predictor, highest, out=self.predictor)
        self.risk = self.risk.banded(extremes.bands(self.predictor))
        return excess

    def _allow_for_gaps(self, excess: Array) -> None:
        sample = self.sample
        x, lost = extremes.centre_clusters(
            sample.covariates, excess, sample.weights * self.residuals
        )
        centred = copy(self)
        centred.sample = replace(sample, covariates=x)
        centred._differentiate()
        self.value = centred.value = centred.value + lost
        self.score, self.information, self._centred = centred.score, centred.information, centred

    @property
    def centred(self) -> PartialLikelihood:
        """The same point, without the part of any extreme covariates that cancels out."""
        return self._centred or self

    def at(self, params: Array) -> PartialLikelihood:
        return PartialLikelihood(self.sample, self._plain_risk, params)

    @cached_property
    def residuals(self) -> Array:
        """The martingale residuals."""
        return self.sample.event - self.expected

    def residual_sums(
        self, by_subject: Array, by_time: Array, means: Array | None = None
    ) -> tuple[Array, Array]:
        """Differentiate the sum of martingale increments times ``by_subject * by_time``.

        Returns its influence terms at fixed coefficients, and its gradient in the coefficients.
        ``means`` are the risk-set means of ``by_subject``, if they are at hand.
        """
        risk, x = self.risk, self.sample.covariates
        if means is None:
            means = risk.sums(by_subject * self.risk_score) / self.total
        timed_hazard = by_time * self.hazard
        observed = by_subject * risk.at_death(by_time) - risk.at_death(by_time * means)
        influence = observed - risk.influence(
            [(by_subject * self.risk_score, timed_hazard), (self.risk_score, -timed_hazard * means)]
        )
        exposure = by_subject * (self.risk_score * self.sample.weights)
        gradient = (by_time * means * risk.deaths) @ self.mean.T
        return influence, gradient - (exposure * risk.accumulate(timed_hazard)) @ x.T

    def score_influence(self) -> Array:
        point = self.centred
        return point.residual_sums(point.sample.covariates, np.ones(len(self.total)), point.mean)[0]

    def hazard_influence(self, gradient: Array) -> tuple[Array, Array]:
        """Differentiate ``gradient @ hazard``, as `residual_sums` does its own sum."""
        per_death = gradient / self.total
        influence = self.risk.at_death(per_death)
        influence -= self.risk.influence([(self.risk_score, per_death * self.hazard)])
        return influence, -(gradient * self.hazard) @ self.mean.T

    def curve(self, covariates: Array, stratum: int = 0) -> Curve:
        return self.curve_given(self, covariates, stratum)

    def curve_given(self, estimate: SmoothPoint, covariates: Array, stratum: int) -> Curve:
        """Return Breslow's curve, for coefficients whose influence terms are ``estimate``'s."""
        columns = self.risk.strata == stratum
        scale = np.exp(-self.offsets[stratum])

        def pull_back(by_jump: Array, by_params: Array) -> Array:
            gradient = np.zeros((len(by_jump), len(columns)))
            gradient[:, columns] = by_jump * scale
            influence, through_hazard = self.hazard_influence(gradient)
            return influence + (by_params + through_hazard) @ estimate.influence()

        times, hazard = self.risk.times[columns], self.hazard[columns] * scale

        def tabulate() -> Staircase:
            per_death = scale / self.total
            table = running_residuals(self.risk, stratum, self.risk_score, self.hazard, per_death)
            slopes = -np.cumsum(self.mean[:, columns] * hazard, axis=1)
            return table.plus(slopes[:, np.diff(times, append=np.inf) > 0], estimate.influence())

        def partial() -> PartialJumps:
            variances, means = hazard * scale / self.total[columns], self.mean[:, columns]
            return PartialJumps(self, columns, variances, means, invert(self.information))

        return proportional_curve(
            self.sample,
            stratum,
            times,
            hazard,
            self.params,
            covariates,
            pull_back,
            tabulate if has_staircase(self.risk) else None,
            partial if estimate is self else None,
        )


def _stratum_centres(predictor: Array, strata: Array, weights: Array) -> Array:
    """Strata share running sums, in which one of high risk would swamp the others."""
    size = int(strata.max()) + 1
    if not extremes.is_wide(predictor):
        totals = bin_sums(strata, np.array([predictor * weights, weights]), size)
        return ratio(totals[0], totals[1])
    counts = np.bincount(strata)
    return predictor[np.lexsort([predictor, strata])[np.cumsum(counts) - 1 - counts // 2]]


def maximise(
    sample: Sample,
    risk: RiskSets,
    start: Array | None = None,
    tolerance: float = stopping.TOLERANCE,
) -> Solution[PartialLikelihood]:
    """Solve the Cox equation on the given risk sets."""
    params = np.zeros(len(sample.covariates)) if start is None else start
    return newton.solve(
        lambda: PartialLikelihood(sample, risk, params),
        lambda values: values @ sample.covariates,
        tolerance,
    )
