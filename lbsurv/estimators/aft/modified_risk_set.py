"""Ning, Qin and Shen's first equation, which replaces "has entered" by its expectation."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...numerics.arrays import Array, bin_sums, head_sums, locate, ratio, sort_order, tail_sums
from ...sampling.product_limit import Steps
from ...sampling.sample import Sample
from .. import schemes
from ..base import Settings
from .least_squares import with_intercept
from .rank import LogRank, RankEquation

# Past this many pairs of a subject and a death, the smooth part of the sums is interpolated.
MAX_EXACT_PAIRS = 10**6
# A table of the censoring curve has 2 ** TABLE_BITS cells for each doubling of the time.
TABLE_BITS = 10
# Pairs are worked through in blocks that stay in the cache.
BLOCK_PAIRS = 2**16
# With more columns than this, a second pass over the pairs is quicker than a sum for each column.
FEW_COLUMNS = 12


class Lookup:
    """For deaths, the integral of the censoring curve; for the censored, its complement.

    Both are zero at a negative time. Gradients are first pooled, block by block, and their total
    is then turned into one in the curve's steps.
    """

    def __init__(self, curve: Steps, deaths: bool) -> None:
        self.curve = curve
        self.deaths = deaths

    def places(self, times: Array) -> Array:
        """Return what the other methods take in place of the times, which may be overwritten."""
        return times

    def at(self, places: Array) -> Array:
        times = np.maximum(places, 0)
        if self.deaths:
            return self.curve.integral(times)
        return (1 - self.curve.at(times)) * (places >= 0)

    def pooled(self, places: Array, gradient: Array) -> Array:
        if self.deaths:
            return self.curve.integral_gradient(np.maximum(places, 0), gradient)
        return -self.curve.at_gradient(places, gradient)

    def by_steps(self, pooled: Array) -> Array:
        return pooled


class TabulatedLookup(Lookup):
    """The same, constant over narrow cells. A time's cell is the leading bits of its float."""

    def __init__(self, curve: Steps, deaths: bool, lowest: float, highest: float) -> None:
        super().__init__(curve, deaths)
        self._lowest, self._shift = lowest, 52 - TABLE_BITS
        first, last = np.array([lowest, highest]).view(np.int64) >> self._shift
        # Cell 0 takes all that is negative.
        self._offset = first - 1
        middles = (2 * np.arange(self._offset, last + 1) + 1) << (self._shift - 1)
        self._times = np.append([-1.0, 0.0], middles.view(float)[2:] - lowest)
        self._table = super().at(self._times)

    def places(self, times: Array) -> Array:
        times += self._lowest
        cells = times.view(np.int64)
        cells >>= self._shift
        cells -= self._offset
        return cells

    def at(self, places: Array) -> Array:
        return self._table.take(places, mode="clip")

    def pooled(self, places: Array, gradient: Array) -> Array:
        return bin_sums(places.clip(0, len(self._table) - 1), gradient, len(self._table))

    def by_steps(self, pooled: Array) -> Array:
        return super().pooled(self._times, pooled)


