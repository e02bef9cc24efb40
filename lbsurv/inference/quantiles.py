"""The numbers of an AFT model's quantile plots, corrected for the sampling."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ..estimators.aft.curve import residual_curve
from ..estimators.base import Problem
from ..estimators.error_laws import ERROR_LAWS
from ..fitting.fitted import Fitted
from ..inputs.messages import nearest
from ..numerics.arrays import Array
from ..sampling.sample import split_rows
from .pictures import Picture, Series

MAX_GROUPS = 8


def of_groups(fitted: Fitted, by: str, distribution: str | None) -> Picture:
    settings, sample = fitted.setup.settings, fitted.setup.sample
    design, frame = fitted.cohort.design, fitted.cohort.source.frame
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
        group = Problem(replace(sample.take(rows), censoring_covariates=None), settings)
        name = f"{by}={values.categories[code]}"
        quantiles[name] = residual_curve(group, np.zeros(len(rows))).quantiles(levels)
    if distribution is not None:
        logs = {name: np.log(times) for name, times in quantiles.items()}
        return _against_law(logs, levels, distribution, "Quantiles of log time")
    (first, reference), *others = quantiles.items()
    span = np.array([np.nanmin(reference), np.nanmax(reference)])
    series = [Series("Equal quantiles", span, span, "guide")]
    for name, times in others:
        series.append(Series(name, reference, times, "points"))
        series.append(Series(None, span, span * np.nanmedian(times / reference), "trend"))
    up = "Quantiles in the other groups" if len(others) > 1 else f"Quantiles, {name}"
    across = f"Quantiles of survival time, {first}"
    return Picture(across, up, series, log_across=True, log_up=True)


def of_residuals(fitted: Fitted, distribution: str) -> Picture:
    setup, levels = fitted.setup, np.arange(1, 50) / 50
    predictor = fitted.point.params[fitted.blocks.design] @ setup.sample.covariates
    observed = np.log(residual_curve(setup.problem, predictor).quantiles(levels))
    up = "Quantiles of log time, at the mean covariates"
    return _against_law({"Residuals": observed}, levels, distribution, up)


def _against_law(logs: Mapping[str, Array], levels: Array, distribution: str, up: str) -> Picture:
    expected, series = ERROR_LAWS[distribution].quantile(levels), []
    for name, observed in logs.items():
        series.append(Series(name, expected, observed, "points"))
        # The tails are the least sure, so the line follows the middle of the distribution.
        middle = np.isfinite(observed) & (np.abs(levels - 0.5) < 0.3)
        if middle.sum() > 1:
            line = np.polyval(np.polyfit(expected[middle], observed[middle], 1), expected)
            label = f"A {distribution} law" if len(logs) == 1 else None
            series.append(Series(label, expected, line, "trend"))
    return Picture(f"Standard quantiles of the {distribution} model's error", up, series)
