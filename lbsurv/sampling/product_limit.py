"""Step survival curves, and the product-limit estimator with its influence terms."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..numerics.arrays import Array, bin_sums, chunks, head_sums, locate, ratio, tail_sums
from .risk_sets import RiskSets, delayed_entry
from .sample import Sample


def observed_risk_sets(sample: Sample) -> RiskSets:
    """Return the delayed-entry risk sets. Those who enter at 0 are at risk for a death at 0."""
    entry = None if sample.entry is None else np.where(sample.entry == 0, -1, sample.entry)
    return delayed_entry(replace(sample, entry=entry))


class Steps:
    """A survival curve that starts at 1 and takes ``values`` from ``times`` on.

    Each ``..._gradient`` method takes a gradient in the outputs of its namesake, shape (q, T),
    and returns the gradient in ``values``.
    """

    def __init__(self, times: Array, values: Array) -> None:
        self.times = times
        self.values = values
        self._levels = np.concatenate([[1.0], values])
        self._edges = np.concatenate([[0.0], times])

    @cached_property
    def _areas(self) -> Array:
        return head_sums(self._levels[:-1] * np.diff(self._edges))

    def at(self, times: Array) -> Array:
        return self._levels[locate(self.times, times)]

    def at_gradient(self, times: Array, gradient: Array) -> Array:
        return bin_sums(locate(self.times, times), gradient, len(self._levels))[:, 1:]

    def before(self, times: Array) -> Array:
        """Return the limits from the left."""
        return self._levels[locate(self.times, times, "left")]

    def before_gradient(self, times: Array, gradient: Array) -> Array:
        return bin_sums(locate(self.times, times, "left"), gradient, len(self._levels))[:, 1:]

    def integral(self, times: Array) -> Array:
        """Return the areas under the curve from 0."""
        cell = locate(self.times, times)
        return self._areas[cell] + self._levels[cell] * (times - self._edges[cell])

    def integral_gradient(self, times: Array, gradient: Array) -> Array:
        cell = locate(self.times, times)
        total = bin_sums(cell, gradient * (times - self._edges[cell]), len(self._levels))
        later = tail_sums(bin_sums(cell, gradient, len(self._levels)))[:, 1:]
        total[:, :-1] += later * np.diff(self._edges)
        return total[:, 1:]

    def _lagged(self, times: Array, cumulative: Callable[[Array], Array]) -> Array:
        return cumulative(np.maximum(times[:, None] - self.times, 0))

    def convolved(self, times: Array, cumulative: Callable[[Array], Array]) -> Array:
        """Integrate the curve at ``t - a`` over ``a`` in (0, t), whose distribution is given."""
        total = np.array(cumulative(times), dtype=float)
        for part in chunks(len(times), len(self.times)):
            total[part] += self._lagged(times[part], cumulative) @ np.diff(self._levels)
        return total

    def convolved_gradient(
        self, times: Array, gradient: Array, cumulative: Callable[[Array], Array]
    ) -> Array:
        by_jump = np.zeros((len(gradient), len(self._levels)))
        for part in chunks(len(times), len(self.times)):
            by_jump[:, :-1] += gradient[:, part] @ self._lagged(times[part], cumulative)
        return -np.diff(by_jump, axis=1)


class ProductLimit(Steps):
    """The product-limit curve of some risk sets."""

    def __init__(self, risk: RiskSets) -> None:
        self.risk = risk
        self.at_risk = risk.sums(np.ones(len(risk.weights)))
        self.hazard = risk.deaths / self.at_risk
        # Running sums of fractional weights miss an emptied risk set by a rounding error.
        self.hazard[self.hazard > 1 - 1e-10] = 1.0
        super().__init__(risk.times, np.cumprod(1 - self.hazard))

    def _per_death(self, gradient: Array) -> Array:
        return -ratio(tail_sums(gradient * self.values), self.at_risk * (1 - self.hazard))

    def influence(self, gradient: Array) -> Array:
        """Differentiate ``gradient @ values`` in the case weights."""
        per_death = self._per_death(gradient)
        return self.risk.at_death(per_death) - self.risk.accumulate(per_death * self.hazard)
