"""Linear predictors with their errors, and a covariate's effect through all its terms."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..fitting.fitted import Fitted
from ..inputs import variables
from ..inputs.cohort import Cohort
from ..inputs.formula import names_in
from ..inputs.functions import CovariatePaths
from ..inputs.messages import check_alpha, listing, reject
from ..numerics.arrays import Array, chunks
from .pictures import Picture, Series

POINTS = 201
MAX_LINES = 12


class Combinations:
    """Some linear combinations of a fit's parameters. It keeps none of the fit's data.

    Attributes
    ----------
    values, errors
        An error is NaN if it involves a parameter that has none.
    """

    def __init__(self, fitted: Fitted, rows: Array) -> None:
        record, self._rows = fitted.record, rows
        self.values = record.params @ rows
        variance = np.einsum("pn,pn->n", record.covariance @ rows, rows)
        undefined = (rows[record.undefined] != 0).any(axis=0)
        self.errors = np.where(undefined, np.nan, np.sqrt(np.maximum(variance, 0)))
        self._draws = None
        if record.draws is not None and record.draws.size and not record.undefined.any():
            self._draws = record.draws[~np.isnan(record.draws).any(axis=1)]

    def limits(self, alpha: float) -> Array:
        """Return percentiles of the draws after resampling, or else Wald's limits: shape (2, n)."""
        check_alpha(alpha)
        if self._draws is None:
            return self.values + special.ndtri(1 - alpha / 2) * np.outer([-1, 1], self.errors)
        limits = np.empty((2, len(self.values)))
        for part in chunks(len(self.values), len(self._draws)):
            limits[:, part] = np.quantile(
                self._draws @ self._rows[:, part], [alpha / 2, 1 - alpha / 2], 0
            )
        return limits


def _on_parameters(fitted: Fitted, matrix: Array, intercept: float) -> Combinations:
    rows = np.zeros((len(fitted.blocks.names), matrix.shape[1]))
    rows[fitted.blocks.intercept], rows[fitted.blocks.design] = intercept, matrix
    return Combinations(fitted, rows)


def predictors(fitted: Fitted, frame: pd.DataFrame | None) -> Combinations:
    """Return the linear predictor of new rows, or of the fitted ones."""
    design = fitted.cohort.design
    return _on_parameters(fitted, design.matrix if frame is None else design.transform(frame), 1)


def differences(fitted: Fitted, frame: pd.DataFrame, reference: pd.DataFrame) -> Combinations:
    """Return each row's linear predictor less that of one row, or of a row for each."""
    design, paths = fitted.cohort.design, fitted.setup.settings.time_varying
    if len(reference) not in (1, len(frame)):
        raise ValueError(
            f"reference has {len(reference)} rows. Give one, or one for each of the {len(frame)}."
        )
    own, other = design.strata_of(frame), design.strata_of(reference)
    reject(
        (own != other) & (own >= 0) & (other >= 0),
        frame.index,
        "The stratum is not the reference's",
        "Strata have baselines of their own, so no ratio compares them. Use marginal_survival.",
    )
    if isinstance(paths, CovariatePaths):
        sample = fitted.setup.sample
        times = np.quantile(sample.time[sample.event], np.linspace(0, 1, 11))
        values = [paths.for_rows(rows)(times, np.arange(len(rows))) for rows in (frame, reference)]
        if not np.allclose(values[0], values[1]):
            raise ValueError(
                "The time-varying covariates differ from the reference's, so the ratio changes "
                "with time. Compare curves instead, from survfit or marginal_survival."
            )
    matrix, base = design.transform(frame), design.transform(reference)
    if len(reference) == 1 and np.isnan(base).any():
        raise ValueError("reference has a missing value. Give it a value for every covariate.")
    gaps = matrix - base
    # A row that is the reference must not differ from it by rounding.
    gaps[np.abs(gaps) <= 1e-14 * np.abs(base)] = 0
    return _on_parameters(fitted, gaps, 0)


