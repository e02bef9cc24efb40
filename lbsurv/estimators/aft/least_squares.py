"""Least squares on log times: inverse weighted, and of Buckley and James's type."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...numerics.arrays import Array, bin_sums, ratio, tail_sums, weighted_quantiles
from ...numerics.equations import invert, linear_predictor, unit_scale
from ...numerics.extremes import restraint, safe_exponents
from ...sampling.sample import Sample
from ...sampling.selection import Selection
from ...sampling.truncation import UniformLaw
from .. import schemes
from ..base import Fit, Point, Problem, Settings
from ..curves.base import Curve
from ..curves.vardi import Vardi
from ..schemes import selection_of, short_follow_up
from .curve import AcceleratedCurve
from .step_equations import Outlook, StepEquation


def with_intercept(sample: Sample) -> Array:
    return np.vstack([np.ones(len(sample)), sample.covariates])


class Regression:
    """Least squares of log time on the covariates, with a further weight for each subject.

    Attributes
    ----------
    covariance
        A sandwich that treats those weights as known. It is never singular.
    unbounded
        Directions in which the weighted subjects' covariates do not vary.
    """

    def __init__(self, sample: Sample, share: Array) -> None:
        design, log_time = with_intercept(sample), np.log(sample.time)
        weighted = design * (share * sample.weights)
        gram = weighted @ design.T
        # An extreme value would make every other direction look flat beside its own.
        ordinary = restraint(sample.covariates, sample.weights)
        values, vectors = np.linalg.eigh(
            gram if ordinary.min() == 1 else (weighted * ordinary) @ design.T
        )
        self.unbounded = vectors.T[values < 1e-11 * values[-1]]
        inverse = invert(gram / gram[0, 0]) / gram[0, 0]
        self.params = inverse @ (weighted @ log_time)
        residuals = log_time - self.params @ design
        # With clusters the weights are sampling weights, and without they count people.
        spread = np.sqrt(sample.weights) if sample.groups is None else sample.weights
        terms = inverse @ (design * (share * residuals * spread))
        self.covariance = terms @ terms.T
        units = 1.0 if ordinary.min() == 1 else unit_scale(gram / gram[0, 0])
        self.covariance += np.eye(len(gram)) * units * (1e-6 * self.covariance.trace() + 1e-16)


def death_regression(selection: Selection, power: int, heeded: Array) -> Regression:
    """Regress among the deaths, weighted as if sampled in proportion to a power of their times.

    The first power restores the length-biased law, and so does not blow up near 0. The ``heeded``
    rows count as ordinary deaths.
    """
    sample = selection.sample
    share = ratio(sample.time**power, selection.own)
    if len(heeded):
        share[heeded] = np.median(share[sample.event])
    return Regression(sample, share)


def short_time_caution(sample: Sample, selected: Array) -> list[str]:
    """Warn if the inverse weights look as if they had no variance, by Hill's tail estimate."""
    weights = sample.weights[sample.event]
    log_weight = np.log(selected[sample.event])
    count = weights.sum()
    share = min(max(15.0, 2 * np.sqrt(count)) / count, 0.5)
    excess = weighted_quantiles(log_weight, weights, np.array([share])) - log_weight
    if weights @ np.maximum(excess, 0) / (share * count) < 1 / 2.5:
        return []
    return [
        "Short survival times are common, and this estimator weights each by about one over its "
        "length, so a few of them decide it and its intervals are too narrow. "
        'Use estimator="composite", "gehan" or "mle".'
    ]


class LeastSquaresPoint(Point):
    def __init__(self, problem: LeastSquares, params: Array) -> None:
        self.problem = problem
        self.params = params
        sample, design = problem.sample, with_intercept(problem.sample)
        self._terms = design * (problem.share * (np.log(sample.time) - params @ design))
        self.score = self._terms @ sample.weights
        self.information = (design * (problem.share * sample.weights)) @ design.T

    def score_influence(self) -> Array:
        by_log_weight = -self._terms * self.problem.sample.weights
        return self._terms + self.problem.selection.influence(by_log_weight)

    def curve(self, covariates: Array, stratum: int = 0) -> Curve:
        return AcceleratedCurve(self.problem, self, covariates)


