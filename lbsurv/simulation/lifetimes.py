"""Survival times as functions of a unit exponential variable and the linear predictor."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..estimators.base import Settings
from ..estimators.transformation.equations import ErrorHazard
from ..numerics.arrays import Array

Lifetime = Callable[[Array, Array], Array]


def inverse_cumulative_hazard(distribution: Any) -> Callable[[Array], Array]:
    """Return the function that gives the time at which a cumulative hazard is reached."""

    def inverse(hazard: Array) -> Array:
        times, early = np.empty(hazard.shape), hazard < 0.5
        times[early] = distribution.ppf(-np.expm1(-hazard[early]))
        times[~early] = distribution.isf(np.exp(-hazard[~early]))
        # So far into the tail the probability underflows, but its logarithm does not.
        far = ~np.isfinite(times) | (hazard > 700)
        if far.any():
            low, target = np.full(far.sum(), np.log(distribution.median())), -hazard[far]
            for width in 512 / 2.0 ** np.arange(60):
                low += width * (distribution.logsf(np.exp(low + width)) > target)
            times[far] = np.exp(low)
        return times

    return inverse


def lifetime(model: str, baseline: Callable[[Array], Array], r: float | None) -> Lifetime:
    """Return the survival time. It rises with the exponential, and is monotone in the predictor."""
    if model == "aft":
        return lambda unit, predictor: baseline(unit) * np.exp(predictor)
    if model == "cox" or r == 0:
        return lambda unit, predictor: baseline(unit * np.exp(-predictor))
    errors = ErrorHazard(Settings(errors="normal") if r is None else Settings(r=r))
    return lambda unit, predictor: baseline(errors.cumulative(errors.inverse(unit) - predictor))
