"""The estimators of a curve without a model, and each group's curve by one of them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..estimators import schemes
from ..estimators.base import Settings
from ..estimators.curves import life_table
from ..estimators.curves.base import Curve, GroupCurve
from ..estimators.curves.nonparametric import ProductLimitCurve, known_weight_curve
from ..estimators.curves.vardi import vardi_curve
from ..fitting import cautions, competing
from ..fitting.catalogue import POOLED_TIES, Capabilities
from ..inputs.cohort import Cohort
from ..sampling.sample import Sample

_FOR_COARSE_TIMES = (
    'Use finer times if you have them, or else estimator="life-table", with their unit as width=.'
)
_FOR_COARSE_CAUSES = "Use finer times if you have them."


@dataclass(frozen=True)
class CurveRequest:
    """What a group's curve depends on besides its own subjects."""

    whole: Sample
    settings: Settings
    given: float | None
    width: float

    @property
    def assumes_no_law(self) -> bool:
        law = self.settings.truncation
        return self.settings.sampling_weight is None and (law is None or law.cellwise)


def _product_limit(sample: Sample, request: CurveRequest) -> tuple[Curve, bool]:
    if request.given is not None and (sample.time > request.given).any():
        # The curve may reach zero before that time, and could not then be divided by its value.
        sample = sample.take(np.flatnonzero(sample.time > request.given))
    return ProductLimitCurve(sample), True


def _vardi(sample: Sample, request: CurveRequest) -> tuple[Curve, bool]:
    law, weight = request.settings.truncation, request.settings.sampling_weight
    if weight is not None:
        return known_weight_curve(sample, weight), True
    assert law is not None
    # With no law assumed, the likelihood is greatest at the product-limit curve.
    return _product_limit(sample, request) if law.cellwise else vardi_curve(sample, law)


def _life_table(sample: Sample, request: CurveRequest) -> tuple[Curve, bool]:
    whole, width = request.whole, request.width
    if whole.time.max() / width > life_table.MAX_INTERVALS:
        raise ValueError(
            f"width={width:g} cuts times of up to {whole.time.max():g} into more than "
            f'{life_table.MAX_INTERVALS:,} intervals. Widen it, or use estimator="product-limit".'
        )
    # What an entry of 0 means is decided by the whole cohort, so that it is the same in each group.
    late = np.isin(sample.rows, whole.rows[life_table.enters_late(whole, width)])
    return life_table.LifeTable(sample, width, late, request.given or 0.0), True


@dataclass(frozen=True)
class CurveEstimator(Capabilities):
    """A row of the table of curves. ``estimate`` also says whether it converged."""

    estimate: Callable[[Sample, CurveRequest], tuple[Curve, bool]]
    ignores_entry: bool = False
    in_intervals: bool = False

    def seen(self, sample: Sample) -> Sample:
        """Return the subjects as the estimator sees them."""
        return replace(sample, entry=None, residual=None) if self.ignores_entry else sample


ESTIMATORS = {
    "vardi": CurveEstimator(
        _vardi, truncation=("uniform", "known", "estimated", "free"), sampling_weight=True
    ),
    "product-limit": CurveEstimator(_product_limit, truncation=()),
    "kaplan-meier": CurveEstimator(_product_limit, truncation=(), ignores_entry=True),
    "life-table": CurveEstimator(_life_table, truncation=(), in_intervals=True),
}


def group_curves(
    row: CurveEstimator, groups: Mapping[str, Sample], request: CurveRequest
) -> tuple[list[Curve], list[str]]:
    """Return each group's curve, and the labels of those whose search did not converge."""
    found = {label: row.estimate(sample, request) for label, sample in groups.items()}
    curves: list[Curve] = [GroupCurve(curve, request.whole) for curve, _ in found.values()]
    return curves, [label for label, (_, converged) in found.items() if not converged]


def group_cautions(
    row: CurveEstimator, cohort: Cohort, groups: Mapping[str, Sample], request: CurveRequest
) -> Iterator[str]:
    """Say what in the cohort should worry someone who uses this estimator."""
    settings, entry = request.settings, request.whole.entry
    yield from cautions.dropped_rows(cohort.source)
    yield from cautions.weights_and_clusters(cohort)
    if settings.truncation is not None:
        yield from competing.taken_as_censoring(cohort)
    # Ties harm a curve only by leaving open whether an entry came before a death or after it.
    if not row.in_intervals and entry is not None and entry.any():
        remedy = _FOR_COARSE_TIMES if request.whole.cause is None else _FOR_COARSE_CAUSES
        yield from cautions.coarse_times(request.whole, POOLED_TIES, remedy)
    for label, sample in groups.items():
        if not sample.event.any():
            yield f"The group {label!r} has no events, so its curve says little."
        elif settings.sampling_weight is not None:
            yield from schemes.short_follow_up(schemes.WEIGHTED, sample, settings)
