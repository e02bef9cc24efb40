"""Who is enrolled, and how long after onset."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..inputs import bias, functions
from ..numerics.arrays import Array
from ..sampling.selection import SamplingWeight
from ..sampling.truncation import KnownLaw, UniformLaw
from .departures import stated_times, survivors
from .envelope import Envelope


def _is_function(truncation: Any) -> bool:
    return callable(truncation) and not hasattr(truncation, "rvs")


def sampling_chance(truncation: Any, sampling_weight: Any, pool: pd.DataFrame) -> SamplingWeight:
    """Return the chance that a life of a given length is sampled, up to a constant."""
    # Lives are drawn with no selection for a user's function, and then thinned.
    kind = "none" if _is_function(truncation) else bias.truncation_kind(truncation)
    if kind in ("estimated", "free"):
        raise ValueError("To simulate, state the law in full: truncation=stats.expon(scale=5).")
    if sampling_weight is None:
        law = KnownLaw(truncation) if kind == "known" else UniformLaw()
        return SamplingWeight(np.ones_like if kind == "none" else law.cumulative)
    if kind != "uniform":
        raise ValueError("Give either truncation= or sampling_weight=, not both.")
    if not functions.takes_data(sampling_weight):
        return functions.read_sampling_weight(sampling_weight, pool)

    def by_row(times: Array, rows: Array) -> Array:
        # A row may be proposed several times at once, each with a time of its own.
        function = functions.RowFunction("sampling_weight", sampling_weight, pool.iloc[rows])
        return function(times, np.arange(len(rows)))

    return SamplingWeight(by_row, by_row=True)


class Lives(NamedTuple):
    """Rows of the pool, times to the first exit and to enrolment, and if a rival came first."""

    rows: Array
    times: Array
    entries: Array
    rival: Array


@dataclass(frozen=True)
class Enrolment:
    """A population, and the law of its entry times, which is None if there are none."""

    envelope: Envelope
    pool: pd.DataFrame
    truncation: Any
    competing: Any

    def _entries(self, rows: Array, limits: Array) -> Array:
        """Draw times to enrolment. A stated distribution's are shorter than ``limits``."""
        law, rng = self.truncation, self.envelope.rng
        if law is None:
            return np.zeros(len(rows))
        if _is_function(law):
            return stated_times("truncation", law, self.pool.iloc[rows], rng)
        reach = rng.random(len(rows))
        if isinstance(law, str):
            return reach * limits
        return np.clip(law.ppf(law.cdf(0) + reach * KnownLaw(law).cumulative(limits)), 0, limits)

    def _first_exits(self, rows: Array, times: Array, entries: Array) -> Lives:
        if self.competing is None:
            return Lives(rows, times, entries, np.zeros(len(rows), bool))
        other = stated_times("competing", self.competing, self.pool.iloc[rows], self.envelope.rng)
        return Lives(rows, np.minimum(times, other), entries, other < times)

    def _unselected(self, size: int) -> tuple[Array, Array]:
        envelope, rng = self.envelope, self.envelope.rng
        rows = rng.integers(len(self.pool), size=size)
        return rows, envelope.lifetime(rng.standard_exponential(size), envelope.predictor[rows])

    def _prevalent(self, size: int) -> Lives:
        def propose(count: int) -> tuple[Array, ...]:
            rows, times = self.envelope.draw(count)
            lives = self._first_exits(rows, times, self._entries(rows, times))
            return *lives, lives.entries < lives.times

        if self.competing is None and not _is_function(self.truncation):
            return Lives(*propose(size)[:-1])
        return Lives(*survivors(propose, size))

    def sample(self, size: int, incident: float) -> Lives:
        """Draw those enrolled, each of whom is an incident case with the given chance."""
        lives = self._prevalent(size)
        if not incident:
            return lives
        new = self.envelope.rng.random(size) < incident
        fresh = self._first_exits(*self._unselected(size), np.zeros(size))
        return Lives(*(np.where(new, *pair) for pair in zip(fresh, lives, strict=True)))

    def onsets(self, size: int) -> tuple[Lives, Array]:
        """Draw lives with no selection, and say which of them a study would have sampled."""
        rows, times = self._unselected(size)
        horizon = times.max() if isinstance(self.truncation, str) else np.inf
        lives = self._first_exits(rows, times, self._entries(rows, np.full(size, horizon)))
        if self.truncation is not None:
            return lives, lives.entries <= lives.times
        weights = self.envelope.weight.at(times, rows)
        return lives, self.envelope.rng.random(size) * weights.max() < weights
