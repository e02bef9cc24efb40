"""Survival curves averaged over a mix of subjects, with some covariates set for all of them."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np

from ..estimators.cox.time_varying import TimeVaryingPoint
from ..estimators.population.averages import MarginalCurve
from ..estimators.population.crowds import Crowd, ModelCrowd, model_of
from ..estimators.population.paths import PathCrowd
from ..fitting.fitted import Fitted
from ..inputs import variables
from ..inputs.cohort import MAX_GROUPS
from ..inputs.functions import CovariatePaths
from ..sampling.sample import Sample, split_rows
from . import curve_cautions
from .fitted_curves import curves_of, strata_of
from .population import Mix

Setting = Mapping[str, object]
MAX_DOUBTS = 3


def _read_by_paths(fitted: Fitted, name: object) -> bool:
    """Whether a column outside the formula changes the time-varying covariates."""
    frame, paths = fitted.cohort.source.frame, fitted.setup.settings.time_varying
    if not (isinstance(paths, CovariatePaths) and isinstance(name, str) and name in frame):
        return False
    sample = fitted.setup.sample
    times = np.quantile(sample.time[sample.event], np.linspace(0, 1, 11))
    moved = paths.for_rows(variables.rows_with(frame, {name: np.roll(frame[name], 1)}))
    return not np.allclose(moved(times, sample.rows), paths(times, sample.rows))


def read_by(fitted: Fitted, by: Any) -> list[Setting]:
    """Turn a name, some names, or a dictionary of values into the setting of each curve."""
    if by is None:
        return [{}]
    cohort, values = fitted.cohort, {}
    for key in by if isinstance(by, Mapping | list | tuple) else [by]:
        name = key if _read_by_paths(fitted, key) else variables.variable_named(cohort, key, "by")
        if isinstance(by, Mapping):
            values[name] = variables.checked_values(cohort, name, by[key], "by")
        elif (levels := variables.few_values(cohort, name)) is not None:
            values[name] = levels
        else:
            raise ValueError(
                f"{name!r} has too many values for a curve at each. Say which you want, as in "
                f"by={{{name!r}: [{variables.median_of(cohort, name)}, ...]}}."
            )
    if (count := np.prod([len(own) for own in values.values()], dtype=float)) > MAX_GROUPS:
        raise ValueError(
            f"by= makes {count:.0f} curves, and the limit is {MAX_GROUPS}. Choose some values with "
            "a dictionary."
        )
    return list(variables.combinations(values))


def marginal_curve(fitted: Fitted, mix: Mix, setting: Setting) -> MarginalCurve:
    """Average everyone's curve, with ``setting`` in place of their own values."""
    setup, design, point = fitted.setup, fitted.cohort.design, fitted.point
    sample, paths = setup.sample, setup.settings.time_varying
    covariates, strata = sample.covariates, sample.strata
    if setting:
        frame = variables.rows_with(fitted.cohort.source.frame, setting)
        covariates = setup.whitening.apply(design.transform(frame)).take(sample.rows, axis=1)
        strata = None if strata is None else design.strata_of(frame)[sample.rows]
        paths = paths.for_rows(frame) if isinstance(paths, CovariatePaths) else None
        if np.isnan(covariates).any() or (strata is not None and strata.min() < 0):
            raise ValueError(
                f"With {variables.describe(setting)} the formula needs values that are missing in "
                "some rows. Fill them in, or leave those rows out."
            )
    crowds: list[Crowd] = []
    for stratum, rows in split_rows(strata, len(sample)).items():
        own = covariates.take(rows, axis=1)
        if isinstance(point, TimeVaryingPoint) and paths is not None:
            crowds.append(PathCrowd(point, stratum, rows, own, paths))
        else:
            if stratum not in mix.models:
                mix.models[stratum] = model_of(point, stratum, len(own))
            crowds.append(ModelCrowd(mix.models[stratum], rows, own))
    return MarginalCurve(mix.standard, crowds)


def stratum_doubts(fitted: Fitted, start: float) -> list[str]:
    """Say what is wrong with the strata's own curves, which their mean would hide."""
    design = fitted.cohort.design
    if design.strata is None:
        return []
    risk = fitted.record.params[fitted.blocks.design] @ design.matrix
    parts = list(split_rows(design.strata, len(risk)).values())
    largest = np.argsort([-len(rows) for rows in parts], kind="stable")[:MAX_GROUPS]
    typical = [parts[k][np.argsort(risk[parts[k]])[len(parts[k]) // 2]] for k in largest]
    curves = curves_of(fitted, fitted.cohort.source.frame.iloc[typical])
    found = curve_cautions.doubts(
        curves.given(start) if start else curves,
        lambda place: design.stratum_labels[largest[place]],
        fitted.setup.curves_on_risk_sets,
    )
    return list(islice(found, MAX_DOUBTS))


def observed_groups(fitted: Fitted, settings: list[Setting]) -> dict[str, Sample]:
    """Return the subjects who really have each setting or, if the settings are not groups, all."""
    cohort, sample = fitted.cohort, fitted.setup.sample
    if not settings[0] or any(variables.few_values(cohort, name) is None for name in settings[0]):
        return strata_of(fitted)
    groups = {}
    for setting in settings:
        matches = [cohort.source.frame[name] == value for name, value in setting.items()]
        rows = np.flatnonzero(np.all(matches, axis=0)[sample.rows])
        if len(rows):
            groups[variables.describe(setting)] = sample.take(rows)
    return groups or strata_of(fitted)
