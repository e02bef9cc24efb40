"""A fit's curves for new rows, with one model for each stratum."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..estimators.curves.base import Curve, ModelCurve
from ..estimators.curves.models import CurveModel
from ..fitting.fitted import Fitted
from ..sampling.sample import Sample, split_rows
from .curve_limits import with_progress
from .curve_sets import Batch, CurveSet, Rows

# With time-varying covariates each row has a baseline of its own, and so takes its own memory.
MAX_PATH_POINTS = 2 * 10**7


def _model(fitted: Fitted, curve: Curve) -> CurveModel:
    assert isinstance(curve, ModelCurve)
    kind = fitted.record.cov_type
    kind = fitted.setup.cov_types[0] if kind == "none" else kind
    return curve.model.model_based() if kind == "nonrobust" else curve.model


def _paths(fitted: Fitted, frame: pd.DataFrame) -> Iterator[Batch]:
    points = len(frame) * np.count_nonzero(fitted.setup.sample.event)
    if points > MAX_PATH_POINTS:
        raise ValueError(
            f"With time-varying covariates these curves take {points:,} pairs of a row and an "
            f"event, and the limit is {MAX_PATH_POINTS:,}. Ask for the curves of fewer rows."
        )
    for position, curve in enumerate(with_progress(fitted.curves(frame), len(frame))):
        if curve is not None:
            yield Rows(np.array([position]), _model(fitted, curve), np.empty((0, 1)))


def _strata(fitted: Fitted, frame: pd.DataFrame) -> Iterator[Batch]:
    design = fitted.cohort.design
    matrix, strata = design.transform(frame), design.strata_of(frame)
    complete = np.flatnonzero((strata >= 0) & ~np.isnan(matrix).any(axis=0))
    if len(complete) == 0:
        return
    parts = split_rows(strata[complete], len(complete))
    for stratum, rows in with_progress(parts.items(), len(parts)):
        positions = complete[rows]
        model = _model(fitted, fitted.curve_at(matrix[:, positions[0]], stratum, frame[:0]))
        yield Rows(positions, model, fitted.setup.whitening.apply(matrix[:, positions]))


def curves_of(fitted: Fitted, frame: pd.DataFrame) -> CurveSet:
    """Return the curve of each row of new data that has no missing value."""
    batches = _paths if fitted.spec.time_varying else _strata
    return CurveSet(len(frame), list(batches(fitted, frame)))


def baselines_of(fitted: Fitted) -> CurveSet:
    """Return the curve of each stratum of a model with no covariates."""
    batches = [
        Rows(np.array([position]), _model(fitted, curve), np.empty((0, 1)))
        for position, curve in enumerate(fitted.baselines())
    ]
    return CurveSet(len(batches), batches)


def strata_of(fitted: Fitted) -> dict[str, Sample]:
    """Return the subjects of each stratum, by its label."""
    sample, labels = fitted.cohort.sample, fitted.cohort.design.stratum_labels
    if sample.strata is None:
        return {"all": sample}
    parts = split_rows(sample.strata, len(sample))
    return {labels[code]: sample.take(rows) for code, rows in parts.items()}
