"""The times at which curves, and the edges of their bands, first reach a level."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..estimators.curves.base import ROUNDING
from ..numerics.arrays import Array, ratio
from .curve_limits import (
    MAX_EXACT_BAND,
    binomial,
    check_work,
    interpolates,
    limits,
    normal_critical,
    spread_places,
    with_progress,
)
from .curve_sets import Batch, CurveSet


class _Search:
    """A scan of some knots for each edge's first crossing, which bisection then pins down.

    The edges are the curve, then its lower and upper limits if there is a ``critical`` value.
    """

    def __init__(self, batch: Batch, numbers: Array, critical: float | None) -> None:
        self.batch, self.numbers, self.critical = batch, numbers, critical
        self.times = batch.knots(numbers[None])
        survival = batch.survival(self.times)
        variance = survival if critical is None else batch.variance(self.times)
        self.relative = variance / binomial(survival) if interpolates(batch) else None
        self.edges = self._edges(survival, variance)

    def _edges(self, survival: Array, variance: Array) -> list[Array]:
        if self.critical is None:
            return [survival]
        return [survival, *limits(survival, np.sqrt(variance), self.critical)]

    def _edge(self, edge: int, times: Array, relative: Array | None = None) -> Array:
        """Evaluate an edge at one time for each curve."""
        survival = self.batch.survival(times[:, None])
        if edge == 0:
            return survival[:, 0]
        if relative is None:
            return self._edges(survival, self.batch.variance(times[:, None]))[edge][:, 0]
        return self._edges(survival, relative[:, None] * binomial(survival))[edge][:, 0]

    def crossing(self, edge: int, level: float) -> Array:
        below = self.edges[edge] <= level + ROUNDING
        after, found = below.argmax(axis=1), np.asarray(below.any(axis=1))
        refine = self._between_times if self.batch.continuous else self._between_knots
        times, found = refine(edge, level, after, found)
        if edge == 2:
            # A band collapses where its curve is zero, which says nothing of an upper limit.
            found &= self._edge(0, times) > 0
        return np.where(found, times, np.nan)

    def _between_knots(
        self, edge: int, level: float, after: Array, found: Array
    ) -> tuple[Array, Array]:
        before, rows = np.maximum(after - 1, 0), np.arange(len(after))
        low, high = left, right = self.numbers[before], self.numbers[after]
        while (high - low > 1).any():
            middle, relative = (low + high + 1) // 2, None
            if self.relative is not None:
                ends = self.relative[rows, before], self.relative[rows, after]
                relative = ends[0] + (ends[1] - ends[0]) * ratio(middle - left, right - left)
            values = self._edge(edge, self.batch.knots(middle[:, None])[:, 0], relative)
            reached = values <= level + ROUNDING
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return self.batch.knots(high[:, None])[:, 0], found

    def _between_times(
        self, edge: int, level: float, after: Array, found: Array
    ) -> tuple[Array, Array]:
        times, rows = np.broadcast_to(self.times, self.edges[0].shape), np.arange(len(after))
        high = np.where(found, times[rows, after], times[:, -1])
        low = np.where(found, np.where(after > 0, times[rows, after - 1], 0), high)

        def reached(at: Array) -> Array:
            return self._edge(edge, at) <= level + ROUNDING

        # A parametric curve goes on beyond its knots.
        endless = np.isinf(self.batch.horizons())
        for _ in range(10):
            if not (further := endless & ~found).any():
                break
            low, high = np.where(further, high, low), np.where(further, 4 * high, high)
            found = found | (further & reached(high))
        return _bisect(reached, low, high), found


def _bisect(reached: Callable[[Array], Array], low: Array, high: Array) -> Array:
    for _ in range(200):
        if (high - low <= 1e-12 * high).all():
            break
        middle = (low + high) / 2
        below = reached(middle)
        low, high = np.where(below, low, middle), np.where(below, middle, high)
    return high


def _scanned(batch: Batch, with_limits: bool) -> Array:
    """Choose the knots to scan. A curve only falls, but the edges of its band may not."""
    if not with_limits:
        return np.unique([0, batch.size - 1])
    small = batch.size * min(len(batch), batch.subjects) <= MAX_EXACT_BAND
    if small and not interpolates(batch):
        return np.arange(batch.size)
    first = min(int(batch.first_knots().min()), batch.size - 1)
    return first + spread_places(batch.size - first)


def quantiles(curves: CurveSet, shares: Array, alpha: float | None) -> Array:
    """Return the times by which shares have died, shape (curves, shares, 3).

    The last axis holds the estimate and its limits, or without ``alpha`` the estimate alone.
    """
    critical = None if alpha is None else normal_critical(alpha)
    values = np.full((curves.size, len(shares), 1 if alpha is None else 3), np.nan)
    scans = [(batch, _scanned(batch, alpha is not None)) for batch in curves.batches if batch.size]
    if alpha is not None and scans:
        passes = sum(len(numbers) for batch, numbers in scans if not batch.linear)
        check_work(passes, scans[0][0].subjects, "variances", "Ask for the curves of fewer rows.")
    tasks = [(part, numbers) for batch, numbers in scans for part in batch.parts(len(numbers))]
    for part, numbers in with_progress(tasks, len(tasks)):
        search = _Search(part, numbers, critical)
        for column, edge in np.ndindex(values.shape[1:]):
            values[part.positions, column, edge] = search.crossing(edge, 1 - shares[column])
    return values
