"""The Cox proportional hazards model."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from ..checks import cumulative_residuals
from ..estimators.base import Settings
from ..estimators.cox.time_varying import TimeVaryingCox
from ..estimators.curves.base import Curve
from ..fitting.coordinates import Coordinates
from ..fitting.families.cox import ESTIMATORS
from ..inputs.formula import parse
from ..inputs.functions import CovariatePaths
from ..inputs.messages import choose
from ..inputs.source import plain_columns
from ..inputs.whitening import Whitening
from ..numerics.arrays import Array
from ..report.check_result import CheckResult
from ..report.plots import fits as fit_plots
from .base import SurvivalModel, formula_source
from .results import SurvivalResults

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class CoxResults(SurvivalResults):
    """A fitted Cox model. It has everything in `SurvivalResults`, and checks of the model."""

    @property
    def martingale_residuals(self) -> pd.Series:
        """Observed minus expected events, over each subject's time at risk."""
        cohort = self.model._cohort
        residuals = self._point.residuals  # type: ignore[attr-defined]
        return pd.Series(cohort.in_data_order(residuals), cohort.index, name="martingale")

    def test_proportional_hazards(self, rng: Any = None, n_draws: int = 1000) -> CheckResult:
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
        return cumulative_residuals.proportional_hazards(self, rng, n_draws)

    def test_functional_form(self, term: str, rng: Any = None, n_draws: int = 1000) -> CheckResult:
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
        return cumulative_residuals.functional_form(self, term, rng, n_draws)

    def plot_truncation(self, ax: Axes | None = None) -> Axes:
        """Draw the fit's truncation law against a nonparametric estimate of it.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.axes.Axes
        """
        return fit_plots.truncation(self, ax)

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
        fixed, functions = super().predict(newdata), self.model._options["time_varying"]
        if not functions:
            return fixed
        if time is None:
            raise ValueError("With time-varying covariates, say when: predict(newdata, time=...).")
        frame = self.model._cohort.source.frame if newdata is None else self._new_frame(newdata)
        rows = np.flatnonzero(~np.isnan(fixed))
        varying = np.zeros(len(frame))
        paths = CovariatePaths(functions, plain_columns(frame))(np.array([time]), rows)
        varying[rows] = self.params[-len(functions) :] @ paths[:, 0]
        return fixed + varying

    def _curve(self, covariates: Array, stratum: int, row: pd.DataFrame) -> Curve:
        model = self.model
        fitted, problem = model._settings.time_varying, model._problem
        if not isinstance(fitted, CovariatePaths) or not isinstance(problem, TimeVaryingCox):
            return super()._curve(covariates, stratum, row)
        paths = CovariatePaths(model._options["time_varying"], plain_columns(row))
        paths.centre, paths.spread = fitted.centre, fitted.spread
        risk = problem.layout.risk
        varying = paths(risk.times[risk.strata == stratum], np.zeros(1, int))[..., 0]
        fixed = np.repeat(model._whitening.apply(covariates[:, None]), varying.shape[1], axis=1)
        return self._point.curve(np.vstack([fixed, varying]), stratum)

    def _facts(self) -> list[tuple[str, str]]:
        facts = [("Ties", self.model._options["ties"].capitalize())]
        design = self.model._cohort.design
        return facts + [("Strata", str(len(design.stratum_labels)))] * (design.strata is not None)


class Cox(SurvivalModel):
    """The Cox model, from arrays. `lbsurv.cox` builds it from a formula, and lists the keywords.

    Parameters
    ----------
    endog : Surv or array_like, shape (n, 3)
        The response. An array's columns are the arguments of `Surv`.
    exog : array_like, shape (n, p), optional
        The covariates, with no constant.
    """

    _family = "cox"
    _estimators = ESTIMATORS
    _results_class = CoxResults
    _takes_strata = True
    _alternatives = 'estimator="delayed-entry", or "mle" with truncation="exponential" or "weibull"'

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        estimator: str | None = None,
        ties: str = "efron",
        time_varying: Mapping[str, Callable[..., Any]] | None = None,
        truncation: Any = "uniform",
        sampling_weight: Any = None,
        censoring: str = "independent",
        weights: Any = None,
        groups: Any = None,
        subset: Any = None,
        missing: str = "drop",
    ) -> None:
        choose("ties", ties, ["efron", "breslow"])
        if not isinstance(time_varying, Mapping | None):
            raise ValueError(
                'time_varying takes a dictionary, as in {"name": lambda t, data: ...}.'
            )
        options = {
            "estimator": estimator,
            "ties": ties,
            "time_varying": dict(time_varying or {}),
            "truncation": truncation,
            "sampling_weight": sampling_weight,
            "censoring": censoring,
        }
        super().__init__(
            endog, exog, options, weights=weights, groups=groups, subset=subset, missing=missing
        )
        if isinstance(paths := self._settings.time_varying, CovariatePaths):
            fixed = self._whitening
            whole = Whitening(
                np.append(fixed.centre, paths.centre),
                block_diag(*[fixed.back] * bool(fixed.back.size), np.diag(1 / paths.spread)),
                np.append(fixed.spread, paths.spread),
            )
            self._coordinates = Coordinates(whole, False, 0, None)

    def _configure(self, settings: Settings) -> Settings:
        functions, sample, paths = self._options["time_varying"], self._sample, None
        if functions:
            frame = self._cohort.source.frame
            for name in functions:
                if name in frame and (name,) in parse(self._cohort.source.formula).terms:
                    raise ValueError(
                        f"{name!r} is both a column in the formula and a key of time_varying. "
                        "Give the time-varying covariate a name of its own."
                    )
            paths = CovariatePaths(functions, frame)
            values = np.array([function(sample.time, sample.rows) for function in paths.functions])
            paths.centre = np.average(values, axis=1, weights=sample.weights)
            squares = (values - paths.centre[:, None]) ** 2
            spread = np.sqrt(np.average(squares, axis=1, weights=sample.weights))
            paths.spread = np.where(np.ptp(values, axis=1) > 0, spread, 1.0)
        return replace(settings, ties=self._options["ties"], time_varying=paths)

    def _describe(self) -> tuple[str, str | None, str]:
        meaning = "A positive coefficient means a higher hazard, and so shorter survival."
        return "Cox proportional hazards model", "hazard ratio", meaning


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
