"""Survival curves of semiparametric AFT fits, from everyone's times rescaled to one baseline."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...numerics.arrays import Array
from ...numerics.equations import linear_predictor
from ...numerics.extremes import safe_exponents
from ...sampling.sample import Sample
from .. import schemes
from ..base import Point, Problem
from ..cox.partial_likelihood import PartialLikelihood
from ..curves.base import ROUNDING, Curve, ModelCurve
from ..curves.models import CurveModel, Expansion
from ..curves.nonparametric import inverse_weighted_curve
from ..curves.uncertainty import Uncertainty

_NONE = np.empty((0, 1))


def residual_curve(problem: Problem, log_scale: Array) -> Curve:
    """Estimate the population's distribution of ``time / exp(log_scale)``."""
    sample, settings = problem.sample, problem.settings
    rescaled = replace(sample.rescaled(log_scale), covariates=np.empty((0, len(sample))))
    scheme = schemes.most_efficient(sample, settings)
    if scheme.weighted:
        return inverse_weighted_curve(schemes.selection_of(sample, settings), rescaled.time)
    none = np.empty(0)
    return PartialLikelihood(rescaled, scheme.build(rescaled, settings), none).curve(none)


class Baseline:
    """The curve of the residuals at some slopes, stretched to any subject's scale of time."""

    def __init__(self, problem: Problem, slopes: Array) -> None:
        self.slopes = slopes
        log_scale = safe_exponents(linear_predictor(slopes, problem.sample.covariates))
        curve = residual_curve(problem, log_scale)
        assert isinstance(curve, ModelCurve)
        self.curve = curve
        self._values = np.append(1.0, curve.survival(curve.knots))

    def stretch(self, covariates: Array) -> Array:
        return np.exp(np.clip(linear_predictor(self.slopes, covariates), -300, 300))[:, None]

    def shrunk(self, covariates: Array, times: Array) -> Array:
        # A knot that was stretched and shrunk again must not fall short of itself.
        return times * ((1 + ROUNDING) / self.stretch(covariates))

    def places(self, covariates: Array, times: Array) -> Array:
        return np.searchsorted(self.curve.knots, self.shrunk(covariates, times), "right")

    def survival(self, covariates: Array, times: Array) -> Array:
        return self._values[self.places(covariates, times)]


class AcceleratedModel(CurveModel):
    """The curves are steps in the slopes too, so their gradient is taken by differences.

    The differences span a standard error each way, along the axes of the slopes' covariance.
    Those axes are the coefficients of its uncertainty.
    """

    shared_knots = False

    def __init__(self, problem: Problem, point: Point) -> None:
        self._problem, self._point = problem, point
        count = len(problem.sample.covariates)
        # An intercept, if there is one, comes first and plays no part.
        self._slopes = slice(len(point.params) - count, None)
        self._base = Baseline(problem, point.params[self._slopes])
        own = self._base.curve.model.uncertainty
        self.size = own.size

        def pull_back(by_level: Array, by_axis: Array) -> Array:
            influence = own.pull_back(by_level, by_axis[:, :0])
            return influence + by_axis @ self._neighbours[1] if count else influence

        self.uncertainty = Uncertainty(problem.sample, own.size, count, pull_back, own.tabulate)

    @cached_property
    def _neighbours(self) -> tuple[list[tuple[Baseline, Baseline]], Array]:
        problem, slopes = self._problem, self._base.slopes
        influence = self._point.influence()[self._slopes]
        values, vectors = np.linalg.eigh(problem.sample.covariance(influence))
        root = (vectors * np.sqrt(values)) @ vectors.T
        pairs = [(Baseline(problem, slopes + s), Baseline(problem, slopes - s)) for s in root]
        return pairs, np.linalg.solve(root, influence)

    def members(self, covariates: Array) -> Sample:
        return self._base.curve.sample.rescaled(-np.log(self._base.stretch(covariates)[0]))

    def predictor(self, covariates: Array) -> Array:
        return linear_predictor(self._base.slopes, covariates)

    def knots(self, covariates: Array, numbers: Array) -> Array:
        return self._base.curve.knots[numbers] * self._base.stretch(covariates)

    def knots_until(self, covariates: Array, time: float) -> Array:
        return self._base.places(covariates, np.array([[time]]))[:, 0]

    def horizons(self, covariates: Array) -> Array:
        return self._base.curve.horizon * self._base.stretch(covariates)[:, 0]

    def survival(self, covariates: Array, times: Array) -> Array:
        return self._base.survival(covariates, times)

    def expand(self, covariates: Array, times: Array) -> Expansion:
        at = self._base.curve.model.expand(_NONE, self._base.shrunk(covariates, times))
        count, subjects = covariates.shape
        slopes = np.empty((*at.survival.shape, count))
        for axis, (up, down) in enumerate(self._neighbours[0] if count else []):
            slopes[..., axis] = up.survival(covariates, times) - down.survival(covariates, times)
        directions = np.broadcast_to(np.eye(count) / 2, (subjects, count, count))
        return Expansion(at.survival, at.places, at.by_level, slopes, directions)


class AcceleratedCurve(ModelCurve):
    """The curve at some covariates."""

    def __init__(self, problem: Problem, point: Point, covariates: Array) -> None:
        super().__init__(AcceleratedModel(problem, point), covariates)
