"""The log-rank test on delayed-entry risk sets."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array, ratio
from ...sampling.product_limit import observed_risk_sets
from ...sampling.sample import Sample


class LogRank(NamedTuple):
    """Each group's deaths, those expected under equal hazards, and the gaps' covariance."""

    observed: Array
    expected: Array
    covariance: Array


def log_rank(sample: Sample, codes: Array) -> LogRank:
    """Compare groups within strata. The variance is hypergeometric, or with clusters a sandwich."""
    risk = observed_risk_sets(sample)
    member = 1.0 * (codes == np.arange(codes.max() + 1)[:, None])
    total = risk.sums(np.ones(len(sample)))
    share, hazard = risk.sums(member) / total, risk.deaths / total
    if sample.groups is None:
        people = observed_risk_sets(replace(sample, weights=sample.counts))
        at_risk = np.rint(people.sums(np.ones(len(sample))))
        spread = risk.deaths * ratio(at_risk - people.deaths, at_risk - 1)
        covariance = np.diag(share @ spread) - (share * spread) @ share.T
    else:
        scores = member * (sample.event - risk.accumulate(hazard))
        covariance = sample.covariance(
            scores - risk.at_death(share) + risk.accumulate(share * hazard)
        )
    return LogRank(member @ (sample.weights * sample.event), share @ risk.deaths, covariance)


def chi_square(estimate: Array, covariance: Array, floor: float = 0.0) -> tuple[float, int]:
    """Return a quadratic form and its degrees of freedom: the axes with variance above a floor."""
    values, vectors = np.linalg.eigh(covariance)
    kept = values > max(floor, 1e-12 * values.max())
    return float(np.sum((estimate @ vectors[:, kept]) ** 2 / values[kept])), int(kept.sum())
