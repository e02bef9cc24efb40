"""The pairs of subjects whose order is known, and how many of them an index puts in order."""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, head_sums, locate
from ...numerics.ranges import sums_by_rank
from ...sampling.sample import Sample


@dataclass(frozen=True)
class PairRule:
    """Who may be the longer life of a pair: the censored too, and only those who had entered."""

    takes_censored: bool = True
    needs_entry: bool = False


COMPLETE_CASES = PairRule(takes_censored=False)
CENSORED_PAIRS = PairRule()
RISK_SET_PAIRS = PairRule(needs_entry=True)


class ComparablePairs:
    """Pairs of a death and a subject known to have outlived it.

    Subject ``i`` is compared with ``deaths[first[i]:last[i]]``.
    """

    def __init__(self, sample: Sample, rule: PairRule) -> None:
        deaths = np.flatnonzero(sample.event)
        self.deaths = deaths[np.argsort(sample.time[deaths])]
        self.times = sample.time[self.deaths]
        self.last = locate(self.times, sample.time, "left")
        self.first = np.zeros_like(self.last)
        if not rule.takes_censored:
            self.last *= sample.event
        if rule.needs_entry and sample.entry is not None:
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
        """Weigh the pairs in which the longer life has the strictly larger index."""
        rank = np.unique(index, return_inverse=True)[1]
        mass = weights[self.deaths]
        return float(
            weights @ sums_by_rank(rank[self.deaths], mass, self.first, self.last, rank)[0]
        )

    def never_discordant(self, index: Array) -> bool:
        """Whether no pair's longer life has the smaller index."""
        rows = np.flatnonzero(self.last > self.first)
        # One pair for each subject settles nearly every case.
        if (index[rows] < index[self.deaths[self.last[rows] - 1]]).any():
            return False
        return self.concordant(-index, np.ones(len(index))) == 0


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
