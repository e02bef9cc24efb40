"""Quantile plots for AFT models, corrected for the sampling."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...estimators.aft.curve import residual_curve
from ...estimators.base import Problem
from ...estimators.error_laws import ERROR_LAWS
from ...inputs.messages import nearest
from ...numerics.arrays import Array
from ...sampling.sample import split_rows
from . import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ...models.results import SurvivalResults

MAX_GROUPS = 8


def groups(results: SurvivalResults, by: str, ax: Axes | None) -> Axes:
    model, sample = results.model, results.model._sample
    design, frame = model._cohort.design, model._cohort.source.frame
    if by not in design.categories and by not in design.variables:
        raise ValueError(f"by={by!r} is not in the formula. {nearest(by, design.variables)}")
    values = design.categories[by] if by in design.categories else pd.Categorical(frame[by])
    parts = split_rows(values.codes[sample.rows], len(sample))
    if len(parts) > MAX_GROUPS or not all(sample.event[rows].any() for rows in parts.values()):
        raise ValueError(
            f"by={by!r} makes {len(parts)} groups. It must make at most {MAX_GROUPS}, each with "
            "events. For a continuous covariate draw the residuals: plot_qq()."
        )
    levels = np.arange(1, 20) / 20
    quantiles = {}
    for code, rows in parts.items():
        group = Problem(replace(sample.take(rows), censoring_covariates=None), model._settings)
        name = style.literal(f"{by}={values.categories[code]}")
        quantiles[name] = residual_curve(group, np.zeros(len(rows))).quantiles(levels)
    (first, reference), *others = quantiles.items()
    ax = style.axes(ax, 4.8)
    span = np.array([np.nanmin(reference), np.nanmax(reference)])
    ax.plot(span, span, label="Equal quantiles", **style.GUIDE)
    for number, (name, times) in enumerate(others):
        ax.plot(reference, times, linestyle="", label=name, **style.marker(number))
        parallel = span * np.nanmedian(times / reference)
        ax.plot(span, parallel, "--", linewidth=1, color=style.marker(number)["color"])
    ax.set(xscale="log", yscale="log", xlabel=f"Quantiles of survival time, {first}")
    ax.set_ylabel("Quantiles in the other groups" if len(others) > 1 else f"Quantiles, {name}")
    style.plain_log_axis(ax.xaxis)
    style.plain_log_axis(ax.yaxis)
    ax.legend(frameon=False)
    return ax


def residuals(results: SurvivalResults, distribution: str, ax: Axes | None) -> Axes:
    model = results.model
    x, offset = model._sample.covariates, int(model._row.intercept)
    slopes = results._point.params[offset : offset + len(x)]
    levels = np.arange(1, 50) / 50
    observed: Array = np.log(residual_curve(model._problem, slopes @ x).quantiles(levels))
    expected = ERROR_LAWS[distribution].quantile(levels)
    ax = style.axes(ax, 4.8)
    ax.plot(expected, observed, linestyle="", markersize=4, label="Residuals", **style.marker(0))
    # The tails are the least sure, so the line follows the middle of the distribution.
    middle = np.isfinite(observed) & (np.abs(levels - 0.5) < 0.3)
    if middle.sum() > 1:
        line = np.polyval(np.polyfit(expected[middle], observed[middle], 1), expected)
        ax.plot(expected, line, label=f"A {distribution} law", **style.line(1))
    ax.set_xlabel(f"Standard quantiles of the {distribution} model's error")
    ax.set_ylabel("Quantiles of log time, at the mean covariates")
    ax.legend(frameon=False)
    return ax
