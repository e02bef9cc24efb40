"""Efron's approximation, as risk sets that have one column for each tied death."""

from copy import copy

import numpy as np

from ..numerics.arrays import Array, bin_sums, head_sums
from .risk_sets import Products, RiskSets

# Very large frequency weights share columns, so that memory does not grow with them.
MAX_COLUMNS = 2_000_000


class EfronRiskSets(RiskSets):
    """Risk sets from which the deaths at a tied time fade out in equal steps."""

    def __init__(self, base: RiskSets, tied: Array) -> None:
        super().__init__(base.grid, base.weights, base.blocks)
        self.base = base
        self.own = base.own
        steps = tied
        if tied.sum() > MAX_COLUMNS:
            steps = np.minimum(tied, max(MAX_COLUMNS // len(tied), 16))
        self._firsts = head_sums(steps).astype(np.intp)
        self.point = np.repeat(np.arange(len(tied)), steps.astype(np.intp))
        self.share = 1 / steps[self.point]
        rank = np.arange(len(self.point)) - self._firsts[self.point]
        self.fraction = (rank + 0.5) * self.share - 0.5 / tied[self.point]
        self.times = base.times[self.point]
        self.strata = base.strata[self.point]
        # Only the tied deaths fade, and they may be a handful among millions.
        points = np.flatnonzero(tied > 1)
        self._fading = np.flatnonzero(tied[self.point] > 1)
        self._rows = np.flatnonzero(np.append(False, tied > 1)[base.grid.death_slot])
        self._column_tie = np.searchsorted(points, self.point[self._fading])
        self._row_tie = np.searchsorted(points, base.grid.death_slot[self._rows] - 1)
        self._ties = len(points)

    def banded(self, band: Array) -> RiskSets:
        banded = copy(self)
        banded.base = self.base.banded(band)
        return banded

    def _pooled(self, values: Array) -> Array:
        return bin_sums(self.point, values, len(self.grid))

    def _faded(self, values: Array) -> Array:
        """Return what fading takes from each tied death's sum over columns."""
        lost = values[..., self._fading] * self.fraction[self._fading]
        return bin_sums(self._column_tie, lost, self._ties)[..., self._row_tie]

    def sums(self, values: Array) -> Array:
        rows, columns = self._rows, self._fading
        own = values[..., rows] * (self.own[rows] * self.weights[rows])
        dying = bin_sums(self._row_tie, own, self._ties)[..., self._column_tie]
        sums = self.base.sums(values).take(self.point, axis=-1)
        sums[..., columns] -= self.fraction[columns] * dying
        return sums

    def accumulate(self, values: Array) -> Array:
        totals = self.base.accumulate(self._pooled(values))
        totals[..., self._rows] -= self.own[self._rows] * self._faded(values)
        return totals

    def death_sums(self, values: Array) -> Array:
        return self.base.death_sums(values).take(self.point, axis=-1) * self.share

    def at_death(self, values: Array) -> Array:
        return self.base.at_death(self._pooled(values * self.share))

    def columns_before(self, positions: Array) -> Array:
        return self._firsts[positions]

    def influence(self, products: Products, at_own_death: Array | None = None) -> Array:
        pooled = []
        own: Array = np.zeros(1) if at_own_death is None else at_own_death
        for by_subject, by_time in products:
            pooled.append((by_subject, self._pooled(by_time)))
            lost = np.zeros((*by_time.shape[:-1], len(self.weights)))
            lost[..., self._rows] = self._faded(by_time)
            own = own - by_subject * lost
        return self.base.influence(pooled, own)


def with_ties(risk: RiskSets, counts: Array, method: str) -> RiskSets:
    """Apply Efron's approximation if it is asked for and any deaths are tied."""
    if method == "breslow":
        return risk
    tied = bin_sums(risk.grid.death_slot, counts, len(risk.grid) + 1)[1:]
    return EfronRiskSets(risk, tied) if (tied > 1).any() else risk
