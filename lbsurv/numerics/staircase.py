"""Tables whose columns change form at a few rows, and so can be summed in linear time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from .arrays import Array, bin_sums, tail_sums


@dataclass(frozen=True)
class Flight:
    """One separable part of a `Staircase`.

    Each step adds its size times ``shape`` to its column: from its row on or, if the flight is
    ``falling``, in the rows before its own.
    """

    sizes: Array
    shape: Array
    falling: bool = False


@dataclass(frozen=True)
class Staircase:
    """A table that is never formed: some flights of steps, plus ``loadings.T @ dense``.

    The influence terms of a curve make one, with a row for each knot and a column for each
    subject, because a subject's term changes form only where they enter and leave.

    Attributes
    ----------
    row, column
        Where each step is. A row may be one past the last.
    loadings, dense
        Shapes (rank, rows) and (rank, columns).
    """

    row: Array
    column: Array
    flights: tuple[Flight, ...]
    loadings: Array
    dense: Array

    def scaled(self, factors: Array) -> Staircase:
        """Multiply each row by its factor."""
        flights = tuple(replace(flight, shape=flight.shape * factors) for flight in self.flights)
        return replace(self, flights=flights, loadings=self.loadings * factors)

    def take(self, rows: Array) -> Staircase:
        """Return some of the rows, which must be in order."""
        flights = tuple(replace(flight, shape=flight.shape[rows]) for flight in self.flights)
        row = np.searchsorted(rows, self.row)
        return Staircase(row, self.column, flights, self.loadings[:, rows], self.dense)

    def plus(self, loadings: Array, dense: Array) -> Staircase:
        """Add a table of low rank."""
        loadings, dense = np.vstack([self.loadings, loadings]), np.vstack([self.dense, dense])
        return replace(self, loadings=loadings, dense=dense)

    def pooled(self, factors: Array, codes: Array | None = None) -> Staircase:
        """Multiply each column by its factor, and add up the columns that share a code."""
        flights = tuple(replace(f, sizes=f.sizes * factors[self.column]) for f in self.flights)
        column, dense = self.column, self.dense * factors
        if codes is not None:
            column, dense = codes[column], bin_sums(codes, dense, int(codes.max()) + 1)
        return Staircase(self.row, column, flights, self.loadings, dense)

    def combine(self, coefficients: Array) -> Array:
        """Return ``coefficients @ table``."""
        total = (coefficients @ self.loadings.T) @ self.dense
        for flight in self.flights:
            shaped = coefficients * flight.shape
            reached = np.zeros((len(shaped), shaped.shape[1] + 1))
            if flight.falling:
                reached[:, 1:] = np.cumsum(shaped, axis=1)
            else:
                reached[:, :-1] = tail_sums(shaped)
            total += bin_sums(self.column, reached[:, self.row] * flight.sizes, total.shape[1])
        return total

    def _active(self, by_step: Array, falling: bool) -> Array:
        """Sum, for each row, the values of the steps that act on it."""
        binned = bin_sums(self.row, by_step, self.loadings.shape[1] + 1)
        return tail_sums(binned)[..., 1:] if falling else np.cumsum(binned, axis=-1)[..., :-1]

    def _steps_against(self, vectors: Array) -> Array:
        total = np.zeros((len(vectors), self.loadings.shape[1]))
        for vector, into in zip(vectors, total, strict=True):
            by_step = vector[self.column]
            for flight in self.flights:
                into += self._active(by_step * flight.sizes, flight.falling) * flight.shape
        return total

    def against(self, vectors: Array) -> Array:
        """Return ``vectors @ table.T``."""
        return self._steps_against(vectors) + (vectors @ self.dense.T) @ self.loadings

    @cached_property
    def squares(self) -> Array:
        """The sum of squares of each row."""
        low_rank = 2 * self._steps_against(self.dense) + (self.dense @ self.dense.T) @ self.loadings
        total = np.einsum("rk,rk->k", low_rank, self.loadings)
        order = np.lexsort((self.row, self.column))
        heights = [_heights(flight, order, self.column[order]) for flight in self.flights]
        for i, j in combinations_with_replacement(range(len(heights)), 2):
            one, other = self.flights[i], self.flights[j]
            change = heights[i][1] * heights[j][1] - heights[i][0] * heights[j][0]
            # Falling flights are summed from the end, where they are small, to keep their digits.
            falling = one.falling and other.falling
            product = self._active(-change if falling else change, falling)
            total += (1 if i == j else 2) * product * one.shape * other.shape
        return np.maximum(total, 0)


def _heights(flight: Flight, order: Array, column: Array) -> Array:
    """Return the sum of the sizes acting on each step's column just before it, and just after."""
    if flight.falling:
        order, column = order[::-1], column[::-1]
    running, shift = flight.sizes[order], 1
    # A running sum by doubling: one over all columns would lose the small ones among the large.
    while (same := column[shift:] == column[:-shift]).any():
        running[shift:] += running[:-shift] * same
        shift *= 2
    heights = np.zeros((2, len(order)))
    heights[0, order[1:]] = running[:-1] * (column[1:] == column[:-1])
    heights[1, order] = running
    return heights[::-1] if flight.falling else heights


def solved_steps(
    solve: Callable[[Array], Array],
    shape: tuple[int, int],
    steps: tuple[Array, Array],
    values: tuple[Array, Array],
) -> Staircase | None:
    """Apply the inverse of a tridiagonal matrix to a sparse table.

    ``steps`` are rows and columns of the table, and ``values`` its entries just before those
    rows and in them. On each side of the diagonal the inverse is the product of its first and
    last columns. Returns None if these underflow.
    """
    ends = np.zeros((2, shape[0]))
    ends[0, 0] = ends[1, -1] = 1
    first, last = solve(ends)
    if not last[0] > 1e-100 * max(first.max(), last.max()):
        return None
    first, last = first / np.sqrt(last[0]), last / np.sqrt(last[0])

    def sizes(end: Array) -> Array:
        padded = np.pad(end, 1)
        return values[0] * padded[steps[0]] + values[1] * padded[steps[0] + 1]

    flights = Flight(sizes(last), first), Flight(sizes(first), last, falling=True)
    return Staircase(*steps, flights, np.empty((0, shape[0])), np.empty((0, shape[1])))
