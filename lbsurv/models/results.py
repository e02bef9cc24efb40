"""The results that every family shares."""

from __future__ import annotations

import os
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import pandas as pd
from statsmodels.base import wrapper
from statsmodels.base.model import LikelihoodModelResults, LikelihoodResultsWrapper
from statsmodels.stats.contrast import WaldTestResults

from ..fitting.fitted import Fitted
from ..inference.estimates import estimate_table, limits
from ..inference.likelihood_ratio import likelihood_ratio
from ..inputs.messages import listing
from ..inputs.source import as_frame, covariate_frame
from ..numerics.arrays import Array
from ..report.plots import fits as fit_plots
from ..report.summary import summarise
from ..report.tables import Summary
from ..storage import archive
from ..storage.state import State, pack
from . import saving
from .curves import SurvivalCurves

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .base import SurvivalModel


def fitted_of(results: object, usage: str) -> Fitted:
    """Unwrap what a user passed as a fit."""
    fitted = getattr(results, "_fitted", None)
    if not isinstance(fitted, Fitted):
        raise ValueError(usage)
    return fitted


class SurvivalResults(LikelihoodModelResults):
    """A fitted model, with statsmodels' ``params``, ``bse``, ``pvalues``, ``t_test`` and the rest.

    Attributes
    ----------
    converged : bool
        False if the search failed or an estimate is infinite. The parameters concerned then have
        NaN for their standard errors, intervals and p-values.
    nobs, nevents : int
        The numbers of subjects and events, counting frequency weights.
    n_missing : int
        The number of rows dropped for missing values.
    cov_type : str
        The kind of covariance.
    notes : list of str
        The warnings given by the fit. The summary repeats them.
    """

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

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Any = None,
        combine_terms: Any = None,
        scalar: bool = True,
    ) -> WaldTestResults:
        """Test each term of the formula as a whole. The arguments are those of statsmodels."""
        names = self._fitted.blocks.names
        owners = np.array(names, dtype=object)
        for term, columns in self._fitted.cohort.design.terms.items():
            owners[self._fitted.blocks.of_columns(columns)] = term
        identity = np.eye(len(names))
        tests = [
            (term, identity[[owner == term for owner in owners]]) for term in dict.fromkeys(owners)
        ]
        tests = [test for test in tests if len(test[1]) > 1 or not skip_single]
        tests += [(part, identity[[part in o for o in owners]]) for part in combine_terms or []]
        rows = {}
        for name, constraint in tests + list(extra_constraints or []):
            constraint = np.atleast_2d(constraint)
            spread = np.sqrt(self.cov_params(constraint).diagonal())
            rows[name] = [np.nan, np.nan, len(constraint)]
            if (spread > 0).all():
                test = self.wald_test(constraint / spread[:, None], scalar=True)
                rows[name] = [float(test.statistic), float(test.pvalue), int(test.df_denom)]
        headers = ["statistic", "pvalue", "df_constraint"]
        table = pd.DataFrame.from_dict(rows, orient="index", columns=headers)
        return WaldTestResults(None, "chi2", None, table=table)

    def t_test_pairwise(self, *arguments: Any, **options: Any) -> NoReturn:
        """Refuse, since statsmodels' version needs a design with an intercept."""
        raise NotImplementedError('Name the contrasts instead: t_test("g[T.b] = g[T.c]").')

    def compare_lr_test(self, restricted: SurvivalResults) -> tuple[float, float, int]:
        """Test a nested model by the likelihood ratio.

        Parameters
        ----------
        restricted : SurvivalResults
            A fit of a smaller model, by the same likelihood, to the same rows.

        Returns
        -------
        statistic : float
        pvalue : float
        df : int
        """
        return likelihood_ratio(self._fitted, fitted_of(restricted, "compare_lr_test takes a fit."))

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the table of estimates, with hazard, odds or time ratios where they apply.

        Parameters
        ----------
        alpha : float
            One minus the level of the intervals.

        Returns
        -------
        DataFrame
            Columns ``coef``, ``se``, ``z``, ``pvalue``, ``lower`` and ``upper``; then, for
            instance, ``hazard_ratio``, ``hazard_ratio_lower`` and ``hazard_ratio_upper``.
        """
        return estimate_table(self._fitted, alpha)

    def summary(self, alpha: float = 0.05) -> Summary:
        """Describe the fit in words and tables, as text, HTML, LaTeX or CSV.

        Parameters
        ----------
        alpha : float
            One minus the level of the intervals.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        return summarise(self._fitted, alpha)

    def _new_frame(self, newdata: Any) -> pd.DataFrame:
        design, arrays = self._fitted.cohort.design, self._fitted.cohort.source.arrays
        if arrays is None or isinstance(newdata, pd.DataFrame | dict):
            frame = as_frame(newdata, "newdata")
            return frame if arrays is None else covariate_frame(frame)
        values, size = np.asarray(newdata), len(design.variables)
        if values.ndim == 1 and (size == 1 or len(values) == size):
            values = values.reshape(-1, size)
        if values.ndim != 2 or values.shape[1] != size:
            raise ValueError(f"newdata must have {size} columns, but its shape is {values.shape}.")
        return pd.DataFrame(values, columns=design.variables)

    def predict(self, newdata: Any = None, *, exog: Any = None) -> pd.Series:
        """Return the linear predictor, which is not centred.

        Parameters
        ----------
        newdata : DataFrame, optional
            By default the rows that were fitted. A row with a missing value gives NaN.
        exog : DataFrame, optional
            statsmodels' name for ``newdata``.

        Returns
        -------
        Series
            On the index of ``newdata``.
        """
        cohort = self._fitted.cohort
        newdata = exog if newdata is None else newdata
        frame = cohort.source.frame if newdata is None else self._new_frame(newdata)
        matrix = cohort.design.matrix if newdata is None else cohort.design.transform(frame)
        blocks = self._fitted.blocks
        values = self.params[blocks.intercept].sum() + self.params[blocks.design] @ matrix
        return values if cohort.source.arrays == "numpy" else pd.Series(values, frame.index)

    def survfit(self, newdata: Any = None, *, given: float | None = None) -> SurvivalCurves:
        """Estimate survival in the population, for each row of new data.

        The intervals allow for the uncertainty in both the coefficients and the baseline.

        Parameters
        ----------
        newdata : DataFrame, optional
            It may be left out if the model has no covariates.
        given : float, optional
            Condition on survival to this time.

        Returns
        -------
        SurvivalCurves
            One curve for each row, labelled by the index of ``newdata``.
        """
        fitted, design = self._fitted, self._fitted.cohort.design
        cohorts = {"all": fitted.setup.sample}
        if newdata is None:
            if self.df_model:
                raise ValueError(
                    f"survfit needs newdata, with the columns {listing(design.variables, 99)}."
                )
            labels = design.stratum_labels
            return SurvivalCurves(fitted.baselines(), labels, labels, cohorts, given)
        frame = self._new_frame(newdata)
        curves = fitted.curves(frame)
        legends = fit_plots.row_legends(frame, design.variables)
        return SurvivalCurves(curves, frame.index, legends, cohorts, given)

    def plot(self, ax: Axes | None = None, alpha: float = 0.05) -> Axes:
        """Draw a forest plot of the coefficients.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        alpha : float
            One minus the level of the intervals.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return fit_plots.forest(
            {"": self.summary_frame(alpha)}, [""] * (not self.converged), alpha, ax
        )

    def save(self, fname: str | os.PathLike[str]) -> None:
        """Write the fit to a file that `lbsurv.load` reads.

        The file holds the patient-level rows that were fitted; protect it as you do the data.

        Parameters
        ----------
        fname : str or path
        """
        archive.write(pack(self._fitted.setup, self._fitted.record), fname)

    @classmethod
    def load(cls, fname: str | os.PathLike[str]) -> ResultsWrapper:
        """Read a saved fit, as `lbsurv.load` does."""
        return saving.load(fname)

    def remove_data(self) -> None:
        """Refuse: curves, tests and saving all need the data. Keep `summary_frame` instead."""
        raise NotImplementedError(
            "A fit needs its data. To share the estimates use summary_frame()."
        )

    def __reduce__(self) -> tuple[object, ...]:
        return _unwrapped, (pack(self._fitted.setup, self._fitted.record),)


def _unwrapped(state: State) -> SurvivalResults:
    return saving.restore(state)._results


class ResultsWrapper(LikelihoodResultsWrapper):
    """Attaches labels to the arrays of `SurvivalResults`."""

    def save(self, fname: str | os.PathLike[str]) -> None:
        self._results.save(fname)

    save.__doc__ = SurvivalResults.save.__doc__
    load = SurvivalResults.load

    def __reduce__(self) -> tuple[object, ...]:
        return saving.restore, (pack(self._fitted.setup, self._fitted.record),)

    def __repr__(self) -> str:
        return f"<{self._fitted.setup.wording.title}, {self.model.estimator}: {self.model.formula}>"


wrapper.populate_wrapper(ResultsWrapper, SurvivalResults)
