"""The test that some estimates are zero, from their influence terms."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..numerics.arrays import Array
from ..sampling.sample import Sample


@dataclass(frozen=True)
class Wald:
    """A chi-square statistic with its degrees of freedom. With none, nothing could be tested.

    ``worth`` is the degrees of freedom of its estimated variance.
    """

    statistic: float
    df: int
    pvalue: float
    worth: float = np.inf

    def less(self, slack: float) -> float:
        """Return the p-value if ``slack`` standard errors of the distance may be mere bias."""
        statistic = max(np.sqrt(self.statistic) - slack, 0.0) ** 2
        return _hotelling(statistic, self.df, self.worth)


def _hotelling(statistic: float, df: int, worth: float) -> float:
    spare = worth - df + 1
    return float(special.fdtrc(df, spare, statistic * spare / (df * worth)))


def wald(sample: Sample, estimates: Array, influence: Array, floor: float = 0.0) -> Wald:
    """Test ``estimates``, leaving out the directions whose variance is at most ``floor``.

    A warning is given far in the tail, where it matters that the variance is itself estimated.
    So the reference is Hotelling's distribution, on the degrees of freedom of a Wishart matrix
    that is as variable as this sandwich. They are few when a few subjects or clusters decide it.
    """
    terms = sample.independent_terms(influence)
    values, vectors = np.linalg.eigh(terms @ terms.T)
    kept = values > max(floor, 1e-10 * values[-1])
    df = int(kept.sum())
    if df == 0:
        return Wald(np.nan, 0, np.nan)
    whiten = (vectors[:, kept] / np.sqrt(values[kept])).T
    statistic = float(np.square(whiten @ estimates).sum())
    leverage = np.square(whiten @ terms).sum(axis=0)
    if sample.groups is None:
        units, fourth = sample.weights.sum(), leverage**2 @ (1 / sample.weights)
    else:
        units, fourth = np.count_nonzero(leverage), leverage @ leverage
    worth = min(units - 1, df * (df + 1) / max(fourth - df / units, 1e-300))
    if worth < df:
        return Wald(np.nan, 0, np.nan)
    return Wald(statistic, df, _hotelling(statistic, df, worth), worth)


def by_rows(sample: Sample) -> Sample:
    """Make each row a cluster, so that its weight is a sampling weight and not a count."""
    return replace(sample, groups=np.arange(len(sample)))


def as_sampled(sample: Sample) -> Sample:
    """Take weights that cannot be counts of people as sampling weights."""
    counted = sample.groups is not None or np.array_equal(sample.weights, sample.counts)
    return sample if counted else by_rows(sample)
