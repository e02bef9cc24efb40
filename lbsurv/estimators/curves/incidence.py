"""Aalen and Johansen's cumulative incidence, on delayed-entry risk sets."""

from dataclasses import replace

import numpy as np

from ...numerics.arrays import Array, tail_sums
from ...sampling.product_limit import ProductLimit, Steps
from ...sampling.risk_sets import delayed_entry
from ...sampling.sample import Sample
from .base import StepCurve


class AalenJohansen:
    """Each cause's share of the falls in the product-limit curve of exits of any cause."""

    def __init__(self, sample: Sample) -> None:
        self.sample = replace(sample, event=sample.exited)
        self.overall = ProductLimit(delayed_entry(self.sample))
        self._alive = np.append(1.0, self.overall.values)[:-1]

    def spared(self, cause: int) -> StepCurve:
        """Return one minus the cumulative incidence of a cause.

        That falls from 1, and so has a survival curve's limits, bands and contrasts.
        """
        overall, risk, alive = self.overall, self.overall.risk, self._alive
        own = self.sample.cause == cause
        hazard = risk.death_sums(own) / overall.at_risk
        places = np.flatnonzero(hazard)
        values = np.maximum(1 - np.cumsum(alive * hazard), 0)

        def pull_back(gradient: Array) -> Array:
            by_value = np.zeros((len(gradient), len(hazard)))
            by_value[:, places] = gradient
            by_jump = -tail_sums(by_value)
            per_death = by_jump * (alive / overall.at_risk)
            direct = own * risk.at_death(per_death) - risk.accumulate(per_death * hazard)
            # Each jump is also in proportion to the overall curve just before it.
            by_overall = np.zeros(by_jump.shape)
            by_overall[:, :-1] = (by_jump * hazard)[:, 1:]
            return direct + overall.influence(by_overall)

        steps = Steps(risk.times[places], values[places])
        sample = replace(self.sample, event=own)
        return StepCurve(sample, steps, float(sample.time.max()), pull_back)
