"""The family of linear transformation models."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from numbers import Real

import numpy as np

from ...estimators import schemes
from ...estimators.base import Settings
from ...estimators.transformation import equations
from ...inputs.messages import choose
from ..catalogue import POOLED_TIES, WEIGHTED_EVENTS, Estimator
from ..record import Record
from ..setup import Setup, Wording
from ..spec import Spec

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
        fewest_events=WEIGHTED_EVENTS,
        fewest_times=POOLED_TIES,
    ),
    "delayed-entry": Estimator(
        partial(equations.Transformation, scheme=schemes.DELAYED_ENTRY),
        "martingale equations (Chen, Jin and Ying)",
        truncation=(),
        conditional=True,
        fewest_times=POOLED_TIES,
    ),
}


def error_shape(errors: str, r: float | None) -> float | None:
    """Check the two arguments that choose the error law. Return ``r``, or None for the normal."""
    choose("errors", errors, ["logarithmic", "normal"])
    if errors == "normal":
        if r is not None:
            raise ValueError('Give either r= or errors="normal": normal errors have no r.')
        return None
    if r is not None and not (isinstance(r, Real) and 0 <= float(r) < np.inf):
        raise ValueError(
            f"r={r!r} is not valid. It must be 0 (proportional hazards) or more (1 is "
            "proportional odds)."
        )
    return 1.0 if r is None else float(r)


class TransformationSetup(Setup):
    estimators = ESTIMATORS
    options = (
        "estimator",
        "r",
        "errors",
        "increments",
        "truncation",
        "sampling_weight",
        "censoring",
    )

    @classmethod
    def completed(cls, spec: Spec) -> Spec:
        return replace(super().completed(spec), r=error_shape(spec.errors, spec.r))

    def _configure(self, settings: Settings) -> Settings:
        spec = self.spec
        return replace(settings, errors=spec.errors, r=spec.r or 0, increments=spec.increments)

    @property
    def wording(self) -> Wording:
        r = self.spec.r
        named: dict[float | None, tuple[str, str | None]] = {
            None: ("normal errors", None),
            0: ("r = 0, proportional hazards", "hazard ratio"),
            1: ("r = 1, proportional odds", "odds ratio"),
        }
        name, ratio = named.get(r, (f"r = {r}", None))
        meaning = "A positive coefficient means shorter survival"
        meaning += ": higher odds of the event by any time." if r == 1 else "."
        return Wording(f"Transformation model ({name})", ratio, meaning)

    def facts(self, record: Record) -> list[tuple[str, str]]:
        return [
            ("Increments", self.spec.increments),
            ("Partial log-lik.", f"{record.number('partial_loglike'):.3f}"),
        ]
