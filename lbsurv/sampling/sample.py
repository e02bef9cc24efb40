"""The validated sample that every estimator receives."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace

import numpy as np

from ..numerics.arrays import Array, bin_sums, snap_onto


@dataclass(frozen=True)
class Sample:
    """Arrays with one entry per subject along their last axis.

    Attributes
    ----------
    time, entry, residual
        Onset to exit, onset to entry, and entry to exit. The last two may be absent.
    event
        Whether the exit was the event.
    cause
        If there are competing causes, the code of each exit's, with 0 for censoring. ``event`` then
        marks the cause in hand, and `exited` marks any.
    covariates
        Shape (p, n).
    weights
        Case weights. An influence term is a derivative in one of these.
    counts
        How many people each row stands for when ties are counted. Resampling changes the
        weights and leaves these alone, so it makes no new ties.
    rows
        Each subject's position in the user's data.
    strata, groups, censoring_strata
        Integer codes for baselines, clusters and censoring curves.
    censoring_covariates
        Covariates of a Cox model for censoring.
    """

    time: Array
    entry: Array | None
    residual: Array | None
    event: Array
    covariates: Array
    weights: Array
    counts: Array
    rows: Array
    strata: Array | None = None
    groups: Array | None = None
    censoring_strata: Array | None = None
    censoring_covariates: Array | None = None
    cause: Array | None = None

    def __len__(self) -> int:
        return len(self.time)

    @property
    def exited(self) -> Array:
        """Whether the life ended, of any cause. Sampling and censoring depend on this."""
        return self.event if self.cause is None else self.cause > 0

    def take(self, positions: Array) -> Sample:
        """Return the subjects at the given positions."""
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        taken = {k: v.take(positions, axis=-1) for k, v in arrays.items() if v is not None}
        return replace(self, **taken)

    def reweighted(self, weights: Array) -> Sample:
        """Return the sample under other weights, without the subjects whose weight is zero."""
        sample = replace(self, weights=weights)
        return sample if weights.all() else sample.take(np.flatnonzero(weights))

    def rescaled(self, log_scale: Array) -> Sample:
        """Divide each subject's times by ``exp(log_scale)``."""
        factor = np.exp(-log_scale)
        return replace(
            self,
            time=self.time * factor,
            entry=None if self.entry is None else self.entry * factor,
            residual=None if self.residual is None else self.residual * factor,
        )

    def independent_terms(self, influence: Array) -> Array:
        """Scale or pool influence terms, shape (q, n), so that their squares add to a variance."""
        if self.groups is None:
            return influence * np.sqrt(self.weights)
        return bin_sums(self.groups, influence * self.weights, int(self.groups.max()) + 1)

    def covariance(self, influence: Array) -> Array:
        """Return the sandwich covariance of estimates with these influence terms."""
        terms = self.independent_terms(influence)
        return terms @ terms.T


def as_recorded(times: Array, samples: Iterable[Sample]) -> Array:
    """Read the times that a user asks about as the samples' own, if only rounding parts them.

    A death at 0.1 + 0.2 has then happened by 0.3, and that subject is at risk at 0.3.
    """
    known = [each for sample in samples for each in (sample.time, sample.entry) if each is not None]
    return snap_onto(times, np.concatenate([[], *known]))


def split_rows(codes: Array | None, size: int) -> dict[int, Array]:
    """Map each code to its rows. With no codes, all rows have code 0."""
    if codes is None:
        return {0: np.arange(size)}
    order = np.argsort(codes, kind="stable")
    levels, firsts = np.unique(codes[order], return_index=True)
    return dict(zip(levels.tolist(), np.split(order, firsts[1:]), strict=True))
