"""Noticing that a subject's follow-up has been split over several rows.

Delayed entry does not mind. An estimator that uses the entry times would take each piece for a
person enrolled at its start.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from ..numerics.arrays import Array
from ..sampling.sample import Sample
from .cohort import Cohort
from .messages import rows

# Matches that chance would give less often than this are taken for splits.
UNLIKELY = 1e-6
_REMEDY = (
    "This estimator would count each piece as a person enrolled at its start. Give each subject "
    'one row, with the covariates known at onset, or use estimator="{}", which allows split rows.'
)


def _beyond_chance(found: int, tried: int, chance: float) -> bool:
    return found > 0 and special.bdtrc(found - 1, tried, min(chance, 1.0)) < UNLIKELY


def joins(sample: Sample) -> tuple[Array, Array]:
    """Mark the censored rows that another row of the same cluster carries on, and those others."""
    ends, resumes = np.zeros((2, len(sample)), bool)
    if sample.groups is not None and sample.entry is not None:
        order = np.lexsort((sample.time, sample.entry, sample.groups))
        this, following = order[:-1], order[1:]
        joined = (sample.groups[this] == sample.groups[following]) & ~sample.exited[this]
        joined &= sample.time[this] == sample.entry[following]
        ends[this[joined]] = resumes[following[joined]] = True
    return ends, resumes


def _continued_in_cluster(sample: Sample, entry: Array, groups: Array) -> Array:
    """Mark the rows that another of their cluster carries on, unless chance could explain them."""
    marked = joins(sample)[0] & (entry < sample.time)
    found, neighbours = int(marked.sum()), len(groups) - np.count_nonzero(np.bincount(groups))
    # On a coarse grid relatives meet by chance, as often as any death meets any entry.
    entries, deaths = np.sort(entry), sample.time[sample.exited]
    ties = np.searchsorted(entries, deaths, "right") - np.searchsorted(entries, deaths)
    chance = 2 * ties.sum() / max(len(deaths) * len(entries), 1)
    return marked & (2 * found >= neighbours and _beyond_chance(found, int(neighbours), chance))


def _balanced(exits: Array, entry: Array) -> Array:
    """Mark the exits at whose time exactly as many rows enter as leave."""
    _, places, counts = np.unique(exits, return_inverse=True, return_counts=True)
    entering = np.searchsorted(entry, exits, "right") - np.searchsorted(entry, exits)
    return entering == counts[places]


def _continued_anywhere(sample: Sample, entry: Array) -> Array:
    """Mark the censored rows that seem to go on in another, though nothing names the subjects."""
    entries, censored = np.sort(entry), ~sample.exited & (entry < sample.time)
    marked = np.zeros(len(sample), bool)
    exits = sample.time[censored]
    # As a rule too few of them meet any entry at all.
    met = entries.take(entries.searchsorted(exits), mode="clip") == exits
    if 4 * np.count_nonzero(met) <= len(exits):
        return marked
    marked[censored] = _balanced(exits, entries)
    # A death is never a split, so the deaths show how often times meet by chance.
    deaths = _balanced(sample.time[sample.exited], entries)
    found, chance = int(marked.sum()), 2 * (deaths.sum() + 1) / (len(deaths) + 1)
    telling = 4 * found > censored.sum() and _beyond_chance(found, censored.sum(), chance)
    return marked & telling


def is_split(cohort: Cohort) -> bool:
    """Whether some subjects' follow-up is, or seems to be, split over several rows."""
    sample = cohort.sample
    if sample.entry is None:
        return False
    if (
        sample.groups is not None
        and _continued_in_cluster(sample, sample.entry, sample.groups).any()
    ):
        return True
    return bool(_continued_anywhere(sample, sample.entry).any())


def head_counts(cohort: Cohort, codes: Array | None = None, size: int = 1) -> Array:
    """Count the people at each of some levels, which are coded in the order of the data.

    Where ``groups`` shows that rows are pieces of one follow-up, they count once in each level
    that they visit.
    """
    sample = cohort.sample
    codes = np.zeros(len(sample), np.intp) if codes is None else codes
    counted = np.arange(len(sample))
    if sample.entry is not None and sample.groups is not None:
        order = np.lexsort([sample.entry, sample.groups])
        goes_on = _continued_in_cluster(sample, sample.entry, sample.groups)[order]
        person, places = np.cumsum(np.append(0, ~goes_on[:-1])), sample.rows[order]
        counted = places[np.unique(person * size + codes[places], return_index=True)[1]]
    return np.bincount(codes[counted], cohort.people[counted], size)


def split_follow_up(cohort: Cohort, safe: str = "delayed-entry") -> Iterator[str]:
    """Refuse split rows if ``groups`` shows them for certain. Otherwise warn of any signs."""
    sample, remedy = cohort.sample, _REMEDY.format(safe)
    if sample.entry is None:
        return
    if sample.groups is not None:
        marked = _continued_in_cluster(sample, sample.entry, sample.groups)
        if marked.any():
            where = rows(cohort.in_data_order(marked), cohort.index)
            raise ValueError(
                f"Follow-up is split: {where} are censored where another row of the same group "
                f"enters. {remedy}"
            )
    marked = _continued_anywhere(sample, sample.entry)
    if marked.any():
        where = rows(cohort.in_data_order(marked), cohort.index)
        yield f"Follow-up looks split: {where} are censored just where others enter. {remedy}"
