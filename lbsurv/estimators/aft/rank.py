"""Rank equations for the AFT model. Each compares a death with those at risk on the error scale."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...numerics.arrays import Array, bin_sums, tail_sums
from ...numerics.equations import first_equal
from ...numerics.extremes import safe_exponents
from ...sampling.risk_sets import RiskSets
from ...sampling.sample import Sample
from ...sampling.selection import SamplingWeight, Selection
from ...sampling.truncation import UniformLaw
from .. import schemes
from ..base import Point, Settings
from ..cox.partial_likelihood import PartialLikelihood
from .least_squares import death_regression
from .step_equations import Outlook, StepEquation, find_root


class RankEquation(StepEquation):
    """A rank equation, started at the root of Gehan's, which is the gradient of a convex loss."""

    def __init__(
        self, sample: Sample, settings: Settings, selection: Selection | None = None
    ) -> None:
        super().__init__(sample, settings)
        self.selection = selection or schemes.selection_of(
            sample, _start_settings(sample, settings)
        )

    def regress(self, heeded: Array) -> Outlook:
        fit = death_regression(self.selection, 1, heeded)
        scale = np.linalg.cholesky(fit.covariance[1:, 1:])
        return Outlook(fit.params[1:], scale, fit.unbounded[:, 1:])

    @cached_property
    def _twins(self) -> Array:
        return first_equal(self.sample.covariates)

    def log_scale(self, params: Array) -> Array:
        """Return the linear predictor, which is exactly equal for equal rows, so that ties last."""
        predictor, origin = params @ self.sample.covariates, self.settings.accelerated_from
        if origin is not None:
            predictor -= params @ origin
        return safe_exponents(predictor[self._twins])

    def own_guess(self) -> Array:
        params, scale, unbounded, heeds_censored = self.outlook
        if len(params) == 0 or len(unbounded) or heeds_censored:
            return params
        gehan = Gehan(self.sample, self.settings, self.selection)
        gehan.outlook = self.outlook
        return find_root(gehan.score, params, scale, gehan.search_slope(params), 0.05)[0]


def _start_settings(sample: Sample, settings: Settings) -> Settings:
    """Give an estimator that assumes nothing about onsets some weights to start from."""
    if settings.truncation is not None:
        return settings
    if sample.entry is None:
        return replace(settings, sampling_weight=SamplingWeight(lambda times: times))
    return replace(settings, truncation=UniformLaw())


class LogRank(RankEquation):
    """The Cox score at zero, on risk sets built from the rescaled times."""

    def __init__(
        self,
        sample: Sample,
        settings: Settings,
        scheme: schemes.Scheme,
        selection: Selection | None = None,
    ) -> None:
        super().__init__(sample, settings, selection)
        self.scheme = scheme

    def _risk(self, params: Array) -> RiskSets:
        rescaled = self.sample.rescaled(self.log_scale(params))
        return self.scheme.build(rescaled, self.settings)

    def score(self, params: Array) -> Array:
        risk, sample = self._risk(params), self.sample
        # Summing over subjects, not times, makes one pass do for all the covariates.
        expected = risk.accumulate(risk.deaths / risk.sums(np.ones(len(sample))))
        return sample.covariates @ (sample.weights * (expected - sample.event))

    def score_influence(self, params: Array) -> Array:
        return -PartialLikelihood(self.sample, self._risk(params), 0 * params).score_influence()


