"""The estimates and their errors, on which every other part of the results builds."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.base.model import LikelihoodModelResults

from ...fitting.fitted import Fitted
from ...inference.estimates import limits
from ...numerics.arrays import Array

if TYPE_CHECKING:
    from ..base import SurvivalModel


def fitted_of(results: object, usage: str) -> Fitted:
    """Unwrap what a user passed as a fit."""
    fitted = getattr(results, "_fitted", None)
    if not isinstance(fitted, Fitted):
        raise ValueError(usage)
    return fitted


class Estimates(LikelihoodModelResults):
    """A `Fitted` in the form that statsmodels expects."""

    model: SurvivalModel

    def __init__(self, model: SurvivalModel, fitted: Fitted) -> None:
        record, cohort = fitted.record, fitted.cohort
        super().__init__(model, record.params, record.covariance)
        self._fitted = fitted
        self.converged = fitted.converged
        self.nobs, self.nevents = cohort.n_subjects, cohort.n_events
        self.n_missing = cohort.source.n_missing
        self.df_model, self.df_resid = model.df_model, model.df_resid
        self.cov_type = record.cov_type
        self.notes = fitted.notes
        self.mle_retvals = {"converged": self.converged, "iterations": record.iterations}

    @property
    def llf(self) -> float:
        """The maximised log-likelihood. An estimating equation has none."""
        if self._fitted.record.llf is None:
            raise AttributeError(
                f"This fit (estimator={self.model.estimator!r}) has no maximised likelihood."
            )
        return self._fitted.record.llf

    @cached_property
    def tvalues(self) -> Array:
        """The estimates over their standard errors."""
        return self.params / np.where(self.bse > 0, self.bse, np.nan)

    @property
    def draws(self) -> pd.DataFrame | None:
        """The resampled estimates, if there are any. A draw that was left out is a row of NaN."""
        draws = self._fitted.record.draws
        return None if draws is None else pd.DataFrame(draws, columns=self._fitted.blocks.names)

    @property
    def dfbeta(self) -> pd.DataFrame:
        """How far the estimates move, to first order, for having each subject in the data."""
        fitted = self._fitted
        return pd.DataFrame(fitted.influence().T, fitted.cohort.index, fitted.blocks.names)

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: Any = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> Array:
        """Return the covariance of the estimates, or of combinations of them, as statsmodels does.

        Whatever involves a parameter with no standard error is NaN.
        """
        result = super().cov_params(r_matrix, column, scale, cov_p, other)
        undefined = self._fitted.record.undefined
        if cov_p is not None or not undefined.any():
            return result
        marks = (undefined[:, None] | undefined).astype(float)
        left, right = (m if m is None else np.abs(m) for m in (r_matrix, other))
        return np.where(super().cov_params(left, column, None, marks, right) > 0, np.nan, result)

    def conf_int(self, alpha: float = 0.05) -> Array:
        """Return confidence limits: percentiles of the draws after resampling, or else Wald's.

        Parameters
        ----------
        alpha : float
            One minus the level.

        Returns
        -------
        DataFrame, shape (parameters, 2)
        """
        return limits(self._fitted, alpha)
