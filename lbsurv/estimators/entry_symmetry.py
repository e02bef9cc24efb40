"""Addona and Wolfson's comparison of the times before and after enrolment."""

import numpy as np

from ..sampling.arrays import head_sums
from ..sampling.sample import Sample


def addona_wolfson(sample: Sample) -> float:
    """Return the statistic, which is standard normal if onsets are stationary.

    It is the mean over all pairs of Gehan's score of one subject's entry time against the
    other's residual time, over its standard error. A subject gives one time of each kind, so the
    two samples are not independent.
    """
    assert sample.entry is not None and sample.residual is not None
    by_entry, by_residual = np.argsort(sample.entry), np.argsort(sample.residual)
    entry, residual = sample.entry[by_entry], sample.residual[by_residual]
    share = sample.weights / sample.weights.sum()
    event = sample.event[by_residual]
    entries, residuals = head_sums(share[by_entry]), head_sums(share[by_residual])
    deaths = head_sums(share[by_residual] * event)

    terms = np.empty(len(sample))
    terms[by_entry] = deaths[np.searchsorted(residual, entry, "left")]
    terms[by_entry] -= 1 - residuals[np.searchsorted(residual, entry, "right")]
    terms[by_residual] += event * (1 - entries[np.searchsorted(entry, residual, "right")])
    terms[by_residual] -= entries[np.searchsorted(entry, residual, "left")]
    mean = terms @ share / 2
    variance = sample.covariance((terms - 2 * mean)[None])[0, 0] / sample.weights.sum() ** 2
    if variance < 1e-24:
        return 0.0 if abs(mean) < 1e-12 else float(np.copysign(np.inf, mean))
    return float(mean / np.sqrt(variance))
