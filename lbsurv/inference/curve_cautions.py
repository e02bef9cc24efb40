"""Where a curve rests on too few subjects, or on none."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ..estimators.curves.base import Curve
from ..numerics.arrays import Array, weighted_quantiles
from ..sampling.sample import Sample
from .curve_sets import CurveSet

# So many curves of a batch are looked at, from one extreme to the other.
INSPECTED = 5


def _later(time: float) -> str:
    """Write a time that is safe to type as ``given=``: rounded, but never down."""
    text = f"{time:.4g}"
    if float(text) < time:
        text = f"{float(text) + 10 ** (np.floor(np.log10(time)) - 3):.4g}"
    return text


def fragile_start(curve: Curve, label: str) -> Iterator[str]:
    """Warn if one early death takes a large share of a curve."""
    sample = curve.members
    later = sample.event & (sample.time > curve.start)
    if curve.continuous or not later.any():
        return
    counts = sample.counts
    times, large = sample.time[later], max(0.1, 4 / counts.sum())
    quartile = weighted_quantiles(times, sample.weights[later], np.array([0.25]))[0]
    early = curve.knots[curve.knots <= quartile]
    drops = -np.diff(curve.survival(early), prepend=1.0)
    for knot in np.flatnonzero(drops > large):
        deaths = max(counts[later] @ np.isclose(times, early[knot], rtol=1e-9, atol=0), 1.0)
        if drops[knot] / deaths > large:
            yield (
                f"The curve{label} falls by {drops[knot]:.2f} at time {early[knot]:.4g}: one short "
                "time or a tiny early risk set decides it. Condition on survival to a later time "
                "with given=."
            )
            return


def early_zero(curve: Curve, label: str) -> Iterator[str]:
    """Warn if a curve has reached zero while some of its subjects are yet to enter."""
    sample = curve.members
    if sample.entry is None or not np.isfinite(curve.horizon):
        return
    end = curve.quantiles(np.ones(1))[0]
    after = (sample.entry >= end) & (sample.time > end)
    # A model's curve for a subject at great risk may be zero merely to rounding.
    if after.any() and not ((sample.entry < end) & (sample.time > end)).any():
        yield (
            f"The curve{label} reaches zero at time {end:.4g}, when everyone at risk has died, "
            f"although {sample.counts @ after:.0f} more subjects enter later. They cannot raise "
            "it again. Condition on survival to a later time, such as "
            f"given={_later(sample.entry[after].min())}."
        )


def unobserved(sample: Sample, label: str, given: float = 0.0) -> Iterator[str]:
    """Warn of a stretch with nobody at risk, before the first entry or between two."""
    if sample.entry is None:
        return
    seen = (sample.time > given) & ((sample.entry < sample.time) | sample.exited)
    if not seen.any():
        return
    order = np.flatnonzero(seen)[np.argsort(sample.entry[seen])]
    entry, time = sample.entry[order], sample.time[order]
    counts = sample.counts[order]
    typical = weighted_quantiles(time, counts, np.array([0.5]))[0] - given
    # Some wait for the first entry is to be expected: warn at ten times the usual one.
    if entry[0] - given > np.clip(10 / counts.sum(), 0.02, 0.2) * typical:
        yield (
            f"Nobody is at risk before the first entry, at time {entry[0]:.4g}, so the "
            f"curve{label} misses any earlier deaths: it is survival given survival to that time. "
            f"Say so with given={_later(entry[0])}, or a later time."
        )
    # A death leaves nobody to hand over to a subject who enters at the same instant.
    reach = np.maximum.accumulate(np.where(sample.exited[order], np.nextafter(time, 0), time))
    gaps = np.flatnonzero((entry[1:] > reach[:-1]) & (entry[1:] > entry[:-1]))
    if len(gaps):
        first, last = reach[gaps[0]], entry[gaps[0] + 1]
        stretch = f"from time {first:.4g} to {last:.4g}"
        if np.isclose(first, last, rtol=1e-12, atol=0):
            stretch = f"after the deaths at time {last:.4g}, until others enter"
        others = f", and in {len(gaps) - 1} later stretches" * (len(gaps) > 1)
        yield (
            f"Nobody is at risk {stretch}{others}. The curve{label} crosses that gap as if no one "
            "died in it, so its later values are not estimated by the data. Condition on survival "
            f"to a later time, such as given={_later(entry[gaps[-1] + 1])}."
        )


def doubts(curves: CurveSet, legend: Callable[[int], str], on_risk_sets: bool) -> Iterator[str]:
    """Yield what is wrong with the curves. ``on_risk_sets`` if they assume no law of entry."""
    for batch in curves.batches:
        ranks = np.linspace(0, len(batch) - 1, min(len(batch), INSPECTED)).astype(np.intp)
        for number, row in enumerate(np.sort(batch.ranking()[ranks]).tolist()):
            curve = batch.curve(row)
            label = f" for {legend(batch.positions[row])!r}" if curves.size > 1 else ""
            found = list(fragile_start(curve, label))
            # The curves of a batch have the same subjects, and so the same gaps.
            if on_risk_sets and number == 0 and np.isfinite(curve.horizon):
                zero = list(early_zero(curve, label))
                gaps = list(unobserved(curve.members, label, curves.start))
                found += zero or gaps
            yield from found


def carried_forward(curves: CurveSet, times: Array) -> Iterator[str]:
    """Warn of times beyond follow-up, unless the curve has all but ended."""
    for batch in curves.batches:
        horizons = batch.horizons()
        rows = np.flatnonzero(times.max(initial=0) > horizons)
        if len(rows):
            left = batch.take(rows).survival(horizons[rows, None])[:, 0]
            for row in np.flatnonzero(left > 0.05)[:1]:
                yield (
                    f"Follow-up ends at {horizons[rows[row]]:.4g}, where survival is still "
                    f"{left[row]:.2f}. Later values only carry that forward."
                )
                return
