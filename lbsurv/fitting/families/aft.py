"""The table of aft estimators."""

from __future__ import annotations

from functools import partial
from typing import Any

from ...estimators import schemes
from ...estimators.aft.least_squares import BuckleyJames, LeastSquares
from ...estimators.aft.modified_risk_set import ModifiedRiskSet
from ...estimators.aft.parametric import ParametricLikelihood
from ...estimators.aft.rank import Gehan, LogRank, WeightedRank
from ..catalogue import Estimator

_WEIGHTED: dict[str, Any] = {"truncation": ("uniform", "known"), "sampling_weight": True}

ESTIMATORS = {
    "composite": Estimator(
        partial(LogRank, scheme=schemes.COMPOSITE), "composite log-rank equation", needs_entry=True
    ),
    "modified-risk-set": Estimator(
        ModifiedRiskSet,
        "modified risk sets (Ning, Qin and Shen's first equation)",
        censoring=("strata", "accelerated"),
    ),
    "weighted-rank": Estimator(
        WeightedRank,
        "weighted ranks (Ning, Qin and Shen's second equation)",
        censoring=("strata", "cox", "accelerated"),
        **_WEIGHTED,
    ),
    "gehan": Estimator(Gehan, "weighted Gehan equation", censoring=("strata", "cox"), **_WEIGHTED),
    "least-squares": Estimator(
        LeastSquares,
        "inverse-weighted least squares (Shen, Ning and Qin)",
        censoring=("strata", "cox"),
        intercept=True,
        **_WEIGHTED,
    ),
    "buckley-james": Estimator(
        BuckleyJames, "Buckley-James imputation (Ning, Qin and Shen)", intercept=True
    ),
    "delayed-entry": Estimator(
        partial(LogRank, scheme=schemes.DELAYED_ENTRY),
        "log-rank equation (Lai and Ying)",
        truncation=(),
    ),
    "mle": Estimator(
        ParametricLikelihood,
        "parametric likelihood",
        truncation=("uniform", "known", "estimated", "none"),
        likelihood=True,
        intercept=True,
    ),
}
