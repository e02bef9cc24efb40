"""Simulated prevalent cohorts and weighted samples."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from ..fitting.families.transformation import error_shape
from ..inputs import bias
from ..inputs.messages import choose, whole_number
from ..numerics.arrays import Array
from .covariates import draw_covariates, linear_predictor
from .departures import ROUNDINGS, rounded, stated_times
from .enrolment import Enrolment, Lives, sampling_chance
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
    if not (hasattr(censoring, "rvs") or callable(censoring)):
        raise ValueError(
            f"censoring={censoring!r} is not valid. Give a proportion below 1, a frozen scipy "
            "distribution, or a function f(data, rng) that returns censoring times."
        )
    times = stated_times("censoring", censoring, frame, rng)
    if not times.all():
        raise ValueError("censoring must give one positive time for each row.")
    return times


def _frame(lives: Lives, exits: Array, enrolment: Enrolment, **more: Array) -> pd.DataFrame:
    """Lay out lives that are followed until ``exits``."""
    seen = 1 * (lives.times <= exits)
    columns = {"y": np.minimum(lives.times, exits), "a": lives.entries, "delta": seen}
    if enrolment.truncation is None:
        del columns["a"]
    if enrolment.competing is not None:
        columns["cause"] = seen * (1 + lives.rival)
    covariates = enrolment.pool.iloc[lives.rows].reset_index(drop=True)
    frame = pd.concat([pd.DataFrame({**columns, **more}), covariates], axis=1)
    frame.attrs["simulated"] = True
    return frame


def _check_departures(prevalent: bool, incident: Any, rounding: Any, resolution: Any) -> None:
    choose("rounding", rounding, [None, *ROUNDINGS])
    if not (isinstance(incident, Real) and 0 <= float(incident) <= 1):
        raise ValueError(f"incident={incident!r} must be a proportion, from 0 to 1.")
    if not (isinstance(resolution, Real) and 0 < float(resolution) < np.inf):
        raise ValueError(f"resolution={resolution!r} must be a positive length of time.")
    if not prevalent and (incident or rounding):
        raise ValueError("incident= and rounding= are for a cohort with entry times.")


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
    incident: float = 0.0,
    competing: Any = None,
    rounding: str | None = None,
    resolution: float = 1.0,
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
    truncation : "uniform", frozen scipy distribution, callable or None
        The law of the time from onset to enrolment, among all onsets. A function ``f(data, rng)``
        draws that time for each row of covariates. None gives an unbiased sample.
    sampling_weight : "length" or callable, optional
        ``W(t)`` or ``W(t, data)``, for a sample with no entry time.
    censoring : float, frozen scipy distribution or callable, optional
        The time from entry to censoring or, with no entry time, from onset: a distribution, or
        ``f(data, rng)`` of the covariates. A number is the proportion to censor on average, by a
        uniform time from entry or an exponential time from onset.
    incident : float
        The proportion of the sample, on average, who are enrolled at onset and so not selected.
    competing : frozen scipy distribution or callable, optional
        The time from onset to a competing exit: a distribution, or ``f(data, rng)``. ``delta`` then
        marks any exit, and ``cause`` is 1 for the model's, 2 for this one and 0 if censored.
    rounding : {"nearest", "down", "up", "outward", "onset"}, optional
        Round the sample's ``a`` and ``y``. ``"outward"`` takes ``a`` down and ``y`` up. ``"onset"``
        dates each onset to the middle of its year, and leaves follow-up exact.
    resolution : float
        The length of that year.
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
    _check_departures(prevalent, incident, rounding, resolution)
    if competing is not None and sampling_weight is not None:
        raise ValueError("competing= needs truncation=, not sampling_weight=.")
    size = 2 * ROWS_PER_SUBJECT * max(n, 200)
    with np.errstate(all="ignore"):
        while True:
            size = max(min(size, MAX_POOL), ROWS_PER_SUBJECT * n)
            pool = draw_covariates(covariates, size, generator)
            weight = sampling_chance(truncation, sampling_weight, pool)
            predictor = linear_predictor(effects, pool)
            envelope = Envelope(predictor, life, weight, not callable(sampling_weight), generator)
            varied = envelope.effective_rows() >= ROWS_PER_SUBJECT * n
            if varied or len(pool) != size or size >= MAX_POOL:
                break
            size *= 4
        if competing is not None and "cause" in pool:
            raise ValueError("The result has its own column 'cause'. Rename that covariate.")
        enrolment = Enrolment(envelope, pool, truncation if prevalent else None, competing)
        drawn = enrolment.sample(n + PILOT * isinstance(censoring, Real), incident)
    if not (np.isfinite(drawn.times) & (drawn.times > 0)).all():
        raise ValueError("Some simulated times are 0 or infinite. Centre the covariates in coef.")
    lives, pilot = Lives(*(values[:n] for values in drawn)), (drawn.times - drawn.entries)[n:]
    sampled = pool.iloc[lives.rows].reset_index(drop=True)
    exits = lives.entries + _follow_up(censoring, sampled, pilot, prevalent, generator)
    data = _frame(lives, exits, enrolment)
    if rounding is not None:
        data["a"], data["y"] = rounded(lives.entries, data["y"].to_numpy(), rounding, resolution)
    if not population:
        return data
    onsets, chosen = enrolment.onsets(n if population is True else population)
    return data, _frame(onsets, onsets.times, enrolment, sampled=chosen)
