"""Parametric AFT likelihoods. The parameters are intercept, slopes, log scale, then truncation."""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import Array
from ...numerics.extremes import restraint
from ...numerics.interpolation import Interpolation
from ...sampling.sample import Sample
from ...sampling.truncation import Law
from ..base import Point, Settings, SmoothPoint, SmoothProblem
from ..curves import models
from ..curves.base import Curve, ModelCurve
from ..curves.uncertainty import Uncertainty
from ..error_laws import ERROR_LAWS, Expansion
from .least_squares import Regression, with_intercept


def _chain(expansion: Expansion, z: Array, scale: float) -> Array:
    """Differentiate a function of the standardised error in location ``m`` and log scale ``s``.

    The rows are the value and its derivatives in m, s, mm, ms and ss.
    """
    value, first, second = expansion
    mixed = first + z * second
    return np.array(
        [value, -first / scale, -z * first, second / scale**2, mixed / scale, z * mixed]
    )


class ParametricPoint(SmoothPoint):
    def __init__(self, problem: ParametricLikelihood, params: Array) -> None:
        self.problem = problem
        self.params = params
        sample, design, errors = problem.sample, problem.design, problem.errors
        size, weights = len(design), sample.weights
        self.location = params[:size] @ design
        self.scale = scale = float(np.exp(params[size]))
        self._free = params[size + 1 :]

        z = (problem.log_time - self.location) / scale
        expansion = np.empty((3, len(z)))
        expansion[:, problem.deaths] = errors.log_density(z[problem.deaths])
        expansion[:, problem.censored] = errors.log_survival(z[problem.censored])
        terms = _chain((expansion[0], expansion[1], expansion[2]), z, scale)
        terms[0] -= sample.event * (params[size] + problem.log_time)
        terms[2] -= sample.event
        self.information = np.zeros((len(params), len(params)))
        self._law_scores = np.zeros((len(self._free), len(z)))
        self._divide_by_sampling_chance(terms)

        self.terms = terms
        self.value = float(terms[0] @ weights)
        self.score = self.score_influence() @ weights
        self.information[:size, :size] = -(design * (terms[3] * weights)) @ design.T
        self.information[size, :size] = -design @ (terms[4] * weights)
        self.information[size, size] = -terms[5] @ weights
        self.information = np.tril(self.information) + np.tril(self.information, -1).T

    def _divide_by_sampling_chance(self, terms: Array) -> None:
        problem, law, scale = self.problem, self.problem.settings.truncation, self.scale
        if law is None:
            z = (problem.log_entry - self.location[problem.late]) / scale
            terms[:, problem.late] -= _chain(problem.errors.log_survival(z), z, scale)
        elif law.uniform:
            value, first, second = problem.errors.log_mean(scale)
            terms[0] -= self.location + value
            terms[1] -= 1
            terms[2] -= scale * first
            terms[5] -= scale * first + scale**2 * second
        elif np.isfinite(self.location).all() and 1e-6 < scale < 20:
            self._integrate(law, terms)
        else:
            terms[0] = np.nan

    def _integrate(self, law: Law, terms: Array) -> None:
        """Integrate the truncation law over log time by the trapezoidal rule, at a few nodes."""
        problem, scale = self.problem, self.scale
        # So far from every observed time, the log of the integral is a straight line.
        reach = 30 + 10 * scale
        location = np.clip(self.location, problem.log_time.min() - reach, problem.log_unit + reach)
        grid = Interpolation(location, 1.5 * scale, 16, apart=problem.extreme)
        low = grid.nodes.min() + scale * problem.errors.span[0] - problem.log_unit
        high = grid.nodes.max() + min(scale * problem.errors.span[1], 200) - problem.log_unit
        # The points stay put as the parameters move, so that the derivatives are exact.
        step = 2.0 ** np.floor(np.log2(max(min(scale, 1) / 24, (high - low) / 20_000)))
        log_time = problem.log_unit + step * np.arange(np.floor(low / step), high / step)
        z = (log_time - grid.nodes[:, None]) / scale
        density = _chain(problem.errors.log_density(z), z, scale)
        density[2] -= 1
        mass = np.exp(density[0]) * (step / scale)
        chance, *law_slopes = problem.chance(law, np.exp(log_time), self._free)
        total = mass @ chance

        def mean(values: Array, against: Array = chance) -> Array:
            return against @ (mass * values).T / total

        m, s = mean(density[1]), mean(density[2])
        at_nodes = [
            np.log(total),
            m,
            s,
            mean(density[3] + density[1] ** 2) - m * m,
            mean(density[4] + density[1] * density[2]) - m * s,
            mean(density[5] + density[2] ** 2) - s * s,
        ]
        sampling = np.array(at_nodes) @ grid.basis
        sampling[0] += sampling[1] * (self.location - location)
        terms -= sampling
        entry, weights = problem.sample.entry, problem.sample.weights
        if not law.names:
            terms[0] += 0 if entry is None else law.log_density(entry)
            return

        assert entry is not None
        own = law.derivatives(lambda free: law.log_density(entry, free), self._free)
        size, load = len(problem.design), grid.basis @ weights
        slopes = mean(np.ones(1), law_slopes[0])
        terms[0] += own[0]
        self._law_scores = own[1] - slopes @ grid.basis
        rows = self.information[size + 1 :]
        with_location = (mean(density[1], law_slopes[0]) - slopes * m) @ grid.basis
        rows[:, :size] = (with_location * weights) @ problem.design.T
        rows[:, size] = (mean(density[2], law_slopes[0]) - slopes * s) @ load
        rows[:, size + 1 :] = mean(np.ones(1), law_slopes[1]) @ load - own[2] @ weights
        rows[:, size + 1 :] -= (slopes * load) @ slopes.T

    def at(self, params: Array) -> ParametricPoint:
        return ParametricPoint(self.problem, params)

    def score_influence(self) -> Array:
        return np.vstack([self.problem.design * self.terms[1], self.terms[2], self._law_scores])

    def curve(self, covariates: Array, stratum: int = 0) -> Curve:
        return ModelCurve(ParametricModel(self), covariates)


