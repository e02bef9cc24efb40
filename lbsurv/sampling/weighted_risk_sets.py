"""Risk sets of deaths alone, weighted to undo their selection."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array, chunks, ratio
from .risk_sets import Block, Products, RiskSets
from .selection import SamplingWeight, Selection

MAX_TABLE = 4 * 10**8

# Slabs of a triangular table: their times, their subjects, and a weight for each pair.
Table = Sequence[tuple[slice, Array, Array]]


@dataclass(frozen=True)
class TabulatedBlock(Block):
    """A block with a further factor for each pair of a subject and a time."""

    table: Table = ()

    def bare_sums(self, values: Array) -> Array:
        scaled = values * self.edges[0][1]
        return np.concatenate([scaled[..., rows] @ slab.T for _, rows, slab in self.table], axis=-1)

    def bare_accumulate(self, values: Array) -> Array:
        total = np.zeros((*values.shape[:-1], len(self.edges[0][0])))
        for times, rows, slab in self.table:
            total[..., rows] += values[..., times] @ slab
        return total * self.edges[0][1]


class WeightedRiskSets(RiskSets):
    """Each death counts at earlier times ``t`` with the share ``w(t) / divisor``.

    The divisor is the subject's own selection weight or, for inverse probability of censoring
    weights, their time multiplied by their chance of being uncensored at their residual time.
    """

    def __init__(self, selection: Selection, inverse_censoring: bool = False) -> None:
        sample = selection.sample
        super().__init__(selection.grid, sample.weights, [])
        self.selection = selection
        self.parts = selection.censoring.components
        self._start = self.grid.start(None)
        self._table = self._tabulate()
        self._residual = sample.residual if inverse_censoring else None
        divisor = selection.own
        if self._residual is not None:
            self._uncensored = np.zeros(len(sample))
            for part in self.parts:
                chance = part.curve.before(self._residual[part.rows])
                self._uncensored[part.rows] += part.loading * chance
            divisor = sample.event * sample.time * self._uncensored
        self._inverse = ratio(1.0, divisor)
        self.own = selection.own * self._inverse
        pairs = list(zip(self.parts, selection.curves, strict=True))
        self.blocks = [self._block(part.rows, part.loading, curve) for part, curve in pairs]
        self._slopes = [
            self._block(part.rows, part.slope, curve)
            for part, curve in pairs
            if part.slope is not None
        ]

    def _tabulate(self) -> Table | None:
        weight, sample = self.selection.bias, self.selection.sample
        if not (isinstance(weight, SamplingWeight) and weight.by_row):
            return None
        deaths = int(sample.event.sum())
        if deaths * len(self.grid) > MAX_TABLE:
            raise ValueError(
                f"A sampling weight W(t, data) is tabulated for {deaths:,} deaths at "
                f"{len(self.grid):,} times, and the limit on their product is {MAX_TABLE:,}. "
                "Round the times, or give a weight W(t) of the time alone."
            )
        table = []
        for times in chunks(len(self.grid), deaths):
            rows = np.flatnonzero(self.grid.death_slot > times.start)
            points = np.arange(times.start, times.stop)[:, None]
            slab = np.array([weight.function(t, sample.rows[rows]) for t in self.times[times]])
            slab *= (self._start[rows] <= points) & (points < self.grid.stop[rows])
            table.append((times, rows, slab))
        return table

    def _block(self, rows: Array, loading: Array, curve: Array) -> Block:
        factor = np.zeros(len(self.weights))
        factor[rows] = loading * self._inverse[rows]
        if self._table is not None:
            edge = (self.grid.stop, factor)
            return TabulatedBlock(len(self.grid), [edge], slice(None), curve, self._table)
        # Leaving out the other subjects saves time only if they are most of the sample.
        kept = rows if 2 * len(rows) < len(factor) else slice(None)
        edges = [(self.grid.stop[kept], factor[kept])]
        if self.grid.subject_strata is not None:
            edges.append((self._start[kept], -factor[kept]))
        return Block(len(self.grid), edges, kept, curve)

    def influence(self, products: Products, at_own_death: Array | None = None) -> Array:
        own: Array = np.zeros(1) if at_own_death is None else at_own_death * self.own
        direct = own
        by_curves: list[Array] = [np.zeros(1) for _ in self.blocks]
        through_loadings: Array = np.zeros(1)
        for by_subject, by_time in products:
            direct = direct + by_subject * self.accumulate(by_time)
            weighted = by_subject * self.weights
            for m, block in enumerate(self.blocks):
                by_curves[m] = by_curves[m] + block.bare_sums(weighted[..., block.rows]) * by_time
            if self._slopes:
                slopes = RiskSets(self.grid, self.weights, self._slopes)
                through_loadings = through_loadings + weighted * slopes.accumulate(by_time)

        by_log_divisor = -direct * self.weights
        by_log_own = own * self.weights + by_log_divisor * (self._residual is None)
        by_steps, by_predictor = self.selection.gradients(by_log_own, by_curves)
        if self._residual is not None:
            by_chance = ratio(by_log_divisor, self._uncensored)
            for part, gradient in zip(self.parts, by_steps, strict=True):
                times, local = self._residual[part.rows], by_chance[:, part.rows]
                gradient += part.curve.before_gradient(times, local * part.loading)
                if part.slope is not None:
                    by_predictor[:, part.rows] += local * part.slope * part.curve.before(times)
        return direct + self.selection.censoring.influence(
            by_steps, by_predictor + through_loadings
        )
