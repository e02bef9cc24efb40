"""Nonparametric survival curves by group."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..checks.screen import not_stationary
from ..estimators import schemes
from ..estimators.base import Settings
from ..estimators.curves.base import Curve, GroupCurve
from ..estimators.curves.nonparametric import ProductLimitCurve, known_weight_curve
from ..estimators.curves.vardi import Vardi
from ..estimators.schemes import short_follow_up
from ..fitting import cautions, competing
from ..fitting.catalogue import Capabilities, Request, check_request
from ..inputs import bias, functions
from ..inputs.cohort import Cohort, grouped_cohort
from ..inputs.messages import choose, warn
from ..inputs.source import select
from ..sampling.sample import Sample
from .base import formula_source
from .curves import SurvivalCurves

ESTIMATORS = {
    "vardi": Capabilities(truncation=("uniform", "known"), sampling_weight=True),
    "product-limit": Capabilities(truncation=()),
    "kaplan-meier": Capabilities(truncation=()),
}


def _curve(sample: Sample, estimator: str, settings: Settings, given: float | None) -> Curve:
    if estimator == "vardi":
        if settings.sampling_weight is not None:
            return known_weight_curve(sample, settings.sampling_weight)
        assert settings.truncation is not None
        estimate = Vardi(sample, settings.truncation)
        if not estimate.converged:
            warn(
                "Vardi's estimator did not converge; do not rely on the curve.", ConvergenceWarning
            )
        return estimate.curve()
    if estimator == "kaplan-meier":
        sample = replace(sample, entry=None, residual=None)
    if given is not None and (sample.time > given).any():
        # The curve may reach zero before that time, and could not then be divided by its value.
        sample = sample.take(np.flatnonzero(sample.time > given))
    return ProductLimitCurve(sample)


def _cautions(cohort: Cohort, groups: dict[str, Sample], settings: Settings) -> Iterator[str]:
    yield from cautions.dropped_rows(cohort.source)
    yield from cautions.weights_and_clusters(cohort)
    if settings.truncation is not None:
        yield from competing.taken_as_censoring(cohort)
    if settings.length_biased:
        alternatives = 'estimator="product-limit" (delayed entry), or a known truncation= law'
        yield from not_stationary(cohort.sample, alternatives)
    for label, sample in groups.items():
        if not sample.event.any():
            yield f"The group {label!r} has no events, so its curve says little."
        elif settings.sampling_weight is not None:
            yield from short_follow_up(schemes.WEIGHTED, sample, settings)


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
) -> SurvivalCurves:
    """Estimate the population's survival curve, without a model, in each group.

    Parameters
    ----------
    formula : str
        ``"Surv(y, a, delta) ~ 1"``, or with the factors that make the groups on the right.
    data : DataFrame
        It is never modified.
    estimator : {"vardi", "product-limit", "kaplan-meier"}
        Vardi's estimator uses the truncation law or sampling weight. The product-limit curve
        allows for delayed entry and assumes nothing about onsets. The Kaplan-Meier curve ignores
        the sampling, and is there for contrast.
    given : float, optional
        Condition on survival to this time.
    truncation : "uniform" or frozen scipy distribution
    sampling_weight, weights, groups, subset, missing
        As in `lbsurv.cox`.

    Returns
    -------
    SurvivalCurves

    Examples
    --------
    >>> curves = lbsurv.survfit("Surv(y, a, delta) ~ 1", lbsurv.datasets.load_channing())
    >>> curves.at([10, 20])["all"].round(4).tolist()
    [0.8929, 0.4642]
    """
    choose("estimator", estimator, ESTIMATORS)
    source = select(
        formula_source(formula, data, 0),
        every_column=functions.takes_data(sampling_weight),
        weights=weights,
        groups=groups,
        subset=subset,
        missing=missing,
    )
    cohort, samples = grouped_cohort(
        source, "For curves at given covariates use cox(...).fit().survfit"
    )
    whole = cohort.sample
    request = Request(
        bias.truncation_kind(truncation),
        censoring=None,
        sampling_weight=sampling_weight is not None,
        entry=whole.entry is not None,
        censored=not whole.event.all(),
        time_varying=False,
    )
    check_request(ESTIMATORS, estimator, request)
    law = bias.truncation_law(truncation, cohort) if estimator == "vardi" else None
    settings = Settings(law, functions.sampling_weight(sampling_weight, cohort))
    curves = [
        GroupCurve(_curve(sample, estimator, settings, given), whole) for sample in samples.values()
    ]
    for caution in _cautions(cohort, samples, settings):
        warn(caution)
    if estimator == "kaplan-meier":
        samples = {label: replace(sample, entry=None) for label, sample in samples.items()}
    return SurvivalCurves(curves, list(samples), list(samples), samples, given)
