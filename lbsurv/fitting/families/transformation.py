"""The table of transformation estimators."""

from __future__ import annotations

from functools import partial

from ...estimators import schemes
from ...estimators.transformation import equations
from ..catalogue import POOLED_TIES, Estimator

ESTIMATORS = {
    "composite": Estimator(
        partial(equations.Transformation, scheme=schemes.COMPOSITE),
        "composite risk sets (after Cheng and Huang)",
        needs_entry=True,
        fewest_times=POOLED_TIES,
    ),
    "weighted": Estimator(
        partial(equations.Transformation, scheme=schemes.WEIGHTED),
        "weighted risk sets (Wei, Zhou and Wan)",
        truncation=("uniform", "known"),
        sampling_weight=True,
        censoring=("strata", "cox"),
        fewest_times=POOLED_TIES,
    ),
    "delayed-entry": Estimator(
        partial(equations.Transformation, scheme=schemes.DELAYED_ENTRY),
        "martingale equations (Chen, Jin and Ying)",
        truncation=(),
        fewest_times=POOLED_TIES,
    ),
}
