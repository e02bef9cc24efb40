"""The checks that every fit runs."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from ..fitting.fitted import Fitted
from ..sampling.sample import Sample
from .symmetry import addona_wolfson


def not_stationary(sample: Sample, alternatives: str) -> Iterator[str]:
    """Check the assumption of uniform truncation."""
    entry, weights = sample.entry, sample.weights
    if entry is None or weights.sum() < 10:
        return
    incident = weights @ (entry == 0)
    if incident > max(0.05 * weights.sum(), 4):
        # Rounding alone puts no more entries at 0 than at the next value.
        next_value = entry[entry > 0].min(initial=np.inf)
        if incident > 3 * (weights @ (entry == next_value)):
            yield (
                f"{incident:.0f} of {weights.sum():.0f} subjects enter at time 0. If these are "
                "incident cases, truncation is not uniform and onsets do not look stationary, so "
                f"the estimates are biased. Leave them out, or use {alternatives}."
            )
            return
    pvalue = 2 * special.ndtr(-abs(addona_wolfson(sample)))
    if pvalue < 0.001:
        yield (
            "The data fail the stationarity test (p < 0.001), but this estimator assumes "
            f"uniform truncation and is biased without it. Use {alternatives}."
        )


def screen(fitted: Fitted) -> Iterator[str]:
    """Yield a warning for each assumption about the entry times that the data reject."""
    setup = fitted.setup
    if setup.settings.length_biased:
        yield from not_stationary(setup.sample, setup.alternatives)
