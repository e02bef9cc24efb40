"""The Cox family: its estimators, ties and time-varying covariates."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from ...estimators import schemes
from ...estimators.base import Point, Settings
from ...estimators.cox.likelihood import CoxLikelihood
from ...estimators.cox.pseudo_profile import PseudoProfile
from ...estimators.cox.risk_set import RiskSetCox
from ...estimators.cox.time_varying import TimeVaryingCox
from ...estimators.curves.base import Curve
from ...inputs.formula import parse
from ...inputs.functions import CovariatePaths
from ...inputs.whitening import Whitening
from ...numerics.arrays import Array
from ...numerics.extremes import tamed
from .. import competing
from ..catalogue import ANY_EVENTS, POOLED_TIES, WEIGHTED_EVENTS, Estimator
from ..record import Record
from ..setup import Setup, Wording
from ..spec import Spec

ESTIMATORS = {
    "mle": Estimator(
        CoxLikelihood,
        "full likelihood (Liu, Ning, Qin and Shen)",
        truncation=("uniform", "known", "estimated", "free"),
        likelihood=True,
        fewest_events=ANY_EVENTS,
        fewest_times=8,
    ),
    "pseudo-profile": Estimator(
        PseudoProfile,
        "pseudo-profile likelihood (Huang, Qin and Follmann)",
        truncation=("uniform", "known"),
        needs_entry=True,
        objective=True,
        delayed_baseline=True,
        time_varying=partial(TimeVaryingCox, use_entries=True),
    ),
    "composite": Estimator(
        partial(RiskSetCox, scheme=schemes.COMPOSITE),
        "composite partial likelihood (Huang and Qin)",
        needs_entry=True,
        causes=True,
    ),
    "weighted": Estimator(
        partial(RiskSetCox, scheme=schemes.WEIGHTED),
        "weighted risk sets (Qin and Shen's second equation)",
        truncation=("uniform", "known"),
        sampling_weight=True,
        censoring=("strata", "cox"),
        fewest_events=WEIGHTED_EVENTS,
    ),
    "ipcw": Estimator(
        partial(RiskSetCox, scheme=schemes.IPCW),
        "inverse censoring weights (Qin and Shen's first equation)",
        censoring=("strata", "cox"),
        fewest_events=WEIGHTED_EVENTS,
    ),
    "delayed-entry": Estimator(
        partial(RiskSetCox, scheme=schemes.DELAYED_ENTRY),
        "partial likelihood",
        truncation=(),
        likelihood=True,
        conditional=True,
        causes=True,
        fewest_events=ANY_EVENTS,
        time_varying=partial(TimeVaryingCox, use_entries=False),
    ),
}


class CoxSetup(Setup):
    estimators = ESTIMATORS
    options = (
        "estimator",
        "ties",
        "time_varying",
        "truncation",
        "sampling_weight",
        "censoring",
        "cause",
    )
    takes_strata = True

    @classmethod
    def completed(cls, spec: Spec) -> Spec:
        if spec.cause is not None and spec.estimator is None:
            first = next(name for name, row in cls.estimators.items() if row.causes)
            spec = replace(spec, estimator=first)
        return super().completed(spec)

    def _configure(self, settings: Settings) -> Settings:
        functions, sample, paths = self.spec.time_varying, self.sample, None
        if functions:
            frame = self.cohort.source.frame
            for name in functions:
                if name in frame and (name,) in parse(self.cohort.source.formula).terms:
                    raise ValueError(
                        f"{name!r} is both a column in the formula and a key of time_varying. "
                        "Give the time-varying covariate a name of its own."
                    )
            paths = CovariatePaths(functions, frame, self.cohort.outcome.time)
            values = np.array([function(sample.time, sample.rows) for function in paths.functions])
            values = tamed(values)
            paths.centre = np.average(values, axis=1, weights=sample.weights)
            squares = (values - paths.centre[:, None]) ** 2
            spread = np.sqrt(np.average(squares, axis=1, weights=sample.weights))
            paths.spread = np.where(np.ptp(values, axis=1) > 0, spread, 1.0)
        return replace(settings, ties=self.spec.ties, time_varying=paths)

    def _whitening_of_slopes(self) -> Whitening:
        fixed, paths = self.whitening, self.settings.time_varying
        if not isinstance(paths, CovariatePaths):
            return fixed
        return Whitening(
            np.append(fixed.centre, paths.centre),
            block_diag(*[fixed.back] * bool(fixed.back.size), np.diag(1 / paths.spread)),
            np.append(fixed.spread, paths.spread),
        )

    @property
    def wording(self) -> Wording:
        if (cause := self.spec.cause) is not None:
            meaning = (
                f"A positive coefficient means a higher hazard of the cause {cause!r} among those "
                "who have had no exit. Its probability depends on the other causes too."
            )
            return Wording("Cause-specific Cox model", "hazard ratio", meaning)
        meaning = "A positive coefficient means a higher hazard, and so shorter survival."
        return Wording("Cox proportional hazards model", "hazard ratio", meaning)

    @property
    def scale(self) -> str:
        cause = self.spec.cause
        return super().scale + ("" if cause is None else f" of {competing.cause_name(cause)}")

    @property
    def fewest_times(self) -> int:
        return POOLED_TIES if self.spec.ties == "breslow" else self.row.fewest_times

    def facts(self, record: Record) -> list[tuple[str, str]]:
        design = self.cohort.design
        strata = [("Strata", str(len(design.stratum_labels)))] * (design.strata is not None)
        causes = []
        if self.spec.cause is not None:
            causes = [("Cause", str(self.spec.cause)), ("Exits", competing.exits(self.cohort))]
        return [*causes, ("Ties", self.spec.ties.capitalize()), *strata]

    def check_curves(self) -> None:
        if self.spec.cause is not None:
            raise ValueError(
                "A fit with cause= has no survival curve: with competing causes, one minus the "
                "curve of one cause's hazard is not a probability. Use lbsurv.cumulative_incidence "
                "for the chance of each cause, or baseline_hazard() for this one's hazard."
            )

    def curve(self, point: Point, covariates: Array, stratum: int, row: pd.DataFrame) -> Curve:
        fitted, problem = self.settings.time_varying, self.problem
        if not isinstance(fitted, CovariatePaths) or not isinstance(problem, TimeVaryingCox):
            return super().curve(point, covariates, stratum, row)
        paths = fitted.for_rows(row)
        risk = problem.layout.risk
        varying = paths(risk.times[risk.strata == stratum], np.zeros(1, int))[..., 0]
        fixed = np.repeat(self.whitening.apply(covariates[:, None]), varying.shape[1], axis=1)
        return point.curve(np.vstack([fixed, varying]), stratum)
