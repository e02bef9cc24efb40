"""A fit's truncation law with its limits, and its picture beside an estimate that assumes none."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ..estimators.cox.likelihood import LikelihoodPoint
from ..estimators.cox.likelihood_functionals import free_law
from ..estimators.curves.nonparametric import entry_distribution
from ..fitting.fitted import Fitted
from ..inputs.messages import check_alpha
from ..numerics.arrays import Array, chunks, snap_onto, weighted_quantiles
from ..numerics.equations import invert
from ..sampling.truncation import FreeLaw, Law
from .curve_limits import check_work, with_progress
from .pictures import Picture, Series

# Limits cost a pass over the cohort for each time. A larger cohort gets them at quantiles.
MAX_EVERY_ENTRY, QUANTILES = 2000, 100
MAX_DRAWN = 8


def _entries(fitted: Fitted) -> Array:
    entry = fitted.setup.sample.entry
    if entry is None:
        raise ValueError("The truncation law is that of the entry time: use Surv(y, a, delta).")
    return entry


def _grid(entry: Array, last: float, subjects: int) -> Array:
    entry = entry[entry <= last]
    if subjects > MAX_EVERY_ENTRY:
        entry = np.quantile(entry, np.linspace(0, 1, QUANTILES + 1), method="higher")
    return np.unique(entry)


def _frame(times: Array, values: Array, variance: Array, alpha: float) -> pd.DataFrame:
    """Add limits that are symmetric in the log odds, and so stay between 0 and 1."""
    inside = (values > 0) & (values < 1 - 1e-12)
    error, safe = np.sqrt(np.maximum(variance, 0)) * inside, np.where(inside, values, 0.5)
    half = special.ndtri(1 - alpha / 2) * error / (safe * (1 - safe))
    values = np.minimum(values, 1)
    lower, upper = (
        np.where(error > 0, special.expit(special.logit(safe) + side), values)
        for side in (-half, half)
    )
    columns = {"cdf": values, "se": error, "lower": lower, "upper": upper}
    return pd.DataFrame(columns, pd.Index(times, name="time"))


def _smooth_law(fitted: Fitted, law: Law, times: Array, last: float, alpha: float) -> pd.DataFrame:
    point, block = fitted.point, fitted.blocks.law
    ends = np.append(np.minimum(times, last), last)

    def distribution(free: Array) -> Array:
        values = law.cumulative(ends, free)
        return values[:-1] / values[-1]

    if not law.cumulative(ends[-1:], point.params[block])[0] > 0:
        raise ValueError(f"The law has no onsets within {last:g} of enrolment. Raise within=.")
    values, *derivatives = law.derivatives(distribution, point.params[block])
    variance = np.zeros(len(times))
    if derivatives:
        if fitted.record.cov_type == "nonrobust":
            covariance = invert(point.information)
        else:
            covariance = fitted.setup.sample.covariance(point.influence())
        variance = ((covariance[block, block] @ derivatives[0]) * derivatives[0]).sum(axis=0)
    return _frame(times, values, variance, alpha)


def _free_laws(
    fitted: Fitted, times: Array | None, last: float, alpha: float
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the label and table of each law that has an entry by ``last``."""
    point, sample, law = fitted.point, fitted.setup.sample, fitted.setup.settings.truncation
    assert isinstance(point, LikelihoodPoint) and isinstance(law, FreeLaw)
    for code, part in point.parts.items():
        for place, own in enumerate(part.data.entries):
            entry = _entries(fitted)[part.data.rows[own.rows]]
            if entry.min() > last:
                continue
            at = _grid(entry, last, len(sample)) if times is None else times
            values, variance = np.empty((2, len(at)))
            parts = list(chunks(len(at), len(sample)))
            for some in with_progress(parts, len(parts)):
                values[some], influence = free_law(point, code, place, at[some], last)
                variance[some] = (sample.independent_terms(influence) ** 2).sum(axis=1)
            labels = [] if sample.strata is None else [fitted.cohort.design.stratum_labels[code]]
            labels += [] if law.levels is None else [law.labels[own.level]]
            yield ", ".join(dict.fromkeys(labels)), _frame(at, values, variance, alpha)


