"""Weights that undo the sampling of covariates, and means and curves under those weights."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...numerics.arrays import Array, bin_sums
from ...sampling.sample import Sample
from ..curves.base import Curve
from .chances import LogChance
from .crowds import Crowd

# A mixture's data end once this much of it is only carried forward.
CARRIED = 0.05


class Standard:
    """The mix of subjects to average over: the cohort's own, or with ``chance`` the population's.

    Parameters
    ----------
    parts
        Codes 0, 1, ... of sets of subjects that keep their share of the cohort.

    Attributes
    ----------
    weights
        Each row's share of the whole, its case weight included.
    """

    def __init__(
        self, sample: Sample, chance: LogChance | None = None, parts: Array | None = None
    ) -> None:
        self.sample, self._chance = sample, chance
        self._parts = parts = np.zeros(len(sample), np.intp) if parts is None else parts
        self._shares = np.bincount(parts, sample.weights) / sample.weights.sum()
        inverse = np.ones(len(sample))
        if chance is not None:
            least = np.full(len(self._shares), np.inf)
            np.minimum.at(least, parts, chance.values)
            inverse = np.exp(least[parts] - chance.values)
        self._each = inverse * (self._shares / np.bincount(parts, sample.weights * inverse))[parts]
        self.weights = self._each * sample.weights

    def influence(self, values: Array) -> Array:
        """Differentiate ``values @ weights`` in the case weights, with ``values`` held fixed."""
        means = bin_sums(self._parts, values * self.weights, len(self._shares)) / self._shares
        centred = values - means.take(self._parts, axis=1)
        total = centred * self._each
        if self._chance is not None:
            total -= self._chance.influence(centred * self.weights)
        if len(self._shares) > 1:
            gaps = means - (means @ self._shares)[:, None]
            total += gaps.take(self._parts, axis=1) / self.sample.weights.sum()
        return total

    def means(self, values: Array) -> tuple[Array, Array]:
        """Return the mean of each row of values, leaving out any NaN, and its influence terms."""
        known = ~np.isnan(values)
        totals = known @ self.weights
        means = np.where(known, values, 0) @ self.weights / totals
        return means, self.influence(np.where(known, values - means[:, None], 0) / totals[:, None])


class MarginalCurve(Curve):
    """The mean of everyone's fitted curve."""

    effort = 10

    def __init__(self, standard: Standard, crowds: Sequence[Crowd]) -> None:
        self.sample, self._standard = standard.sample, standard
        self._crowds = [(crowd, standard.weights[crowd.rows]) for crowd in crowds]
        knots, continuous = zip(*(crowd.knots() for crowd in crowds), strict=True)
        self.knots, self.continuous = np.unique(np.concatenate(knots)), any(continuous)
        horizons = np.concatenate([crowd.horizons for crowd in crowds])
        self.horizon = float(horizons.max())
        if horizons.min() < self.horizon:
            left = np.concatenate([crowd.left() * weights for crowd, weights in self._crowds])
            order = np.argsort(horizons)
            ended = horizons[order][np.cumsum(left[order]) > CARRIED]
            self.horizon = float(ended.min(initial=self.horizon))
        if self.continuous and np.isfinite(self.horizon):
            # A few stretched curves reach far beyond the data. The mixture ends once it is spent.
            spent = (self.knots > self.sample.time.max()) & (self.survival(self.knots) < CARRIED)
            self.horizon = float(self.knots[spent].min(initial=self.horizon))
            self.knots = self.knots[~spent | (self.knots <= self.horizon)]

    def survival(self, times: Array) -> Array:
        dead = sum(crowd.dead(times, weights) for crowd, weights in self._crowds)
        # Interpolation may leave a hair more than all of them dead, or fewer than none.
        return np.clip(1 - np.asarray(dead), 0, 1)

    def influence(self, times: Array, coefficients: Array) -> Array:
        own, total = np.zeros((2, len(coefficients), len(self.sample)))
        for crowd, weights in self._crowds:
            own[:, crowd.rows], through_curves = crowd.expand(times, coefficients, weights)
            total += through_curves
        return total + self._standard.influence(own)
