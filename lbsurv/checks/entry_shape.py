"""The score test of a truncation law against that law times a step function.

If one law holds whatever the covariates, it holds for the cohort with its covariates ignored. So
the score is that of Vardi's likelihood, and the test is the same for every regression model and
does not need that model to be right. It is derived on the manual's page on assumptions.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..estimators.curves.vardi import Vardi
from ..numerics.arrays import Array, bin_sums
from ..numerics.equations import invert
from ..sampling.sample import Sample, split_rows
from ..sampling.truncation import Law
from .wald import Wald, wald

CUT_LEVELS = np.array([0.1, 0.3, 0.6, 0.9])


@dataclass(frozen=True)
class EntryCounts:
    """The entries between cuts, less the number that the law and the survival times imply.

    Attributes
    ----------
    excess, influence
        For each of the ``len(cuts) + 1`` cells, that difference and its influence terms.
    """

    cuts: Array
    observed: Array
    excess: Array
    influence: Array

    def test(self, sample: Sample) -> Wald:
        # The cells' excesses add to zero, and an estimated law may use up further directions.
        floor = 1e-8 * sample.covariance(np.ones((1, len(sample))))[0, 0]
        return wald(sample, self.excess[1:], self.influence[1:], floor)


def step_cuts(entry: Array, weights: Array) -> Array:
    """Return cuts near the usual quantiles, each midway between two distinct entry times."""
    values, place = np.unique(entry, return_inverse=True)
    below = np.cumsum(bin_sums(place, weights, len(values)))
    if len(values) < 2:
        return np.empty(0)
    last = np.searchsorted(below, CUT_LEVELS * below[-1] * (1 - 1e-12))
    last = np.unique(np.minimum(last, len(values) - 2))
    return (values[last] + values[last + 1]) / 2


def _scores(sample: Sample, law: Law, free: Array, cuts: Array) -> tuple[Array, Array]:
    """Return the scores of each cell's step, then of the law's parameters, with their terms."""
    entry = sample.entry
    assert entry is not None
    vardi = Vardi(replace(sample, event=sample.exited), law, free=free)
    if not vardi.converged:
        raise ValueError("the survival curve under this law did not converge")
    edges = np.concatenate([[0.0], law.cumulative(cuts, free), [np.inf]])[:, None]
    chances = np.clip(vardi.chance, edges[:-1], edges[1:]) - edges[:-1]
    own = (np.searchsorted(cuts, entry) == np.arange(len(cuts) + 1)[:, None]).astype(float)
    if law.names:
        slopes = law.derivatives(lambda at: law.cumulative(vardi.times, at), free)[1]
        chances = np.vstack([chances, slopes])
        own = np.vstack([own, law.derivatives(lambda at: law.log_density(entry, at), free)[1]])
    return own @ sample.weights - chances @ vardi.masses, own - vardi.influence(chances)


def entry_counts(sample: Sample, law: Law, free: Array) -> EntryCounts:
    """Count the entries against a law at parameters ``free``. Strata have their own survival."""
    assert sample.entry is not None
    cuts = step_cuts(sample.entry, sample.weights)
    if len(cuts) == 0:
        raise ValueError("everyone enters at the same time")
    cells = len(cuts) + 1
    score = np.zeros(cells + len(law.names))
    influence = np.empty((len(score), len(sample)))
    for rows in split_rows(sample.strata, len(sample)).values():
        part = sample if len(rows) == len(sample) else sample.take(rows)
        own, influence[:, rows] = _scores(part, law, free, cuts)
        score += own
    if law.names:
        # Neyman's projection, after which it does not matter how the parameters were estimated.
        information = (influence * sample.weights) @ influence[cells:].T
        slopes = information[:cells] @ invert(information[cells:])
        score = score[:cells] - slopes @ score[cells:]
        influence = influence[:cells] - slopes @ influence[cells:]
    observed = bin_sums(np.searchsorted(cuts, sample.entry), sample.weights, cells)
    return EntryCounts(cuts, observed, score, influence)