class WeightedEquation(RankEquation):
    """An equation in the deaths alone, weighted as if sampled in proportion to a power of time.

    Any power keeps the covariates and the error independent.
    """

    # Below this effective share of the deaths, intervals were too narrow in simulations.
    least_evenness = 0.6

    @cached_property
    def power(self) -> float:
        """The power that is nearest to the sampling, and so gives the most even weights."""
        bias, deaths = self.selection.bias, self.deaths
        if self.settings.length_biased or np.ptp(deaths.time) == 0:
            return 1.0
        if isinstance(bias, SamplingWeight):
            chance = bias.at(deaths.time, deaths.rows)
        else:
            chance = bias.cumulative(deaths.time)
        moments = np.cov(np.log([deaths.time, chance]), aweights=deaths.weights)
        return round(moments[0, 1] / moments[0, 0], 1)

    @cached_property
    def deaths(self) -> Sample:
        return self.sample.take(np.flatnonzero(self.sample.event))

    @cached_property
    def share(self) -> Array:
        share = self.deaths.time**self.power / self.selection.own[self.sample.event]
        return share / np.average(share, weights=self.deaths.weights)

    def ranked(self, params: Array) -> tuple[Array, Array, int]:
        """Return the deaths' rescaled times, their ranks, and the number of distinct ranks."""
        time = self.deaths.time * np.exp(-self.log_scale(params)[self.sample.event])
        distinct, rank = np.unique(time, return_inverse=True)
        return time, rank, len(distinct)

    def spread(self, terms: Array) -> Array:
        """Put the deaths' terms among zeros for the censored."""
        full = np.zeros((len(terms), len(self.sample)))
        full[:, self.sample.event] = terms
        return full

    def with_censoring_term(self, terms: Array) -> Array:
        full = self.spread(terms)
        return full + self.selection.influence(-full * self.sample.weights)

    def cautions(self, point: Point) -> list[str]:
        notes = super().cautions(point)
        notes += schemes.short_follow_up(schemes.WEIGHTED, self.sample, self.settings)
        evenness = 1 / np.average(self.share**2, weights=self.deaths.weights)
        if evenness < self.least_evenness and self.settings.accelerated_from is None:
            notes.append(
                f"The events' weights are uneven (they are worth {evenness:.0%} of their number), "
                'so the intervals may be too narrow. Compare with estimator="delayed-entry".'
            )
        return notes


class Gehan(WeightedEquation):
    def own_guess(self) -> Array:
        return self.outlook.start

    def _balance(self, params: Array, values: Array) -> Array:
        """Return the weighted sum of ``values`` over later deaths minus that over earlier ones."""
        _, rank, size = self.ranked(params)
        sums = bin_sums(rank, values * (self.share * self.deaths.weights), size)
        balance = 2 * tail_sums(sums) - sums - sums.sum(axis=-1, keepdims=True)
        return balance.take(rank, axis=-1) / self.deaths.weights.sum()

    def score(self, params: Array) -> Array:
        balance = self._balance(params, np.ones(len(self.deaths)))
        return -(self.deaths.covariates @ (balance * self.share * self.deaths.weights))

    def score_influence(self, params: Array) -> Array:
        x = self.deaths.covariates
        balance = self._balance(params, np.vstack([np.ones(x.shape[1]), x]))
        return self.with_censoring_term(self.share * (balance[1:] - x * balance[0]))


class WeightedRank(WeightedEquation):
    """Ning, Qin and Shen's second equation: corrected or, for accelerated censoring, as printed."""

    # Unlike Gehan's, it gives full say to the last few risk sets, where the weights are largest.
    least_evenness = 0.9

    def _parts(self, params: Array) -> tuple[Array, Array, Array, Array, Array, Array]:
        time, rank, size = self.ranked(params)
        if self.settings.accelerated_from is None:
            outer, inner = self.share, self.share / time**self.power
        else:
            curve = self.selection.censoring.components[0].curve
            outer, inner = np.ones(len(time)), 1 / curve.integral(time)
        weights = self.deaths.weights
        total = tail_sums(bin_sums(rank, inner * weights, size))
        return time, rank, outer, inner, bin_sums(rank, outer * weights, size) / total, total

    def score(self, params: Array) -> Array:
        _, rank, outer, inner, hazard, _ = self._parts(params)
        expected = inner * np.cumsum(hazard)[rank]
        return self.deaths.covariates @ (self.deaths.weights * (expected - outer))

    def score_influence(self, params: Array) -> Array:
        time, rank, outer, inner, hazard, total = self._parts(params)
        x = self.deaths.covariates
        mean = tail_sums(bin_sums(rank, x * (inner * self.deaths.weights), len(total))) / total
        as_death = outer * (mean.take(rank, axis=1) - x)
        drift = np.cumsum(hazard * mean, axis=1).take(rank, axis=1)
        at_risk = inner * (x * np.cumsum(hazard)[rank] - drift)
        if self.settings.accelerated_from is None:
            return self.with_censoring_term(as_death + at_risk)
        censoring = self.selection.censoring
        by_integral = -at_risk * inner * self.deaths.weights
        by_steps = censoring.components[0].curve.integral_gradient(time, by_integral)
        return self.spread(as_death + at_risk) + censoring.influence([by_steps], np.empty(0))
