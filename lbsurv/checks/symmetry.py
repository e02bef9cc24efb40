"""Addona and Wolfson's comparison of the times before and after enrolment."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..estimators.curves.nonparametric import ProductLimitCurve
from ..inference.pictures import Picture, Series
from ..numerics.arrays import Array, head_sums, sort_order
from ..sampling.sample import Sample, split_rows
from .finding import DOUBT
from .rounding import other_readings
from .wald import wald


def _pair_scores(sample: Sample) -> tuple[float, Array]:
    """Return the mean of Gehan's score of an entry time against a residual time, and its terms.

    A censored residual time that ties with an entry counts as longer half of the time.
    """
    assert sample.entry is not None and sample.residual is not None
    by_entry, by_residual = sort_order(sample.entry), sort_order(sample.residual)
    entry, residual = sample.entry[by_entry], sample.residual[by_residual]
    share = sample.weights / sample.weights.sum()
    exited = sample.exited[by_residual]
    entries, residuals = head_sums(share[by_entry]), head_sums(share[by_residual])
    exits = head_sums(share[by_residual] * exited)
    censored = residuals - exits

    # Two searches serve both ways, since each is a count of the other's results.
    shorter, not_longer = (np.searchsorted(residual, entry, side) for side in ("left", "right"))
    entries_to, entries_below = (
        entries[np.cumsum(np.bincount(found, minlength=len(sample) + 1))[:-1]]
        for found in (shorter, not_longer)
    )
    terms = np.empty(len(sample))
    tied = censored[not_longer] - censored[shorter]
    terms[by_entry] = exits[shorter] - (1 - residuals[not_longer]) - tied / 2
    tied = entries_to - entries_below
    terms[by_residual] += np.where(exited, 1 - entries_to, -tied / 2) - entries_below
    mean = float(terms @ share / 2)
    return mean, terms - 2 * mean


def symmetry_score(sample: Sample) -> tuple[Array, Array]:
    """Return the score, summed over the strata, and its influence terms.

    Its mean is zero if onsets are stationary, and positive if the times before enrolment are the
    longer. A subject gives one time of each kind, so the two samples are not independent.
    """
    score, influence = 0.0, np.empty(len(sample))
    for rows in split_rows(sample.strata, len(sample)).values():
        part = sample if len(rows) == len(sample) else sample.take(rows)
        mean, influence[rows] = _pair_scores(part)
        score += mean * part.weights.sum()
    return np.array([score]), influence[None]


@dataclass(frozen=True)
class Symmetry:
    """The statistic, which is standard normal if onsets are stationary.

    Attributes
    ----------
    low, high
        Its range over the ways in which the times may have been rounded.
    worth
        The degrees of freedom of its variance, which are finite with clusters.
    """

    z: float
    low: float
    high: float
    worth: float

    @property
    def least(self) -> float:
        """The value in that range that is nearest to zero."""
        return float(np.clip(0, self.low, self.high))

    def tail(self, z: float) -> float:
        if np.isinf(self.worth):
            return float(2 * special.ndtr(-abs(z)))
        return float(2 * special.stdtr(self.worth, -abs(z)))

    @property
    def pvalue(self) -> float:
        """It is below 5% only if it is so however the times were rounded."""
        plain = self.tail(self.z)
        return plain if plain >= DOUBT else self.tail(self.least)

    @property
    def undecided(self) -> bool:
        """Whether the verdict turns on the rounding."""
        most = max(abs(self.low), abs(self.high))
        return self.high - self.low > 1 and self.tail(most) < DOUBT <= self.tail(self.least)


def _standardised(sample: Sample) -> tuple[float, float]:
    score, influence = symmetry_score(sample)
    size, variance = sample.weights.sum(), sample.covariance(influence)[0, 0]
    if variance < 1e-24 * size**2:
        return 0.0 if abs(score[0]) < 1e-12 * size else float(np.copysign(np.inf, score[0])), np.inf
    worth = np.inf if sample.groups is None else wald(sample, score, influence).worth
    return float(score[0] / np.sqrt(variance)), worth


def addona_wolfson(sample: Sample, unit: float) -> Symmetry:
    """Test for stationary onsets. ``unit`` is that of a grid on which both times lie, or 0."""
    z, worth = _standardised(sample)
    every = [z, *(_standardised(reading)[0] for reading in other_readings(sample, unit))]
    return Symmetry(z, min(every), max(every), worth)


def symmetry_picture(sample: Sample) -> Picture:
    assert sample.entry is not None and sample.residual is not None
    bare = replace(sample, entry=None, residual=None, strata=None, cause=None)
    halves = {
        "Backward: onset to enrolment": replace(
            bare, time=sample.entry, event=np.ones(len(sample), bool)
        ),
        "Forward: enrolment to event": replace(bare, time=sample.residual, event=sample.exited),
    }
    series = []
    for name, half in halves.items():
        curve = ProductLimitCurve(half)
        times = np.union1d([0, curve.horizon], curve.knots)
        series.append(Series(name, times, curve.survival(times), "steps"))
    return Picture("Time", "Share lasting longer (Kaplan-Meier)", series)
