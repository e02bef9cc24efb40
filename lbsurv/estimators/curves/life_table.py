"""The actuarial estimator, with late entry."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...numerics.arrays import Array, bin_sums, head_sums, ratio, tail_sums
from ...sampling.product_limit import Steps
from ...sampling.sample import Sample
from .base import DerivedCurve, StepCurve

MAX_INTERVALS = 100_000


def interval_of(times: Array, width: float) -> Array:
    """Number the intervals ``[k * width, (k + 1) * width)``, though 0.3 / 0.1 is short of 3."""
    return np.floor(times / width * (1 + 1e-10)).astype(np.intp)


def enters_late(sample: Sample, width: float) -> Array:
    """Mark those who enter during an interval, and are not there from onset.

    An entry of 0 is an incident case, unless entries are recorded in whole intervals: it then
    means some time in the first.
    """
    entry = sample.entry
    if entry is None:
        return np.zeros(len(sample), bool)
    whole = np.allclose(entry, interval_of(entry, width) * width, rtol=1e-9, atol=0)
    return (entry > 0) | (whole and entry.any())


class LifeTable(DerivedCurve):
    """Survival at the ends of equal intervals, joined by straight lines.

    An interval's risk set is those present at its start, plus half its entrants, minus half its
    censored. ``late`` marks the entrants, and the table begins with the interval of ``start``.
    """

    def __init__(self, sample: Sample, width: float, late: Array, start: float = 0.0) -> None:
        self.width = width
        self._leaves = leaves = interval_of(sample.time, width)
        self._enters = 0 * leaves if sample.entry is None else interval_of(sample.entry, width)
        self._late, self._dies, self._weights = late, sample.event, sample.weights
        size = int(leaves.max()) + 1

        def total(intervals: Array, share: Array | float) -> Array:
            return bin_sums(intervals, sample.weights * share, size)

        exposed = head_sums(total(self._enters, 1) - total(leaves, 1))[:-1]
        exposed += total(self._enters, 1 - late / 2) - total(leaves, ~sample.event / 2)
        deaths = total(leaves, sample.event)
        deaths[: interval_of(np.array(start), width)] = 0
        # An entrant who dies at once is a whole death in half a risk set.
        self._hazard = hazard = ratio(deaths, np.maximum(exposed, deaths))
        hazard[hazard > 1 - 1e-10] = 1.0
        self._per_death = ratio(deaths > 0, exposed * (1 - hazard))
        self._steps = Steps((np.arange(size) + 1.0) * width, np.cumprod(1 - hazard))
        base = StepCurve(sample, self._steps, size * width, self._pull_back)
        if sample.groups is None:
            base.use_greenwood(hazard * self._per_death)
        super().__init__(base)
        self.continuous = True

    @property
    def members(self) -> Sample:
        """The subjects, each for the whole of every interval in which they were seen."""
        time, entry = (self._leaves + 1.0) * self.width, self._enters * float(self.width)
        return replace(self.sample, time=time, entry=entry)

    def _pull_back(self, gradient: Array) -> Array:
        per_death = -tail_sums(gradient * self._steps.values) * self._per_death
        per_exposure = per_death * self._hazard
        running = head_sums(per_exposure)
        exposure = running[:, self._leaves + 1] - running[:, self._enters]
        exposure -= per_exposure[:, self._enters] * (self._late / 2)
        exposure -= per_exposure[:, self._leaves] * (~self._dies / 2)
        return per_death[:, self._leaves] * self._dies - exposure

    def _ends(self, times: Array) -> tuple[Array, Array, Array]:
        """Return the ends of each time's interval, and how far through it the time is."""
        position = np.minimum(times / self.width, len(self.knots))
        before = np.floor(position * (1 + 1e-10))
        return before * self.width, (before + 1) * self.width, np.maximum(position - before, 0)

    def survival(self, times: Array) -> Array:
        before, after, part = self._ends(times)
        first = self.base.survival(before)
        return first + part * (self.base.survival(after) - first)

    def _on_base(self, times: Array, coefficients: Array) -> tuple[Array, Array]:
        before, after, part = self._ends(times)
        return np.append(before, after), np.hstack([coefficients * (1 - part), coefficients * part])

    def influence(self, times: Array, coefficients: Array) -> Array:
        return self.base.influence(*self._on_base(times, coefficients))

    def terms(self, times: Array, coefficients: Array) -> Array:
        return self.base.terms(*self._on_base(times, coefficients))

    def pointwise_variance(self, times: Array, start: float | None = None) -> Array:
        inside = self._ends(np.append(times, start or 0))[2] > 1e-12
        if inside.any():
            return super().pointwise_variance(times, start)
        ends = self._ends(np.append(times, start or 0))[0]
        return self.base.pointwise_variance(ends[:-1], None if start is None else ends[-1])
