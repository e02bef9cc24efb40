"""Counts of the people who enter, are at risk and leave."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..inputs.episodes import joins
from ..numerics.arrays import Array, head_sums
from ..sampling.sample import Sample, as_recorded

COUNTS = ["at_risk", "events", "censored", "entries"]


def _counts(sample: Sample, times: Array) -> Array:
    count, (ends, resumes) = sample.counts, joins(sample)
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
