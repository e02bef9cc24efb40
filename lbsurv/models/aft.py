"""Accelerated failure time models."""

from __future__ import annotations

from typing import Any

import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.base.model import GenericLikelihoodModel

from ..estimators.aft.parametric import ParametricPoint
from ..fitting.families.aft import is_parametric
from ..fitting.setup import Rows
from ..fitting.spec import Spec, Truncation, UserFunction
from ..numerics.arrays import Array
from .base import SurvivalModel, formula_source
from .results.aft import AFTResults


class AFT(SurvivalModel):
    """An AFT model, from arrays. `lbsurv.aft` builds it from a formula, and lists the keywords.

    With ``estimator="mle"`` the model is also a statsmodels ``GenericLikelihoodModel``.

    Parameters
    ----------
    endog : Surv or array_like, shape (n, 3)
        The response. An array's columns are the arguments of `Surv`.
    exog : array_like, shape (n, p), optional
        The covariates, with no constant.
    """

    _results_class = AFTResults

    def __new__(cls, *arguments: Any, **options: Any) -> AFT:
        return super().__new__(ParametricAFT if is_parametric(options.get("estimator")) else cls)

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        estimator: str | None = None,
        distribution: str | None = None,
        truncation: Truncation = "uniform",
        sampling_weight: str | UserFunction | None = None,
        censoring: str = "independent",
        weights: Any = None,
        groups: Any = None,
        subset: Any = None,
        missing: str = "drop",
    ) -> None:
        spec = Spec(
            family="aft",
            estimator=estimator,
            distribution=distribution,
            truncation=truncation,
            sampling_weight=sampling_weight,
            censoring=censoring,
        )
        super().__init__(endog, exog, spec, Rows(weights, groups, subset, missing))


class ParametricAFT(AFT, GenericLikelihoodModel):
    """The AFT model of ``estimator="mle"``."""

    def loglikeobs(self, params: ArrayLike) -> Array:
        """Return each row's log-likelihood, times its weight."""
        point = self._at(params)
        assert isinstance(point, ParametricPoint)
        return self._setup.cohort.in_data_order(point.terms[0] * self._setup.sample.weights)

    def nloglikeobs(self, params: ArrayLike) -> Array:
        """Return minus `loglikeobs`."""
        return -self.loglikeobs(params)

    def score_obs(self, params: ArrayLike) -> Array:
        """Return the gradient of `loglikeobs`, shape (n, parameters)."""
        point = self._at(params)
        scores = point.score_influence() * self._setup.sample.weights
        return self._setup.cohort.in_data_order(
            self._setup.coordinates.score(point.params, scores)
        ).T


def aft(formula: str, data: pd.DataFrame, **options: Any) -> AFT:
    """Build an accelerated failure time model, ``log T = x'b + error``, for a biased sample.

    Parameters
    ----------
    formula : str
        Such as ``"Surv(y, a, delta) ~ C(sex) + age"``.
    data : DataFrame
        It is never modified.
    estimator : str
        ``"composite"`` (the default), ``"modified-risk-set"``, ``"weighted-rank"`` (the default
        if there is a sampling weight), ``"gehan"``, ``"least-squares"``, ``"buckley-james"``,
        ``"delayed-entry"`` or ``"mle"``.
    distribution : {"lognormal", "weibull", "loglogistic"}
        For ``"mle"``. The default is the lognormal.
    truncation : str, frozen scipy distribution, TruncationFamily or None
        As in `lbsurv.cox`. With None, ``"mle"`` conditions on the entry times.
    censoring : str
        As in `lbsurv.cox`; or ``"accelerated"``, if the covariates stretch censoring times just as
        they do survival times.
    sampling_weight, weights, groups, subset, missing
        As in `lbsurv.cox`.

    Returns
    -------
    AFT
        The model, not yet fitted.

    Examples
    --------
    >>> data = lbsurv.datasets.load_channing()
    >>> fit = lbsurv.aft("Surv(y, a, delta) ~ C(sex)", data, estimator="mle").fit(check=False)
    >>> fit.params.round(4).tolist()
    [2.8798, 0.03, -0.9817]
    """
    return AFT(formula_source(formula, data, 0), **options)
