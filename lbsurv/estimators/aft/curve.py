"""Survival curves of semiparametric AFT fits, from everyone's times rescaled to one subject."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...numerics.arrays import Array
from ...numerics.equations import linear_predictor
from .. import schemes
from ..base import Point, Problem
from ..cox.partial_likelihood import PartialLikelihood
from ..curves.base import Curve, StepCurve
from ..curves.nonparametric import inverse_weighted_curve


def residual_curve(problem: Problem, log_scale: Array) -> Curve:
    """Estimate the population's distribution of ``time / exp(log_scale)``."""
    sample, settings = problem.sample, problem.settings
    rescaled = replace(sample.rescaled(log_scale), covariates=np.empty((0, len(sample))))
    scheme = schemes.most_efficient(sample, settings)
    if scheme.weighted:
        return inverse_weighted_curve(schemes.selection_of(sample, settings), rescaled.time)
    none = np.empty(0)
    return PartialLikelihood(rescaled, scheme.build(rescaled, settings), none).curve(none)


class AcceleratedCurve(StepCurve):
    """The curve at some covariates, allowing for the slopes' uncertainty by differences."""

    def __init__(self, problem: Problem, point: Point, covariates: Array) -> None:
        self._problem, self._point = problem, point
        self._contrasts = problem.sample.covariates - covariates[:, None]
        # An intercept, if there is one, comes first and plays no part.
        self._slopes = slice(len(point.params) - len(covariates), None)
        base = self._curve_at(point.params[self._slopes])
        assert isinstance(base, StepCurve)
        super().__init__(problem.sample, base.steps, base.horizon, base.pull_back)

    def _curve_at(self, slopes: Array) -> Curve:
        return residual_curve(self._problem, linear_predictor(slopes, self._contrasts))

    @cached_property
    def _neighbours(self) -> tuple[list[tuple[Curve, Curve]], Array]:
        slopes, influence = self._point.params[self._slopes], self._point.influence()[self._slopes]
        values, vectors = np.linalg.eigh(self.sample.covariance(influence))
        root = (vectors * np.sqrt(values)) @ vectors.T
        pairs = [(self._curve_at(slopes + step), self._curve_at(slopes - step)) for step in root]
        return pairs, np.linalg.solve(root, influence)

    def influence(self, times: Array, coefficients: Array) -> Array:
        total = super().influence(times, coefficients)
        if len(self._contrasts):
            pairs, standardised = self._neighbours
            changes = np.array([up.survival(times) - down.survival(times) for up, down in pairs])
            total += (coefficients @ changes.T / 2) @ standardised
        return total