class ParametricModel(models.CurveModel):
    """The fitted distributions. Their knots are evenly spaced quantiles."""

    continuous, shared_knots, size = True, False, 199

    def __init__(self, point: ParametricPoint) -> None:
        self.point = point
        sample, count = point.problem.sample, len(point.problem.design) + 1
        self._errors = point.problem.errors.quantile(np.linspace(0, 1, self.size + 2)[1:-1])
        self.uncertainty = Uncertainty(
            sample, 0, count, lambda _, by_params: by_params @ point.influence()[:count]
        )

    def predictor(self, covariates: Array) -> Array:
        return self.point.params[0] + self.point.params[1 : len(covariates) + 1] @ covariates

    def knots(self, covariates: Array, numbers: Array) -> Array:
        location = self.predictor(covariates)[:, None]
        return np.exp(np.clip(location + self.point.scale * self._errors[numbers], -500, 500))

    def horizons(self, covariates: Array) -> Array:
        return np.full(covariates.shape[1], np.inf)

    def expand(self, covariates: Array, times: Array) -> models.Expansion:
        scale, location = self.point.scale, self.predictor(covariates)[:, None]
        z = (np.log(np.clip(times, 1e-300, 1e300)) - location) / scale
        value, slope, _ = self.point.problem.errors.log_survival(z)
        survival = np.exp(value)
        density = -slope * survival
        # The estimates act through the location and the log scale.
        directions = np.zeros((len(location), 2, len(covariates) + 2))
        directions[:, 0, 0], directions[:, 0, 1:-1], directions[:, 1, -1] = 1, covariates.T, 1
        slopes = np.stack([density / scale, density * z], axis=-1)
        return models.Expansion(survival, np.zeros(z.shape, np.intp), 0 * z, slopes, directions)


class ParametricLikelihood(SmoothProblem):
    def __init__(self, sample: Sample, settings: Settings) -> None:
        super().__init__(sample, settings)
        self.errors = ERROR_LAWS[settings.errors]
        self.design = with_intercept(sample)
        self.log_time = np.log(sample.time)
        self.extreme = restraint(sample.covariates, sample.weights) < 1
        self.log_unit = float(self.log_time.max())
        self.deaths, self.censored = np.flatnonzero(sample.event), np.flatnonzero(~sample.event)
        entry = np.zeros(0) if sample.entry is None else sample.entry
        self.late = np.flatnonzero(entry)
        self.log_entry = np.log(entry[self.late])

    def chance(self, law: Law, times: Array, free: Array) -> tuple[Array, ...]:
        """Return the truncation law's integral, with its derivatives if it is estimated.

        An estimated density may rise. It is not allowed to go on rising beyond the largest time,
        where nothing was seen and where it would make the chance of being sampled infinite.
        """
        if not law.names:
            return (law.cumulative(times),)
        last = self.sample.time.max(keepdims=True)

        def capped(values: Array) -> Array:
            height = np.exp(law.log_density(last, values))
            line = law.cumulative(last, values) + height * (times - last)
            natural = law.cumulative(times, values)
            return np.where(times > last, np.fmin(natural, line), natural)

        return law.derivatives(capped, free)

    def at(self, params: Array) -> ParametricPoint:
        with np.errstate(all="ignore"):
            return ParametricPoint(self, params)

    def own_guess(self) -> Array:
        sample, law = self.sample, self.settings.truncation
        params = Regression(sample, np.ones(len(sample))).params
        variance = np.average((self.log_time - params @ self.design) ** 2, weights=sample.weights)
        scale = np.clip(np.sqrt(variance), 0.05, 2.0)
        if np.isfinite(limit := self.errors.scale_limit):
            scale = min(scale, limit) / 2
        extra = np.empty(0) if law is None else law.start
        return np.concatenate([params, [np.log(scale)], extra])

    def predictor(self, params: Array) -> Array:
        size = len(self.design)
        return np.append(params[:size] @ self.design, 4 * params[size])

    def cautions(self, point: Point) -> list[str]:
        assert isinstance(point, ParametricPoint)
        law, limit = self.settings.truncation, self.errors.scale_limit
        if point.scale >= limit:
            return [
                f"The fitted log-logistic scale is {point.scale:.2f}. From 1 up, the mean survival "
                "time does not exist; report medians or restricted means."
            ]
        if law is not None and law.uniform and point.scale > 0.8 * limit:
            return [
                f"The fitted log-logistic scale is {point.scale:.2f}. From 1 up the mean survival "
                "time does not exist and length-biased sampling is impossible, so the fit is held "
                "below 1. Check it against truncation=None."
            ]
        return []
