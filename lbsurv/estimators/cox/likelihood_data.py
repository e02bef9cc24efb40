"""What the full Cox likelihood needs of a stratum's data, worked out once."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...numerics.arrays import Array, bin_sums, locate, ratio
from ...numerics.extremes import restraint
from ...sampling.sample import Sample, split_rows
from ...sampling.truncation import Law


class Entries:
    """The entries of the subjects who share a free law, counted in the cells that hold any."""

    def __init__(self, level: int, rows: Array | slice, cell: Array, weights: Array) -> None:
        self.level, self.rows, self.weights = level, rows, weights[rows]
        totals = np.bincount(cell[rows], self.weights)
        self.cells = np.flatnonzero(totals)
        self.totals = totals[self.cells]
        self.slot = (np.cumsum(totals > 0) - 1)[cell[rows]]

    def guess(self, predictor: Array, levels: Array) -> Array:
        """Return log masses that undo the deaths of those typical of each cell's later entrants."""
        sums = bin_sums(self.slot, self.weights * predictor[self.rows], len(self.cells))
        typical = np.exp(np.cumsum(sums[::-1]) / np.cumsum(self.totals[::-1]))[::-1]
        return np.log(self.totals) + np.cumsum(typical * np.diff(levels[self.cells], prepend=0))


class Stratum:
    """The data of a stratum, laid on its distinct times.

    Attributes
    ----------
    centre, covariates
        The covariates of a typical death, whose hazard is the baseline, and everyone's less those.
    extreme
        Marks those whose covariates would magnify an error of interpolation, if there are any.
    point
        The place of each subject's exit among ``times``.
    escape
        The part of its own time's jump that a tied death escapes, on average.
    entries
        Under a free law, those of each set of subjects who share one.
    """

    def __init__(self, sample: Sample, rows: Array, law: Law, ties: str) -> None:
        self.rows = rows
        self.sample = sample = sample if len(rows) == len(sample) else sample.take(rows)
        self.law = law
        self.times, self.point = np.unique(sample.time, return_inverse=True)
        self.observed = sample.weights * sample.event
        self.deaths = bin_sums(self.point, self.observed, len(self.times))
        self.dead = np.flatnonzero(self.deaths)
        # A median, since one extreme value can drag a mean far from everyone else.
        some = np.flatnonzero(sample.event)
        some = some[:: len(some) // 64 + 1]
        self.centre = np.sort(sample.covariates[:, some], axis=1)[:, len(some) // 2]
        self.covariates = sample.covariates - self.centre[:, None]
        extreme = restraint(self.covariates, sample.weights) < 1
        self.extreme = extreme if extreme.any() else None
        self.escape: Array | None = None
        if ties == "efron":
            tied = bin_sums(self.point, sample.counts * sample.event, len(self.times))
            if tied.max() > 1:
                self.escape = ratio(tied - 1, 2 * tied)[self.point] * sample.event
        self._known: tuple[tuple[Array, ...], tuple[Array, ...]] | None = None
        self.entries: list[Entries] = []
        if law.cellwise:
            cell = np.append(0, np.cumsum(self.deaths > 0))[self.entered]
            shared = split_rows(law.level_of(sample.rows), len(sample))
            self.entries = [
                Entries(level, own if len(shared) > 1 else slice(None), cell, sample.weights)
                for level, own in shared.items()
            ]

    @cached_property
    def entered(self) -> Array:
        """The number of times that each subject was not yet at risk for. A death is at its own."""
        if self.sample.entry is None:
            return np.zeros(len(self.sample), dtype=np.intp)
        return np.minimum(locate(self.times, self.sample.entry), self.point + 1 - self.sample.event)

    def rescaled(self, jumps: Array, change: Array) -> Array:
        """Return the jumps that give the deaths the same hazards after their predictors change."""
        by_time = np.zeros(len(self.times))
        by_time[self.point[self.sample.event]] = change[self.sample.event]
        latest = self.dead[np.maximum(np.cumsum(self.deaths > 0) - 1, 0)]
        return jumps * np.exp(-by_time[latest])

    def truncation(self, free: Array) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
        """Return the law's integral at the times and its log density at the entries.

        Each comes with its first two derivatives in the law's parameters.
        """
        law, entry = self.law, self.sample.entry
        if law.names:
            assert entry is not None
            return (
                law.derivatives(lambda values: law.cumulative(self.times, values), free),
                law.derivatives(lambda values: law.log_density(entry, values), free),
            )
        if self._known is None:
            density = np.zeros(len(self.sample)) if entry is None else law.log_density(entry)
            self._known = (law.cumulative(self.times),), (density,)
        return self._known
