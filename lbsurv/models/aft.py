"""Accelerated failure time models."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.base.model import GenericLikelihoodModel

from ..estimators.aft.parametric import ParametricPoint
from ..estimators.base import Settings
from ..estimators.error_laws import ERROR_LAWS
from ..fitting.families.aft import ESTIMATORS
from ..inputs.messages import choose
from ..numerics.arrays import Array
from ..report.plots import quantiles as quantile_plots
from .base import SurvivalModel, formula_source
from .results import SurvivalResults

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class AFTResults(SurvivalResults):
    """A fitted accelerated failure time model. It has everything in `SurvivalResults`."""

    @property
    def remaining_score(self) -> float | None:
        """For an equation that is a step function, how much is left of it, in standard errors."""
        return self._record.details.get("remaining_score")

    @property
    def aic(self) -> float:
        """Akaike's criterion, for ``mle``."""
        return 2 * len(self.params) - 2 * self.llf

    @property
    def bic(self) -> float:
        """Schwarz's criterion, for ``mle``, with the number of subjects as the sample size."""
        return float(np.log(self.nobs)) * len(self.params) - 2 * self.llf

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
            return quantile_plots.groups(self, by, ax)
        distribution = distribution or self.model._options["distribution"] or "lognormal"
        choose("distribution", distribution, ERROR_LAWS)
        return quantile_plots.residuals(self, distribution, ax)

    def _facts(self) -> list[tuple[str, str]]:
        if hasattr(self, "llf"):
            return [("AIC, BIC", f"{self.aic:.2f}, {self.bic:.2f}")]
        if self.remaining_score is None:
            return []
        return [("Score left", f"{self.remaining_score:.2g} standard errors")]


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

    _family = "aft"
    _estimators = ESTIMATORS
    _results_class = AFTResults
    _weighted_default = "weighted-rank"
    _alternatives = 'estimator="delayed-entry", or "mle" with truncation="exponential" or None'

    def __new__(cls, *arguments: Any, **options: Any) -> AFT:
        return super().__new__(ParametricAFT if options.get("estimator") == "mle" else cls)

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        estimator: str | None = None,
        distribution: str | None = None,
        truncation: Any = "uniform",
        sampling_weight: Any = None,
        censoring: str = "independent",
        weights: Any = None,
        groups: Any = None,
        subset: Any = None,
        missing: str = "drop",
    ) -> None:
        if estimator == "mle":
            distribution = "lognormal" if distribution is None else distribution
            choose("distribution", distribution, ERROR_LAWS)
        elif distribution is not None:
            raise ValueError(
                'distribution= is for estimator="mle". The others assume no distribution.'
            )
        options = {
            "estimator": estimator,
            "distribution": distribution,
            "truncation": truncation,
            "sampling_weight": sampling_weight,
            "censoring": censoring,
        }
        super().__init__(
            endog, exog, options, weights=weights, groups=groups, subset=subset, missing=missing
        )

    def _configure(self, settings: Settings) -> Settings:
        origin = None
        if self._options["censoring"] == "accelerated":
            if not settings.length_biased:
                raise ValueError(
                    'censoring="accelerated" gives the equations as Ning, Qin and Shen print them, '
                    'which need Surv(y, a, delta) and truncation="uniform".'
                )
            # The printed equations depend on the origin. This one moves with the covariates.
            lowest = self._cohort.design.matrix.min(axis=1, keepdims=True)
            origin = self._whitening.apply(lowest)[:, 0]
        errors = self._options["distribution"] or settings.errors
        return replace(settings, accelerated_from=origin, errors=errors)

    def _describe(self) -> tuple[str, str | None, str]:
        law = self._options["distribution"]
        title = "Accelerated failure time model" + (f" ({law})" if law else "")
        return title, "time ratio", "A positive coefficient means longer survival."


class ParametricAFT(AFT, GenericLikelihoodModel):
    """The AFT model of ``estimator="mle"``."""

    _extra_names = ("log_scale",)

    def loglikeobs(self, params: Any) -> Array:
        """Return each row's log-likelihood, times its weight."""
        point = self._at(params)
        assert isinstance(point, ParametricPoint)
        return self._cohort.in_data_order(point.terms[0] * self._sample.weights)

    def nloglikeobs(self, params: Any) -> Array:
        """Return minus `loglikeobs`."""
        return -self.loglikeobs(params)

    def score_obs(self, params: Any) -> Array:
        """Return the gradient of `loglikeobs`, shape (n, parameters)."""
        point = self._at(params)
        scores = point.score_influence() * self._sample.weights
        return self._cohort.in_data_order(self._coordinates.score(point.params, scores)).T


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
