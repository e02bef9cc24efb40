"""What in a cohort should worry someone who lets the truncation law be free."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...numerics.arrays import sort_order
from .likelihood_stratum import Stratum

# The coefficients are off by a few per cent once an entry and a death tie this often.
MAX_TIED = 1 / 40
# With fewer subjects than this to each law, they are biased away from zero by as much.
FEWEST_TO_A_LAW = 20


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
            f"The risk set empties at time {time:.4g}{where}, before {later} others enter. The "
            "coefficients stand, but with no law assumed the data cannot say how many survive that "
            "long, so curves and the fitted law are unreliable. Condition curves on survival to a "
            "later time with given=."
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
            "do. That can bias a free law's coefficients by 5 to 10%, in either direction. Use "
            "finer times if you have them."
        )

    laws = [own for data in strata for own in data.entries if len(own.cells) > 1]
    subjects = sum(own.totals.sum() for own in laws)
    if len(laws) > 1 and subjects < FEWEST_TO_A_LAW * len(laws):
        yield (
            f"There are {len(laws)} free laws, with only {subjects / len(laws):.0f} subjects to "
            "each, which biases the coefficients away from zero and makes their intervals too "
            'narrow. Merge strata or levels, or use estimator="delayed-entry".'
        )
