"""The Cox proportional hazards model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..checks import cumulative_residuals
from ..fitting.parallel import Seed
from ..fitting.setup import Rows
from ..fitting.spec import Spec, Truncation, UserFunction
from ..inference.truncation_law import law_picture
from ..inputs.functions import CovariatePaths
from ..inputs.source import plain_columns
from ..report.check_result import CheckResult, presented
from ..report.plots import pictures
from .base import SurvivalModel, formula_source
from .results import SurvivalResults

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class CoxResults(SurvivalResults):
    """A fitted Cox model. It has everything in `SurvivalResults`, and checks of the model."""

    @property
    def martingale_residuals(self) -> pd.Series:
        """Observed minus expected events, over each subject's time at risk."""
        cohort = self._fitted.cohort
        residuals = self._fitted.point.residuals  # type: ignore[attr-defined]
        return pd.Series(cohort.in_data_order(residuals), cohort.index, name="martingale")

    def test_proportional_hazards(self, rng: Seed = None, n_draws: int = 1000) -> CheckResult:
        """Test proportional hazards by cumulating residuals over time.

        Parameters
        ----------
        rng : int or numpy.random.Generator, optional
        n_draws : int
            The number of paths simulated under the model.

        Returns
        -------
        CheckResult
            The overall test. Its ``table`` has a row for each term, and ``plot(term=...)``
            draws one.
        """
        return presented(cumulative_residuals.proportional_hazards(self._fitted, rng, n_draws))

    def test_functional_form(self, term: str, rng: Seed = None, n_draws: int = 1000) -> CheckResult:
        """Test the form in which a covariate enters, by cumulating residuals over its values.

        Parameters
        ----------
        term : str
            A numeric term or variable of the formula.
        rng : int or numpy.random.Generator, optional
        n_draws : int
            The number of paths simulated under the model.

        Returns
        -------
        CheckResult
        """
        return presented(cumulative_residuals.functional_form(self._fitted, term, rng, n_draws))

    def plot_truncation(self, ax: Axes | None = None) -> Axes:
        """Draw the fit's truncation law against a nonparametric estimate of it.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.axes.Axes
        """
        return pictures.draw(law_picture(self._fitted), ax)

    def predict(
        self, newdata: Any = None, *, exog: Any = None, time: float | None = None
    ) -> pd.Series:
        """Return the linear predictor: the log hazard ratio against covariates of zero.

        Parameters
        ----------
        newdata : DataFrame, optional
            By default the rows that were fitted. A row with a missing value gives NaN.
        exog : DataFrame, optional
            statsmodels' name for ``newdata``.
        time : float, optional
            When to evaluate time-varying covariates. It is needed if there are any.

        Returns
        -------
        Series
            On the index of ``newdata``.
        """
        newdata = exog if newdata is None else newdata
        fixed, functions = super().predict(newdata), self._fitted.spec.time_varying
        if not functions:
            return fixed
        if time is None:
            raise ValueError("With time-varying covariates, say when: predict(newdata, time=...).")
        frame = self._fitted.cohort.source.frame if newdata is None else self._new_frame(newdata)
        rows = np.flatnonzero(~np.isnan(fixed))
        varying = np.zeros(len(frame))
        paths = CovariatePaths(functions, plain_columns(frame))(np.array([time]), rows)
        varying[rows] = self.params[self._fitted.blocks.varying] @ paths[:, 0]
        return fixed + varying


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
    ties : {"efron", "breslow"}
    time_varying : dict, optional
        External covariates, as ``{name: f(t, data)}``, for ``"pseudo-profile"`` and
        ``"delayed-entry"``. Each function gets a time for each row and returns a value for each.
    truncation : str, frozen scipy distribution or TruncationFamily
        The law of the time from onset to enrolment: ``"uniform"`` (length bias), a known
        distribution, or a family for ``"mle"`` to estimate, ``"exponential"`` or ``"weibull"``.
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
    >>> fit = lbsurv.cox("Surv(y, a, delta) ~ C(sex)", data, ties="breslow").fit()
    >>> fit.params.round(4).tolist()
    [-0.0538]
    """
    return Cox(formula_source(formula, data, 0), **options)
