"""What a fit or a curve says about competing causes."""

from collections.abc import Hashable, Iterator

import numpy as np

from ..inputs.cohort import Cohort
from ..inputs.event_expression import merged_codes


def taken_as_censoring(cohort: Cohort) -> Iterator[str]:
    """Warn, for an estimator that models the sampling, if censoring may hide other causes."""
    if cohort.outcome.causes is not None:
        return
    column, others = merged_codes(cohort.codes, cohort.source.frame, cohort.outcome.event)
    if column:
        yield (
            f"The event {cohort.codes['event']!r} treats the values {others} of {column!r} all as "
            "censoring. If one of them is a competing event, this estimator is biased, since the "
            "chance of being sampled depends on exits of every cause. Competing events need "
            f"cause=: put {column} itself in Surv, and use cox(..., cause=) or "
            "cumulative_incidence. If all are censoring, put the event in a column of 0 and 1."
        )


def nobody_censored(cohort: Cohort) -> Iterator[str]:
    """Warn of a status coded 1 and 2, which often means censored and dead."""
    causes = cohort.outcome.causes
    if causes is not None and causes.codes.all() and list(causes.labels) == [1, 2]:
        yield (
            f"The status {cohort.codes['event']!r} is read as the causes 1 and 2, with nobody "
            "censored. If 1 means censored, subtract 1 from it: censoring is coded 0."
        )


def cause_name(cause: Hashable) -> str:
    """Name a cause for a reader: a word stands alone, and a code does not."""
    return cause if isinstance(cause, str) else f"cause {cause}"


def exits(cohort: Cohort) -> str:
    """Count the exits of each cause, and the censored."""
    causes = cohort.outcome.causes
    assert causes is not None
    censored, *counts = np.bincount(causes.codes, cohort.people)
    named = zip(counts, map(cause_name, causes.labels), strict=True)
    text = ", ".join(f"{count:.10g} of {name}" for count, name in named)
    text += f"; {censored:.10g} censored"
    return text if causes.censoring == "censored" else f"{text} (status {causes.censoring!r})"
