"""Array helpers.

In the numerical code the last axis runs over subjects or times, so covariates have shape
(p, n). A vector of weights then broadcasts as it is, and running sums read memory in order.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from scipy.linalg import lapack

# Of floats, positions or masks, as its name says.
Array: TypeAlias = np.ndarray
Side: TypeAlias = Literal["left", "right"]

BLOCK_ELEMENTS = 2**20
# Fewer values than this are placed quickest by bisection.
MANY_VALUES = 2000
# The buckets of a longer grid would not stay in the cache.
MAX_BUCKETED = 200_000


def sort_order(values: Array) -> Array:
    """Return the order of some floats, as argsort does."""
    if len(values) < 50_000 or not np.isfinite(values).all():
        return np.argsort(values)
    # argsort misses the cache at every comparison. A plain sort does not, so each position
    # rides in the last bits of its value, and the few pairs that this upsets are put right after.
    mask = (1 << len(values).bit_length()) - 1
    keys = values.astype(float).view(np.int64) & ~mask | np.arange(len(values))
    keys.view(float).sort()
    order = keys & mask
    return order[np.argsort(values[order], kind="stable")]


class Locator:
    """A sorted grid among whose points values are placed."""

    def __init__(self, grid: Array) -> None:
        self.grid = grid

    def __call__(self, values: Array, side: Side = "right") -> Array:
        """Count the points at or below each value (below it, for "left")."""
        grid = self.grid
        if values.size < MANY_VALUES or values.ndim > 1:
            return grid.searchsorted(values, side)
        floats = grid.dtype == values.dtype == np.float64
        if floats and 0 < len(grid) <= min(4 * len(values), MAX_BUCKETED) and grid[0] > 0:
            return self._in_buckets(values, side)
        return _locate_in_order(grid, values, side)

    @cached_property
    def _buckets(self) -> tuple[int, int, Array, Array]:
        """Bucket the points by their leading bits, which are in order for positive floats."""
        bits = self.grid.view(np.int64)
        shift = (int(bits[-1] - bits[0]) // (4 * len(bits))).bit_length()
        below = int(bits[0] >> shift) - 1
        before = np.bincount((bits >> shift) - (below - 1)).cumsum()
        return shift, below, before, np.append(self.grid, np.nan)

    def _in_buckets(self, values: Array, side: Side) -> Array:
        shift, below, before, padded = self._buckets
        buckets = np.maximum(values.view(np.int64), 0)
        buckets >>= shift
        buckets -= below
        positions = before.take(buckets, mode="clip")
        passed = np.less if side == "left" else np.less_equal
        for _ in range(2):
            positions += passed(padded.take(positions), values)
        crowded = np.flatnonzero(passed(padded.take(positions), values))
        search = np.searchsorted if len(crowded) < MANY_VALUES else _locate_in_order
        positions[crowded] = search(self.grid, values[crowded], side)
        return positions


def locate(grid: Array, values: Array, side: Side = "right") -> Array:
    """Count the points of a sorted grid at or below each value (below it, for "left")."""
    return Locator(grid)(values, side)


def _locate_in_order(grid: Array, values: Array, side: Side) -> Array:
    # Searching in order is several times quicker than searching at random, sort included.
    order = sort_order(values)
    positions = np.empty(len(values), dtype=np.intp)
    positions[order] = np.searchsorted(grid, values[order], side)
    return positions


def bin_sums(bins: Array, values: Array, size: int) -> Array:
    """Add up the last axis of ``values`` within bins."""
    if values.ndim == 1:
        return np.bincount(bins, values, size).astype(float, copy=False)
    sums = np.empty((len(values), size))
    for row, into in zip(values, sums, strict=True):
        into[:] = np.bincount(bins, row, size)
    return sums


def head_sums(values: Array) -> Array:
    """Return the sums of the first 0, 1, ..., all entries along the last axis."""
    sums = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    values.cumsum(axis=-1, out=sums[..., 1:])
    return sums


def tail_sums(values: Array) -> Array:
    """Return the sum of each entry and all later ones along the last axis."""
    sums = np.empty(values.shape)
    values[..., ::-1].cumsum(axis=-1, out=sums[..., ::-1])
    return sums


def ratio(numerator: Array | float, denominator: Array) -> Array:
    """Divide, giving zero wherever the denominator is zero."""
    return numerator / np.where(denominator == 0, np.inf, denominator)


def chunks(length: int, width: int) -> Iterator[slice]:
    """Cut ``range(length)`` into slices small enough to hold ``width`` numbers per entry."""
    size = max(1, BLOCK_ELEMENTS // max(width, 1))
    for first in range(0, length, size):
        yield slice(first, min(first + size, length))


def weighted_quantiles(values: Array, weights: Array, levels: Array) -> Array:
    """Return observed values at the given levels of the weighted distribution."""
    order = np.argsort(values)
    cumulative = np.cumsum(weights[order])
    positions = np.searchsorted(cumulative, levels * cumulative[-1] * (1 - 1e-12))
    return values[order[positions]]


def upper_root(rows: Array) -> Array:
    """Return the upper triangular root of ``rows @ rows.T``, without forming that product."""
    upper = lapack.dgeqrf(rows.T, lwork=64 * len(rows))[0][: len(rows)]
    return np.triu(upper) * np.copysign(1.0, upper.diagonal())[:, None]


def snap_onto(values: Array, known: Array) -> Array:
    """Move each value onto the one of ``known`` from which it differs only by rounding, if any."""
    if len(known) == 0:
        return values
    known = np.sort(known)
    nearest = known[np.minimum(np.searchsorted(known, values * (1 - 1e-10)), len(known) - 1)]
    return np.where(np.abs(nearest - values) <= 1e-10 * np.abs(nearest), nearest, values)


def snap(values: Array) -> Array:
    """Make equal the values that differ only by rounding, so that ties survive a change of unit."""
    ordered = np.sort(values)
    gaps = ordered[1:] - ordered[:-1]
    if not np.count_nonzero(gaps[gaps <= 1e-10 * np.abs(ordered[1:])]):
        return values
    distinct = ordered[np.append(True, gaps > 0)]
    apart = np.concatenate([[True], np.diff(distinct) > 1e-10 * np.abs(distinct[1:])])
    moved = np.flatnonzero(~apart)
    starts = np.concatenate([[True], np.diff(moved) > 1])
    sources, targets = distinct[moved], distinct[moved[starts] - 1][np.cumsum(starts) - 1]
    places = np.minimum(np.searchsorted(sources, values), len(moved) - 1)
    return np.where(sources[places] == values, targets[places], values)
