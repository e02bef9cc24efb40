"""The accelerated failure time family."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...estimators import schemes
from ...estimators.aft.least_squares import BuckleyJames, LeastSquares
from ...estimators.aft.modified_risk_set import ModifiedRiskSet
from ...estimators.aft.parametric import ParametricLikelihood
from ...estimators.aft.rank import Gehan, LogRank, WeightedRank
from ...estimators.base import Settings
from ..catalogue import ANY_EVENTS, WEIGHTED_EVENTS, Estimator
from ..record import Record
from ..setup import Setup, Wording
from ..spec import Spec

_semiparametric = partial(Estimator, largest_share=0.25)
_weighted = partial(
    _semiparametric,
    truncation=("uniform", "known"),
    sampling_weight=True,
    censoring=("strata", "cox"),
    fewest_events=WEIGHTED_EVENTS,
)

ESTIMATORS = {
    "composite": _semiparametric(
        partial(LogRank, scheme=schemes.COMPOSITE), "composite log-rank equation", needs_entry=True
    ),
    "modified-risk-set": _semiparametric(
        ModifiedRiskSet,
        "modified risk sets (Ning, Qin and Shen's first equation)",
        censoring=("strata", "accelerated"),
        fewest_events=WEIGHTED_EVENTS,
    ),
    "weighted-rank": _weighted(
        WeightedRank,
        "weighted ranks (Ning, Qin and Shen's second equation)",
        censoring=("strata", "cox", "accelerated"),
    ),
    "gehan": _weighted(Gehan, "weighted Gehan equation"),
    "least-squares": _weighted(
        LeastSquares,
        "inverse-weighted least squares (Shen, Ning and Qin)",
        intercept=True,
        narrow_averages=True,
    ),
    "buckley-james": Estimator(
        BuckleyJames,
        "Buckley-James imputation (Ning, Qin and Shen)",
        intercept=True,
        largest_share=0.15,
    ),
    "delayed-entry": _semiparametric(
        partial(LogRank, scheme=schemes.DELAYED_ENTRY),
        "log-rank equation (Lai and Ying)",
        truncation=(),
        conditional=True,
    ),
    "mle": Estimator(
        ParametricLikelihood,
        "parametric likelihood",
        truncation=("uniform", "known", "estimated", "none"),
        likelihood=True,
        parametric=True,
        intercept=True,
        fewest_events=ANY_EVENTS,
    ),
}


def is_parametric(estimator: object) -> bool:
    """Say whether ``estimator=``, which may not be valid, names a row that has an error law."""
    return (
        isinstance(estimator, str) and estimator in ESTIMATORS and ESTIMATORS[estimator].parametric
    )


def criteria(setup: Setup, loglike: float) -> tuple[float, float]:
    """Return Akaike's criterion, and Schwarz's with the subjects as the sample size."""
    size = len(setup.blocks.names)
    return 2 * size - 2 * loglike, float(np.log(setup.cohort.n_subjects)) * size - 2 * loglike


class AFTSetup(Setup):
    estimators = ESTIMATORS
    options = ("estimator", "distribution", "truncation", "sampling_weight", "censoring")
    weighted_default = "weighted-rank"

    @classmethod
    def completed(cls, spec: Spec) -> Spec:
        spec = super().completed(spec)
        if is_parametric(spec.estimator):
            return replace(spec, distribution=spec.distribution or "lognormal")
        if spec.distribution is not None:
            raise ValueError(
                'distribution= is for estimator="mle". The others assume no distribution.'
            )
        return spec

    def _configure(self, settings: Settings) -> Settings:
        origin = None
        if self.spec.accelerated_censoring:
            if not settings.length_biased:
                raise ValueError(
                    'censoring="accelerated" gives the equations as Ning, Qin and Shen print them, '
                    'which need Surv(y, a, delta) and truncation="uniform".'
                )
            # The printed equations depend on the origin. This one moves with the covariates.
            lowest = self.cohort.design.matrix.min(axis=1, keepdims=True)
            origin = self.whitening.apply(lowest)[:, 0]
        errors = self.spec.distribution or settings.errors
        return replace(settings, accelerated_from=origin, errors=errors)

    @property
    def wording(self) -> Wording:
        law = self.spec.distribution
        title = "Accelerated failure time model" + (f" ({law})" if law else "")
        return Wording(title, "time ratio", "A positive coefficient means longer survival.")

    def conditional(self) -> Spec:
        # The parametric likelihood has its own conditional form, with the same parameters.
        return replace(self.spec, truncation=None) if self.row.parametric else super().conditional()

    @property
    def curves_on_risk_sets(self) -> bool:
        return schemes.most_efficient(self.sample, self.settings) is schemes.DELAYED_ENTRY

    def facts(self, record: Record) -> list[tuple[str, str]]:
        if record.llf is not None:
            return [("AIC, BIC", "{:.2f}, {:.2f}".format(*criteria(self, record.llf)))]
        if "remaining_score" not in record.details:
            return []
        return [("Score left", f"{record.number('remaining_score'):.2g} standard errors")]
