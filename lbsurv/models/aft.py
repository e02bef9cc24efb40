"""Accelerated failure time models."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.base.model import GenericLikelihoodModel

from ..estimators.aft.parametric import ParametricPoint
from ..estimators.error_laws import ERROR_LAWS
from ..fitting.families.aft import criteria, is_parametric
from ..fitting.setup import Rows
from ..fitting.spec import Spec, Truncation, UserFunction
from ..inference import quantiles
from ..inputs.messages import choose
from ..numerics.arrays import Array
from ..report.plots import pictures
from .base import SurvivalModel, formula_source
from .results import SurvivalResults

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class AFTResults(SurvivalResults):
    """A fitted accelerated failure time model. It has everything in `SurvivalResults`."""

    @property
    def remaining_score(self) -> float | None:
        """For an equation that is a step function, how much is left of it, in standard errors."""
        record = self._fitted.record
        return record.number("remaining_score") if "remaining_score" in record.details else None

    @property
    def aic(self) -> float:
        """Akaike's criterion, for ``mle``."""
        return criteria(self._fitted.setup, self.llf)[0]

    @property
    def bic(self) -> float:
        """Schwarz's criterion, for ``mle``, with the number of subjects as the sample size."""
        return criteria(self._fitted.setup, self.llf)[1]

    def plot_qq(
        self, by: str | None = None, *, distribution: str | None = None, ax: Axes | None = None
    ) -> Axes:
        """Draw a quantile plot, corrected for the sampling.

        Parameters
        ----------
        by : str, optional
            A variable of the formula. Each of its groups' quantiles of survival time are drawn
            against the first group's, on log scales, where an AFT model makes lines of slope one.
            Without it, the residuals' quantiles are drawn against a parametric law's.
        distribution : {"lognormal", "weibull", "loglogistic"}, optional
            That law. The default is the one fitted, or else the lognormal.
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.axes.Axes
        """
        if by is not None:
            return pictures.draw(quantiles.of_groups(self._fitted, by), ax)
        distribution = distribution or self._fitted.spec.distribution or "lognormal"
        choose("distribution", distribution, ERROR_LAWS)
        return pictures.draw(quantiles.of_residuals(self._fitted, distribution), ax)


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
    >>> fit = lbsurv.aft("Surv(y, a, delta) ~ C(sex)", data, estimator="mle").fit()
    >>> fit.params.round(4).tolist()
    [2.8798, 0.03, -0.9817]
    """
    return AFT(formula_source(formula, data, 0), **options)
