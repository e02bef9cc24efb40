"""Sums over a range of positions and a range of ranks at once."""

import numpy as np

from .arrays import Array, head_sums


def sums_by_rank(
    rank: Array, mass: Array, first: Array, last: Array, query: Array
) -> tuple[Array, Array]:
    """Sum ``mass[first:last]`` over the ranks below each query, and over those equal to it.

    Ranks are whole numbers from 0. A wavelet matrix answers all the queries at once, a bit of the
    ranks at a time, in O(n log n): each pass keeps the items that still agree with the query.
    """
    below = np.zeros(len(query))
    for bit in reversed(range(int(max(rank.max(initial=0), query.max(initial=0))).bit_length())):
        low = (rank >> bit) & 1 == 0
        high_query = (query >> bit) & 1 == 1
        lows = np.concatenate([[0], np.cumsum(low)])
        running = head_sums(mass * low)
        below += high_query * (running[last] - running[first])
        first, last = (
            np.where(high_query, lows[-1] + edge - lows[edge], lows[edge]) for edge in (first, last)
        )
        order = np.concatenate([np.flatnonzero(low), np.flatnonzero(~low)])
        rank, mass = rank[order], mass[order]
    running = head_sums(mass)
    return below, running[last] - running[first]
