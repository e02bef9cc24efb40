"""Newton steps for point masses that must stay positive at deaths and may vanish elsewhere."""

import numpy as np
from scipy.linalg import lapack

from .arrays import Array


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
