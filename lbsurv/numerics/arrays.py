"""Array helpers.

In the numerical code the last axis runs over subjects or times, so covariates have shape
(p, n). A vector of weights then broadcasts as it is, and running sums read memory in order.
"""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

BLOCK_ELEMENTS = 2**20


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


def locate(grid: Array, values: Array, side: Literal["left", "right"] = "right") -> Array:
    """Count the points of a sorted grid at or below each value (below it, for "left")."""
    if values.size < 2000 or values.ndim > 1:
        return np.searchsorted(grid, values, side)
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
    np.cumsum(values, axis=-1, out=sums[..., 1:])
    return sums


def tail_sums(values: Array) -> Array:
    """Return the sum of each entry and all later ones along the last axis."""
    sums = np.empty(values.shape)
    np.cumsum(values[..., ::-1], axis=-1, out=sums[..., ::-1])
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
    upper = np.asarray(np.linalg.qr(rows.T, mode="r"))
    return upper * np.where(upper.diagonal() < 0, -1, 1)[:, None]


def snap(values: Array) -> Array:
    """Make equal the values that differ only by rounding, so that ties survive a change of unit."""
    distinct = np.unique(values)
    apart = np.concatenate([[True], np.diff(distinct) > 1e-10 * np.abs(distinct[1:])])
    if apart.all():
        return values
    moved = np.flatnonzero(~apart)
    starts = np.concatenate([[True], np.diff(moved) > 1])
    sources, targets = distinct[moved], distinct[moved[starts] - 1][np.cumsum(starts) - 1]
    places = np.minimum(np.searchsorted(sources, values), len(moved) - 1)
    return np.where(sources[places] == values, targets[places], values)
