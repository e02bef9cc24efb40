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
    """Return the function that gives the time at which a cumulative hazard is reached.

    It must not flatten where scipy's tail gives out, or an infinite mean would pass for finite.
    """

    def power_tail(hazard: Array) -> Array:
        """Continue the last stretch that ``isf`` can follow, where ``logsf`` cannot go further."""
        probes = np.geomspace(1, 700, 12)
        logs = np.log(distribution.isf(np.exp(-probes)))
        last = max(int(np.isfinite(logs).cumprod().sum()) - 1, 1)
        slope = (logs[last] - logs[last - 1]) / (probes[last] - probes[last - 1])
        return logs[last] + slope * (hazard - probes[last])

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
            lost = ~np.isfinite(distribution.logsf(np.exp(low + 1e-9)))
            if lost.any() and np.isinf(distribution.support()[1]):
                low[lost] = np.maximum(low[lost], power_tail(-target[lost]))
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
