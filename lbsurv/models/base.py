"""The statsmodels model that every family extends."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from patsy import EvalEnvironment
from statsmodels.base.data import ModelData, PandasData
from statsmodels.base.model import LikelihoodModel
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..checks.screen import screen
from ..estimators.base import Point
from ..fitting.families import SETUPS
from ..fitting.fitted import Fitted, fit
from ..fitting.parallel import Seed
from ..fitting.resampling import Resampling
from ..fitting.setup import Rows
from ..fitting.spec import Spec
from ..inputs.messages import listing, warn, whole_number
from ..inputs.source import Source, as_frame, from_arrays
from ..numerics.arrays import Array
from ..storage.state import pack
from . import saving
from .results import ResultsWrapper, SurvivalResults

if TYPE_CHECKING:
    from typing_extensions import Self


def formula_source(formula: str, data: Any, eval_env: Any) -> Source:
    """Pair a formula with its data and the names visible ``eval_env`` frames above the caller."""
    environment = EvalEnvironment.capture(eval_env, reference=2)
    return Source(formula, as_frame(data), environment.namespace)


@lru_cache(maxsize=64)
def _labels(names: tuple[str, ...]) -> pd.Index:
    return pd.Index(list(names))


class _NamedData(PandasData):
    """Labels estimates as statsmodels does, but makes the index of a set of names only once."""

    def attach_columns(self, result: Array) -> pd.Series | pd.DataFrame:
        kind = pd.Series if result.ndim <= 1 else pd.DataFrame
        return kind(result, index=_labels(tuple(self.param_names)).view())


class SurvivalModel(LikelihoodModel):
    """A regression model for a biased sample. Build one through a family, such as `lbsurv.cox`."""

    _results_class: ClassVar[type[SurvivalResults]] = SurvivalResults

    def __init__(self, endog: Any, exog: Any, spec: Spec, rows: Rows) -> None:
        source = endog if isinstance(endog, Source) else from_arrays(endog, exog)
        self._setup = setup = SETUPS[spec.family].read(spec, source, rows)
        self.estimator = setup.estimator
        cohort, outcome = setup.cohort, setup.cohort.outcome
        parts = [outcome.time, outcome.entry, outcome.event]
        endog = np.array([part for part in parts if part is not None], dtype=float).T
        exog = cohort.design.matrix
        exog = (np.vstack([np.ones(len(endog)), exog]) if setup.row.intercept else exog).T
        if cohort.source.arrays != "numpy":
            exog = pd.DataFrame(exog, index=cohort.index, copy=False)
        LikelihoodModel.__init__(self, endog, exog, hasconst=False)
        self.data.xnames = list(setup.blocks.names)
        self.data.ynames = cohort.formula.response
        self.formula = cohort.source.formula
        self.df_model = setup.n_slopes
        self.df_resid = cohort.n_subjects - len(setup.blocks.names)

    def _handle_data(
        self, endog: Array, exog: Array | pd.DataFrame, missing: str, hasconst: bool
    ) -> ModelData:
        kind = _NamedData if isinstance(exog, pd.DataFrame) else ModelData
        return kind(endog, exog, missing, hasconst)

    def initialize(self) -> None:
        """Do nothing. statsmodels calls this on construction."""

    @classmethod
    def from_formula(
        cls, formula: str, data: Any, subset: Any = None, *, eval_env: Any = 0, **options: Any
    ) -> Self:
        """Build the model from a formula.

        Parameters
        ----------
        formula : str
            Such as ``"Surv(y, a, delta) ~ C(sex) + age"``.
        data : DataFrame
            It is never modified.
        subset : array_like, optional
            A boolean mask or row labels.
        eval_env : int or patsy.EvalEnvironment
            Where to look for names that are not columns. 0 is the caller.
        **options
            The keywords of the class.

        Returns
        -------
        SurvivalModel
        """
        return cls(formula_source(formula, data, eval_env), subset=subset, **options)  # type: ignore[call-arg]

    def fit(
        self,
        cov_type: str | None = None,
        n_boot: int = 500,
        rng: Seed = None,
        n_jobs: int = 1,
        progress: bool | None = None,
        *,
        check: bool = True,
        start_params: ArrayLike | None = None,
        maxiter: int | None = None,
    ) -> ResultsWrapper:
        """Fit the model.

        Parameters
        ----------
        cov_type : {None, "robust", "bootstrap", "none"}
            None gives the inverse information of a likelihood, the sandwich of an estimating
            equation or of clustered data, and random weighting for rank correlation.
            ``"none"`` gives the estimates alone.
        n_boot : int
            The number of resamples.
        rng : int or numpy.random.Generator, optional
            Seeds the resamples. One seed gives one answer for any ``n_jobs``.
        n_jobs : int
            The number of processes for resampling, as in joblib.
        progress : bool, optional
            Whether to show a progress bar. By default one appears for long interactive work.
        check : bool
            Whether to test what the estimator assumes about the entry times.
        start_params : array_like, optional
            Where the search starts. It changes the time taken, not the answer.
        maxiter : int, optional
            The most steps that the search may take. A fit that runs out has not converged.

        Returns
        -------
        SurvivalResults
            Wrapped so that its arrays carry labels.
        """
        if maxiter is not None:
            whole_number("maxiter", maxiter, 1)
        start = None if start_params is None else self._vector(start_params, "start_params")
        resampling = Resampling(n_boot, rng, n_jobs, progress)
        fitted = fit(self._setup, cov_type, resampling, start, maxiter)
        for note in screen(fitted, check):
            fitted.record.notes.append(f"{note} See check_assumptions() and sensitivity().")
        if fitted.record.failure is not None:
            warn(fitted.record.failure, ConvergenceWarning)
        for note in fitted.record.notes:
            warn(note)
        return self._results(fitted)

    def _results(self, fitted: Fitted) -> ResultsWrapper:
        return ResultsWrapper(self._results_class(self, fitted))

    def _vector(self, params: ArrayLike, argument: str) -> Array:
        """Read a value for each parameter: by name from a Series that has them, or in order."""
        names = self._setup.blocks.names
        if isinstance(params, pd.Series) and sorted(map(str, params.index)) == sorted(names):
            params = params[names]
        values = np.asarray(params, dtype=float).ravel()
        if len(values) != len(names):
            raise ValueError(
                f"Expected {len(names)} parameters, not {len(values)}: {argument} takes a value "
                f"for each of {listing(names, 12)}."
            )
        if not np.isfinite(values).all():
            raise ValueError(f"{argument} must be finite numbers.")
        return values

    def _at(self, params: ArrayLike) -> Point:
        setup = self._setup
        return setup.problem.at(setup.coordinates.inward(self._vector(params, "params")))

    def loglike(self, params: ArrayLike) -> float:
        """Return the log-likelihood, with any baseline hazard profiled out.

        Parameters
        ----------
        params : array_like

        Returns
        -------
        float
        """
        if not (self._setup.row.likelihood or self._setup.row.objective):
            raise NotImplementedError(f"estimator={self.estimator!r} has no likelihood.")
        return float(self._at(params).value)

    def score(self, params: ArrayLike) -> Array:
        """Return the gradient of `loglike`, or the estimating function.

        Parameters
        ----------
        params : array_like

        Returns
        -------
        ndarray
        """
        point = self._at(params)
        return self._setup.coordinates.score(point.params, point.score)

    def hessian(self, params: ArrayLike) -> Array:
        """Return the derivative of `score`.

        Parameters
        ----------
        params : array_like

        Returns
        -------
        ndarray
        """
        point = self._at(params)
        return self._setup.coordinates.hessian(point.params, point.score, point.information)

    def information(self, params: ArrayLike) -> Array:
        """Return minus `hessian`."""
        return -self.hessian(params)

    def predict(self, params: ArrayLike, exog: ArrayLike | None = None) -> Array:
        """Return the linear predictor of a design matrix, by default the model's own.

        Parameters
        ----------
        params : array_like
        exog : array_like, optional

        Returns
        -------
        ndarray
        """
        exog = self.exog if exog is None else np.asarray(exog)
        return exog @ np.asarray(params)[self._setup.blocks.coefficients]

    def __reduce__(self) -> tuple[object, ...]:
        return saving.restore, (pack(self._setup),)
