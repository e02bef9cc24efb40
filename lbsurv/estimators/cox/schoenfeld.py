"""Schoenfeld's residuals, and the change in a coefficient over time that they suggest."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.interpolate import CubicSpline

from ...numerics.arrays import Array, weighted_quantiles
from ...numerics.equations import invert
from ...sampling.sample import Sample
from .partial_likelihood import PartialLikelihood
from .time_varying import TimeVaryingPoint

# Takes times, and returns some functions of them with shape (q, times).
Basis = Callable[[Array], Array]


class Scores(Protocol):
    """A risk-set equation, taken apart by death.

    Attributes
    ----------
    residuals
        Each death's covariates minus their mean over its risk set, and zero for the censored.
    """

    sample: Sample
    residuals: Array
    information: Array

    def timed_sums(self, contrast: Array, basis: Basis) -> tuple[Array, Array]:
        """Differentiate the sums of ``contrast @ residuals`` times each function of time.

        Returns their influence terms at fixed coefficients, and their gradients in those.
        """


class FixedScores:
    def __init__(self, point: PartialLikelihood) -> None:
        self.point, self.sample, self.information = point, point.sample, point.information
        self.residuals = self.sample.covariates * self.sample.event
        self.residuals -= point.risk.at_death(point.mean)

    def timed_sums(self, contrast: Array, basis: Basis) -> tuple[Array, Array]:
        point = self.point
        column, mean = contrast @ self.sample.covariates, contrast @ point.mean
        return point.residual_sums(column[None], basis(point.risk.times), mean[None])


class VaryingScores:
    def __init__(self, point: TimeVaryingPoint) -> None:
        self.point, self.sample, self.information = point, point.problem.sample, point.information
        self.residuals = np.zeros((len(point.params), len(self.sample)))
        for rows, columns, *_ in point.problem.layout.strata:
            for slab in point._slabs(rows, columns):
                self.residuals[:, rows] += (slab.centred * slab.death).sum(axis=1)

    def timed_sums(self, contrast: Array, basis: Basis) -> tuple[Array, Array]:
        layout = self.point.problem.layout
        by_time = basis(layout.risk.times)
        influence = np.zeros((len(by_time), len(self.sample)))
        gradient = np.zeros((len(by_time), len(contrast)))
        for rows, columns, *_ in layout.strata:
            for slab in self.point._slabs(rows, columns):
                column, timed = np.tensordot(contrast, slab.centred, 1), by_time[:, slab.columns]
                expected = slab.share * layout.risk.deaths[slab.columns, None]
                influence[:, rows] += timed @ (column * (slab.death - expected))
                gradient -= (
                    timed @ (slab.centred * (column * expected) @ self.sample.weights[rows]).T
                )
        return influence, gradient


@dataclass(frozen=True)
class Trend:
    """A coefficient as a spline in time, and the scaled residuals to which that was fitted."""

    death_times: Array
    scaled: Array
    basis: Basis
    heights: Array
    covariance: Array

    def at(self, times: Array) -> tuple[Array, Array]:
        """Return the spline and its standard error."""
        basis = self.basis(times)
        variance = np.einsum("qt,qt->t", self.covariance @ basis, basis)
        return self.heights @ basis, np.sqrt(np.maximum(variance, 0))


def _natural_spline(times: Array, weights: Array, size: int) -> Basis:
    """Return the splines that are 1 at one knot and 0 at the rest, so that they add up to 1."""
    knots = np.unique(weighted_quantiles(times, weights, np.linspace(0, 1, size)))
    if len(knots) < 2:
        raise ValueError("The events fall at one time, so they show no change over time.")
    return CubicSpline(knots, np.eye(len(knots)), axis=1, bc_type="natural")


def trend(scores: Scores, params: Array, influence: Array, combination: Array, size: int) -> Trend:
    """Smooth Grambsch and Therneau's scaled residuals for ``combination @ params``.

    Their mean at a time is close to the coefficient at that time. Under most schemes they are
    correlated, so the spline's covariance comes from influence terms, with those of ``params``.
    """
    sample, dead = scores.sample, scores.sample.event
    times, weights = sample.time[dead], sample.weights[dead]
    contrast = weights.sum() * combination @ invert(scores.information)
    scaled = combination @ params + contrast @ scores.residuals[:, dead]
    basis = _natural_spline(times, weights, size)
    design = basis(times)
    inverse = np.linalg.inv((design * weights) @ design.T)
    direct, gradient = scores.timed_sums(contrast, basis)
    terms = combination @ influence + inverse @ (direct + gradient @ influence)
    heights = inverse @ (design @ (weights * scaled))
    return Trend(times, scaled, basis, heights, sample.covariance(terms))