def _grid(cohort: Cohort, name: str, reference: Any, values: Any) -> tuple[list[Any], Any, bool]:
    """Return the values to draw, the reference, and whether they are levels."""
    column, levels = cohort.source.frame[name], variables.few_values(cohort, name, 2)
    if levels is None and column.dtype.kind in "mM":
        raise ValueError(f"{name!r} holds dates. Make it a number, such as the year, and refit.")
    if reference is None:
        terms = [term for term in cohort.design.terms_of(name) if term.title == name]
        declared = [term.reference for term in terms if term.reference is not None]
        reference = variables.median_of(cohort, name) if levels is None else [*declared, *levels][0]
    references = variables.checked_values(cohort, name, reference, "reference")
    if len(references) > 1:
        raise ValueError(f"reference must be one value of {name!r}, not {len(references)}.")
    if values is not None:
        values = variables.checked_values(cohort, name, values, "values")
    if levels is not None:
        return values or levels, references[0], True
    grid = np.linspace(column.min(), column.max(), POINTS) if values is None else np.sort(values)
    if grid[0] < references[0] < grid[-1]:
        grid = np.union1d(grid, references)
    return grid.tolist(), references[0], False


def _modifiers(cohort: Cohort, name: str, at: Any) -> list[dict[str, Any]]:
    """Choose values for the columns that share a term with this one: a setting for each line."""
    shared = (other for term in cohort.design.terms_of(name) for other in term.variables)
    values = {
        other: variables.few_values(cohort, other, 2) or [variables.median_of(cohort, other)]
        for other in shared
        if other != name
    }
    if not isinstance(at, Mapping | None):
        raise ValueError(f'at takes a dictionary, as in {{"sex": "Male"}}, not {at!r}.')
    for key, chosen in (at or {}).items():
        other = variables.variable_named(cohort, key, "at")
        if other not in values:
            hint = f"It depends on {listing(values)}." if values else "Leave at= out."
            raise ValueError(
                f"The effect of {name!r} does not depend on {other!r}: they share no term. {hint}"
            )
        values[other] = variables.checked_values(cohort, other, chosen, "at")
    if (count := np.prod([len(own) for own in values.values()], dtype=float)) > MAX_LINES:
        raise ValueError(
            f"The effect of {name!r} depends on {listing(values)}, which makes {count:.0f} lines. "
            f"Choose at most {MAX_LINES} with at=."
        )
    return variables.combinations(values)


def effect_picture(
    fitted: Fitted, variable: Any, reference: Any, values: Any, at: Any, alpha: float, band: bool
) -> Picture:
    """Trace the ratio against one column, with a line for each setting of those that modify it."""
    cohort, ratio = fitted.cohort, fitted.setup.wording.ratio
    name = variables.variable_named(cohort, variable, "variable")
    if name in names_in(cohort.formula.strata).values:
        raise ValueError(
            f"{name!r} makes strata, which have baselines of their own, so no ratio describes it. "
            f"Compare the curves of marginal_survival({name!r})."
        )
    grid, reference, as_levels = _grid(cohort, name, reference, values)
    across, series = np.arange(len(grid)) if as_levels else np.array(grid), []
    for setting in _modifiers(cohort, name, at):
        base = _copies(cohort, setting, len(grid))
        effect = differences(
            fitted,
            variables.rows_with(base, {name: grid}),
            variables.rows_with(base.iloc[:1], {name: reference}),
        )
        heights = np.vstack([effect.values, effect.limits(alpha)])
        up, lower, upper = np.exp(heights.clip(-300, 300)) if ratio else heights
        label, limits = variables.describe(setting) or None, (lower, upper) if band else None
        series.append(Series(label, across, up, "points" if as_levels else "line", limits))
    ends = np.array([-0.5, len(grid) - 0.5]) if as_levels else across[[0, -1]]
    series.append(Series(None, ends, np.full(2, 1.0 if ratio else 0.0), "guide"))
    shown = f"{reference:.6g}" if isinstance(reference, float) else reference
    title = f"{(ratio or 'difference in predictor').capitalize()} against {name} = {shown}"
    ticks = [str(level) for level in grid] if as_levels else None
    return Picture(name, title, series, log_up=ratio is not None, ticks=ticks)


def _copies(cohort: Cohort, setting: dict[str, Any], count: int) -> pd.DataFrame:
    """Repeat a fitted row with a setting. Its other columns cancel, but its stratum must exist."""
    frame, matches = cohort.source.frame, np.ones(len(cohort.index), bool)
    for name in names_in(cohort.formula.strata).values & setting.keys():
        matches &= (frame[name] == setting[name]).to_numpy()
    rows = frame.iloc[np.full(count, matches.argmax())].reset_index(drop=True)
    return variables.rows_with(rows, setting)
