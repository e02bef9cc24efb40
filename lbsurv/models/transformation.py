"""Linear transformation models."""

from __future__ import annotations

from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from ..estimators.base import Settings
from ..estimators.transformation import equations
from ..fitting.families.transformation import ESTIMATORS
from ..inputs.messages import check_alpha, choose
from ..report.plots import fits as fit_plots
from .base import SurvivalModel, formula_source
from .curves import pointwise
from .results import SurvivalResults

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class TransformationResults(SurvivalResults):
    """A fitted transformation model. It has everything in `SurvivalResults`."""

    @property
    def partial_loglike(self) -> float:
        """The log chance that each death is the one observed, among its risk set.

        Use it to compare values of ``r`` under one estimator and formula: higher is better. It is
        not maximised, so differences have no chi-square law.
        """
        return self._record.details.get("partial_loglike", np.nan)

    def transformation(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the estimate of H at the event times, for covariates of zero.

        Parameters
        ----------
        alpha : float
            One minus the level of the pointwise intervals.

        Returns
        -------
        DataFrame
            Columns ``H``, ``se``, ``lower`` and ``upper``, indexed by time.
        """
        check_alpha(alpha)
        point, model = self._point, self.model
        assert isinstance(point, equations.TransformationPoint)
        origin = model._whitening.apply(np.zeros((len(point.params), 1)))[:, 0]
        times, values = point.problem.risk.times, point.levels + point.params @ origin

        def variance(places: Any) -> Any:
            by_level = (places[:, None] == np.arange(len(times))).astype(float)
            influence = point.level_influence(by_level, np.tile(origin, (len(places), 1)))
            return (model._sample.independent_terms(influence) ** 2).sum(axis=1)

        error = np.sqrt(pointwise(variance, len(times), len(model._sample)))
        half = special.ndtri(1 - alpha / 2) * error
        columns = {"H": values, "se": error, "lower": values - half, "upper": values + half}
        return pd.DataFrame(columns, pd.Index(times, name="time"))

    def plot_transformation(self, ax: Axes | None = None, alpha: float = 0.05) -> Axes:
        """Draw the estimate of H against log time, where a parametric AFT model is a line.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        alpha : float
            One minus the level of the pointwise band.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return fit_plots.transformation(self.transformation(alpha), ax)

    def _facts(self) -> list[tuple[str, str]]:
        return [
            ("Increments", self.model._options["increments"]),
            ("Partial log-lik.", f"{self.partial_loglike:.3f}"),
        ]


class Transformation(SurvivalModel):
    """A transformation model, from arrays. `lbsurv.transformation` lists the keywords.

    Parameters
    ----------
    endog : Surv or array_like, shape (n, 3)
        The response. An array's columns are the arguments of `Surv`.
    exog : array_like, shape (n, p), optional
        The covariates, with no constant.
    """

    _family = "transformation"
    _estimators = ESTIMATORS
    _results_class = TransformationResults

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        estimator: str | None = None,
        r: float | None = None,
        errors: str = "logarithmic",
        increments: str = "exact",
        truncation: Any = "uniform",
        sampling_weight: Any = None,
        censoring: str = "independent",
        weights: Any = None,
        groups: Any = None,
        subset: Any = None,
        missing: str = "drop",
    ) -> None:
        choose("increments", increments, ["exact", "linear"])
        options = {
            "estimator": estimator,
            "r": error_shape(errors, r),
            "errors": errors,
            "increments": increments,
            "truncation": truncation,
            "sampling_weight": sampling_weight,
            "censoring": censoring,
        }
        super().__init__(
            endog, exog, options, weights=weights, groups=groups, subset=subset, missing=missing
        )

    def _configure(self, settings: Settings) -> Settings:
        options = self._options
        return replace(
            settings,
            errors=options["errors"],
            r=options["r"] or 0,
            increments=options["increments"],
        )

    def _describe(self) -> tuple[str, str | None, str]:
        r = self._options["r"]
        name, ratio = {
            None: ("normal errors", None),
            0: ("r = 0, proportional hazards", "hazard ratio"),
            1: ("r = 1, proportional odds", "odds ratio"),
        }.get(r, (f"r = {r}", None))
        meaning = "A positive coefficient means shorter survival"
        meaning += ": higher odds of the event by any time." if r == 1 else "."
        return f"Transformation model ({name})", ratio, meaning


def error_shape(errors: str, r: Any) -> float | None:
    """Check the two arguments that choose the error law. Return ``r``, or None for the normal."""
    choose("errors", errors, ["logarithmic", "normal"])
    if errors == "normal":
        if r is not None:
            raise ValueError('Give either r= or errors="normal": normal errors have no r.')
        return None
    if r is not None and not (isinstance(r, Real) and 0 <= float(r) < np.inf):
        raise ValueError(
            f"r={r!r} is not valid. It must be 0 (proportional hazards) or more (1 is "
            "proportional odds)."
        )
    return 1.0 if r is None else float(r)


def transformation(formula: str, data: pd.DataFrame, **options: Any) -> Transformation:
    """Build a transformation model, ``H(T) = -x'b + error``, with H unknown and increasing.

    Parameters
    ----------
    formula : str
        Such as ``"Surv(y, a, delta) ~ C(sex) + age"``.
    data : DataFrame
        It is never modified.
    estimator : {"composite", "weighted", "delayed-entry"}
        The default is ``"composite"``, or ``"weighted"`` if there is a sampling weight.
    r : float
        The error's cumulative hazard is ``log(1 + r * exp(u)) / r``. The default, 1, is
        proportional odds, and 0 is proportional hazards.
    errors : {"logarithmic", "normal"}
        That family, or the standard normal law.
    increments : {"exact", "linear"}
        ``"linear"`` is the first-order form of Wei, Zhou and Wan, which overshoots H.
    truncation, sampling_weight, censoring, weights, groups, subset, missing
        As in `lbsurv.cox`.

    Returns
    -------
    Transformation
        The model, not yet fitted.

    Examples
    --------
    >>> data = lbsurv.datasets.load_channing()
    >>> fit = lbsurv.transformation("Surv(y, a, delta) ~ C(sex)", data, r=0).fit()
    >>> fit.params.round(4).tolist()
    [-0.1945]
    """
    return Transformation(formula_source(formula, data, 0), **options)
