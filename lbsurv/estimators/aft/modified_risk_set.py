"""Ning, Qin and Shen's first equation, which replaces "has entered" by its expectation."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...numerics.arrays import Array, bin_sums, chunks, head_sums, locate, ratio, tail_sums
from ...sampling.product_limit import Steps
from ...sampling.sample import Sample
from .. import schemes
from ..base import Settings
from .least_squares import with_intercept
from .rank import LogRank, RankEquation

# Past this many pairs of a subject and a death, the smooth part of the sums is interpolated.
MAX_EXACT_PAIRS = 10**6
TABLE_SIZE = 2**15


class Lookup:
    """For deaths, the integral of the censoring curve; for the censored, its complement."""

    def __init__(self, curve: Steps, deaths: bool, span: tuple[float, float] | None) -> None:
        self.curve = curve
        self.deaths = deaths
        self._table: Array | None = None
        if span is not None:
            self._lowest = span[0]
            self._density = (TABLE_SIZE - 1) / np.log(span[1] / span[0])
            times = span[0] * np.exp((np.arange(TABLE_SIZE) + 0.5) / self._density)
            times[0] = 0
            self._table = self(times)

    def __call__(self, times: Array) -> Array:
        if self._table is None:
            return self.curve.integral(times) if self.deaths else 1 - self.curve.at(times)
        place = np.maximum(times * (1 / self._lowest), 1.0)
        np.log(place, out=place)
        place *= self._density
        return self._table.take(place.astype(np.intp), mode="clip")

    def gradient(self, times: Array, gradient: Array) -> Array:
        if self.deaths:
            return self.curve.integral_gradient(times, gradient)
        return -self.curve.at_gradient(times, gradient)


@dataclass
class Waiting:
    """For some knots and subjects, the chance of not having entered: ``later / whole``."""

    component: int
    lookup: Lookup
    knots: slice
    rows: Array
    reach: Array
    remaining: Array
    later: Array
    inverse_whole: Array


class ModifiedRiskSet(RankEquation):
    def __init__(self, sample: Sample, settings: Settings) -> None:
        super().__init__(sample, settings)
        self.exact = len(sample) * int(sample.event.sum()) <= MAX_EXACT_PAIRS
        self._moments = with_intercept(sample)

    @cached_property
    def _groups(self) -> list[tuple[int, Array, Lookup]]:
        sample = self.sample
        span = None if self.exact else (sample.time.min() * 1e-4, sample.time.max() * 1e2)
        return [
            (m, part.rows[sample.event[part.rows] == deaths], Lookup(part.curve, deaths, span))
            for m, part in enumerate(self.selection.censoring.components)
            for deaths in (True, False)
        ]

    def search_slope(self, params: Array) -> Array:
        if self.exact or self.sample.entry is None:
            return super().search_slope(params)
        # The equation is the conditional mean of this far cheaper one.
        cheap = LogRank(self.sample, self.settings, schemes.DELAYED_ENTRY, self.selection)
        return cheap.search_slope(params)

    def _knots(self, times: Array) -> Array:
        size = len(times)
        if self.exact or size <= 160:
            return times
        ranks = [np.linspace(1, size, 64), np.geomspace(1, size / 64 + 1, 32)]
        ranks.append(size + 1 - np.geomspace(1, size / 4, 64))
        return times[np.unique(np.rint(np.concatenate(ranks)).astype(np.intp)) - 1]

    def _waiting(self, time: Array, knots: Array) -> Iterator[tuple[Waiting, Array]]:
        """Yield blocks of the chances, each with its subjects' weighted covariates."""
        # As printed, the censoring curve is read on the rescaled clock.
        clock = self.sample.time if self.settings.accelerated_from is None else time
        for component, rows, lookup in self._groups:
            rows = rows[np.argsort(time[rows])]
            own, reach = time[rows], clock[rows]
            speed, inverse = reach / own, ratio(1.0, lookup(reach))
            loads = self._moments.take(rows, axis=1) * (self.sample.weights[rows] * inverse)
            for part in chunks(len(knots), 32 * len(rows)):
                alive = slice(int(np.searchsorted(own, knots[part.start])), None)
                # A hair long, so that rounding cannot move it to before a tied censoring time.
                remaining = (own[alive] - knots[part, None]) * (speed[alive] * (1 + 1e-10))
                if part.stop - part.start == 1:
                    later = lookup(remaining)
                else:
                    at_risk = remaining >= 0
                    remaining *= at_risk
                    later = lookup(remaining) * at_risk
                block = Waiting(
                    component, lookup, part, rows[alive], reach[alive], remaining, later,
                    inverse[alive],
                )  # fmt: skip
                yield block, loads[:, alive]

    def _risk_sums(self, params: Array) -> tuple[Array, Array, Array, Array, Array, Array]:
        sample = self.sample
        time = sample.time * np.exp(-self.log_scale(params))
        times = np.unique(time[sample.event])
        stop, knots = locate(times, time), self._knots(times)
        waiting = np.zeros((len(self._moments), len(knots)))
        for block, loads in self._waiting(time, knots):
            waiting[:, block.knots] += loads @ block.later.T
        sums = tail_sums(bin_sums(stop, self._moments * sample.weights, len(times) + 1)[:, 1:])
        sums -= np.array([np.interp(times, knots, row) for row in waiting])
        deaths = bin_sums(stop, sample.weights * sample.event, len(times) + 1)[1:]
        return time, times, stop, knots, deaths, sums

    def score(self, params: Array) -> Array:
        *_, deaths, sums = self._risk_sums(params)
        sample = self.sample
        return sums[1:] @ (deaths / sums[0]) - sample.covariates @ (sample.weights * sample.event)

    def score_influence(self, params: Array) -> Array:
        sample, x = self.sample, self.sample.covariates
        time, times, stop, knots, deaths, sums = self._risk_sums(params)
        mean = sums[1:] / sums[0]
        loads = np.vstack([np.ones(len(times)), mean]) * (deaths / sums[0])
        running = head_sums(loads).take(stop, axis=1)
        total = sample.event * (mean.take(stop - 1, axis=1) - x) + x * running[0] - running[1:]

        place = np.interp(times, knots, np.arange(len(knots)))
        left = place.astype(np.intp)
        at_knots = bin_sums(left, loads * (1 + left - place), len(knots) + 1)
        at_knots += bin_sums(left + 1, loads * (place - left), len(knots) + 1)
        censoring = self.selection.censoring
        by_steps = [np.zeros((len(x), len(part.curve.times))) for part in censoring.components]
        for block, _ in self._waiting(time, knots):
            local = at_knots[:, block.knots, None]
            by_later = (local[1:] - x[:, None, block.rows] * local[0]) * block.inverse_whole
            direct = (by_later * block.later).sum(axis=1)
            total[:, block.rows] += direct
            weights = sample.weights[block.rows]
            by_later *= weights * (block.later > 0)
            by_steps[block.component] += block.lookup.gradient(
                np.concatenate([block.remaining.ravel(), block.reach]),
                np.hstack([by_later.reshape(len(x), -1), -direct * weights * block.inverse_whole]),
            )
        return total + censoring.influence(by_steps, np.empty(0))
