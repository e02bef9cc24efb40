"""The likelihood-ratio test, and the checks that two fits may be compared by it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from ..fitting.fitted import Fitted


def _objection(full: Fitted, restricted: Fitted) -> str | None:
    if full.record.llf is None or restricted.record.llf is None:
        return 'both fits must maximise a likelihood, as "mle" does. Use wald_test'
    large, small = full.setup, restricted.setup
    first, second = large.sample, small.sample
    if first.groups is not None or second.groups is not None:
        return "it is not valid for clustered data. Use wald_test"
    if replace(large.spec, truncation=None, time_varying={}) != replace(
        small.spec, truncation=None, time_varying={}
    ):
        return "the fits must use the same model, estimator, ties and distribution"
    wide, narrow = large.settings.truncation, small.settings.truncation
    if not (wide is narrow or (wide is not None and narrow is not None and wide.contains(narrow))):
        return "the restricted fit's truncation law must be a special case of the other's"
    for name in ("time", "entry", "event", "weights", "strata"):
        one, other = getattr(first, name), getattr(second, name)
        if (one is None) != (other is None) or (
            one is not None and not np.array_equal(np.sort(one), np.sort(other))
        ):
            return (
                f"the fits must use the same rows, times and strata (they have {len(first)} and "
                f"{len(second)} rows). Drop rows with missing values before fitting either"
            )
    if len(large.blocks.names) <= len(small.blocks.names):
        return "the argument must be the smaller model: full.compare_lr_test(restricted)"
    inner, outer = (model.cohort.in_data_order(model.sample.covariates) for model in (small, large))
    if len(inner) and large.cohort.index.equals(small.cohort.index):
        outer = np.vstack([np.ones(len(first)), outer])
        left = inner.T - outer.T @ np.linalg.lstsq(outer.T, inner.T, rcond=None)[0]
        if np.abs(left).max() > 1e-6:
            return "the restricted model is not nested in the full one"
    return None


def likelihood_ratio(full: Fitted, restricted: Fitted) -> tuple[float, float, int]:
    objection = _objection(full, restricted)
    if objection is not None:
        raise ValueError(f"No likelihood-ratio test is possible: {objection}.")
    assert full.record.llf is not None and restricted.record.llf is not None
    statistic = max(2 * (full.record.llf - restricted.record.llf), 0.0)
    df = len(full.blocks.names) - len(restricted.blocks.names)
    return statistic, float(special.chdtrc(df, statistic)), df
