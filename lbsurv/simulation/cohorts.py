"""Simulated prevalent cohorts and weighted samples."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from ..fitting.families.transformation import error_shape
from ..inputs import bias, functions
from ..inputs.messages import choose, whole_number
from ..numerics.arrays import Array
from ..sampling.selection import SamplingWeight
from ..sampling.truncation import KnownLaw, UniformLaw
from .covariates import draw_covariates, linear_predictor
from .envelope import Envelope
from .lifetimes import Lifetime, inverse_cumulative_hazard, lifetime

# The population has this many effective rows of covariates for each subject drawn from it.
ROWS_PER_SUBJECT = 10
MAX_POOL = 4_000_000
PILOT = 5000


def _lifetime(model: str, baseline: Any, errors: str, r: Any) -> Lifetime:
    choose("model", model, ["cox", "aft", "transformation"])
    if model != "transformation" and (r is not None or errors != "logarithmic"):
        raise ValueError('r= and errors= are for model="transformation".')
    if baseline is None:
        baseline = np.positive
    elif bias.is_distribution(baseline) and baseline.support()[0] >= 0:
        baseline = inverse_cumulative_hazard(baseline)
    elif not callable(baseline) or hasattr(baseline, "rvs"):
        raise ValueError(
            "baseline must be a frozen scipy distribution of positive times, such as "
            "stats.weibull_min(2, scale=5), or the inverse of a cumulative hazard."
        )
    return lifetime(model, baseline, error_shape(errors, r))


def _weight(truncation: Any, sampling_weight: Any, pool: pd.DataFrame) -> SamplingWeight:
    """Return the chance that a life of a given length is sampled, up to a constant."""
    kind = bias.truncation_kind(truncation)
    if kind == "estimated":
        raise ValueError("To simulate, state the law in full: truncation=stats.expon(scale=5).")
    if sampling_weight is None:
        law = KnownLaw(truncation) if kind == "known" else UniformLaw()
        return SamplingWeight(np.ones_like if kind == "none" else law.cumulative)
    if kind != "uniform":
        raise ValueError("Give either truncation= or sampling_weight=, not both.")
    if not functions.takes_data(sampling_weight):
        return functions.read_sampling_weight(sampling_weight, pool)

    def by_row(times: Array, rows: Array) -> Array:
        # A row may be proposed several times at once, each with a time of its own.
        function = functions.RowFunction("sampling_weight", sampling_weight, pool.iloc[rows])
        return function(times, np.arange(len(rows)))

    return SamplingWeight(by_row, by_row=True)


def _entries(truncation: Any, times: Array, rng: np.random.Generator) -> Array:
    """Draw the time from onset to enrolment, given that it is shorter than ``times``."""
    reach = rng.random(len(times))
    if isinstance(truncation, str):
        return reach * times
    levels = truncation.cdf(0) + reach * KnownLaw(truncation).cumulative(times)
    return np.clip(truncation.ppf(levels), 0, times)


def _follow_up(
    censoring: Any, frame: pd.DataFrame, pilot: Array, prevalent: bool, rng: np.random.Generator
) -> Array:
    """Draw censoring times. ``pilot`` holds other uncensored times, to set a proportion by."""
    size = len(frame)
    if censoring is None or (isinstance(censoring, Real) and censoring == 0):
        return np.full(size, np.inf)
    if isinstance(censoring, Real) and 0 < float(censoring) < 1:
        logs = np.log(np.maximum(pilot, 1e-300))

        def excess(log_scale: float) -> float:
            ratio = np.exp(np.minimum(logs - log_scale, 5))
            return (np.minimum(ratio, 1) if prevalent else -np.expm1(-ratio)).mean() - censoring

        scale = np.exp(optimize.brentq(excess, logs.min() - 5, logs.max() + 50, xtol=1e-6))
        return scale * (1 - rng.random(size) if prevalent else rng.standard_exponential(size))
    if hasattr(censoring, "rvs"):
        times = censoring.rvs(size=size, random_state=rng)
    elif callable(censoring):
        times = np.asarray(censoring(frame.copy(), rng), dtype=float)
    else:
        raise ValueError(
            f"censoring={censoring!r} is not valid. Give a proportion below 1, a frozen scipy "
            "distribution, or a function f(data, rng) that returns censoring times."
        )
    if np.shape(times) not in ((), (size,)) or not np.all(times > 0):
        raise ValueError("censoring must give one positive time for each row.")
    return np.broadcast_to(times, size)


def _marked(columns: Mapping[str, Array], covariates: pd.DataFrame) -> pd.DataFrame:
    frame = pd.concat([pd.DataFrame(columns), covariates.reset_index(drop=True)], axis=1)
    frame.attrs["simulated"] = True
    return frame


def _onsets(
    envelope: Envelope, pool: pd.DataFrame, size: int, truncation: Any, prevalent: bool
) -> pd.DataFrame:
    """Draw lives with no selection, and say which of them a study would have sampled."""
    rng = envelope.rng
    rows = rng.integers(len(pool), size=size)
    times = envelope.lifetime(rng.standard_exponential(size), envelope.predictor[rows])
    columns = {"y": times}
    if prevalent:
        horizon = times.max() if isinstance(truncation, str) else np.inf
        columns["a"] = _entries(truncation, np.full(size, horizon), rng)
        sampled = columns["a"] <= times
    else:
        weights = envelope.weight.at(times, rows)
        sampled = rng.random(size) * weights.max() < weights
    return _marked({**columns, "delta": np.ones(size, int), "sampled": sampled}, pool.iloc[rows])


def simulate(
    n: int,
    coef: Mapping[str, float] | None = None,
    covariates: Any = None,
    *,
    model: str = "cox",
    baseline: Any = None,
    r: float | None = None,
    errors: str = "logarithmic",
    truncation: Any = "uniform",
    sampling_weight: Any = None,
    censoring: Any = None,
    population: bool | int = False,
    rng: Any = None,
) -> Any:
    """Simulate a prevalent cohort, or a sample with a known weight.

    The population's covariates are the rows of a data frame, or a pool drawn afresh that is at
    least ten times the size of the sample. Lives are sampled from it exactly, by rejection.

    Parameters
    ----------
    n : int
        The number of subjects sampled.
    coef : dict, optional
        The true coefficients, named as a fit names them: ``"age"``, ``"I(age**2)"``,
        ``"C(sex)[T.male]"``, ``"age:x"``. Signs are those of the model's fit.
    covariates : dict, callable or DataFrame, optional
        Their law in the population, which is not their law in the sample: frozen scipy
        distributions by name, a function ``f(size, rng)`` that returns a frame, or a frame of rows
        to draw from. By default each name in ``coef`` is standard normal.
    model : {"cox", "aft", "transformation"}
    baseline : frozen scipy distribution or callable, optional
        The survival time at covariates of zero, or the inverse of its cumulative hazard.
        The default is the unit exponential.
    r, errors
        As in `lbsurv.transformation`.
    truncation : "uniform", frozen scipy distribution or None
        The law of the time from onset to enrolment. None gives an unbiased sample.
    sampling_weight : "length" or callable, optional
        ``W(t)`` or ``W(t, data)``, for a sample with no entry time.
    censoring : float, frozen scipy distribution or callable, optional
        The time from entry to censoring or, with no entry time, from onset: a distribution, or
        ``f(data, rng)`` of the covariates. A number is the proportion to censor on average, by a
        uniform time from entry or an exponential time from onset.
    population : bool or int
        Also return this many further onsets (``n`` for True), uncensored and unselected, with a
        column ``sampled`` that says which would have been sampled.
    rng : int or numpy.random.Generator, optional

    Returns
    -------
    DataFrame, or a pair of them with ``population``
        Columns ``y``, ``a`` (if there is truncation), ``delta`` and the covariates.
        ``attrs["simulated"]`` is True, and summaries say so.

    Examples
    --------
    >>> lbsurv.simulate(200, {"x": 0.5}, censoring=0.3, rng=1).columns.tolist()
    ['y', 'a', 'delta', 'x']
    """
    whole_number("n", n, 1)
    whole_number("population", int(population) if population in (True, False) else population, 0)
    if not isinstance(coef, Mapping | pd.Series | None):
        raise ValueError('coef takes a dictionary, as in {"age": 0.05}.')
    effects = {} if coef is None else dict(coef)
    if covariates is None:
        from scipy import stats

        covariates = {name: stats.norm for name in effects if name.isidentifier()}
    generator, life = np.random.default_rng(rng), _lifetime(model, baseline, errors, r)
    prevalent = truncation is not None and sampling_weight is None
    size = 2 * ROWS_PER_SUBJECT * max(n, 200)
    with np.errstate(all="ignore"):
        while True:
            size = max(min(size, MAX_POOL), ROWS_PER_SUBJECT * n)
            pool = draw_covariates(covariates, size, generator)
            weight = _weight(truncation, sampling_weight, pool)
            predictor = linear_predictor(effects, pool)
            envelope = Envelope(predictor, life, weight, not callable(sampling_weight), generator)
            varied = envelope.effective_rows() >= ROWS_PER_SUBJECT * n
            if varied or len(pool) != size or size >= MAX_POOL:
                break
            size *= 4
        rows, times = envelope.draw(n + PILOT * isinstance(censoring, Real))
        entries = _entries(truncation, times, generator) if prevalent else np.zeros(len(times))
    if not (np.isfinite(times) & (times > 0)).all():
        raise ValueError("Some simulated times are 0 or infinite. Centre the covariates in coef.")
    sampled, pilot = pool.iloc[rows[:n]].reset_index(drop=True), (times - entries)[n:]
    exits = entries[:n] + _follow_up(censoring, sampled, pilot, prevalent, generator)
    columns = {
        "y": np.minimum(times[:n], exits),
        "a": entries[:n],
        "delta": 1 * (times[:n] <= exits),
    }
    if not prevalent:
        del columns["a"]
    if not population:
        return _marked(columns, sampled)
    count = n if population is True else population
    return _marked(columns, sampled), _onsets(envelope, pool, count, truncation, prevalent)