def law_table(
    fitted: Fitted, times: ArrayLike | None, within: float | None, alpha: float
) -> pd.DataFrame:
    check_alpha(alpha)
    law, entry = fitted.setup.settings.truncation, _entries(fitted)
    if law is None:
        raise ValueError(
            "This fit conditions on the entry times, and so has no law for them. To estimate one "
            'with no assumption about its shape, use lbsurv.cox(..., truncation="free").'
        )
    if not isinstance(within, Real | None):
        raise ValueError(f"within must be one time, not {within!r}.")
    last = float(entry.max() if within is None else snap_onto(np.array(float(within)), entry))
    if not entry.min() <= last < np.inf:
        raise ValueError(f"within must be finite, and at least the first entry, {entry.min():g}.")
    at = None if times is None else np.atleast_1d(np.asarray(times, dtype=float))
    if at is not None and (at.ndim > 1 or not (at >= 0).all()):
        raise ValueError("times must be a number or a list of numbers, none negative or missing.")
    if not law.cellwise:
        at = _grid(entry, last, len(entry)) if at is None else at
        return _smooth_law(fitted, law, at, last, alpha)
    point = fitted.point
    assert isinstance(point, LikelihoodPoint)
    laws = sum(len(part.data.entries) for part in point.parts.values())
    passes = min(laws * (QUANTILES + 1), len(entry)) if at is None else laws * len(at)
    check_work(passes, len(entry), "variances", "Ask for fewer times, with times=.")
    recorded = None if at is None else snap_onto(at, entry)
    tables = dict(with_progress(_free_laws(fitted, recorded, last, alpha), laws))
    if at is not None:
        tables = {label: own.set_axis(pd.Index(at, name="time")) for label, own in tables.items()}
    return tables[""] if "" in tables else pd.concat(tables, names=["law"])


def _series(label: str, table: pd.DataFrame, steps: bool, last: float) -> Series:
    times, rows = table.index.to_numpy(), table[["cdf", "lower", "upper"]].to_numpy()
    values, lower, upper = np.vstack([np.zeros(3), rows, np.ones(3)]).T
    limits = (lower, upper) if table["se"].any() else None
    return Series(label, np.r_[0, times, last], values, "steps" if steps else "line", limits)


def _unassuming(fitted: Fitted, last: float, alpha: float, band: bool) -> Series:
    """Estimate one law freely: with a band if the full likelihood can, or else as Wang did."""
    setup, label = fitted.setup, "Nonparametric estimate"
    plain = setup.settings.time_varying is None and setup.sample.cause is None
    if band and plain and setup.sample.strata is None:
        spec = replace(setup.conditional(), estimator=None, truncation="free")
        if (free := fitted.refit(spec, "none")).converged:
            return _series(label, law_table(free, None, last, alpha), True, last)
    times, cumulative = entry_distribution(setup.sample, setup.settings, last)
    return Series(label, np.append(0, times), np.append(0, cumulative), "steps")


def law_picture(fitted: Fitted, alpha: float = 0.05, band: bool = False) -> Picture:
    """Draw up a Cox fit's law. ``band`` pays for a refit, to give the free estimate limits too."""
    check_alpha(alpha)
    law, weights, remark = fitted.setup.settings.truncation, fitted.setup.sample.weights, None
    # The last few entries have huge weights, so all curves are scaled to meet before them.
    last = weighted_quantiles(_entries(fitted), weights, np.array([0.95]))[0]
    if law is not None and law.cellwise:
        tables = list(islice(_free_laws(fitted, None, last, alpha), MAX_DRAWN + 1))
        remark = f"The first {MAX_DRAWN} laws" if len(tables) > MAX_DRAWN else None
        series = [
            _series(label or "Fitted law", table, True, last) for label, table in tables[:MAX_DRAWN]
        ]
        series.append(Series("Stationary onsets", np.array([0, last]), np.arange(2), "guide"))
    else:
        series = [_unassuming(fitted, last, alpha, band)]
        if law is not None and last > 0:
            table = _smooth_law(fitted, law, np.linspace(0, last, 201)[1:-1], last, alpha)
            label = "Fitted law" if law.estimated else "Uniform" if law.uniform else "Stated law"
            series.append(_series(label, table, False, last))
    up = f"Share of the onsets within {last:.3g} of enrolment"
    return Picture("Time from onset to enrolment", up, series, remark)
