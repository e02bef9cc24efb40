"""What the curves of one fit share, so that many subjects' can be evaluated at once."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array, bin_sums
from ...numerics.equations import linear_predictor
from ...sampling.sample import Sample
from .uncertainty import Uncertainty


class Expansion(NamedTuple):
    """Some subjects' survival at some times, to first order in the estimates.

    Attributes
    ----------
    survival, by_level
        Shape (subjects, times): the values, and their slopes in the levels at ``places``.
    places
        The same shape, or one row for all subjects.
    slopes, directions
        Shapes (subjects, times, j) and (subjects, j, p). Their product is the gradient in the
        coefficients, which usually act through a linear predictor alone (j = 1).
    """

    survival: Array
    places: Array
    by_level: Array
    slopes: Array
    directions: Array


class CurveModel:
    """Survival at any covariates, in one stratum.

    ``covariates`` has shape (p, subjects). ``times`` has a row for each subject, or one for all.

    Attributes
    ----------
    size
        The number of knots of each curve.
    shared_knots
        Whether all subjects' curves have the same knots.
    """

    uncertainty: Uncertainty
    size: int
    continuous = False
    shared_knots = True

    def members(self, covariates: Array) -> Sample:
        """Return the subjects behind one curve, on that curve's scale of time."""
        return self.uncertainty.sample

    def predictor(self, covariates: Array) -> Array:
        raise NotImplementedError

    def knots(self, covariates: Array, numbers: Array) -> Array:
        """Return the knots that have these numbers, which are laid out as times are."""
        raise NotImplementedError

    def knots_until(self, covariates: Array, time: float) -> Array:
        """Count each subject's knots up to a time."""
        knots = self.knots(covariates, np.arange(self.size)[None])
        return (knots <= time).sum(axis=1)

    def horizons(self, covariates: Array) -> Array:
        raise NotImplementedError

    def survival(self, covariates: Array, times: Array) -> Array:
        return self.expand(covariates, times).survival

    def expand(self, covariates: Array, times: Array) -> Expansion:
        raise NotImplementedError

    def model_based(self) -> CurveModel:
        """Return the same curves with the variance that the model implies, if it implies one."""
        return self

    def gradients(self, covariates: Array, times: Array, rows: Array) -> tuple[Array, Array]:
        """Differentiate ``rows @ survival``, for one subject, in the levels and coefficients."""
        at = self.expand(covariates, times[None])
        by_level = bin_sums(at.places[0], rows * at.by_level[0], self.uncertainty.size + 1)
        return by_level[:, 1:], rows @ at.slopes[0] @ at.directions[0]

    def variance(self, covariates: Array, times: Array, start: float | None = None) -> Array:
        """Return the variance of survival at each time, given survival to ``start``."""
        if start is None:
            at = self.expand(covariates, times)
            return self._variance(at, self.uncertainty.moments(at.places))
        at = self.expand(covariates, np.maximum(times, start))
        then = self.expand(covariates, np.array([[start]]))
        share = at.survival / then.survival
        slopes = (at.slopes - share[..., None] * then.slopes) / then.survival[..., None]
        at = Expansion(share, at.places, at.by_level / then.survival, slopes, at.directions)
        by_anchor = -share * then.by_level / then.survival
        variance = np.empty(share.shape)
        for anchor in np.unique(then.places).tolist():
            rows = slice(None) if len(then.places) == 1 else then.places[:, 0] == anchor
            part, weight = Expansion(*(array[rows] for array in at)), by_anchor[rows]
            moments = self.uncertainty.moments(part.places, anchor)
            shared = part.by_level * moments[part.places, 1]
            shared += (part.slopes @ (part.directions @ moments[anchor, 2:, None]))[..., 0]
            total = self._variance(part, moments) + weight * (
                2 * shared + weight * moments[anchor, 0]
            )
            variance[rows] = np.where(share[rows] == 1, 0, np.maximum(total, 0))
        return variance

    def _variance(self, at: Expansion, moments: Array) -> Array:
        total = at.by_level**2 * moments[at.places, 0]
        if self.uncertainty.n_params:
            across = at.directions.transpose(0, 2, 1)
            spread = at.slopes @ (at.directions @ self.uncertainty.covariance @ across)
            spread += 2 * at.by_level[..., None] * (moments[:, 2:][at.places] @ across)
            total += np.einsum("mtj,mtj->mt", spread, at.slopes)
        return np.maximum(total, 0)


# Takes levels and linear predictors, and returns survival with its slope in each of them.
Link = Callable[[Array, Array], tuple[Array, Array, Array]]


def identity_link(levels: Array, predictor: Array) -> tuple[Array, Array, Array]:
    """The levels are survival itself."""
    survival = levels + 0 * predictor
    return survival, np.ones(survival.shape), np.zeros(survival.shape)


def proportional_link(levels: Array, predictor: Array) -> tuple[Array, Array, Array]:
    """The levels are the baseline cumulative hazard."""
    risk = np.exp(np.minimum(predictor, 500))
    survival = np.exp(-levels * risk)
    by_level = -survival * risk
    return survival, by_level, by_level * levels


class LinkedModel(CurveModel):
    """Step curves in which survival is a function of a level and the linear predictor.

    The levels are those of a subject at ``centre``. ``martingale`` gives the variance that the
    model implies, if it implies one.
    """

    def __init__(
        self,
        times: Array,
        levels: Array,
        params: Array,
        link: Link,
        horizon: float,
        uncertainty: Uncertainty,
        martingale: Callable[[], Uncertainty] | None = None,
        stratum: int = 0,
        centre: Array | None = None,
    ) -> None:
        self.stratum = stratum
        self.centre = (np.zeros(len(params)) if centre is None else centre)[:, None]
        self.times, self.levels, self.params, self.link = times, levels, params, link
        self.horizon, self.size = horizon, len(times)
        self.uncertainty, self._martingale = uncertainty, martingale

    def members(self, covariates: Array) -> Sample:
        sample = self.uncertainty.sample
        if sample.strata is None:
            return sample
        return sample.take(np.flatnonzero(sample.strata == self.stratum))

    def model_based(self) -> LinkedModel:
        if self._martingale is None:
            return self
        model = copy.copy(self)
        model.uncertainty = self._martingale()
        return model

    def predictor(self, covariates: Array) -> Array:
        return linear_predictor(self.params, covariates - self.centre)

    def knots(self, covariates: Array, numbers: Array) -> Array:
        return self.times[numbers]

    def knots_until(self, covariates: Array, time: float) -> Array:
        return np.searchsorted(self.times, [time], "right")

    def horizons(self, covariates: Array) -> Array:
        return np.full(covariates.shape[1], self.horizon)

    def expand(self, covariates: Array, times: Array) -> Expansion:
        places = np.searchsorted(self.times, times, "right")
        levels = self.levels[places - 1] if self.size else np.zeros(places.shape)
        survival, by_level, slope = self.link(levels, self.predictor(covariates)[:, None])
        if not places.all():
            survival, slope = np.where(places, survival, 1), np.where(places, slope, 0)
        directions = (covariates - self.centre).T[:, None]
        return Expansion(survival, places, by_level, slope[..., None], directions)
