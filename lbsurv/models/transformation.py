"""Linear transformation models."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ..fitting.setup import Rows
from ..fitting.spec import Spec, Truncation, UserFunction
from .base import SurvivalModel, formula_source
from .results.transformation import TransformationResults


class Transformation(SurvivalModel):
    """A transformation model, from arrays. `lbsurv.transformation` lists the keywords.

    Parameters
    ----------
    endog : Surv or array_like, shape (n, 3)
        The response. An array's columns are the arguments of `Surv`.
    exog : array_like, shape (n, p), optional
        The covariates, with no constant.
    """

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
        truncation: Truncation = "uniform",
        sampling_weight: str | UserFunction | None = None,
        censoring: str = "independent",
        weights: Any = None,
        groups: Any = None,
        subset: Any = None,
        missing: str = "drop",
    ) -> None:
        spec = Spec(
            family="transformation",
            estimator=estimator,
            r=r,
            errors=errors,
            increments=increments,
            truncation=truncation,
            sampling_weight=sampling_weight,
            censoring=censoring,
        )
        super().__init__(endog, exog, spec, Rows(weights, groups, subset, missing))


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
    >>> fit = lbsurv.transformation("Surv(y, a, delta) ~ C(sex)", data, r=0).fit(check=False)
    >>> fit.params.round(4).tolist()
    [-0.1945]
    """
    return Transformation(formula_source(formula, data, 0), **options)
