"""The Cox proportional hazards model."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from ..fitting.setup import Rows
from ..fitting.spec import Spec, Truncation, UserFunction
from .base import SurvivalModel, formula_source
from .results.cox import CoxResults


class Cox(SurvivalModel):
    """The Cox model, from arrays. `lbsurv.cox` builds it from a formula, and lists the keywords.

    Parameters
    ----------
    endog : Surv or array_like, shape (n, 3)
        The response. An array's columns are the arguments of `Surv`.
    exog : array_like, shape (n, p), optional
        The covariates, with no constant.
    """

    _results_class = CoxResults

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        estimator: str | None = None,
        cause: Hashable = None,
        ties: str = "efron",
        time_varying: Mapping[str, UserFunction] | None = None,
        truncation: Truncation = "uniform",
        sampling_weight: str | UserFunction | None = None,
        censoring: str = "independent",
        weights: Any = None,
        groups: Any = None,
        subset: Any = None,
        missing: str = "drop",
    ) -> None:
        spec = Spec(
            family="cox",
            estimator=estimator,
            cause=cause,
            ties=ties,
            time_varying={} if time_varying is None else time_varying,
            truncation=truncation,
            sampling_weight=sampling_weight,
            censoring=censoring,
        )
        super().__init__(endog, exog, spec, Rows(weights, groups, subset, missing))


def cox(formula: str, data: pd.DataFrame, **options: Any) -> Cox:
    """Build a Cox proportional hazards model for a biased sample.

    Parameters
    ----------
    formula : str
        Such as ``"Surv(y, a, delta) ~ C(sex) + age + strata(site)"``.
    data : DataFrame
        It is never modified.
    estimator : {"mle", "pseudo-profile", "composite", "weighted", "ipcw", "delayed-entry"}
        The default is ``"mle"``, or ``"weighted"`` if there is a sampling weight.
    cause : int or str, optional
        Model the hazard of this cause, among competing ones. The event in `Surv` is then a status,
        with 0 or a categorical's first level for censoring. The estimators are ``"composite"``,
        the default, and ``"delayed-entry"``.
    ties : {"efron", "breslow"}
    time_varying : dict, optional
        External covariates, as ``{name: f(t, data)}``, for ``"pseudo-profile"`` and
        ``"delayed-entry"``. Each function gets a time for each row and returns a value for each.
    truncation : str, frozen scipy distribution or TruncationFamily
        The law of the time from onset to enrolment: ``"uniform"`` (length bias), a known
        distribution, or a family for ``"mle"`` to estimate, ``"exponential"`` or ``"weibull"``.
        With ``"free"`` it may have any shape, so long as it does not depend on the covariates;
        each stratum has its own. Factors, as in ``"~ C(site)"``, give each level a free law.
    sampling_weight : "length" or callable, optional
        For data with no entry time, censored on the total time: ``W(t)`` or ``W(t, data)``.
    censoring : str
        For the weighted estimators: ``"independent"``, factors such as ``"~ C(site)"`` for
        stratified Kaplan-Meier curves, or covariates such as ``"~ age"`` for a Cox model.
    weights, groups : str or array_like, optional
        Frequency weights, and clusters.
    subset : array_like, optional
        A boolean mask or row labels.
    missing : {"drop", "raise"}

    Returns
    -------
    Cox
        The model, not yet fitted.

    Examples
    --------
    >>> data = lbsurv.datasets.load_channing()
    >>> fit = lbsurv.cox("Surv(y, a, delta) ~ C(sex)", data, ties="breslow").fit(check=False)
    >>> fit.params.round(4).tolist()
    [-0.0538]
    """
    return Cox(formula_source(formula, data, 0), **options)
