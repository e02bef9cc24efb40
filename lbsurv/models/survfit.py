"""Nonparametric survival curves by group."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..checks.screen import screen_curves
from ..estimators.base import Settings
from ..fitting.catalogue import Request, check_request
from ..inference.group_curves import ESTIMATORS, CurveRequest, group_cautions, group_curves
from ..inputs import bias, functions
from ..inputs.cohort import grouped_cohort
from ..inputs.episodes import split_follow_up
from ..inputs.messages import choose, listing, warn
from ..inputs.source import select
from .base import formula_source
from .curves import SurvivalCurves, check_given


def _width(width: Any, estimator: str) -> float:
    if width is None:
        return 1.0
    if not ESTIMATORS[estimator].in_intervals:
        raise ValueError(f'width= is for estimator="life-table", not {estimator!r}.')
    if isinstance(width, bool) or not isinstance(width, Real) or not 0 < float(width) < np.inf:
        raise ValueError(f"width must be a positive number, in the times' unit, not {width!r}.")
    return float(width)


def survfit(
    formula: str,
    data: pd.DataFrame,
    estimator: str = "vardi",
    *,
    given: float | None = None,
    truncation: Any = "uniform",
    sampling_weight: Any = None,
    weights: Any = None,
    groups: Any = None,
    subset: Any = None,
    missing: str = "drop",
    width: float | None = None,
    check: bool = True,
) -> SurvivalCurves:
    """Estimate the population's survival curve, without a model, in each group.

    Parameters
    ----------
    formula : str
        ``"Surv(y, a, delta) ~ 1"``, or with the factors that make the groups on the right.
    data : DataFrame
        It is never modified.
    estimator : {"vardi", "product-limit", "kaplan-meier", "life-table"}
        Vardi's estimator uses the truncation law or sampling weight. The product-limit curve
        allows for delayed entry and assumes nothing about onsets. The Kaplan-Meier curve ignores
        the sampling, and is there for contrast. The life table is the product-limit curve's
        counterpart for times in whole years, or other completed units.
    given : float, optional
        Condition on survival to this time.
    truncation : "uniform", "exponential", "weibull", "free" or frozen scipy distribution
        The law of the time from onset to enrolment, for Vardi's estimator. A law's parameters are
        estimated in each group, and the intervals allow for that. "free" assumes no law, and
        gives the product-limit curve.
    sampling_weight, weights, groups, subset, missing
        As in `lbsurv.cox`.
    width : float, optional
        The length of the life table's intervals, 1 by default.
    check : bool
        Check what Vardi's estimator assumes of the entry times, and warn if it fails.

    Returns
    -------
    SurvivalCurves

    Examples
    --------
    >>> data = lbsurv.datasets.load_channing()
    >>> curves = lbsurv.survfit("Surv(y, a, delta) ~ 1", data, check=False)
    >>> curves.at([10, 20])["all"].round(4).tolist()
    [0.8929, 0.4642]
    """
    choose("estimator", estimator, ESTIMATORS)
    row, width = ESTIMATORS[estimator], _width(width, estimator)
    if isinstance(truncation, str) and "~" in truncation:
        raise ValueError(
            f"truncation={truncation!r} is for Cox fits. Each group's curve has a law of its own: "
            'put the factor on the right of the formula, and use truncation="free".'
        )
    source = select(
        formula_source(formula, data, 0),
        every_column=functions.takes_data(sampling_weight),
        weights=weights,
        groups=groups,
        subset=subset,
        missing=missing,
    )
    # A life of no length has no chance of being sampled, so only an uncorrected curve takes one.
    cohort, samples = grouped_cohort(
        source,
        "For curves at given covariates use cox(...).fit().survfit",
        allow_zero=not row.truncation,
    )
    whole = cohort.sample
    start = None if given is None else check_given(given, [whole])
    request = Request(
        bias.truncation_kind(truncation),
        censoring=None,
        sampling_weight=sampling_weight is not None,
        entry=whole.entry is not None,
        censored=not whole.event.all(),
        time_varying=False,
    )
    check_request(ESTIMATORS, estimator, request)
    law = bias.truncation_law(truncation, cohort) if row.truncation else None
    settings = Settings(law, functions.sampling_weight(sampling_weight, cohort))
    samples = {label: row.seen(sample) for label, sample in samples.items()}
    wanted = CurveRequest(row.seen(whole), settings, start, width)
    # Split rows may be refused, so look for them before the work.
    notes = [] if wanted.assumes_no_law else list(split_follow_up(cohort, "product-limit"))
    curves, failed = group_curves(row, samples, wanted)
    if failed:
        message = f"The estimate for {listing(failed)} did not converge; do not rely on its curve."
        warn(message, ConvergenceWarning)
    notes += list(group_cautions(row, cohort, samples, wanted))
    verdict, warnings = screen_curves(samples, law) if check else ("", [])
    labels = list(samples)
    return SurvivalCurves(
        curves,
        labels,
        labels,
        samples,
        given,
        on_risk_sets=wanted.assumes_no_law,
        notes=notes + warnings,
        description=verdict and f"Checks of the entry times: {verdict}.",
    )
