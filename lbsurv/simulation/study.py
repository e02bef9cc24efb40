"""Simulation studies: many replicates, any fits, and Monte Carlo errors for what they show."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..fitting import parallel
from ..inputs.functions import takes_data
from ..inputs.messages import check_alpha, choose, nearest, warn, whole_number
from ..numerics.arrays import Array
from ..report.comparison import baseline
from ..report.frames import PlottedFrame
from ..report.plots import studies as study_plots
from ..report.plots.style import Look

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MEASURES = ["bias", "sd", "mean_se", "coverage", "power", "relative_efficiency"]
_VALUES = ["estimate", "se", "lower", "upper"]


class Study(PlottedFrame):
    """The data frame that `simulation_study` returns.

    Attributes
    ----------
    estimates : DataFrame
        Every replicate's estimates, standard errors and limits, and the reason for any failure.
    """

    _metadata: ClassVar[list[str]] = ["estimates", "_alpha"]
    _alpha = 0.05
    _needs = frozenset(["n", "fit", "term", "failed"])

    def plot(
        self,
        measure: str = "bias",
        ax: Axes | None = None,
        term: str | None = None,
        *,
        color: Any = None,
        linestyle: Any = None,
        label: Any = None,
    ) -> Axes:
        """Draw one measure, with bars of two Monte Carlo errors.

        Parameters
        ----------
        measure : {"bias", "sd", "mean_se", "coverage", "power", "relative_efficiency"}
        ax : matplotlib.axes.Axes, optional
        term : str, optional
            With several sample sizes one term is drawn against them, by default the first.
        color, linestyle, label : optional
            As in `SurvivalCurves.plot`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        choose("measure", measure, [name for name in MEASURES if {name, f"{name}_mcse"} <= {*self}])
        if self.empty:
            raise ValueError("No rows of the study are left to draw.")
        choose("term", term, [None, *self["term"].unique()])
        return study_plots.measure(
            self, measure, term, self._alpha, ax, Look(color, linestyle, label)
        )


def _labels(fit: Any) -> pd.Index:
    """Name a fit's parameters. Some of statsmodels' results, as PHReg's, are bare arrays."""
    if isinstance(fit.params, pd.Series):
        return fit.params.index
    return pd.Index(fit.model.exog_names)


@dataclass
class Replicate:
    """A job that draws one sample and applies every fit to it."""

    generate: Callable[..., pd.DataFrame]
    size: int
    fits: Mapping[str, Callable[..., Any]]
    terms: list[str]
    alpha: float

    def __call__(self, rng: np.random.Generator) -> list[dict[str, Any]]:
        data = self.generate(self.size, rng=rng)
        seed = rng.integers(2**63)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return [self._fit(name, data.copy(), np.random.default_rng(seed)) for name in self.fits]

    def _fit(self, name: str, data: pd.DataFrame, rng: np.random.Generator) -> dict[str, Any]:
        outcome = {"values": np.full((len(self.terms), 4), np.nan), "failure": "", "warned": False}
        try:
            function = self.fits[name]
            fit = function(data, rng) if takes_data(function) else function(data)
            if not hasattr(fit, "params"):
                fit = fit.fit(rng=rng) if hasattr(fit, "estimator") else fit.fit()
            notes, labels = getattr(fit, "notes", []), _labels(fit)
            if not getattr(fit, "converged", True):
                return {**outcome, "failure": notes[0] if notes else "It did not converge."}
            for term in set(self.terms) - set(labels):
                raise ValueError(f"The fit has no term {term!r}. {nearest(term, labels)}")
            values = np.column_stack([fit.params, fit.bse, fit.conf_int(self.alpha)])
        except Exception as error:
            return {**outcome, "failure": f"{type(error).__name__}: {error}"}
        values = values[labels.get_indexer(self.terms)]
        if not np.isfinite(values[:, 0]).all():
            return {**outcome, "failure": "An estimate is not finite."}
        estimator = getattr(getattr(fit, "model", None), "estimator", "")
        return {**outcome, "values": values, "warned": bool(notes), "estimator": estimator}


def _mean(values: Array) -> tuple[float, float]:
    """Return a mean and its Monte Carlo error."""
    if len(values) < 2:
        return np.nan, np.nan
    return values.mean(), values.std(ddof=1) / np.sqrt(len(values))


def _measures(values: Array, reference: Array, truth: float) -> dict[str, float]:
    """Summarise one fit's replicates of one term. Each row is an estimate, error and limits."""
    estimate, error, lower, upper = values[~np.isnan(values[:, 0])].T
    bias = _mean(estimate - truth)
    lower, upper = lower[~np.isnan(lower)], upper[~np.isnan(lower)]
    spread = bias[1] * np.sqrt(len(estimate))
    paired = np.array([reference, values[:, 0]])
    paired = paired[:, ~np.isnan(paired).any(axis=0)]
    efficiency = np.nan, np.nan
    with np.errstate(all="ignore"):
        if paired.shape[1] > 1:
            squares = (paired - paired.mean(axis=1, keepdims=True)) ** 2
            first, second = squares.mean(axis=1)
            relative = _mean(squares[0] / first - squares[1] / second)[1]
            efficiency = first / second, first / second * relative
        results = [
            bias,
            (spread, _mean((estimate - truth - bias[0]) ** 2)[1] / np.float64(2 * spread)),
            _mean(error[~np.isnan(error)]),
            _mean((lower <= truth) & (truth <= upper)),
            _mean((lower > 0) | (upper < 0)),
            efficiency,
        ]
    names = [name + suffix for name in MEASURES for suffix in ("", "_mcse")]
    return dict(zip(names, np.ravel(results), strict=True))


