"""The public test of stationary onsets."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ..checks import stationarity
from ..fitting import cautions
from ..inputs.messages import choose, warn
from ..inputs.source import select
from ..report.check_result import CheckResult, presented
from .base import formula_source

_METHODS = {
    "addona-wolfson": stationarity.by_symmetry,
    "likelihood-ratio": stationarity.by_likelihood_ratio,
}


def stationarity_test(
    formula: str,
    data: pd.DataFrame,
    method: str = "addona-wolfson",
    *,
    weights: Any = None,
    groups: Any = None,
    subset: Any = None,
    missing: str = "drop",
) -> CheckResult:
    """Test whether onsets are stationary, so that length bias may be assumed.

    Passing proves little: a fit's ``check_assumptions`` finds departures that this test misses.

    Parameters
    ----------
    formula : str
        ``"Surv(y, a, delta) ~ 1"``. On the right, the Addona-Wolfson test takes factors and tests
        within each of their groups; the likelihood ratio takes the terms of a Cox model.
    data : DataFrame
        It is never modified.
    method : {"addona-wolfson", "likelihood-ratio"}
        The first compares the times before and after enrolment, which have one distribution if
        onsets are stationary; its z is positive when the times before are longer. The second
        tests uniform against exponential truncation. If both times lie on one grid, such as whole
        years, the first rejects only if it does so however they were rounded, and warns when the
        verdict depends on that.
    weights, groups, subset, missing
        As in `lbsurv.cox`.

    Returns
    -------
    CheckResult

    Examples
    --------
    >>> test = lbsurv.stationarity_test("Surv(y, a, delta) ~ 1", lbsurv.datasets.load_channing())
    >>> round(test.statistic, 4)
    0.3068
    """
    choose("method", method, _METHODS)
    source = formula_source(formula, data, 0)
    source = select(source, weights=weights, groups=groups, subset=subset, missing=missing)
    for caution in cautions.dropped_rows(source):
        warn(caution)
    return presented(_METHODS[method](source))
