"""Counts of the people who enter, are at risk and leave."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..numerics.arrays import Array, head_sums
from ..sampling.sample import Sample, as_recorded

COUNTS = ["at_risk", "events", "censored", "entries"]


def _joins(sample: Sample) -> tuple[Array, Array]:
    """Mark the censored rows that another row of the same cluster carries on, and those others."""
    ends, resumes = np.zeros((2, len(sample)), bool)
    if sample.groups is not None and sample.entry is not None:
        order = np.lexsort((sample.time, sample.entry, sample.groups))
        this, following = order[:-1], order[1:]
        joined = (sample.groups[this] == sample.groups[following]) & ~sample.exited[this]
        joined &= sample.time[this] == sample.entry[following]
        ends[this[joined]] = resumes[following[joined]] = True
    return ends, resumes


def _counts(sample: Sample, times: Array) -> Array:
    count, (ends, resumes) = sample.counts, _joins(sample)
    entry = np.zeros(len(sample)) if sample.entry is None else sample.entry

    def until(values: Array, marked: Array | bool, strictly: bool = False) -> Array:
        order = np.argsort(values)
        places = np.searchsorted(values[order], times, "left" if strictly else "right")
        return head_sums((count * marked)[order])[places]

    # Someone is at risk as they enter only at onset, or if they die that instant.
    at_once = (entry == 0) | (sample.exited & (entry == sample.time))
    at_risk = until(entry, at_once) + until(entry, ~at_once, True) - until(sample.time, True, True)
    totals = [
        until(sample.time, sample.exited),
        until(sample.time, ~sample.exited & ~ends),
        until(entry, ~resumes),
    ]
    return np.rint([at_risk, *np.diff(totals, prepend=0)]).astype(np.int64).T


def risk_table(cohorts: Mapping[str, Sample], times: Array) -> pd.DataFrame:
    """Count those at risk at each of some increasing times, and the moves since the time before."""
    index = pd.MultiIndex.from_product([list(cohorts), times], names=["group", "time"])
    counts = [np.empty((0, len(COUNTS)), np.int64)]
    counts += [_counts(sample, as_recorded(times, [sample])) for sample in cohorts.values()]
    return pd.DataFrame(np.vstack(counts), index, COUNTS).reset_index()
