"""Risk sets: how much each subject counts at each death time, without an n by K array."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..numerics.arrays import Array, Locator, bin_sums, head_sums, locate
from .sample import Sample, split_rows

FEW_NUMBERS = 2000

# A matrix over subjects and times, written as a sum of products of a subject's part and a time's.
Products = Iterable[tuple[Array, Array]]


class DeathGrid:
    """The distinct death times of each stratum, laid end to end.

    Attributes
    ----------
    times, strata
        The time and stratum of each grid point.
    stop
        For each subject, the number of grid points up to and including the exit.
    """

    def __init__(self, time: Array, event: Array, strata: Array | None = None) -> None:
        self.event = event
        self.subject_strata = strata
        self._distinct = np.unique(time[event])
        self._rank = Locator(self._distinct)
        self.times = self._distinct
        self.strata = np.zeros(len(self.times), dtype=np.intp)
        if strata is not None:
            self._points = np.unique(self._keys(time)[event])
            self.strata, ranks = np.divmod(self._points, len(self._distinct) + 1)
            self.times = self._distinct[ranks - 1]
        self.stop = self.position(time)
        # Zero for a censored subject, and otherwise one more than the death's grid point.
        self.death_slot = self.stop * event

    def __len__(self) -> int:
        return len(self.times)

    def _keys(self, values: Array) -> Array:
        ranks = self._rank(values)
        if self.subject_strata is None:
            return ranks
        return self.subject_strata * (len(self._distinct) + 1) + ranks

    def position(self, values: Array) -> Array:
        """Count the grid points up to each subject's value, earlier strata included."""
        keys = self._keys(values)
        return keys if self.subject_strata is None else locate(self._points, keys)

    def start(self, entry: Array | None) -> Array:
        """Return the first grid point at risk. A death is at risk at its own time."""
        if entry is not None:
            return np.minimum(self.position(entry), self.stop - self.event)
        if self.subject_strata is None:
            return np.zeros_like(self.stop)
        return np.searchsorted(self.strata, self.subject_strata)


@dataclass(frozen=True)
class Block:
    """Part of a risk-set matrix: ``time_factor[k] * sum(factor[j] * (k < edge[j]))``."""

    size: int
    edges: Sequence[tuple[Array, Array | float]]
    rows: Array | slice
    time_factor: Array | None = None

    @cached_property
    def _by_subject(self) -> sparse.csr_array:
        """Each subject's factors, in the columns of their edges."""
        places = np.column_stack([edge for edge, _ in self.edges])
        factors = np.empty(places.shape)
        for column, (_, factor) in zip(factors.T, self.edges, strict=True):
            column[:] = factor
        firsts = np.arange(0, places.size + 1, places.shape[1])
        shape = len(places), self.size + 1
        return sparse.csr_array((factors.ravel(), places.ravel(), firsts), shape)

    @cached_property
    def _by_edge(self) -> sparse.csc_array:
        return self._by_subject.T

    def bare_sums(self, values: Array) -> Array:
        """Sum over the block's subjects at each time, leaving out the time factor."""
        sums = np.empty((*values.shape[:-1], self.size))
        # A row at a time stays in the cache, and is twice as quick as all at once.
        pairs = zip(values, sums, strict=True) if values.ndim > 1 else [(values, sums)]
        by_matrix, ((stop, factor), *entries) = self._worth_a_matrix(values), self.edges
        for row, into in pairs:
            if by_matrix:
                changes = self._by_edge @ row
            else:
                changes = np.bincount(stop, row * factor, self.size + 1)
                for edge, leaving in entries:
                    changes += np.bincount(edge, row * leaving, self.size + 1)
            changes[:0:-1].cumsum(out=into[::-1])
        return sums

    def bare_accumulate(self, values: Array) -> Array:
        """Sum over times for each of the block's subjects, leaving out the time factor."""
        if not self._worth_a_matrix(values):
            running = head_sums(values)
            first, *others = (running.take(edge, axis=-1) * factor for edge, factor in self.edges)
            return sum(others, first)
        totals = np.empty((*values.shape[:-1], self._by_subject.shape[0]))
        for row, into in zip(np.atleast_2d(values), np.atleast_2d(totals), strict=True):
            into[:] = self._by_subject @ head_sums(row)
        return totals

    def _worth_a_matrix(self, values: Array) -> bool:
        """Whether a sparse matrix will repay its making, which costs as much as several sums."""
        if values.ndim == 1:
            return "_by_subject" in vars(self)
        return len(values) * len(self.edges[0][0]) > FEW_NUMBERS

    def timed(self, values: Array) -> Array:
        return values if self.time_factor is None else values * self.time_factor

    def part(self, members: Array) -> Block:
        """Return the bare block of some of this block's own subjects."""
        edges = [(edge[members], np.broadcast_to(f, edge.shape)[members]) for edge, f in self.edges]
        return Block(self.size, edges, slice(None))

    @cached_property
    def occupied(self) -> Array:
        """Whether anyone counts at each time. A running sum would give rounding for nobody."""
        (stop, factor), *entries = self.edges
        first = stop * (np.equal(factor, 0) | bool(entries))
        for edge, factor in entries:
            first = np.where(np.equal(factor, 0), first, np.minimum(first, edge))
        size = self.size + 1
        return np.cumsum(np.bincount(first, None, size) - np.bincount(stop, None, size))[:-1] > 0

    def parts(self, band: Array) -> list[tuple[Array, Block]]:
        """Split the block by a code for each subject of the sample."""
        codes = split_rows(band[self.rows], 0).values()
        return [(members, self.part(members)) for members in codes if len(members)]

    def banded(self, band: Array) -> Block:
        """Return the same matrix, with running sums of its own for each band of subjects."""
        if len(self.edges) == 1:
            # Nothing is ever taken away from these sums.
            return self
        pieces = [(members, part) for members, part in self.parts(band) if part.occupied.any()]
        return BandedBlock(self.size, self.edges, self.rows, self.time_factor, pieces)


