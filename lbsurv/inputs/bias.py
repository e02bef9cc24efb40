"""Reading ``truncation=``."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..sampling.truncation import (
    FAMILIES,
    EstimatedLaw,
    FreeLaw,
    KnownLaw,
    Law,
    TruncationFamily,
    UniformLaw,
)
from .cohort import Cohort
from .design import Design
from .formula import parse
from .messages import listing, reject

MAX_LAWS = 500


def is_distribution(value: Any) -> bool:
    """Whether this is a frozen continuous scipy distribution."""
    return hasattr(value, "dist") and hasattr(value.dist, "logpdf")


def describe_distribution(value: Any) -> str:
    arguments = [*map(str, value.args), *(f"{key}={item}" for key, item in value.kwds.items())]
    return f"{value.dist.name}({', '.join(arguments)})"


def truncation_kind(value: Any) -> str:
    """Classify ``truncation=`` as uniform, known, estimated, free or none."""
    if value is None:
        return "none"
    if isinstance(value, TruncationFamily) or (isinstance(value, str) and value in FAMILIES):
        return "estimated"
    if is_distribution(value):
        if any(np.ndim(item) for item in (*value.args, *value.kwds.values())):
            raise ValueError(
                "truncation= must be one distribution, but its parameters are arrays. For laws "
                'that differ between groups, use truncation="~ C(group)" in lbsurv.cox.'
            )
        return "known"
    if isinstance(value, str) and value == "uniform":
        return "uniform"
    if isinstance(value, str) and (value == "free" or "~" in value):
        return "free"
    raise ValueError(
        f'truncation={value!r} is not valid. Choose "uniform", "free", factors such as '
        '"~ C(site)", "exponential", "weibull", a frozen continuous scipy distribution such as '
        "stats.expon(scale=5), a TruncationFamily instance, or None."
    )


def _free_law(text: str, cohort: Cohort) -> FreeLaw:
    """Read ``"free"``, or the factors whose levels have a law each."""
    if text == "free":
        return FreeLaw()
    formula, frame, namespace = parse(text), cohort.source.frame, cohort.source.namespace
    if formula.response:
        raise ValueError(f'truncation={text!r} must be a right-hand side, as in "~ C(site)".')
    categories = Design(formula, frame, namespace, unquote=False).categories
    if numbers := [name for name in formula.factors if name not in categories]:
        raise ValueError(
            f"truncation={text!r} takes factors only, and {listing(numbers)} is a number. Write "
            'C(g) for codes, cut a measurement into bands, or use estimator="delayed-entry".'
        )
    formula = formula.as_strata()
    grouping = Design(formula, frame, namespace, unquote=False)
    if len(grouping.stratum_labels) > MAX_LAWS:
        raise ValueError(
            f"truncation={text!r} makes {len(grouping.stratum_labels)} laws, and the limit is "
            f'{MAX_LAWS}. Merge levels, or use estimator="delayed-entry", which needs no law.'
        )
    return FreeLaw(grouping.strata, grouping.stratum_labels, " and ".join(formula.strata))


def truncation_law(value: Any, cohort: Cohort) -> Law | None:
    """Build a truncation law, and check that the data could have come from it."""
    kind, outcome, index = truncation_kind(value), cohort.outcome, cohort.index
    if kind in ("none", "uniform"):
        return None if kind == "none" else UniformLaw()
    if kind == "free":
        return _free_law(value, cohort)
    entry, name = outcome.entry, cohort.codes.get("entry")
    remedy = "Check the law and its unit of time, or choose another."
    if kind == "known":
        law = KnownLaw(value, describe_distribution(value))
        low, high = value.support()
        if entry is not None:
            outside = (entry < low) | (entry > high)
            reject(outside, index, f"The entry {name!r} is impossible under truncation=", remedy)
        unreachable = ~(law.cumulative(outcome.time) > 0)
        reject(unreachable, index, "truncation= gives no chance of being sampled", remedy)
        return law
    assert entry is not None
    if not entry.any():
        raise ValueError(f"The entry {name!r} is 0 in every row, so there is no truncation to fit.")
    estimated = EstimatedLaw(FAMILIES.get(value) or value, entry, cohort.weights)
    with np.errstate(all="ignore"):
        impossible = ~np.isfinite(estimated.log_density(entry, estimated.start))
    problem = f"The entry {name!r} has no finite density in this truncation family"
    reject(impossible, index, problem, 'For entries at 0 use truncation="exponential".')
    return estimated
