"""Newton steps for point masses that must stay positive at deaths and may vanish elsewhere."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .arrays import Array, ratio

# Above this rank, Woodbury's identity costs more than conjugate gradients.
MAX_RANK = 100


def with_entrants(support: Array, gradient: Array) -> Array:
    """Add to the support, in each of its gaps, the time that would gain most from some mass."""
    wanted = np.flatnonzero((gradient > 0) & ~support)
    if len(wanted) == 0:
        return support
    gap = np.cumsum(support)[wanted]
    order = np.lexsort((-gradient[wanted], gap))
    enlarged = support.copy()
    enlarged[wanted[order[np.unique(gap[order], return_index=True)[1]]]] = True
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


def solve_small(matrix: Array, right: Array) -> Array:
    """Solve a small dense system, giving NaN for a singular one."""
    *_, solution, failed = lapack.dgesv(matrix, right)
    return solution * np.nan if failed else solution


class NearlyTridiagonal:
    """A positive definite matrix that is a tridiagonal one minus some of low rank.

    An infinite entry on the diagonal holds that coordinate of every solution at zero.
    """

    def __init__(self, diagonal: Array, beside: Array, parts: Sequence[LowRank]) -> None:
        self._banded, self._parts = Tridiagonal(diagonal, beside), parts
        rank = sum(len(part.spread) for part in parts)
        self._direct = len(parts) == 1 or rank <= MAX_RANK
        if not self._direct:
            return
        places, spread, coupling = parts[0]
        if not isinstance(places, slice) or len(parts) > 1:
            spread, coupling, first = np.zeros((rank, len(diagonal))), np.zeros((rank, rank)), 0
            for part in parts:
                own = slice(first, first := first + len(part.spread))
                spread[own, part.places], coupling[own, own] = part.spread, part.coupling
        self._spread = self._banded.solve(spread)
        self._core = solve_small(np.eye(rank) - coupling @ (spread @ self._spread.T), coupling)

    def solve(self, right: Array) -> Array:
        """Solve for each row of ``right``."""
        if not self._direct:
            return self._conjugate_gradients(right)
        # Woodbury's identity.
        return self._banded.solve(right) + ((right @ self._spread.T) @ self._core.T) @ self._spread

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