def _tabulate(
    job: Replicate, runs: list[Any], truth: Mapping[str, float], reference: str | None
) -> tuple[list[dict[str, Any]], list[pd.DataFrame]]:
    outcomes = dict(zip(job.fits, zip(*runs, strict=True), strict=True))
    values = {name: np.array([run["values"] for run in own]) for name, own in outcomes.items()}
    kinds = {name: max(run.get("estimator", "") for run in own) for name, own in outcomes.items()}
    base = values[baseline(job.fits, kinds, reference)]
    rows, estimates = [], []
    for name, own in outcomes.items():
        failures = [run["failure"] for run in own]
        counts = {"replicates": len(own), "failed": sum(map(bool, failures))}
        counts["warned"] = sum(run["warned"] for run in own)
        if counts["failed"]:
            warn(
                f"At n = {job.size}, {name!r} failed in {counts['failed']} of {len(own)} "
                f"replicates, which its figures omit. The first: {next(filter(None, failures))}",
                ConvergenceWarning,
            )
        for place, term in enumerate(job.terms):
            labels = {"n": job.size, "fit": name, "term": term}
            measures = _measures(values[name][:, place], base[:, place, 0], truth[term])
            rows.append({**labels, "truth": truth[term], **counts, **measures})
            columns = dict(zip(_VALUES, values[name][:, place].T, strict=True))
            numbered = {**labels, "replicate": range(len(own)), **columns, "failure": failures}
            estimates.append(pd.DataFrame(numbered))
    return rows, estimates


def simulation_study(
    generate: Callable[..., pd.DataFrame],
    fits: Mapping[str, Callable[..., Any]],
    truth: Mapping[str, float],
    n: int | Sequence[int],
    *,
    n_replicates: int = 1000,
    alpha: float = 0.05,
    reference: str | None = None,
    rng: parallel.Seed = None,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> Study:
    """Apply some fits to many simulated samples, and measure how they do.

    Parameters
    ----------
    generate : callable
        Called as ``generate(n, rng=rng)`` to draw a sample. Usually
        ``functools.partial(lbsurv.simulate, ...)``.
    fits : dict
        Functions by name. Each takes the data, and the random generator if it has a second
        argument, and returns a model or its results, from lbsurv or statsmodels.
    truth : dict
        The true values of the terms to report.
    n : int or sequence of int
        The sample sizes.
    n_replicates : int
    alpha : float
        One minus the level of the intervals.
    reference : str, optional
        The fit with efficiency 1. By default the first ``"delayed-entry"`` fit, or else the first.
    rng, n_jobs, progress
        As in a model's ``fit``. One seed gives one answer for any ``n_jobs``.

    Returns
    -------
    DataFrame
        A row for each ``n``, ``fit`` and ``term``. It counts the ``replicates``, and those that
        ``failed`` or ``warned``; then gives ``bias``, ``sd``, ``mean_se``, ``coverage``, ``power``
        (the share of intervals that exclude 0) and ``relative_efficiency`` over the replicates that
        did not fail, each with its Monte Carlo error in a column that ends ``_mcse``.
        It has a ``plot`` method, and every replicate in its ``estimates`` attribute.

    Examples
    --------
    >>> from functools import partial
    >>> truth = {"x": 0.5}
    >>> fits = {"mle": partial(lbsurv.cox, "Surv(y, a, delta) ~ x")}
    >>> generate = partial(lbsurv.simulate, coef=truth)
    >>> lbsurv.simulation_study(generate, fits, truth, 100, n_replicates=20, rng=1)["failed"].item()
    0
    """
    sizes = np.atleast_1d(n).tolist()
    for size in sizes or [None]:
        whole_number("n", size, 1)
    whole_number("n_replicates", n_replicates, 2)
    check_alpha(alpha)
    if not (isinstance(fits, Mapping) and fits and all(map(callable, fits.values()))):
        raise ValueError(
            'fits takes functions by name, as in {"mle": lambda data: lbsurv.cox(...)}.'
        )
    if not isinstance(truth, Mapping | pd.Series) or len(truth) == 0:
        raise ValueError('truth takes the true values by name, as in {"age": 0.05}.')
    baseline(fits, {}, reference)
    generator, truth = np.random.default_rng(rng), dict(truth)
    rows, estimates = [], []
    for size in sizes:
        job = Replicate(generate, size, fits, list(truth), alpha)
        # Threads share the warning filters, and could leave them changed.
        with warnings.catch_warnings():
            runs = parallel.run(job, n_replicates, generator, n_jobs, progress, f"n = {size}")
        new_rows, new_estimates = _tabulate(job, runs, truth, reference)
        rows += new_rows
        estimates += new_estimates
    study = Study(rows)
    study.estimates, study._alpha = pd.concat(estimates, ignore_index=True), alpha
    return study
