"""Pointwise and simultaneous confidence limits for curves."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import TypeVar

import numpy as np
from scipy import special

from ..estimators.curves.base import Curve
from ..fitting.parallel import progress_bar
from ..numerics.arrays import Array, chunks, weighted_quantiles
from .curve_sets import Batch, CurveSet

# Unless a curve is `linear`, each variance is a pass over its subjects. Past MAX_EXACT_BAND
# subjects times knots a whole band is interpolated, and past MAX_WORK a request is refused.
MAX_EXACT_BAND = 10**7
MAX_WORK = 2 * 10**9
BAND_POINTS = 100
BAND_TIMES, BAND_DRAWS = 200, 10_000
# The shares of the deaths before the two ends of a simultaneous band, by default.
BAND_SHARES = np.array([0.1, 0.9])
# How far, in standard deviations of a step, a random walk's maximum falls short of Brownian
# motion's: -zeta(1/2) / sqrt(2 pi).
_OVERSHOOT = 0.5826

Item = TypeVar("Item")


def with_progress(items: Iterable[Item], count: int) -> Iterator[Item]:
    """Yield the items, with a bar that appears if they take long."""
    if count < 4:
        yield from items
        return
    with progress_bar(count, "Curves", None) as bar:
        for item in items:
            yield item
            bar.update()


def check_work(passes: int, subjects: int, what: str, remedy: str) -> None:
    """Refuse to go over the subjects too many times."""
    if passes * subjects > MAX_WORK:
        raise ValueError(
            f"This needs {passes:,} {what}, each a pass over {subjects:,} rows, and the limit on "
            f"their product is {MAX_WORK:,}. {remedy}"
        )


def limits(survival: Array, error: Array, critical: float) -> tuple[Array, Array]:
    """Return limits that are symmetric in log(-log S), and so stay between 0 and 1."""
    inside = (survival > 0) & (survival < 1)
    safe = np.where(inside, survival, 0.5)
    hazard = -np.log(safe)
    with np.errstate(over="ignore"):
        factor = np.exp(np.minimum(critical * error / safe / hazard, 300))
    lower, upper = np.exp(-hazard * factor), np.exp(-hazard / factor)
    return np.where(inside, lower, survival), np.where(inside, upper, survival)


def normal_critical(alpha: float) -> float:
    return float(special.ndtri(1 - alpha / 2))


def standard_errors(curves: CurveSet, times: Array) -> Array:
    """Return every curve's standard error at some times, shape (curves, times)."""
    distinct, back = np.unique(times, return_inverse=True)
    tasks, passes = [], 0
    for batch in curves.batches:
        spans = [slice(None)]
        if not batch.linear:
            steps = len(distinct) * (1 if batch.shared_knots else len(batch))
            passes += steps if batch.continuous else min(steps, batch.size)
            remedy = "Ask for fewer times, or use summary_frame(), which interpolates the variance."
            check_work(passes, batch.subjects, "exact variances", remedy)
            spans = list(chunks(len(distinct), batch.subjects // 8))
        tasks += [(part, span) for span in spans for part in batch.parts(len(distinct[span]))]
    variance = np.full((curves.size, len(distinct)), np.nan)
    for part, span in with_progress(tasks, len(tasks)):
        variance[part.positions, span] = part.variance(distinct[None, span])
    return np.sqrt(variance[:, back])


def spread_places(count: int) -> Array:
    """Choose about 150 of ``count`` places, closer at the ends, where variances change fastest."""
    if count <= BAND_POINTS:
        return np.arange(count)
    levels = special.expit(np.linspace(-1, 1, BAND_POINTS) * np.log(count))
    ranks = np.concatenate([levels, np.linspace(0, 1, BAND_POINTS // 2)]) * (count - 1)
    return np.unique(np.rint(ranks).astype(np.intp))


def pointwise(variance: Callable[[Array], Array], count: int, subjects: int) -> Array:
    """Evaluate a variance at each of ``count`` places or, if that is too dear, interpolate it."""
    if count == 0:
        return np.empty(0)
    places = spread_places(count) if count * subjects > MAX_EXACT_BAND else np.arange(count)
    values = [variance(places[part]) for part in chunks(len(places), subjects)]
    return np.interp(np.arange(count), places, np.concatenate(values))


def interpolates(batch: Batch) -> bool:
    """Whether a whole band's variance is interpolated."""
    return not batch.linear and batch.size * batch.subjects * batch.effort > MAX_EXACT_BAND


def binomial(survival: Array) -> Array:
    """Relative to this, a curve's variance changes slowly enough to interpolate."""
    return np.maximum(survival * (1 - survival), 1e-300)


def knot_errors(curve: Curve) -> Array:
    """Return a curve's standard error at each of its knots."""
    times, work = curve.knots, len(curve.sample) * curve.effort
    if curve.linear or len(times) * work <= MAX_EXACT_BAND:
        return np.sqrt(curve.pointwise_variance(times))
    scale = binomial(curve.survival(times))
    relative = pointwise(
        lambda at: curve.pointwise_variance(times[at]) / scale[at], len(times), work
    )
    return np.sqrt(relative * scale)


def usual_span(curve: Curve) -> tuple[float, float]:
    """Return the times between which most deaths fall. Outside them errors are far from normal."""
    members = curve.members
    dead = members.event & (members.time > curve.start)
    if not dead.any():
        return np.nan, np.nan
    first, last = weighted_quantiles(members.time[dead], members.weights[dead], BAND_SHARES)
    return float(first), float(last)


@cache
def _normal_draws() -> Array:
    return np.random.default_rng(0).standard_normal((BAND_TIMES, BAND_DRAWS), np.float32)


def simultaneous_critical(curve: Curve, first: float, last: float, alpha: float) -> float:
    """Return the multiple of the standard error that holds a curve at all times in a span.

    This is Nair's band of equal precision. The largest standardised error is simulated from the
    curve's own correlations, with a fixed seed.
    """
    times = np.append(first, curve.knots[(curve.knots > first) & (curve.knots <= last)])
    if curve.continuous:
        times = np.union1d(times, np.linspace(first, last if last < np.inf else times[-1], 20))
    count, room = len(times), int(np.clip(2 * MAX_EXACT_BAND // len(curve.sample), 40, BAND_TIMES))
    times = times[np.rint(np.linspace(0, count - 1, min(count, room))).astype(np.intp)]
    parts = [times[part] for part in chunks(len(times), len(curve.sample))]
    terms = np.vstack([curve.terms(t, np.eye(len(t))) for t in with_progress(parts, len(parts))])
    covariance = terms @ terms.T
    varies = covariance.diagonal() > 1e-24
    if varies.sum() < 2:
        return normal_critical(alpha)
    spread = np.sqrt(covariance.diagonal()[varies])
    correlation = covariance[np.ix_(varies, varies)] / spread / spread[:, None]
    root = np.linalg.cholesky(correlation + 1e-9 * np.eye(len(spread)))
    # Make up for what a random walk misses of a finer one: the knots that were skipped and, unless
    # the deaths are tied, the true curve's fall from one knot to the next.
    members = curve.members
    deaths = members.counts @ (members.event & (members.time > first) & (members.time <= last))
    tied = 1.0 if curve.continuous else max(1 - (count - 1) / max(deaths, 1), 0)
    steps = np.sqrt(2 * np.maximum(1 - correlation.diagonal(1), 0))
    missed = _OVERSHOOT * np.append(steps, steps[-1]) * (1 - tied * np.sqrt(len(times) / count))
    paths = root.astype(np.float32) @ _normal_draws()[: len(root)]
    largest = (np.abs(paths, out=paths) + missed[:, None].astype(np.float32)).max(axis=0)
    return max(float(np.quantile(largest, 1 - alpha)), normal_critical(alpha))
