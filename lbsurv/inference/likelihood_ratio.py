"""The likelihood-ratio test, and the checks that two fits may be compared by it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from ..inputs.bias import describe_distribution, truncation_kind

if TYPE_CHECKING:
    from ..models.results import SurvivalResults

_NESTED_LAWS = [("uniform", "exponential"), ("uniform", "weibull"), ("exponential", "weibull")]


def _law(options: dict[str, Any]) -> Any:
    value = options["truncation"]
    return describe_distribution(value) if truncation_kind(value) == "known" else value


def _objection(full: SurvivalResults, restricted: SurvivalResults) -> str | None:
    if not (hasattr(full, "llf") and hasattr(restricted, "llf")):
        return 'both fits must maximise a likelihood, as "mle" does. Use wald_test'
    large, small = full.model, restricted.model
    if large._sample.groups is not None or small._sample.groups is not None:
        return "it is not valid for clustered data. Use wald_test"
    options = ("estimator", "ties", "distribution")
    if type(large) is not type(small) or any(
        large._options.get(name) != small._options.get(name) for name in options
    ):
        return "the fits must use the same model, estimator, ties and distribution"
    laws = _law(small._options), _law(large._options)
    custom = laws[0] == "uniform" and truncation_kind(large._options["truncation"]) == "estimated"
    same = laws[0] == laws[1] or (type(laws[0]) is type(laws[1]) and not isinstance(laws[0], str))
    if large._row.truncation and not (same or custom or laws in _NESTED_LAWS):
        return "the restricted fit's truncation law must be a special case of the other's"
    first, second = large._sample, small._sample
    for name in ("time", "entry", "event", "weights", "strata"):
        one, other = getattr(first, name), getattr(second, name)
        if (one is None) != (other is None) or (
            one is not None and not np.array_equal(np.sort(one), np.sort(other))
        ):
            return (
                f"the fits must use the same rows, times and strata (they have {len(first)} and "
                f"{len(second)} rows). Drop rows with missing values before fitting either"
            )
    if len(full.params) <= len(restricted.params):
        return "the argument must be the smaller model: full.compare_lr_test(restricted)"
    inner, outer = (
        model._cohort.in_data_order(model._sample.covariates) for model in (small, large)
    )
    if len(inner) and large._cohort.index.equals(small._cohort.index):
        outer = np.vstack([np.ones(len(first)), outer])
        left = inner.T - outer.T @ np.linalg.lstsq(outer.T, inner.T, rcond=None)[0]
        if np.abs(left).max() > 1e-6:
            return "the restricted model is not nested in the full one"
    return None


def likelihood_ratio(
    full: SurvivalResults, restricted: SurvivalResults
) -> tuple[float, float, int]:
    objection = _objection(full, restricted)
    if objection is not None:
        raise ValueError(f"No likelihood-ratio test is possible: {objection}.")
    statistic = max(2 * (full.llf - restricted.llf), 0.0)
    df = len(full.params) - len(restricted.params)
    return statistic, float(special.chdtrc(df, statistic)), df
