"""Distributions estimated without a parametric form, other than Vardi's."""

from dataclasses import replace

import numpy as np

from ...numerics.arrays import Array, bin_sums, head_sums, ratio
from ...numerics.staircase import Staircase
from ...sampling.censoring import KaplanMeierCensoring, censoring_sample
from ...sampling.product_limit import ProductLimit, observed_risk_sets
from ...sampling.sample import Sample
from ...sampling.selection import SamplingWeight, Selection
from .. import schemes
from ..base import Settings
from ..cox.partial_likelihood import PartialLikelihood
from ..cox.risk_set import RiskSetCox
from .base import StepCurve
from .running_sums import running_residuals
from .vardi import mass_curve


class ProductLimitCurve(StepCurve):
    """The product-limit curve, with Greenwood's variance unless the data are clustered."""

    def __init__(self, sample: Sample) -> None:
        self.estimate = ProductLimit(observed_risk_sets(sample))
        horizon = float(sample.time.max())
        super().__init__(sample, self.estimate, horizon, self.estimate.influence, self._tabulate)
        if sample.groups is None:
            self.use_greenwood(self.estimate.hazard * self._per_death)

    @property
    def _per_death(self) -> Array:
        return ratio(1.0, self.estimate.at_risk * (1 - self.estimate.hazard))

    def _tabulate(self) -> Staircase:
        estimate, everyone = self.estimate, np.ones(len(self.sample))
        table = running_residuals(estimate.risk, 0, everyone, estimate.hazard, self._per_death)
        return table.scaled(-estimate.values)


def inverse_weighted_curve(selection: Selection, time: Array) -> StepCurve:
    """Return the distribution of ``time`` among the deaths, each weighted to undo its selection."""
    sample = selection.sample
    times, point = np.unique(time, return_inverse=True)
    share = ratio(1.0, selection.own)

    def pull_back(by_mass: Array) -> Array:
        direct = by_mass.take(point, axis=1) * share
        return direct + selection.influence(-direct * sample.weights)

    mass = bin_sums(point, sample.weights * share, len(times))
    return mass_curve(replace(sample, time=time), times, mass, pull_back)


def known_weight_curve(sample: Sample, weight: SamplingWeight) -> StepCurve:
    """Divide the masses of the Kaplan-Meier curve by a known sampling weight.

    What that curve leaves at the end is put on the largest time.
    """
    sample = replace(sample, event=sample.event | (sample.time == sample.time.max()))
    # Deaths must leave before tied censorings for the weights to be Kaplan and Meier's.
    time = np.where(sample.event, np.nextafter(sample.time, 0), sample.time)
    censoring = KaplanMeierCensoring(censoring_sample(replace(sample, time=time), True))
    return inverse_weighted_curve(Selection(sample, censoring, weight), sample.time)


def entry_distribution(sample: Sample, settings: Settings, last: float) -> tuple[Array, Array]:
    """Estimate the truncation law up to ``last``, weighting each entry by one over its survival.

    This is Wang's estimator. Survival comes from a delayed-entry Cox fit, which assumes no law.
    """
    assert sample.entry is not None
    point = RiskSetCox(sample, settings, schemes.DELAYED_ENTRY).solve().point
    assert isinstance(point, PartialLikelihood)
    risk, running = point.risk, head_sums(point.hazard)
    entered, first = (risk.columns_before(risk.grid.start(at)) for at in (sample.entry, None))
    log_weight = (running[entered] - running[first]) * point.risk_score
    kept = np.flatnonzero(sample.entry <= last)
    kept = kept[np.argsort(sample.entry[kept])]
    mass = np.cumsum(sample.weights[kept] * np.exp(log_weight[kept] - log_weight[kept].max()))
    return sample.entry[kept], mass / mass[-1]
