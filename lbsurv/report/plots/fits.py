"""Plots of fitted models: coefficients, the truncation law and the transformation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...estimators.curves.nonparametric import entry_distribution
from ...numerics.arrays import weighted_quantiles
from . import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ...models.results import SurvivalResults


def row_legends(frame: pd.DataFrame, variables: Sequence[str]) -> list[str]:
    """Name rows of new data by their labels if those are text, and otherwise by their values."""
    if not variables or frame.index.inferred_type == "string":
        return [str(label) for label in frame.index]
    shown = [name for name in variables if frame[name].nunique() > 1] or list(variables)
    return [
        ", ".join(
            f"{name}={value:.4g}" if isinstance(value, float) else f"{name}={value}"
            for name, value in zip(shown, row, strict=True)
        )
        for row in frame[shown].itertuples(index=False)
    ]


def forest(fits: Mapping[str, SurvivalResults], alpha: float, ax: Axes | None) -> Axes:
    """Draw estimates with their intervals: as ratios if all fits give the same kind."""
    tables = {
        name: fit.summary_frame(alpha).loc[fit.model._coefficient_names[fit.model._row.intercept :]]
        for name, fit in fits.items()
    }
    terms = list(dict.fromkeys(term for table in tables.values() for term in table.index))
    if not terms:
        raise ValueError("A null model has no coefficients to draw. Try survfit().plot().")
    kinds = {fit.model._describe()[1] for fit in fits.values()}
    ratio = kinds.pop() if len(kinds) == 1 else None
    ax = style.axes(ax, min(1.5 + len(terms) * (0.25 + 0.2 * len(fits)), 20))
    for number, (name, table) in enumerate(tables.items()):
        rows = np.array([terms.index(term) for term in table.index], dtype=float)
        rows += style.offset(number, len(fits))
        values = table[["coef", "lower", "upper"]].to_numpy(float, copy=True)
        if not fits[name].converged:
            # Where a search stopped is not an estimate.
            values[np.isnan(values[:, 1])] = np.nan
        centre, lower, upper = (np.exp(values.clip(-300, 300)) if ratio else values).T
        look = style.marker(number)
        ax.hlines(rows, lower, upper, color=look["color"], linewidth=1.4)
        ax.plot(centre, rows, linestyle="", label=style.literal(name), **look)
    ax.axvline(1 if ratio else 0, **style.GUIDE)
    if ratio:
        ax.set_xscale("log")
        style.plain_log_axis(ax.xaxis)
    style.name_rows(ax, terms)
    ax.set_xlabel(f"{(ratio or 'coefficient').capitalize()}, with {100 * (1 - alpha):g}% interval")
    if len(fits) > 1:
        ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def truncation(results: SurvivalResults, ax: Axes | None) -> Axes:
    model, point = results.model, results._point
    sample, law = model._sample, model._settings.truncation
    if sample.entry is None:
        raise ValueError("The truncation law is that of the entry time: use Surv(y, a, delta).")
    # The last few entries have huge weights, so both curves are scaled to meet before them.
    last = weighted_quantiles(sample.entry, sample.weights, np.array([0.95]))[0]
    times, cumulative = entry_distribution(sample, model._settings, last)
    ax = style.axes(ax)
    steps = np.append(0, times), np.append(0, cumulative)
    ax.step(*steps, where="post", label="Nonparametric estimate", **style.line(0))
    if law is not None and last > 0:
        grid = np.linspace(0, last, 201)[1:]
        if law.estimated:
            fitted, label = law.cumulative(grid, point.params[-len(law.start) :]), "Fitted law"
        else:
            fitted, label = law.cumulative(grid), "Uniform" if law.uniform else "Stated law"
        ax.plot(np.append(0, grid), np.append(0, fitted / fitted[-1]), label=label, **style.line(1))
    ax.set_xlabel("Time from onset to enrolment")
    ax.set_ylabel(f"Share of the onsets within {last:.3g} of enrolment")
    ax.legend(frameon=False)
    return ax


def transformation(table: pd.DataFrame, ax: Axes | None) -> Axes:
    ax = style.axes(ax)
    look = style.line(len(ax.lines))
    ax.step(table.index, table["H"], where="post", **look)
    band = table.index, table["lower"], table["upper"]
    ax.fill_between(*band, step="post", color=look["color"], alpha=0.15, linewidth=0)
    ax.set_xscale("log")
    style.plain_log_axis(ax.xaxis)
    ax.set_xlabel("Time since onset (log scale)")
    ax.set_ylabel("Transformation H(t), at covariates of zero")
    return ax
