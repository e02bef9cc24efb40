"""The risk-set schemes, which the Cox and transformation models share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from ..sampling import risk_sets
from ..sampling.censoring import CensoringModel, KaplanMeierCensoring, censoring_sample
from ..sampling.product_limit import ProductLimit
from ..sampling.risk_sets import RiskSets
from ..sampling.sample import Sample
from ..sampling.selection import Selection
from ..sampling.weighted_risk_sets import WeightedRiskSets
from .base import Settings
from .cox.censoring import CoxCensoring


def selection_of(sample: Sample, settings: Settings) -> Selection:
    """Fit the censoring model, and from it each death's chance of having been seen."""
    bias = settings.sampling_weight or settings.truncation
    assert bias is not None
    reversed_sample = censoring_sample(sample, settings.sampling_weight is not None)
    censoring: CensoringModel
    if sample.censoring_covariates is None or sample.exited.all():
        censoring = KaplanMeierCensoring(reversed_sample)
    else:
        censoring = CoxCensoring(reversed_sample, sample.censoring_covariates)
    return Selection(sample, censoring, bias)


@dataclass(frozen=True)
class Scheme:
    """A way to make risk sets.

    Attributes
    ----------
    weighted
        Whether only the deaths count, each weighted to stand in for the censored.
    on_residual_time
        Whether that weight is the chance of staying uncensored for the subject's own residual time.
    """

    name: str
    build: Callable[[Sample, Settings], RiskSets]
    weighted: bool = False
    on_residual_time: bool = False


def _weighted(sample: Sample, settings: Settings, inverse_censoring: bool = False) -> RiskSets:
    return WeightedRiskSets(selection_of(sample, settings), inverse_censoring)


def _delayed_entry(sample: Sample, settings: Settings) -> RiskSets:
    return risk_sets.delayed_entry(sample)


def _composite(sample: Sample, settings: Settings) -> RiskSets:
    return risk_sets.composite(sample)


DELAYED_ENTRY = Scheme("delayed-entry", _delayed_entry)
COMPOSITE = Scheme("composite", _composite)
WEIGHTED = Scheme("weighted", _weighted, weighted=True)
IPCW = Scheme(
    "ipcw", partial(_weighted, inverse_censoring=True), weighted=True, on_residual_time=True
)


def most_efficient(sample: Sample, settings: Settings) -> Scheme:
    """Return the best scheme that assumes no more than these settings do."""
    if settings.truncation is None:
        return DELAYED_ENTRY
    if sample.entry is None:
        return WEIGHTED
    return COMPOSITE if settings.truncation.uniform else DELAYED_ENTRY


def short_follow_up(scheme: Scheme, sample: Sample, settings: Settings) -> list[str]:
    """Warn if a scheme needs the longest lives to be seen to end, and they plainly were not."""
    total = settings.sampling_weight is not None
    # Under length bias some lives of every length end soon after entry. Other laws may allow none.
    if not scheme.weighted or (settings.length_biased and not scheme.on_residual_time):
        return []
    followed = replace(censoring_sample(sample, not scheme.on_residual_time), event=sample.exited)
    unseen = ProductLimit(risk_sets.delayed_entry(followed)).values[-1]
    if unseen < 0.05:
        return []
    remedy = (
        "Longer follow-up or the entry times are needed to remove the bias."
        if total
        else 'Use an estimator that needs no censoring curve, such as "delayed-entry".'
    )
    return [
        f"Follow-up ends before the survival times do: an estimated {unseen:.0%} of the sample "
        "outlive the last observed event. Weighting the events cannot stand in for them, so "
        f"the estimates may be biased. {remedy}"
    ]
