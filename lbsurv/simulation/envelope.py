"""Rejection sampling of lives in proportion to a weight, however few of them would be sampled.

Lives are cut into cells by their linear predictor and by the unit exponential variable that sets
their length. Proposals come from each cell in proportion to its probability times a bound on the
weight in it, so most are accepted.
"""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Array
from ..sampling.selection import SamplingWeight
from .lifetimes import Lifetime

BINS = 24
PROBES = 8
MAX_ROUNDS = 300
_NEAR = np.concatenate([[0], np.geomspace(1e-3, 1, 16)[:-1], np.geomspace(1, 45, 40)])
_FAR = np.concatenate([_NEAR, np.arange(46, 700, 2.0)])


class Envelope:
    """Bounds on the weight in each cell.

    If the weight is ``monotone`` in time the corners of a cell bound it. Otherwise it is probed,
    and a proposal that exceeds a bound raises the bound and starts the sampling afresh.
    """

    def __init__(
        self,
        predictor: Array,
        lifetime: Lifetime,
        weight: SamplingWeight,
        monotone: bool,
        rng: np.random.Generator,
    ) -> None:
        self.predictor, self.lifetime, self.weight, self.rng = predictor, lifetime, weight, rng
        self.order = np.argsort(predictor)
        ordered = predictor[self.order]
        cuts = np.linspace(ordered[0], ordered[-1], BINS + 1)[:-1]
        self.firsts = np.unique(np.searchsorted(ordered, cuts))
        self.counts = np.diff(self.firsts, append=len(ordered))
        for self.edges in (_NEAR, _FAR):
            self.chance = np.exp(-self.edges[:-1]) * -np.expm1(-np.diff(self.edges))
            self.bound = self._corners() if monotone else self._probed()
            mass = self._mass()
            tail = mass.sum(axis=0)[-2:] / np.diff(self.edges)[-2:]
            if not np.isfinite(mass).all() or (self.bound.max() > 2 and tail[1] >= tail[0] > 0):
                break
            if mass[:, -1].sum() < 1e-10 * mass.sum():
                return
        raise ValueError(
            "Either no life can be sampled, or the chance of being sampled has no finite mean. "
            "Length bias needs a baseline with a finite mean; a truncation law or weight must "
            "give some chance to times that occur."
        )

    def _mass(self) -> Array:
        return self.bound * self.chance * self.counts[:, None]

    def _corners(self) -> Array:
        ends = self.order[np.array([self.firsts, self.firsts + self.counts - 1])]
        unit, predictor = np.broadcast_arrays(self.edges[1:], self.predictor[ends][..., None])
        longest = self.lifetime(unit.ravel(), predictor.ravel()).reshape(unit.shape).max(axis=0)
        return self.weight.function(longest.ravel()).reshape(longest.shape)

    def _probed(self) -> Array:
        shape = len(self.counts), len(self.chance)
        bound = self._propose(np.repeat(np.arange(np.prod(shape)), PROBES))[2]
        bound = np.pad(bound.reshape(*shape, PROBES).max(axis=2), 1)
        bound = np.lib.stride_tricks.sliding_window_view(bound, (3, 3)).max(axis=(2, 3))
        # No cell is ruled out on the word of a few probes.
        return np.maximum(2 * bound, 0.2 * self.counts @ bound @ self.chance / self.counts.sum())

    def _propose(self, cells: Array) -> tuple[Array, Array, Array]:
        """Draw a life from each cell, and return its row, time and weight."""
        bins, steps = np.divmod(cells, len(self.chance))
        rows = self.order[self.firsts[bins] + self.rng.integers(self.counts[bins])]
        within = (1 - self.rng.random(len(cells))) * np.expm1(-np.diff(self.edges))[steps]
        times = self.lifetime(self.edges[steps] - np.log1p(within), self.predictor[rows])
        return rows, times, self.weight.at(times, rows)

    def effective_rows(self) -> float:
        """Return how many equally likely rows would give as much variety."""
        share = self._mass().sum(axis=1) / self._mass().sum()
        return float(1 / (share**2 / self.counts).sum())

    def draw(self, size: int) -> tuple[Array, Array]:
        """Return the rows and times of ``size`` sampled lives."""
        kept: list[tuple[Array, Array]] = []
        count, tried = 0, 0
        for _ in range(MAX_ROUNDS):
            mass = self._mass().ravel()
            batch = int(min(1.3 * (size - count + 20) * (tried + 3) / (count + 2), 2e6))
            cells = self.rng.choice(len(mass), batch, p=mass / mass.sum())
            rows, times, weights = self._propose(cells)
            bounds = self.bound.flat[cells]
            if not (np.isfinite(weights) & (weights >= 0)).all():
                raise ValueError("sampling_weight must be finite and not negative at every time.")
            if (over := weights > bounds * (1 + 1e-9)).any():
                np.maximum.at(self.bound.reshape(-1), cells[over], 2 * weights[over])
                kept, count, tried = [], 0, 0
                continue
            accepted = self.rng.random(batch) * bounds < weights
            kept.append((rows[accepted], times[accepted]))
            count, tried = count + int(accepted.sum()), tried + batch
            if count >= size:
                rows, times = (np.concatenate(part)[:size] for part in zip(*kept, strict=True))
                return rows, times
        raise ValueError("Too few lives could be sampled. Is the weight unbounded, or very narrow?")
