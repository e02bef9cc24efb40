"""A survival curve with the means to find the variance of anything linear in it."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...numerics.arrays import Array, chunks
from ...sampling.product_limit import Steps
from ...sampling.sample import Sample
from .models import CurveModel, LinkedModel, identity_link
from .uncertainty import Martingale, Tabulate, Uncertainty

# A curve that should be exactly one half may miss it by rounding.
ROUNDING = 1e-12


def first_times_below(times: Array, values: Array, levels: Array) -> Array:
    """Return the first time at which ``values`` reach each level, or NaN if they never do."""
    places = np.searchsorted(-np.minimum.accumulate(values), -levels - ROUNDING)
    return np.append(times, np.nan)[places]


class Curve:
    """An estimate of P(T > t). A new kind needs the attributes, `survival` and `influence`.

    Its influence terms run over ``sample``. Curves that share one can be averaged and subtracted.

    Attributes
    ----------
    knots
        The times of its jumps or, if it is ``continuous``, times at which to draw it.
    start, horizon
        The time to which survival is given, and that beyond which the data say nothing.
    effort
        The work of one variance, in passes over the subjects, unless it is `linear`.
    """

    sample: Sample
    knots: Array
    horizon: float
    start = 0.0
    continuous = False
    effort = 1

    @property
    def members(self) -> Sample:
        """The subjects from whom it was estimated, on its own scale of time."""
        return self.sample

    @property
    def source(self) -> object:
        """What the columns of `terms` stand for. Curves with different sources are independent."""
        return self.sample

    @property
    def linear(self) -> bool:
        """Whether the variances at all the knots together take linear time."""
        return False

    def survival(self, times: Array) -> Array:
        raise NotImplementedError

    def quantiles(self, levels: Array) -> Array:
        """Return the first knots by which these shares have died."""
        return first_times_below(self.knots, self.survival(self.knots), 1 - levels)

    def influence(self, times: Array, coefficients: Array) -> Array:
        """Differentiate ``coefficients @ survival(times)`` in the case weights."""
        raise NotImplementedError

    def terms(self, times: Array, coefficients: Array) -> Array:
        """Split the error of ``coefficients @ survival(times)`` into independent terms."""
        return self.sample.independent_terms(self.influence(times, coefficients))

    def variance(self, times: Array, coefficients: Array) -> Array:
        """Return the variance of each entry of ``coefficients @ survival(times)``."""
        terms = self.terms(times, coefficients)
        return np.einsum("qn,qn->q", terms, terms)

    def pointwise_variance(self, times: Array, start: float | None = None) -> Array:
        """Return the variance of survival at each time, given survival to ``start``."""
        curve = self if start is None else ConditionalCurve(self, start)
        parts = [times[part] for part in chunks(len(times), max(len(self.sample), 2000))]
        return np.concatenate([[], *(curve.variance(part, np.eye(len(part))) for part in parts)])


class ModelCurve(Curve):
    """One subject's curve. Its ``model`` gives any other's in the same stratum."""

    def __init__(self, model: CurveModel, covariates: Array) -> None:
        self.model, self.covariates = model, covariates[:, None]
        self.sample, self.continuous = model.uncertainty.sample, model.continuous
        self.knots = model.knots(self.covariates, np.arange(model.size)[None])[0]
        self.horizon = float(model.horizons(self.covariates)[0])

    @cached_property
    def members(self) -> Sample:
        return self.model.members(self.covariates)

    @property
    def source(self) -> object:
        return self.model.uncertainty.source

    @property
    def linear(self) -> bool:
        return self.model.uncertainty.linear

    def survival(self, times: Array) -> Array:
        return self.model.survival(self.covariates, times[None])[0]

    def influence(self, times: Array, coefficients: Array) -> Array:
        gradients = self.model.gradients(self.covariates, times, coefficients)
        return self.model.uncertainty.pull_back(*gradients)

    def terms(self, times: Array, coefficients: Array) -> Array:
        gradients = self.model.gradients(self.covariates, times, coefficients)
        return self.model.uncertainty.terms(*gradients)

    def pointwise_variance(self, times: Array, start: float | None = None) -> Array:
        return self.model.variance(self.covariates, times[None], start)[0]


class StepCurve(ModelCurve):
    """A step curve with no covariates.

    ``pull_back`` turns a gradient in its values into influence terms, and ``tabulate`` gives
    those of all its values at once.
    """

    def __init__(
        self,
        sample: Sample,
        steps: Steps,
        horizon: float,
        pull_back: Callable[[Array], Array],
        tabulate: Tabulate | None = None,
    ) -> None:
        self.steps, self.pull_back = steps, pull_back
        none, size = np.empty(0), len(steps.times)
        errors = Uncertainty(sample, size, 0, lambda by_value, _: pull_back(by_value), tabulate)
        model = LinkedModel(steps.times, steps.values, none, identity_link, horizon, errors)
        super().__init__(model, none)

    def use_greenwood(self, variances: Array) -> None:
        """Take the steps in log survival to be independent, with these variances."""
        size, sandwich = len(variances), self.model.uncertainty
        self.model.uncertainty = Martingale(
            sandwich,
            source=self.steps,
            own=np.ones(size, bool),
            variances=variances,
            ends=np.arange(size) + 1,
            scale=self.steps.values,
            slopes=np.empty((0, size)),
            covariance=np.empty((0, 0)),
        )


class DerivedCurve(Curve):
    """A curve that takes its subjects and its errors from another."""

    def __init__(self, base: Curve) -> None:
        self.base, self.sample, self.effort = base, base.sample, base.effort
        self.knots, self.horizon, self.continuous = base.knots, base.horizon, base.continuous

    @property
    def members(self) -> Sample:
        return self.base.members

    @property
    def source(self) -> object:
        return self.base.source

    @property
    def linear(self) -> bool:
        return self.base.linear


def knots_after(knots: Array, start: float) -> Array:
    """Return times at which to draw an endless curve from ``start`` on, along the last axis."""
    later = [np.maximum(knots, start + knots[..., :1] * 1e-2), start + knots * 1e-2]
    return np.sort(np.concatenate([*later, start + knots[..., -1:]], axis=-1))


class ConditionalCurve(DerivedCurve):
    """A curve given survival to ``start``."""

    def __init__(self, base: Curve, start: float) -> None:
        super().__init__(base)
        self.start = start
        self.knots = base.knots[base.knots > start]
        if np.isinf(self.horizon):
            self.knots = np.unique(knots_after(base.knots, start))
        self._alive = base.survival(np.array([start]))[0]

    def survival(self, times: Array) -> Array:
        return self.base.survival(np.maximum(times, self.start)) / self._alive

    def _on_base(self, times: Array, coefficients: Array) -> tuple[Array, Array]:
        """Linearise a combination of this curve's values in the values of its base."""
        coefficients = coefficients * (times > self.start)
        at_start = -coefficients @ self.survival(times)
        return (
            np.append(times, self.start),
            np.column_stack([coefficients, at_start]) / self._alive,
        )

    def influence(self, times: Array, coefficients: Array) -> Array:
        return self.base.influence(*self._on_base(times, coefficients))

    def terms(self, times: Array, coefficients: Array) -> Array:
        return self.base.terms(*self._on_base(times, coefficients))

    def pointwise_variance(self, times: Array, start: float | None = None) -> Array:
        return self.base.pointwise_variance(times, max(self.start, start or 0))


class GroupCurve(DerivedCurve):
    """A curve estimated from some of a cohort, with influence terms on all of it."""

    def __init__(self, base: Curve, cohort: Sample) -> None:
        super().__init__(base)
        self.sample = cohort

    @property
    def source(self) -> object:
        # Only a cluster can tie one group's curve to another's.
        return self.base.source if self.sample.groups is None else self.sample

    def survival(self, times: Array) -> Array:
        return self.base.survival(times)

    def influence(self, times: Array, coefficients: Array) -> Array:
        by_row = np.zeros((len(coefficients), self.sample.rows.max() + 1))
        by_row[:, self.base.sample.rows] = self.base.influence(times, coefficients)
        return by_row.take(self.sample.rows, axis=1)

    def terms(self, times: Array, coefficients: Array) -> Array:
        if self.sample.groups is None:
            return self.base.terms(times, coefficients)
        return super().terms(times, coefficients)

    def pointwise_variance(self, times: Array, start: float | None = None) -> Array:
        return self.base.pointwise_variance(times, start)
