"""The table of cox estimators."""

from __future__ import annotations

from functools import partial

from ...estimators import schemes
from ...estimators.cox.likelihood import CoxLikelihood
from ...estimators.cox.pseudo_profile import PseudoProfile
from ...estimators.cox.risk_set import RiskSetCox
from ...estimators.cox.time_varying import TimeVaryingCox
from ..catalogue import Estimator

ESTIMATORS = {
    "mle": Estimator(
        CoxLikelihood,
        "full likelihood (Liu, Ning, Qin and Shen)",
        truncation=("uniform", "known", "estimated"),
        likelihood=True,
        fewest_times=8,
    ),
    "pseudo-profile": Estimator(
        PseudoProfile,
        "pseudo-profile likelihood (Huang, Qin and Follmann)",
        truncation=("uniform", "known"),
        needs_entry=True,
        time_varying=partial(TimeVaryingCox, use_entries=True),
    ),
    "composite": Estimator(
        partial(RiskSetCox, scheme=schemes.COMPOSITE),
        "composite partial likelihood (Huang and Qin)",
        needs_entry=True,
    ),
    "weighted": Estimator(
        partial(RiskSetCox, scheme=schemes.WEIGHTED),
        "weighted risk sets (Qin and Shen's second equation)",
        truncation=("uniform", "known"),
        sampling_weight=True,
        censoring=("strata", "cox"),
    ),
    "ipcw": Estimator(
        partial(RiskSetCox, scheme=schemes.IPCW),
        "inverse censoring weights (Qin and Shen's first equation)",
        censoring=("strata", "cox"),
    ),
    "delayed-entry": Estimator(
        partial(RiskSetCox, scheme=schemes.DELAYED_ENTRY),
        "partial likelihood",
        truncation=(),
        likelihood=True,
        time_varying=partial(TimeVaryingCox, use_entries=False),
    ),
}