@dataclass(frozen=True)
class BandedBlock(Block):
    """A block whose subjects' values differ by many orders of magnitude.

    A running sum takes a subject away again at their entry, and keeps the rounding error. That of
    a very large value would swamp all the earlier risk sets.
    """

    pieces: Sequence[tuple[Array, Block]] = ()

    def bare_sums(self, values: Array) -> Array:
        sums = np.zeros((*values.shape[:-1], self.size))
        for members, part in self.pieces:
            sums += part.bare_sums(values[..., members]) * part.occupied
        return sums

    def bare_accumulate(self, values: Array) -> Array:
        totals = np.zeros((*values.shape[:-1], len(self.edges[0][0])))
        for members, part in self.pieces:
            totals[..., members] = part.bare_accumulate(values * part.occupied)
        return totals


class RiskSets:
    """The matrix of each subject's share in the risk set at each death time.

    Attributes
    ----------
    times, strata, deaths
        The time, stratum and weight of deaths of each column.
    own
        Each subject's share at their own death.
    """

    def __init__(self, grid: DeathGrid, weights: Array, blocks: Sequence[Block]) -> None:
        self.grid = grid
        self.weights = weights
        self.blocks = blocks
        self.times = grid.times
        self.strata = grid.strata
        self.own: Array = grid.event.astype(float)

    @cached_property
    def deaths(self) -> Array:
        return self.death_sums(np.ones(len(self.weights)))

    @cached_property
    def idle(self) -> Array:
        """Whether each subject is in no risk set."""
        return self.accumulate(np.ones(len(self.times))) == 0

    def banded(self, band: Array) -> RiskSets:
        """Return the same risk sets, for values that are alike in size only within each band."""
        banded = copy(self)
        banded.blocks = [block.banded(band) for block in self.blocks]
        return banded

    def occupied(self, band: Array) -> Array:
        """Say whether each band has anyone at risk at each grid point."""
        occupied = np.zeros((band.max() + 1, len(self.grid)), bool)
        for block in self.blocks:
            for members, part in block.parts(band):
                occupied[band[block.rows][members[0]]] |= part.occupied
        return occupied

    def sums(self, values: Array) -> Array:
        """Sum subjects' values, with their case weights, over each risk set."""
        weighted = values * self.weights
        first, *others = self.blocks
        total = first.timed(first.bare_sums(weighted[..., first.rows]))
        for block in others:
            total += block.timed(block.bare_sums(weighted[..., block.rows]))
        return total

    def accumulate(self, values: Array) -> Array:
        """Sum values given at the death times over each subject's time at risk."""
        if len(self.blocks) == 1 and isinstance(self.blocks[0].rows, slice):
            return self.blocks[0].bare_accumulate(self.blocks[0].timed(values))
        total = np.zeros((*values.shape[:-1], len(self.weights)))
        for block in self.blocks:
            total[..., block.rows] += block.bare_accumulate(block.timed(values))
        return total

    def death_sums(self, values: Array) -> Array:
        """Sum subjects' values, with their case weights, over the deaths at each time."""
        return bin_sums(self.grid.death_slot, values * self.weights, len(self.grid) + 1)[..., 1:]

    def at_death(self, values: Array) -> Array:
        """Give each subject the value at their death time, or zero if they were censored."""
        padded = np.concatenate([np.zeros((*values.shape[:-1], 1)), values], axis=-1)
        return padded.take(self.grid.death_slot, axis=-1)

    def columns_before(self, positions: Array) -> Array:
        """Turn counts of grid points into counts of columns."""
        return positions

    def influence(self, products: Products, at_own_death: Array | None = None) -> Array:
        """Differentiate a weighted sum over subjects and risk sets in each case weight.

        The summand is ``products``, plus ``at_own_death`` at a subject's own death.
        """
        total: Array = np.zeros(1) if at_own_death is None else at_own_death * self.own
        for by_subject, by_time in products:
            total = total + by_subject * self.accumulate(by_time)
        return total


def delayed_entry(sample: Sample) -> RiskSets:
    """Return the risk sets ``entry < t <= time``."""
    grid = DeathGrid(sample.time, sample.event, sample.strata)
    edges = [(grid.stop, 1.0)]
    if sample.entry is not None or sample.strata is not None:
        edges.append((grid.start(sample.entry), -1.0))
    return RiskSets(grid, sample.weights, [Block(len(grid), edges, slice(None))])


def composite(sample: Sample) -> RiskSets:
    """Average the delayed-entry risk sets with those in which an exit enters at its residual time.

    Under length bias the times before and after enrolment are exchangeable.
    """
    grid = DeathGrid(sample.time, sample.event, sample.strata)
    mirrored = sample.exited / 2
    edges: list[tuple[Array, Array | float]] = [
        (grid.stop, 0.5 + mirrored),
        (grid.start(sample.entry), -0.5),
        (grid.start(sample.residual), -mirrored),
    ]
    return RiskSets(grid, sample.weights, [Block(len(grid), edges, slice(None))])