class LeastSquares(Problem):
    """Each death is weighted by one over its chance of being sampled and seen."""

    def __init__(self, sample: Sample, settings: Settings) -> None:
        super().__init__(sample, settings)
        self.selection = selection_of(sample, settings)
        # Scaled to be free of the unit of time.
        self.share = ratio(1.0, self.selection.own)
        self.share /= np.average(self.share, weights=sample.weights)

    def at(self, params: Array) -> LeastSquaresPoint:
        return LeastSquaresPoint(self, params)

    def search(self, guess: Array | None = None, limit: int | None = None) -> Fit:
        """Solve in closed form, which needs no start and takes no steps."""
        regression = Regression(self.sample, self.share)
        return Fit(self.at(regression.params), True, 0, regression.unbounded)

    def cautions(self, point: Point) -> list[str]:
        follow_up = short_follow_up(schemes.WEIGHTED, self.sample, self.settings)
        return follow_up + short_time_caution(self.sample, self.selection.own)


class BuckleyJames(StepEquation):
    """A censored subject's term is imputed from Vardi's estimate of the errors' distribution."""

    def __init__(self, sample: Sample, settings: Settings) -> None:
        super().__init__(sample, settings)
        self.design = with_intercept(sample)
        self.selection = selection_of(sample, settings)

    def regress(self, heeded: Array) -> Outlook:
        inverse, stable = (death_regression(self.selection, power, heeded) for power in (0, 1))
        return Outlook(inverse.params, np.linalg.cholesky(stable.covariance), inverse.unbounded)

    def search_slopes(self, params: Array) -> Iterator[Array]:
        yield from super().search_slopes(params)
        # One very short time can turn the true slope over. That of least squares never turns.
        weights = (
            self.sample.weights * np.exp(safe_exponents(params @ self.design)) / self.sample.time
        )
        yield (self.design * weights) @ self.design.T / weights.sum()

    def _impute(self, params: Array) -> tuple[Vardi, Array, Array, float]:
        """Return the errors' law, each time's own and imputed term, and the total weight."""
        sample = self.sample
        time = sample.time * np.exp(-safe_exponents(linear_predictor(params, self.design)))
        # Mass at censored times lets the iteration run away now and then.
        law = Vardi(replace(sample, time=time), UniformLaw(), deaths_only=True)
        own = np.array([np.ones(len(law.times)), np.log(law.times)]) / law.times
        imputed = tail_sums(own * law.masses) / law.solution.tails
        return law, own[1], imputed[1], law.deaths @ own[0] + law.censored @ imputed[0]

    def score(self, params: Array) -> Array:
        law, own, imputed, total = self._impute(params)
        terms = np.where(self.sample.event, own[law.point], imputed[law.point])
        # Dividing by the total weight makes the score nearly linear and leaves its root alone.
        return self.design @ (terms * self.sample.weights) / total

    def score_influence(self, params: Array) -> Array:
        sample = self.sample
        law, own, imputed, total = self._impute(params)
        direct = self.design * np.where(sample.event, own[law.point], imputed[law.point])
        censored = bin_sums(law.point, self.design * (sample.weights * ~sample.event), len(own))
        censored /= law.solution.tails
        by_mass = own * np.cumsum(censored, axis=1) - np.cumsum(censored * imputed, axis=1)
        return (direct + law.influence(by_mass)) / total

    def cautions(self, point: Point) -> list[str]:
        time = self.sample.time * np.exp(-safe_exponents(point.params @ self.design))
        return super().cautions(point) + short_time_caution(self.sample, time)
