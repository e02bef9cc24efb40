"""Covariates that nearly reproduce the entry time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array, bin_sums, ratio

# Under length bias even the survival time itself explains less than 3/4 of the entry's variance.
NEARLY = 0.8


@dataclass(frozen=True)
class Proxy:
    """The fewest terms that nearly reproduce the entry time, and the share that they explain."""

    terms: tuple[str, ...]
    share: float


def centred(values: Array, weights: Array, codes: Array | None) -> Array:
    """Subtract the weighted mean of each code's subjects."""
    if codes is None:
        return values - (values @ weights / weights.sum())[..., None]
    size = int(codes.max()) + 1
    means = ratio(bin_sums(codes, values * weights, size), bin_sums(codes, weights, size))
    return values - means.take(codes, axis=-1)


def _explained(entry: Array, left: Array, weights: Array, used: int) -> float:
    """Return the adjusted share of variance, if the bulk of the subjects bear it out."""
    total = entry**2 @ weights
    if total == 0 or len(entry) < used + 20:
        return 0.0
    share = 1 - (left**2 @ weights) / total * len(entry) / (len(entry) - used)
    # One long life with a rare covariate can hold most of the variance.
    if share < NEARLY or np.median(np.abs(left)) > 0.5 * np.median(
        np.abs(entry - np.median(entry))
    ):
        return 0.0
    return float(share)


def among_terms(
    entry: Array, columns: Array, terms: Mapping[str, slice], weights: Array, codes: Array | None
) -> Proxy | None:
    """Regress the entry time on the columns within codes, and drop each term that adds little."""
    entry, columns = centred(entry, weights, codes), centred(columns, weights, codes)
    columns *= ratio(1.0, columns.std(axis=1))[:, None]
    weighted = columns * weights
    gram, right = weighted @ columns.T, weighted @ entry
    levels = 1 if codes is None else len(np.unique(codes))

    def share_of(names: list[str]) -> float:
        kept = np.concatenate([np.arange(len(columns))[terms[name]] for name in names])
        slopes = np.zeros(len(columns))
        slopes[kept] = np.linalg.lstsq(gram[np.ix_(kept, kept)], right[kept], rcond=1e-12)[0]
        return _explained(entry, entry - slopes @ columns, weights, levels + len(kept))

    names = list(terms)
    if not names or not (share := share_of(names)):
        return None
    while len(names) > 1:
        fewer = {name: share_of([other for other in names if other != name]) for name in names}
        least = max(fewer, key=fewer.__getitem__)
        if not fewer[least]:
            break
        names.remove(least)
        share = fewer[least]
    return Proxy(tuple(names), share)


def among_strata(entry: Array, weights: Array, strata: Array) -> Proxy | None:
    left = centred(entry, weights, strata)
    share = _explained(centred(entry, weights, None), left, weights, len(np.unique(strata)))
    return Proxy(("strata()",), share) if share else None
