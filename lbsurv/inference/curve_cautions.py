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
# Survival, or a share of the subjects, that is too small to warn about.
NEGLIGIBLE = 0.05
# The same for an area under a curve, as a share of the length of follow-up.
NEGLIGIBLE_AREA = 0.001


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


def _just_before(curve: Curve, time: float) -> float:
    """Return survival at the knot before a time."""
    return float(np.append(1.0, curve.survival(curve.knots[curve.knots < time][-1:]))[-1])


def _all_but_over(curve: Curve, time: float, later: float) -> bool:
    """Whether a curve has all but ended just before a time, and few subjects are still to come."""
    left = _just_before(curve, time)
    return bool(left <= NEGLIGIBLE and later <= NEGLIGIBLE * curve.members.counts.sum())


def _remedy(sample: Sample, end: float, resumed: float) -> str:
    """Keep whichever side of a gap holds more subjects."""
    if 2 * (sample.counts @ (sample.time > resumed)) < sample.counts.sum():
        return f"Read it only up to time {end:.4g}."
    return f"Condition on survival to a later time, such as given={_later(resumed)}."


def late_start(sample: Sample, label: str, given: float = 0.0) -> Iterator[str]:
    """Warn if the first entry is long after the time from which a curve is drawn."""
    seen = sample.time > given
    if sample.entry is None or not seen.any():
        return
    first, counts = sample.entry[seen].min(), sample.counts[seen]
    typical = weighted_quantiles(sample.time[seen], counts, np.array([0.5]))[0] - given
    # Some wait for the first entry is to be expected: warn at about ten times the usual one.
    if first - given > np.clip(10 / counts.sum(), 0.02, 0.2) * typical:
        yield (
            f"Nobody is at risk before the first entry, at time {first:.4g}, so the "
            f"curve{label} misses any earlier deaths: it is survival given survival to that time. "
            f"Say so with given={_later(first)}, or a later time."
        )


def empty_stretches(sample: Sample, given: float = 0.0) -> tuple[Array, Array]:
    """Return the times at which the last subject at risk leaves, and at which the next enters."""
    if sample.entry is None:
        return np.empty(0), np.empty(0)
    seen = np.flatnonzero((sample.time > given) & ((sample.entry < sample.time) | sample.exited))
    seen = seen[np.argsort(sample.entry[seen])]
    entry, time = sample.entry[seen], sample.time[seen]
    # A death leaves nobody to hand over to a subject who enters at the same instant.
    reach = np.maximum.accumulate(np.where(sample.exited[seen], np.nextafter(time, 0), time))
    gaps = np.flatnonzero((entry[1:] > reach[:-1]) & (entry[1:] > entry[:-1]))
    return np.maximum.accumulate(time)[gaps], entry[gaps + 1]


def broken_off(curve: Curve, label: str) -> Iterator[str]:
    """Warn if a curve reaches zero before others enter, or crosses a time with nobody at risk."""
    sample = curve.members
    if sample.entry is None:
        return
    ends, resumptions = empty_stretches(sample, curve.start)
    zero = curve.quantiles(np.ones(1))[0]
    # A model's curve for a subject at great risk falls to zero only gradually, by rounding.
    sudden = (sample.time > zero).any() and _just_before(curve, zero) > 1e-9
    end = min([*ends[:1], zero if sudden else np.inf])
    if np.isinf(end):
        return
    later = sample.counts @ (sample.time > end)
    if _all_but_over(curve, end, later):
        return
    # The remedy must clear every early gap, but one in the tail should not carry it away.
    middle = weighted_quantiles(sample.time, sample.counts, np.array([0.5]))[0]
    resumed = max([end, *resumptions[(ends <= end) | (resumptions < middle)]])
    if end == zero:
        problem = (
            f"The curve{label} reaches zero at time {end:.4g}, when all those at risk have died, "
            f"although others ({later:.0f} of them) enter later. They cannot raise it again."
        )
    else:
        stretch = f"from time {end:.4g} to {resumptions[0]:.4g}"
        if end == resumptions[0]:
            stretch = f"after the deaths at time {end:.4g}, until others enter"
        problem = (
            f"Nobody is at risk {stretch}. The curve{label} crosses that gap as if no one died in "
            "it, so the data do not determine its later values."
        )
    yield f"{problem} {_remedy(sample, end, resumed)}"


def doubts(curves: CurveSet, legend: Callable[[int], str], on_risk_sets: bool) -> Iterator[str]:
    """Yield what is wrong with the curves. ``on_risk_sets`` if they assume no law of entry."""
    for batch in curves.batches:
        ranks = np.linspace(0, len(batch) - 1, min(len(batch), INSPECTED)).astype(np.intp)
        named = [
            (batch.curve(row), f" for {legend(batch.positions[row])!r}" * (curves.size > 1))
            for row in np.sort(batch.ranking()[ranks]).tolist()
        ]
        if on_risk_sets and np.isfinite(named[0][0].horizon):
            # The curves of a batch have the same subjects, so the most exposed speaks for all.
            curve, label = named[0]
            if len(named) > 1:
                middle = np.array([np.median(curve.members.time)])
                curve, label = max(named, key=lambda pair: pair[0].survival(middle)[0])
            yield from late_start(curve.members, label, curves.start)
            yield from broken_off(curve, label)
        for curve, label in named:
            yield from fragile_start(curve, label)


def carried_forward(curves: CurveSet, times: Array, by_area: bool) -> Iterator[str]:
    """Warn of times beyond follow-up, unless the curve has all but ended.

    ``by_area`` is for means and contrasts, in which even a low tail counts if it runs on for long.
    """
    last = times.max(initial=0)
    for batch in curves.batches:
        horizons = batch.horizons()
        rows = np.flatnonzero(last > horizons)
        if len(rows):
            ends = horizons[rows]
            left = batch.take(rows).survival(ends[:, None])[:, 0]
            matters = left > NEGLIGIBLE
            if by_area:
                matters |= left * (last - ends) > NEGLIGIBLE_AREA * ends
            for row in np.flatnonzero(matters)[:1]:
                yield (
                    f"Follow-up ends at {ends[row]:.4g}, where survival is still "
                    f"{left[row]:#.2g}. Later values only carry that forward. Ask for an earlier "
                    "time."
                )
                return
