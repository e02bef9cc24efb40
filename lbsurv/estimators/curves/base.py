"""A survival curve with the means to find the variance of anything linear in it."""

from collections.abc import Callable

import numpy as np

from ...numerics.arrays import Array, tail_sums
from ...sampling.product_limit import Steps
from ...sampling.sample import Sample


def first_times_below(times: Array, values: Array, levels: Array) -> Array:
    """Return the first time at which ``values`` reach each level, or NaN if they never do."""
    places = np.searchsorted(-np.minimum.accumulate(values), -levels - 1e-12)
    return np.append(times, np.nan)[places]


class Curve:
    """An estimate of P(T > t).

    Its influence terms run over ``sample``. Curves that share one can be averaged and subtracted.

    Attributes
    ----------
    knots
        The times of its jumps or, if it is ``continuous``, times at which to draw it.
    horizon
        The time beyond which the data say nothing.
    """

    sample: Sample
    knots: Array
    horizon: float
    continuous = False

    @property
    def members(self) -> Sample:
        """The subjects from whom it was estimated."""
        return self.sample

    def survival(self, times: Array) -> Array:
        raise NotImplementedError

    def quantiles(self, levels: Array) -> Array:
        """Return the first knots by which these shares have died."""
        return first_times_below(self.knots, self.survival(self.knots), 1 - levels)

    def influence(self, times: Array, coefficients: Array) -> Array:
        """Differentiate ``coefficients @ survival(times)`` in the case weights."""
        raise NotImplementedError

    def variance(self, times: Array, coefficients: Array) -> Array:
        """Return the variance of each entry of ``coefficients @ survival(times)``."""
        terms = self.sample.independent_terms(self.influence(times, coefficients))
        return np.einsum("qn,qn->q", terms, terms)


class StepCurve(Curve):
    """A step curve. ``pull_back`` turns a gradient in its values into influence terms."""

    def __init__(
        self, sample: Sample, steps: Steps, horizon: float, pull_back: Callable[[Array], Array]
    ) -> None:
        self.sample = sample
        self.steps = steps
        self.knots = np.unique(steps.times)
        self.horizon = horizon
        self.pull_back = pull_back

    def survival(self, times: Array) -> Array:
        return self.steps.at(times)

    def influence(self, times: Array, coefficients: Array) -> Array:
        return self.pull_back(self.steps.at_gradient(times, coefficients))


def proportional_curve(
    sample: Sample,
    stratum: int,
    times: Array,
    hazard: Array,
    params: Array,
    covariates: Array,
    pull_back: Callable[[Array, Array], Array],
) -> StepCurve:
    """Return the curve of a Cox model whose baseline hazard jumps by ``hazard`` at ``times``.

    ``covariates`` has shape (p,), or (p, times) if they vary. ``pull_back`` turns gradients in
    the jumps and in the coefficients into influence terms.
    """
    path = covariates if covariates.ndim == 2 else np.repeat(covariates[:, None], len(times), 1)
    risk = np.exp(np.minimum(params @ path, 500))
    steps = Steps(times, np.exp(-np.cumsum(hazard * risk)))

    def through_hazard(gradient: Array) -> Array:
        by_jump = -tail_sums(gradient * steps.values) * risk
        return pull_back(by_jump, (by_jump * hazard) @ path.T)

    followed = sample.time if sample.strata is None else sample.time[sample.strata == stratum]
    return StepCurve(sample, steps, float(followed.max()), through_hazard)


class ConditionalCurve(Curve):
    """A curve given survival to ``start``."""

    def __init__(self, base: Curve, start: float) -> None:
        self.base, self.start = base, np.array([start])
        self.sample, self.horizon, self.continuous = base.sample, base.horizon, base.continuous
        self.knots = base.knots[base.knots > start]
        if self.continuous:
            self.knots = np.union1d(self.knots, start + base.knots * 1e-2)
            self.knots = np.union1d(self.knots, start + base.knots[-1:])
        self._alive = base.survival(self.start)[0]

    def survival(self, times: Array) -> Array:
        return self.base.survival(np.maximum(times, self.start)) / self._alive

    @property
    def members(self) -> Sample:
        return self.base.members

    def _on_base(self, times: Array, coefficients: Array) -> tuple[Array, Array]:
        """Linearise a combination of this curve's values in the values of its base."""
        at_start = -coefficients @ self.survival(times)
        return (
            np.append(np.maximum(times, self.start), self.start),
            np.column_stack([coefficients, at_start]) / self._alive,
        )

    def influence(self, times: Array, coefficients: Array) -> Array:
        return self.base.influence(*self._on_base(times, coefficients))

    def variance(self, times: Array, coefficients: Array) -> Array:
        return self.base.variance(*self._on_base(times, coefficients))


class GroupCurve(Curve):
    """A curve estimated from some of a cohort, with influence terms on all of it."""

    def __init__(self, base: Curve, cohort: Sample) -> None:
        self.base, self.sample = base, cohort
        self.knots, self.horizon, self.continuous = base.knots, base.horizon, base.continuous

    @property
    def members(self) -> Sample:
        return self.base.members

    def survival(self, times: Array) -> Array:
        return self.base.survival(times)

    def influence(self, times: Array, coefficients: Array) -> Array:
        by_row = np.zeros((len(coefficients), self.sample.rows.max() + 1))
        by_row[:, self.base.sample.rows] = self.base.influence(times, coefficients)
        return by_row.take(self.sample.rows, axis=1)

    def variance(self, times: Array, coefficients: Array) -> Array:
        return self.base.variance(times, coefficients)
