"""Addona and Wolfson's comparison of the times before and after enrolment."""

import numpy as np

from ..numerics.arrays import head_sums, sort_order
from ..sampling.sample import Sample


def addona_wolfson(sample: Sample) -> float:
    """Return the statistic, which is standard normal if onsets are stationary.

    It is the mean over all pairs of Gehan's score of one subject's entry time against the
    other's residual time, over its standard error. A subject gives one time of each kind, so the
    two samples are not independent.
    """
    assert sample.entry is not None and sample.residual is not None
    by_entry, by_residual = sort_order(sample.entry), sort_order(sample.residual)
    entry, residual = sample.entry[by_entry], sample.residual[by_residual]
    share = sample.weights / sample.weights.sum()
    event = sample.event[by_residual]
    entries, residuals = head_sums(share[by_entry]), head_sums(share[by_residual])
    deaths = head_sums(share[by_residual] * event)

    # Two searches serve both ways, since each is a count of the other's results.
    shorter, not_longer = (np.searchsorted(residual, entry, side) for side in ("left", "right"))
    entries_to, entries_below = (
        np.cumsum(np.bincount(found, minlength=len(sample) + 1))[:-1]
        for found in (shorter, not_longer)
    )
    terms = np.empty(len(sample))
    terms[by_entry] = deaths[shorter] - (1 - residuals[not_longer])
    terms[by_residual] += event * (1 - entries[entries_to]) - entries[entries_below]
    mean = terms @ share / 2
    variance = sample.covariance((terms - 2 * mean)[None])[0, 0] / sample.weights.sum() ** 2
    if variance < 1e-24:
        return 0.0 if abs(mean) < 1e-12 else float(np.copysign(np.inf, mean))
    return float(mean / np.sqrt(variance))
