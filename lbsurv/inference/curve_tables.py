"""Tables of curves' limits, areas and differences."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from ..estimators.curves.base import Curve
from ..numerics.arrays import Array
from . import curve_contrasts, curve_limits
from .curve_limits import limits, normal_critical
from .curve_sets import CurveSet

MAX_TABLE_ROWS = 5 * 10**7
MAX_SIMULTANEOUS = 200

# The times over which a band is simultaneous; True for the usual ones, and False for none.
Span = tuple[float, float] | bool


def _check_bands(curves: CurveSet) -> None:
    if curves.size > MAX_SIMULTANEOUS:
        raise ValueError(
            f"Each of these {curves.size:,} simultaneous bands needs a simulation of its own, and "
            f"the limit is {MAX_SIMULTANEOUS}. Ask for the curves of fewer rows."
        )


def _band(
    curve: Curve, times: Array, errors: Array, alpha: float, span: tuple[float, float]
) -> Array:
    """Return simultaneous limits, shape (2, times), which are NaN outside the span."""
    inside = (times >= span[0]) & (times <= span[1])
    if not inside.any():
        return np.full((2, len(times)), np.nan)
    critical = curve_limits.simultaneous_critical(curve, *span, alpha)
    return np.where(inside, limits(curve.survival(times), errors, critical), np.nan)


def limits_at(curves: CurveSet, times: Array, alpha: float, span: Span) -> Array:
    """Return every curve's limits at some times, shape (curves, 2, times)."""
    if span:
        _check_bands(curves)
    errors = curve_limits.standard_errors(curves, times)
    if span is False or len(times) == 0:
        return np.stack(limits(curves.survival(times), errors, normal_critical(alpha)), axis=1)
    values = np.full((curves.size, 2, len(times)), np.nan)
    ends = (times.min(), times.max()) if span is True else span
    for position, curve in curve_contrasts.each_curve(curves):
        values[position] = _band(curve, times, errors[position], alpha, ends)
    return values


def at_knots(
    curves: CurveSet, alpha: float | None, span: Span
) -> Iterator[tuple[int, Curve, pd.DataFrame]]:
    """Tabulate each curve at its own times, with limits if there is an ``alpha``."""
    rows = sum(len(batch) * batch.size for batch in curves.batches)
    if rows > MAX_TABLE_ROWS:
        raise ValueError(
            f"These curves have {rows:,} steps in all, and the limit is {MAX_TABLE_ROWS:,}. Use "
            "at() and conf_int() at chosen times, or ask for the curves of fewer rows."
        )
    if span:
        _check_bands(curves)
    count = sum(len(batch) for batch in curves.batches)
    for position, curve in curve_limits.with_progress(curves.curves(), count):
        table = {"time": curve.knots, "survival": curve.survival(curve.knots)}
        if alpha is not None:
            table["se"] = errors = curve_limits.knot_errors(curve)
            if span is False:
                band = np.array(limits(table["survival"], errors, normal_critical(alpha)))
            else:
                ends = curve_limits.usual_span(curve) if span is True else span
                band = _band(curve, curve.knots, errors, alpha, ends)
            table["lower"], table["upper"] = band
        yield position, curve, pd.DataFrame(table)


def from_start_to_end(curve: Curve, table: pd.DataFrame) -> pd.DataFrame:
    """Extend a curve's table back to its start, and cut or extend it to the end of follow-up."""
    end = curve.horizon if np.isfinite(curve.horizon) else curve.sample.time.max()
    table = table.drop(columns="se", errors="ignore")
    values = table.to_numpy()[(table["time"] <= end) | (not curve.continuous)]
    first = np.ones(values.shape[1])
    first[0] = curve.start
    if len(values):
        first[np.isnan(values[0])] = np.nan
    values = np.vstack([first, values])
    if not curve.continuous:
        values = np.vstack([values, values[-1]])
        values[-1, 0] = max(end, values[-1, 0])
    return pd.DataFrame(values, columns=table.columns)


def restricted_means(curves: CurveSet, time: float, alpha: float) -> pd.DataFrame:
    area, error = curve_contrasts.summaries(curves, curve_contrasts.area_until, time)
    half = normal_critical(alpha) * error
    lower, upper = np.maximum(area - half, 0), np.minimum(area + half, time)
    return pd.DataFrame({"restricted_mean": area, "se": error, "lower": lower, "upper": upper})


def contrasts(
    curves: CurveSet, reference: int, measure: str, times: Array, alpha: float
) -> pd.DataFrame:
    """Tabulate every other curve minus the one at ``reference``, at each time in turn."""
    base = curves.curve(reference)
    if base is None:
        raise ValueError(
            "The reference has no curve, because its row has a missing value. "
            "Choose another with reference=."
        )
    summary = curve_contrasts.MEASURES[measure]
    values = [curve_contrasts.differences(curves, base, summary, time) for time in times]
    estimate, error = np.delete(np.stack(values, axis=-1), reference, axis=1).reshape(2, -1)
    half = normal_critical(alpha) * error
    # Curves that cannot differ, as before the first death, give no test.
    pvalue = 2 * special.ndtr(-np.abs(estimate) / np.where(error > 0, error, np.nan))
    columns = {"estimate": estimate, "se": error, "lower": estimate - half}
    return pd.DataFrame({**columns, "upper": estimate + half, "pvalue": pvalue})