class Waiting:
    """The chance that each of some subjects has yet to enter at a knot: ``later / whole``.

    ``later`` is the lookup at the time that then remains to them, and ``whole`` at all their time.
    """

    def __init__(self, lookup: Lookup, rows: Array, time: Array, clock: Array) -> None:
        self.lookup = lookup
        self.rows = rows = rows[sort_order(time[rows])]
        self._own, reach = time[rows], clock[rows]
        # A hair long, so that rounding cannot move it to before a tied censoring time.
        self._speed = reach / self._own * (1 + 1e-10)
        self.whole_places = lookup.places(reach)
        self.inverse_whole = ratio(1.0, lookup.at(self.whole_places))

    def blocks(self, knots: Array) -> Iterator[tuple[slice, int, Array]]:
        """Yield some subjects, how many knots they reach, and the places of ``later`` there."""
        size = max(BLOCK_PAIRS // len(knots), 1)
        for first in range(0, len(self.rows), size):
            part = slice(first, first + size)
            own = self._own[part]
            reached = int(knots.searchsorted(own[-1], "right"))
            remaining = own - knots[:reached, None]
            remaining *= self._speed[part]
            yield part, reached, self.lookup.places(remaining)


def _onto_knots(values: Array, times: Array, knots: Array) -> Array:
    """Share values at the times between their two knots: the transpose of interpolation."""
    place = np.interp(times, knots, np.arange(len(knots)))
    left, size = place.astype(np.intp), len(knots) + 1
    lower = bin_sums(left, values * (1 + left - place), size)
    return lower + bin_sums(left + 1, values * (place - left), size)


class ModifiedRiskSet(RankEquation):
    def __init__(self, sample: Sample, settings: Settings) -> None:
        super().__init__(sample, settings)
        self.exact = len(sample) * int(sample.event.sum()) <= MAX_EXACT_PAIRS

    @cached_property
    def _groups(self) -> list[tuple[int, Array, Lookup]]:
        sample = self.sample
        span = sample.time.min() * 1e-4, sample.time.max() * 1e2
        return [
            (
                m,
                part.rows[sample.event[part.rows] == deaths],
                Lookup(part.curve, deaths)
                if self.exact
                else TabulatedLookup(part.curve, deaths, *span),
            )
            for m, part in enumerate(self.selection.censoring.components)
            for deaths in (True, False)
        ]

    def search_slope(self, params: Array) -> Array:
        if self.exact or self.sample.entry is None:
            return super().search_slope(params)
        # The equation is the conditional mean of this far cheaper one.
        cheap = LogRank(self.sample, self.settings, schemes.DELAYED_ENTRY, self.selection)
        cheap.outlook = self.outlook
        return cheap.search_slope(params)

    def _knots(self, times: Array) -> Array:
        size = len(times)
        if self.exact or size <= 160:
            return times
        ranks = [np.linspace(1, size, 64), np.geomspace(1, size / 64 + 1, 32)]
        ranks.append(size + 1 - np.geomspace(1, size / 4, 64))
        return times[np.unique(np.rint(np.concatenate(ranks)).astype(np.intp)) - 1]

    def _waiting(self, time: Array) -> Iterator[tuple[int, Waiting]]:
        # As printed, the censoring curve is read on the rescaled clock.
        clock = self.sample.time if self.settings.accelerated_from is None else time
        for component, rows, lookup in self._groups:
            yield component, Waiting(lookup, rows, time, clock)

    def _risk_sums(self, params: Array, values: Array) -> tuple[Array, ...]:
        sample = self.sample
        time = sample.time * np.exp(-self.log_scale(params))
        times = np.unique(time[sample.event])
        stop, knots = locate(times, time), self._knots(times)
        weighted = values * sample.weights
        waiting = np.zeros((len(weighted), len(knots)))
        for _, group in self._waiting(time):
            loads = weighted.take(group.rows, axis=1) * group.inverse_whole
            for part, reached, places in group.blocks(knots):
                waiting[:, :reached] += loads[:, part] @ group.lookup.at(places).T
        sums = tail_sums(bin_sums(stop, weighted, len(times) + 1)[:, 1:])
        sums -= np.array([np.interp(times, knots, row) for row in waiting])
        deaths = bin_sums(stop, sample.weights * sample.event, len(times) + 1)[1:]
        return time, times, stop, knots, deaths, sums

    def score(self, params: Array) -> Array:
        sample, x = self.sample, self.sample.covariates
        if len(x) <= FEW_COLUMNS:
            *_, deaths, sums = self._risk_sums(params, with_intercept(sample))
            return sums[1:] @ (deaths / sums[0]) - x @ (sample.weights * sample.event)
        time, times, stop, knots, deaths, sums = self._risk_sums(params, np.ones((1, len(sample))))
        hazard = deaths / sums[0]
        expected, at_knots = head_sums(hazard)[stop], _onto_knots(hazard, times, knots)
        for _, group in self._waiting(time):
            for part, reached, places in group.blocks(knots):
                waited = at_knots[:reached] @ group.lookup.at(places)
                expected[group.rows[part]] -= waited * group.inverse_whole[part]
        return x @ (sample.weights * (expected - sample.event))

    def score_influence(self, params: Array) -> Array:
        sample, x = self.sample, self.sample.covariates
        time, times, stop, knots, deaths, sums = self._risk_sums(params, with_intercept(sample))
        mean = sums[1:] / sums[0]
        loads = np.vstack([np.ones(len(times)), mean]) * (deaths / sums[0])
        running = head_sums(loads).take(stop, axis=1)
        total = sample.event * (mean.take(stop - 1, axis=1) - x) + x * running[0] - running[1:]

        at_knots = _onto_knots(loads, times, knots)
        censoring = self.selection.censoring
        by_steps = [np.zeros((len(x), len(part.curve.times))) for part in censoring.components]
        for component, group in self._waiting(time):
            direct, through_curve = self._waiting_influence(group, knots, at_knots)
            total[:, group.rows] += direct
            by_steps[component] += through_curve
        return total + censoring.influence(by_steps, np.empty(0))

    def _waiting_influence(
        self, group: Waiting, knots: Array, at_knots: Array
    ) -> tuple[Array, Array]:
        """Differentiate a group's part of the score in its weights, and in the censoring curve."""
        lookup, x = group.lookup, self.sample.covariates.take(group.rows, axis=1)
        load = self.sample.weights[group.rows] * group.inverse_whole
        direct = np.empty(x.shape)
        pooled: Array = np.zeros(1)
        for part, reached, places in group.blocks(knots):
            local = at_knots[:, :reached]
            sums = local @ lookup.at(places)
            direct[:, part] = (sums[1:] - x[:, part] * sums[0]) * group.inverse_whole[part]
            by_later = (local[1:, :, None] - x[:, None, part] * local[0, :, None]) * load[part]
            pooled = pooled + lookup.pooled(places.ravel(), by_later.reshape(len(x), places.size))
        pooled = pooled - lookup.pooled(group.whole_places, direct * load)
        return direct, lookup.by_steps(pooled)
