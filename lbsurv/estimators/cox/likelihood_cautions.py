"""What in a cohort should worry someone who maximises the full likelihood."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...numerics.arrays import sort_order
from .likelihood_data import Stratum

# The coefficients are off by a few per cent once an entry and a death tie this often.
MAX_TIED = 1 / 40
# Each baseline or free law takes its share of the data. With fewer events to a stratum than this,
# or fewer subjects to a law, the coefficients are about 3% too far from zero.
FEWEST_EVENTS, FEWEST_SUBJECTS = 12, 15
# With fewer groups than this, that bias is lost in the standard error.
MANY = 5


def _emptied(data: Stratum) -> tuple[float, int] | None:
    """Find the last time when nobody is left at risk, though many enter later, and count those."""
    sample = data.sample
    assert sample.entry is not None
    order = sort_order(sample.entry)
    latest = np.maximum.accumulate(sample.time[order])[:-1]
    later = np.arange(len(order) - 1, 0, -1)
    empty = (sample.entry[order[1:]] >= latest) & (later >= max(0.1 * len(order), 3))
    # Someone who leaves on entering, without the event, was never at risk.
    empty &= np.cumsum((sample.event | (sample.time > sample.entry))[order])[:-1] > 0
    return (float(latest[empty][-1]), int(later[empty][-1])) if empty.any() else None


def free_law_cautions(strata: Sequence[Stratum]) -> Iterator[str]:
    gaps = [gap for data in strata if (gap := _emptied(data))]
    if gaps:
        time, later = max(gaps)
        where = "" if len(strata) == 1 else " in a stratum"
        yield (
            f"The risk set empties at time {time:.4g}{where}, before {later} others enter. With no "
            "law assumed the data cannot say how many survive that long, so curves and the fitted "
            "law are unreliable, though the coefficients need not be. Condition curves on survival "
            "to a later time with given=."
        )

    tied = pairs = 0.0
    for data in strata:
        entry, weights = data.sample.entry, data.sample.weights
        # An entry at a death's time is counted after it. Rounding makes half of those wrong.
        before = np.maximum(data.entered - 1, 0)
        tied += weights @ (data.deaths[before] * (data.times[before] == entry))
        pairs += weights.sum() * data.deaths.sum()
    deaths = sum(data.sample.counts @ data.sample.event for data in strata)
    if tied > MAX_TIED * pairs and deaths > 2 * sum(len(data.dead) for data in strata):
        yield (
            "The times are coarse: entries and events fall on the same few values, as whole years "
            "do. That biases a free law's coefficients by about 3 to 12%, in either direction. Use "
            "finer times if you have them."
        )


def small_groups(strata: Sequence[Stratum]) -> Iterator[str]:
    """Warn if the baselines or the free laws are too many for the data."""
    laws = [own for data in strata for own in data.entries if len(own.cells) > 1]
    events = sum(data.deaths.sum() for data in strata)
    subjects = sum(own.totals.sum() for own in laws)
    if len(strata) >= MANY and events < FEWEST_EVENTS * len(strata):
        yield (
            f"There are {len(strata)} strata with events, and only {events / len(strata):.1f} "
            "events to each, which biases the full likelihood's coefficients away from zero. Merge "
            'strata or, as for matched sets, use estimator="delayed-entry".'
        )
    elif len(laws) >= MANY and subjects < FEWEST_SUBJECTS * len(laws):
        yield (
            f"There are {len(laws)} free laws, with only {subjects / len(laws):.0f} subjects to "
            "each, which biases the coefficients away from zero. Merge levels, or use "
            'estimator="delayed-entry".'
        )
