"""What in a cohort should worry someone who fits a model or draws a curve."""

from collections.abc import Iterator

import numpy as np

from ..inputs.cohort import Cohort
from ..inputs.messages import listing, rows
from ..inputs.source import Source
from ..inputs.whitening import Whitening
from ..numerics.arrays import Array
from ..numerics.extremes import tamed
from ..sampling.sample import Sample

_FOR_COARSE_TIMES = (
    'Use finer times if you have them. The Cox "mle" with Efron ties and the AFT "composite" '
    'suffer least. For a curve, use survfit(..., "life-table").'
)


def coarse_times(sample: Sample, fewest: int, remedy: str = _FOR_COARSE_TIMES) -> Iterator[str]:
    """Warn if two deaths tie more often than they would among ``fewest`` equally likely times."""
    deaths = sample.counts * sample.event
    total = deaths.sum()
    died = sample.time[sample.event]
    if total == len(died) and (died[1:] > died[:-1]).all():
        return
    firsts = np.flatnonzero(np.diff(sample.time, prepend=-np.inf))
    tied = np.add.reduceat(deaths, firsts)
    pairs = tied @ (tied - 1)
    # A few chance ties in a small sample are no sign of rounding.
    if pairs > total and pairs * fewest > total * (total - 1) and total > 20:
        yield (
            f"The times are coarse: {total:.0f} events are tied on {np.count_nonzero(tied)} "
            f"values, which biases this estimator. {remedy}"
        )


def thin_levels(cohort: Cohort) -> Iterator[str]:
    """Name the levels of factors, strata and two-valued columns that have no events."""
    design, event = cohort.design, cohort.outcome.event
    for name, values in design.categories.items():
        empty = np.bincount(values.codes[event], minlength=len(values.categories)) == 0
        if empty.any():
            yield (
                f"{name!r} has no events at the level {listing(values.categories[empty])}, so "
                "there is little or nothing to estimate its effect from. Merge it with another."
            )
    for term, columns in design.terms.items():
        for name, values in zip(design.names[columns], design.matrix[columns], strict=True):
            if term not in design.categories and np.ptp(values[event]) == 0:
                yield (
                    f"{name!r} is {values[event][0]:g} for every event: there are no events at "
                    "its other values, and so little or nothing to estimate its effect from."
                )
    if design.strata is not None:
        empty = np.bincount(design.strata[event], minlength=len(design.stratum_labels)) == 0
        if empty.any():
            labels = listing(np.array(design.stratum_labels)[empty].tolist())
            yield f"There are no events in the stratum {labels}, so it adds nothing to the fit."


def decided_by_extremes(cohort: Cohort, whitening: Whitening, errors: Array) -> Iterator[str]:
    """Name the columns whose errors are far smaller than their ordinary values could make them."""
    design = cohort.design
    per_event = errors[: len(design.names)] * whitening.spread * np.sqrt(cohort.n_events)
    for column in np.flatnonzero(per_event < 0.1).tolist():
        values = design.matrix[column]
        folded = np.abs(tamed(values[None])[0] - values)
        if folded.any():
            yield (
                f"{design.names[column]!r} has extreme values, as far out as "
                f"{values[folded.argmax()]:g}, in {rows(folded > 0, cohort.index)}. They all but "
                "decide its coefficient, and its standard error is unreliable. Check that they are "
                "not codes for missing values; if they are real, consider a logarithm or bands."
            )


def long_tails(cohort: Cohort, largest: float) -> Iterator[str]:
    """Name the columns of whose variance one subject holds over ``largest`` and 25 fair shares."""
    design, weights = cohort.design, cohort.weights
    for name, values in zip(design.names, design.matrix, strict=True):
        squares = (values - np.average(values, weights=weights)) ** 2
        shares = squares * (weights / np.maximum(cohort.people, 1)) / (weights @ squares)
        far = shares > max(largest, 25 / cohort.n_subjects)
        if far.any() and len(np.unique(values)) > 2:
            yield (
                f"{name!r} has a long tail: {shares[far].sum():.0%} of its variance is in "
                f"{rows(far, cohort.index)}. This estimator is then unreliable, and its intervals "
                "are too narrow. Use a logarithm or bands."
            )


def few_events(cohort: Cohort, fewest: int) -> Iterator[str]:
    if (events := cohort.n_events) < fewest:
        yield (
            f"With only {events:.0f} events this estimator's intervals are unreliable. "
            'Those of a likelihood, such as the Cox "mle" or "delayed-entry", hold up better.'
        )


def misspelt_levels(cohort: Cohort) -> Iterator[str]:
    for name, values in cohort.design.categories.items():
        levels = values.categories
        alike = levels.astype(str).str.casefold().str.strip(" .").duplicated(keep=False)
        if alike.any():
            yield (
                f"{name!r} has the levels {listing(levels[alike])}, which are nearly the same "
                "text but are fitted as different groups. If they are one, spell them alike."
            )


def dropped_rows(source: Source) -> Iterator[str]:
    """Give the count, for a result that has no summary in which to show it."""
    if source.n_missing:
        yield f"{source.n_missing} of the rows had missing values, and were dropped."


def weights_and_clusters(cohort: Cohort) -> Iterator[str]:
    groups = cohort.sample.groups
    if groups is None and not cohort.whole_weights:
        yield (
            "Some weights are not whole numbers, yet the standard errors count them as numbers of "
            "people. For survey or propensity weights, also pass a row identifier as groups=."
        )
    if groups is not None and groups.max() < 9:
        yield f"With only {groups.max() + 1} clusters, the robust standard errors are too small."
