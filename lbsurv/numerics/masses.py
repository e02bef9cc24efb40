"""Newton steps for point masses that must stay positive at deaths and may vanish elsewhere."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .arrays import Array, ratio
from .staircase import Staircase, solved_steps

# Above this rank, Woodbury's identity costs more than conjugate gradients.
MAX_RANK = 100


def with_entrants(support: Array, gradient: Array) -> Array:
    """Add to the support, in each of its gaps, the time that would gain most from some mass."""
    wanted = ((gradient > 0) & ~support).nonzero()[0]
    if len(wanted) == 0:
        return support
    gap = np.cumsum(support)[wanted]
    order = np.lexsort((-gradient[wanted], gap))
    enlarged = support.copy()
    enlarged[wanted[order[np.diff(gap, prepend=-1) > 0]]] = True
    return enlarged


def first_boundary(masses: Array, change: Array, deaths: Array) -> float:
    """Return the fraction of a step at which the mass at a censored time first reaches zero."""
    shrinking = (deaths == 0) & (change < 0)
    if not shrinking.any():
        return np.inf
    return float((masses[shrinking] / -change[shrinking]).min() * (1 + 1e-12))


def move(masses: Array, change: Array, deaths: Array) -> Array:
    """Take a step. The mass at a death shrinks by a ratio, which is exact if it acts alone."""
    moved = np.maximum(masses + change, 0)
    return np.divide(masses**2, masses - change, out=moved, where=(deaths > 0) & (change < 0))


class Tridiagonal:
    """A symmetric positive definite tridiagonal matrix, factorised once."""

    def __init__(self, diagonal: Array, beside: Array) -> None:
        # LAPACK's wrapper wants at least one entry beside the diagonal.
        beside = beside if len(beside) else np.zeros(1)
        self._diagonal, self._beside, failed = lapack.dpttrf(diagonal, beside)
        if failed:
            self._diagonal[:] = np.nan

    def solve(self, right: Array) -> Array:
        """Solve for each row of ``right``."""
        if right.size == 0:
            return right
        return lapack.dpttrs(self._diagonal, self._beside, right.T)[0].T


class LowRank(NamedTuple):
    """The matrix ``spread.T @ coupling @ spread``, on some of a larger one's rows and columns."""

    places: Array | slice
    spread: Array
    coupling: Array


class Pairs(NamedTuple):
    """A sparse table, as pairs of entries in a column: just ``before`` a place, and ``at`` it."""

    place: Array
    column: Array
    before: Array
    at: Array


def solve_small(matrix: Array, right: Array) -> Array:
    """Solve a small dense system, giving NaN for a singular one."""
    *_, solution, failed = lapack.dgesv(matrix, right)
    return solution * np.nan if failed else solution


class NearlyTridiagonal:
    """A positive definite matrix that is a tridiagonal one minus some of low rank.

    An infinite entry on the diagonal holds that coordinate of every solution at zero.
    """

    def __init__(self, diagonal: Array, beside: Array, parts: Sequence[LowRank]) -> None:
        self._banded = Tridiagonal(diagonal, beside)
        rank = sum(len(part.spread) for part in parts)
        self._direct = len(parts) == 1 or rank <= MAX_RANK
        if not self._direct:
            self._parts = parts
            return
        places, spread, coupling = parts[0]
        if not isinstance(places, slice) or len(parts) > 1:
            spread, coupling, first = np.zeros((rank, len(diagonal))), np.zeros((rank, rank)), 0
            for part in parts:
                own = slice(first, first := first + len(part.spread))
                spread[own, part.places], coupling[own, own] = part.spread, part.coupling
        self._spread = self._banded.solve(spread)
        self._overlap = spread @ self._spread.T
        self._core = solve_small(np.eye(rank) - coupling @ self._overlap, coupling)

    def solve(self, right: Array) -> Array:
        """Solve for each row of ``right``."""
        if not self._direct:
            return self._conjugate_gradients(right)
        # Woodbury's identity.
        return self._banded.solve(right) + ((right @ self._spread.T) @ self._core.T) @ self._spread

    def solve_table(self, steps: Pairs, loads: Callable[[], Array]) -> Staircase | None:
        """Solve for every column of some ``steps`` plus the stacked spreads times ``loads()``.

        The first coordinate must be held at zero, and is left out. None means it cannot be done.
        """
        if not self._direct:
            return None
        dense, size = loads(), self._spread.shape[1] - 1
        place, column, before, at = (values[steps.place > 0] for values in steps)
        table = solved_steps(
            lambda right: self._banded.solve(np.pad(right, ((0, 0), (1, 0))))[:, 1:],
            (size, dense.shape[1]),
            (place - 1, column),
            (before, at),
        )
        seen = self._overlap.T @ dense
        for row, into in zip(self._spread, seen, strict=True):
            into += np.bincount(column, row[place - 1] * before + row[place] * at, len(into))
        dense += self._core @ seen
        return table and table.plus(self._spread[:, 1:], dense)

    def _conjugate_gradients(self, right: Array) -> Array:
        """Iterate with the tridiagonal part as the preconditioner."""
        solution, left = np.zeros(right.shape), right.copy()
        # ``image`` is the tridiagonal part times ``direction``, kept so as never to multiply by it.
        direction, image = self._banded.solve(left), left.copy()
        size = np.einsum("qk,qk->q", left, direction)[:, None]
        enough = 1e-22 * size
        for _ in range(500):
            if not (size > enough).any():
                return solution + 0 * size
            product = image.copy()
            for places, spread, coupling in self._parts:
                product[:, places] -= ((direction[:, places] @ spread.T) @ coupling.T) @ spread
            length = ratio(size, np.einsum("qk,qk->q", product, direction)[:, None])
            solution += length * direction
            left -= length * product
            solved, before = self._banded.solve(left), size
            size = np.einsum("qk,qk->q", left, solved)[:, None]
            kept = ratio(size, before)
            direction, image = solved + kept * direction, left + kept * image
        return solution * np.nan
