"""The chance that a life of a given length is both sampled and seen to end."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array, bin_sums, ratio
from .censoring import CensoringModel
from .product_limit import Steps
from .risk_sets import DeathGrid
from .sample import Sample
from .truncation import Law

MAX_CONVOLUTION = 10**9


@dataclass(frozen=True)
class SamplingWeight:
    """A known sampling weight. With ``by_row`` it takes a time and the subjects' rows."""

    function: Callable[..., Array]
    by_row: bool = False

    def at(self, times: Array, rows: Array) -> Array:
        """Return each row's weight at its own time."""
        return self.function(times, rows) if self.by_row else self.function(times)


class Selection:
    """The selection weight ``w(t)`` of each subject at the death times.

    With a sampling weight it is that weight times the chance of being uncensored at ``t``.
    Otherwise it integrates the chance of being uncensored at ``t - a`` over the entry time ``a``.

    Attributes
    ----------
    curves
        The weight on the grid, for each component of the censoring model. A sampling weight
        that differs by subject is left out of these.
    mixture
        Each death's mixture of ``curves`` at its own time, and zero for the censored.
    own
        The whole weight of each death at its own time.
    """

    def __init__(
        self, sample: Sample, censoring: CensoringModel, bias: Law | SamplingWeight
    ) -> None:
        self.sample = sample
        self.censoring = censoring
        self.bias = bias
        self.grid = DeathGrid(sample.time, sample.event, sample.strata)
        self._shared: Array | float = 1.0
        personal = np.ones(len(sample))
        if not isinstance(bias, SamplingWeight):
            self._check_size(bias)
        elif bias.by_row:
            personal = bias.function(sample.time, sample.rows)
        else:
            self._shared = bias.function(self.grid.times)
        self.curves = [self._weigh(part.curve) for part in censoring.components]
        self.mixture = np.zeros(len(sample))
        for part, curve in zip(censoring.components, self.curves, strict=True):
            self.mixture[part.rows] += part.loading * self._at_death(curve, part.rows)
        self.own = self.mixture * personal

    def _check_size(self, law: Law) -> None:
        pairs = len(self.grid) * sum(len(part.curve.times) for part in self.censoring.components)
        if not law.uniform and pairs > MAX_CONVOLUTION:
            raise ValueError(
                f"A known truncation law makes this estimator visit {pairs:,} pairs of a death "
                f"time and a censoring time, and the limit is {MAX_CONVOLUTION:,}. "
                'Use estimator="mle" or "delayed-entry", which have no such limit.'
            )

    def _at_death(self, curve: Array, rows: Array) -> Array:
        return np.concatenate([[0.0], curve])[self.grid.death_slot[rows]]

    def _weigh(self, curve: Steps) -> Array:
        if isinstance(self.bias, SamplingWeight):
            return self._shared * curve.before(self.grid.times)
        if self.bias.uniform:
            return curve.integral(self.grid.times)
        return curve.convolved(self.grid.times, self.bias.cumulative)

    def _weigh_gradient(self, curve: Steps, gradient: Array) -> Array:
        if isinstance(self.bias, SamplingWeight):
            return curve.before_gradient(self.grid.times, gradient * self._shared)
        if self.bias.uniform:
            return curve.integral_gradient(self.grid.times, gradient)
        return curve.convolved_gradient(self.grid.times, gradient, self.bias.cumulative)

    def gradients(
        self, by_log_own: Array, by_curves: Sequence[Array] | None = None
    ) -> tuple[list[Array], Array]:
        """Turn gradients in ``log(own)`` and ``curves`` into those the censoring model takes."""
        by_mixture = ratio(by_log_own, self.mixture)
        by_predictor = np.zeros(by_mixture.shape)
        by_steps = []
        for m, part in enumerate(self.censoring.components):
            local = by_mixture[:, part.rows]
            slots = self.grid.death_slot[part.rows]
            gradient = bin_sums(slots, local * part.loading, len(self.grid) + 1)[:, 1:]
            if by_curves is not None:
                gradient += by_curves[m]
            by_steps.append(self._weigh_gradient(part.curve, gradient))
            if part.slope is not None:
                change = part.slope * self._at_death(self.curves[m], part.rows)
                by_predictor[:, part.rows] += local * change
        return by_steps, by_predictor

    def influence(self, by_log_own: Array) -> Array:
        """Return the influence terms, through the censoring curve, of a function of ``own``."""
        return self.censoring.influence(*self.gradients(by_log_own))
