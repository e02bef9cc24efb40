"""The pairs of subjects whose order is known, and how many of them an index puts in order."""

import numpy as np

from ...numerics.arrays import Array, head_sums, locate
from ...sampling.sample import Sample


class ComparablePairs:
    """Pairs of a death and a subject known to have outlived it.

    Subject ``i`` is compared with ``deaths[first[i]:last[i]]``. The rule ``complete-cases`` takes
    only deaths as the longer life, ``censored-pairs`` takes anyone, and ``risk-set-pairs`` anyone
    who had entered by then.
    """

    def __init__(self, sample: Sample, rule: str) -> None:
        deaths = np.flatnonzero(sample.event)
        self.deaths = deaths[np.argsort(sample.time[deaths])]
        self.times = sample.time[self.deaths]
        self.last = locate(self.times, sample.time, "left")
        self.first = np.zeros_like(self.last)
        if rule == "complete-cases":
            self.last *= sample.event
        elif rule == "risk-set-pairs" and sample.entry is not None:
            self.first = np.minimum(locate(self.times, sample.entry), self.last)
        self.size = int((self.last - self.first).sum())

    def listed(self) -> tuple[Array, Array]:
        """Return the longer and the shorter life of every pair."""
        counts = self.last - self.first
        longer = np.repeat(np.arange(len(counts)), counts)
        offsets = np.repeat(self.first - (np.cumsum(counts) - counts), counts)
        return longer, self.deaths[np.arange(self.size) + offsets]

    def total(self, weights: Array) -> float:
        running = head_sums(weights[self.deaths])
        return float(weights @ (running[self.last] - running[self.first]))

    def concordant(self, index: Array, weights: Array) -> float:
        """Weigh the pairs in which the longer life has the strictly larger index.

        A wavelet matrix answers all subjects' range queries at once, a bit of the ranks at a
        time, in O(n log n).
        """
        distinct, query = np.unique(index, return_inverse=True)
        rank, mass = query[self.deaths], weights[self.deaths]
        first, last, below = self.first, self.last, np.zeros(len(index))
        for bit in reversed(range(len(distinct).bit_length())):
            low = (rank >> bit) & 1 == 0
            high_query = (query >> bit) & 1 == 1
            lows = np.concatenate([[0], np.cumsum(low)])
            running = head_sums(mass * low)
            below += high_query * (running[last] - running[first])
            first, last = (
                np.where(high_query, lows[-1] + edge - lows[edge], lows[edge])
                for edge in (first, last)
            )
            order = np.concatenate([np.flatnonzero(low), np.flatnonzero(~low)])
            rank, mass = rank[order], mass[order]
        return float(weights @ below)


class Line:
    """The points at which pairs change order along the line ``margin + t * slope``."""

    def __init__(self, margin: Array, slope: Array, window: float = np.inf) -> None:
        moving = np.flatnonzero(
            np.abs(margin) < window * np.abs(slope) if window < np.inf else slope
        )
        crossings = -margin[moving] / slope[moving]
        order = np.argsort(crossings)
        self.pairs, crossings = moving[order], crossings[order]
        self.signs = np.sign(slope[self.pairs])
        # Crossings that differ only by rounding are one crossing.
        size = np.abs(crossings)
        floor = 1e-3 * size[len(size) // 4] if len(size) else 0.0
        apart = np.diff(crossings) > 1e-9 * (size[1:] + floor)
        self.cuts = np.flatnonzero(np.concatenate([[True], apart, [True]]))[: len(size) + 1]
        self.edges = np.concatenate([[-window], crossings[self.cuts[:-1]], [window]])

    def gains(self, weights: Array) -> Array:
        """Return the concordant weight between each two edges, less that before the first."""
        return head_sums(weights[self.pairs] * self.signs)[self.cuts]

    def best(self, gains: Array) -> tuple[float, float]:
        """Return the widest interval on which ``gains`` is largest."""
        top = gains >= gains.max() - 1e-11 * np.abs(gains).max()
        changes = np.flatnonzero(np.diff(top, prepend=False, append=False))
        lows, highs = self.edges[changes[::2]], self.edges[changes[1::2]]
        widest = np.argmax(highs - lows)
        return float(lows[widest]), float(highs[widest])
