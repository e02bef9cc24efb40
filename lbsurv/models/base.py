"""The statsmodels model that every family extends."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from patsy import EvalEnvironment
from statsmodels.base.model import LikelihoodModel
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..estimators.base import Point, Problem, Settings
from ..fitting import cautions
from ..fitting.catalogue import POOLED_TIES, Estimator, Request, check_request
from ..fitting.coordinates import Coordinates
from ..fitting.record import Record, record_fit
from ..inputs import bias, functions
from ..inputs.cohort import Cohort
from ..inputs.messages import choose, warn, whole_number
from ..inputs.source import Source, as_frame, from_arrays, select
from ..inputs.whitening import Whitening, whiten
from ..numerics.arrays import Array
from ..sampling.sample import Sample
from . import saving
from .results import ResultsWrapper, SurvivalResults

if TYPE_CHECKING:
    from typing_extensions import Self


def formula_source(formula: str, data: Any, eval_env: Any) -> Source:
    """Pair a formula with its data and the names visible ``eval_env`` frames above the caller."""
    environment = EvalEnvironment.capture(eval_env, reference=2)
    return Source(formula, as_frame(data), environment.namespace)


class SurvivalModel(LikelihoodModel):
    """A regression model for a biased sample. Build one through a family, such as `lbsurv.cox`."""

    _family: ClassVar[str]
    _estimators: ClassVar[Mapping[str, Estimator]]
    _results_class: ClassVar[type[SurvivalResults]] = SurvivalResults
    _weighted_default: ClassVar[str] = "weighted"
    _takes_strata: ClassVar[bool] = False
    _any_number: ClassVar[bool] = False
    _alternatives: ClassVar[str] = 'estimator="delayed-entry", or a known truncation= law'
    _if_infinite: ClassVar[str] = (
        "The term separates the events from the rest, or does not vary among them. Merge levels "
        "or remove it."
    )
    _extra_names: tuple[str, ...] = ()

    def __init__(
        self,
        endog: Any,
        exog: Any,
        options: dict[str, Any],
        **rows: Any,
    ) -> None:
        truncation, weight = options.get("truncation", "uniform"), options.get("sampling_weight")
        censoring = options.get("censoring", "independent")
        if options["estimator"] is None:
            first = next(iter(self._estimators))
            options["estimator"] = first if weight is None else self._weighted_default
        choose("estimator", options["estimator"], self._estimators)
        self.estimator: str = options["estimator"]
        self._options = options
        self._row = self._estimators[self.estimator]
        censoring_formula = censoring if isinstance(censoring, str) and "~" in censoring else None
        if censoring_formula is None and censoring not in ("independent", "accelerated"):
            raise ValueError(
                f'censoring={censoring!r} is not valid. Choose "independent", a right-hand side '
                'such as "~ C(site)" or "~ age", or for an AFT model "accelerated".'
            )

        varying = list(options.get("time_varying") or {})
        source = select(
            endog if isinstance(endog, Source) else from_arrays(endog, exog),
            extra=[censoring_formula] if censoring_formula else [],
            skip=varying,
            every_column=bool(varying) or functions.takes_data(weight),
            **rows,
        )
        self._cohort = cohort = Cohort(source, censoring_formula, varying, self._any_number)
        self._check_request(bias.truncation_kind(truncation), censoring)
        self._whitening = self._whiten()
        sample = cohort.sample
        self._sample = replace(sample, covariates=self._whitening.apply(sample.covariates))
        law = bias.truncation_law(truncation, cohort) if self._row.truncation else None
        self._settings = self._configure(Settings(law, functions.sampling_weight(weight, cohort)))
        self._coordinates = Coordinates(
            self._whitening, self._row.intercept, len(self._extra_names), law
        )
        self._coefficient_names = (
            ["Intercept"] * self._row.intercept + cohort.design.names + varying
        )
        self._param_names = [*self._coefficient_names, *self._extra_names]
        if law is not None:
            self._param_names += [f"truncation:{name}" for name in law.names]
        self._introduce_to_statsmodels()

    def _check_request(self, truncation: str, censoring: str) -> None:
        cohort, sample = self._cohort, self._cohort.sample
        kind = "accelerated" if censoring == "accelerated" else None
        if sample.censoring_strata is not None or sample.censoring_covariates is not None:
            kind = "strata" if sample.censoring_covariates is None else "cox"
        request = Request(
            truncation,
            kind,
            sampling_weight=self._options.get("sampling_weight") is not None,
            entry=sample.entry is not None,
            censored=not sample.event.all(),
            time_varying=bool(self._options.get("time_varying")),
        )
        check_request(self._estimators, self.estimator, request)
        if cohort.formula.strata and not self._takes_strata:
            raise ValueError("strata() is for Cox models only. Use the factor as a term: C(g).")
        if self._row.intercept and not cohort.formula.intercept:
            raise ValueError(
                f"estimator={self.estimator!r} needs its intercept, which carries the unit of "
                "time. Remove 0 + or - 1 from the formula."
            )

    def _introduce_to_statsmodels(self) -> None:
        cohort, outcome = self._cohort, self._cohort.outcome
        parts = [outcome.time, outcome.entry, outcome.event]
        endog = np.array([part for part in parts if part is not None], dtype=float).T
        exog = cohort.design.matrix
        exog = (np.vstack([np.ones(len(endog)), exog]) if self._row.intercept else exog).T
        if cohort.source.arrays != "numpy":
            exog = pd.DataFrame(exog, index=cohort.index, copy=False)
        LikelihoodModel.__init__(self, endog, exog, hasconst=False)
        self.data.xnames = list(self._param_names)
        self.data.ynames = cohort.formula.response
        self.formula = cohort.source.formula
        self.df_model = len(self._coefficient_names) - self._row.intercept
        self.df_resid = self._sample.weights.sum() - len(self._param_names)

    def initialize(self) -> None:
        """Do nothing. statsmodels calls this on construction."""

    def _whiten(self) -> Whitening:
        design = self._cohort.design
        return whiten(design.matrix, self._cohort.weights, design.names, design.strata)

    def _configure(self, settings: Settings) -> Settings:
        """Add the family's own options to the settings."""
        return settings

    def _screen_draws(self, record: Record) -> None:
        """Blank any resampled estimates that must not be pooled with the rest."""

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

    @property
    def _make_problem(self) -> Callable[[Sample, Settings], Problem]:
        varying = self._row.time_varying if self._settings.time_varying else None
        return varying or self._row.problem

    @cached_property
    def _problem(self) -> Problem:
        return self._make_problem(self._sample, self._settings)

    def _cov_types(self) -> list[str]:
        """List the valid kinds of covariance, the default first."""
        plain = self._row.likelihood and self._sample.groups is None
        return ["nonrobust"] * plain + ["robust", "bootstrap", "none"]

    def _cautions(self) -> Iterator[str]:
        yield from cautions.thin_levels(self._cohort)
        yield from cautions.misspelt_levels(self._cohort)
        yield from cautions.weights_and_clusters(self._cohort)
        if self._settings.length_biased:
            yield from cautions.not_stationary(self._sample, self._alternatives)
        if not self._row.likelihood and self.df_model:
            # Weighting the events to stand in for the censored makes them count for less.
            weighted = bool(self._row.censoring) and not self._sample.event.all()
            yield from cautions.few_events(self._sample, 60 if weighted else 30)
        pooled = self._options.get("ties") == "breslow"
        yield from cautions.coarse_times(
            self._sample, POOLED_TIES if pooled else self._row.fewest_times
        )

    def fit(
        self,
        cov_type: str | None = None,
        n_boot: int = 500,
        rng: Any = None,
        n_jobs: int = 1,
        progress: bool | None = None,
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

        Returns
        -------
        SurvivalResults
            Wrapped so that its arrays carry labels.
        """
        valid = self._cov_types()
        choose("cov_type", cov_type, [None, *valid])
        whole_number("n_boot", n_boot, 2)
        fit = self._problem.solve()
        record = record_fit(
            self,
            fit,
            cov_type or valid[0],
            n_boot=n_boot,
            rng=rng,
            n_jobs=n_jobs,
            progress=progress,
        )
        record.notes[:0] = self._cautions()
        if record.failure is not None:
            warn(record.failure, ConvergenceWarning)
        for note in record.notes:
            warn(note)
        return self._results(record, fit.point)

    def _results(self, record: Record, point: Point | None = None) -> ResultsWrapper:
        return ResultsWrapper(self._results_class(self, record, point))

    def _at(self, params: Any) -> Point:
        params = np.asarray(params, dtype=float).ravel()
        if len(params) != len(self._param_names):
            raise ValueError(f"Expected {len(self._param_names)} parameters, not {len(params)}.")
        return self._problem.at(self._coordinates.inward(params))

    def loglike(self, params: Any) -> float:
        """Return the log-likelihood, with any baseline hazard profiled out.

        Parameters
        ----------
        params : array_like

        Returns
        -------
        float
        """
        if not self._row.likelihood and self.estimator != "pseudo-profile":
            raise NotImplementedError(f"estimator={self.estimator!r} has no likelihood.")
        return float(self._at(params).value)

    def score(self, params: Any) -> Array:
        """Return the gradient of `loglike`, or the estimating function.

        Parameters
        ----------
        params : array_like

        Returns
        -------
        ndarray
        """
        point = self._at(params)
        return self._coordinates.score(point.params, point.score)

    def hessian(self, params: Any) -> Array:
        """Return the derivative of `score`.

        Parameters
        ----------
        params : array_like

        Returns
        -------
        ndarray
        """
        point = self._at(params)
        return self._coordinates.hessian(point.params, point.score, point.information)

    def information(self, params: Any) -> Array:
        """Return minus `hessian`."""
        return -self.hessian(params)

    def predict(self, params: Any, exog: Any = None) -> Array:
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
        return exog @ np.asarray(params)[: len(self._coefficient_names)]

    def _describe(self) -> tuple[str, str | None, str]:
        """Return the model's title, what ``exp(coef)`` is called, and what its sign means."""
        raise NotImplementedError

    def _coefficient_scale(self) -> str:
        """Name what the coefficients measure. Only those on one scale can be compared."""
        title, ratio, _ = self._describe()
        return ratio or title

    def __reduce__(self) -> tuple[Any, ...]:
        return saving.restore, (saving.state_of(self),)
