"""Maximum rank correlation, for samples chosen on the response in an unknown way."""

from __future__ import annotations

from typing import Any, NoReturn

import pandas as pd
from numpy.typing import ArrayLike

from ..fitting.setup import Rows
from ..fitting.spec import Spec
from .base import SurvivalModel, formula_source
from .results.rank_correlation import RankCorrelationResults


class RankCorrelation(SurvivalModel):
    """Rank correlation, from arrays. `lbsurv.rank_correlation` lists the keywords.

    Parameters
    ----------
    endog : Surv or array_like, shape (n,)
        Any numeric response, or a survival response.
    exog : array_like, shape (n, p)
        At least two covariates, with no constant.
    """

    _results_class = RankCorrelationResults

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        estimator: str | None = None,
        anchor: str | None = None,
        weights: Any = None,
        groups: Any = None,
        subset: Any = None,
        missing: str = "drop",
    ) -> None:
        spec = Spec(family="rank_correlation", estimator=estimator, anchor=anchor)
        super().__init__(endog, exog, spec, Rows(weights, groups, subset, missing))

    def score(self, params: ArrayLike) -> NoReturn:
        """Refuse, since the objective is a step function."""
        raise NotImplementedError(
            "The rank correlation is a step function, and has no derivatives."
        )

    hessian = score

    def objective(self, params: ArrayLike) -> float:
        """Count the concordant pairs at any coefficients, in O(n log n) time.

        Parameters
        ----------
        params : array_like, shape (p,)

        Returns
        -------
        float
        """
        return self._at(params).value


def rank_correlation(formula: str, data: pd.DataFrame, **options: Any) -> RankCorrelation:
    """Build a rank correlation model, for a sample chosen on the response in an unknown way.

    The model is ``H(Y) = x'b + error`` with H increasing and unknown. The error's density must be
    log-concave. Only the direction of ``b`` is identified, so one coefficient is fixed at +1 or -1.

    Parameters
    ----------
    formula : str
        Such as ``"y ~ x1 + x2"``. The response may be any number, or a call of `Surv`.
    data : DataFrame
        It is never modified.
    estimator : {"complete-cases", "censored-pairs", "risk-set-pairs", "smoothed"}
        Which pairs to count. The default needs censoring to be free of the covariates.
    anchor : str, optional
        The column whose coefficient is fixed. By default, the first that is continuous.
    weights, groups, subset, missing
        As in `lbsurv.cox`.

    Returns
    -------
    RankCorrelation
        The model, not yet fitted. Its standard errors come from random weighting, so pass
        ``rng`` to ``fit`` to make them repeatable.

    Examples
    --------
    >>> data = lbsurv.datasets.load_stanford()
    >>> model = lbsurv.rank_correlation("Surv(time, status) ~ age + I(age**2)", data)
    >>> model.fit(cov_type="none").concordant_pairs
    2567.0
    """
    return RankCorrelation(formula_source(formula, data, 0), **options)
