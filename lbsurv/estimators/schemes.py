"""The risk-set schemes by name, which the Cox and transformation models share."""

from dataclasses import replace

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
    if sample.censoring_covariates is None or sample.event.all():
        censoring = KaplanMeierCensoring(reversed_sample)
    else:
        censoring = CoxCensoring(reversed_sample, sample.censoring_covariates)
    return Selection(sample, censoring, bias)


def build(scheme: str, sample: Sample, settings: Settings) -> RiskSets:
    """Return the risk sets of a named scheme."""
    if scheme == "delayed-entry":
        return risk_sets.delayed_entry(sample)
    if scheme == "composite":
        return risk_sets.composite(sample)
    return WeightedRiskSets(selection_of(sample, settings), inverse_censoring=scheme == "ipcw")


def most_efficient(sample: Sample, settings: Settings) -> str:
    """Name the best scheme that assumes no more than these settings do."""
    if settings.truncation is None:
        return "delayed-entry"
    if sample.entry is None:
        return "weighted"
    return "composite" if settings.truncation.uniform else "delayed-entry"


def short_follow_up(scheme: str, sample: Sample, settings: Settings) -> list[str]:
    """Warn if a scheme needs the longest lives to be seen to end, and they plainly were not."""
    total = settings.sampling_weight is not None
    # Under length bias some lives of every length end soon after entry. Other laws may allow none.
    if scheme != "ipcw" and (scheme != "weighted" or settings.length_biased):
        return []
    followed = replace(censoring_sample(sample, scheme != "ipcw"), event=sample.event)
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
