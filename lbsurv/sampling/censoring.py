"""The distribution of censoring, as a mixture of a few step curves for each subject."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..numerics.arrays import Array
from .product_limit import ProductLimit, Steps
from .risk_sets import delayed_entry
from .sample import Sample, split_rows


@dataclass(frozen=True)
class Component:
    """A curve, and its loading in the censoring curve of each subject in ``rows``.

    ``slope`` is the loading's derivative in the subject's linear predictor, if there is one.
    """

    curve: Steps
    rows: Array
    loading: Array
    slope: Array | None = None


class CensoringModel(Protocol):
    components: Sequence[Component]

    def influence(self, by_curve: Sequence[Array], by_predictor: Array) -> Array:
        """Turn gradients in the curves' values and subjects' predictors into influence terms."""


def censoring_sample(sample: Sample, total_time: bool) -> Sample:
    """Return the sample in which being censored is the event."""
    time = sample.time if total_time or sample.residual is None else sample.residual
    return replace(
        sample, time=time, entry=None, residual=None, event=~sample.exited, strata=None, cause=None
    )


class KaplanMeierCensoring:
    """One Kaplan-Meier curve of censoring for each censoring stratum."""

    def __init__(self, reversed_sample: Sample) -> None:
        self.size = len(reversed_sample)
        strata = split_rows(reversed_sample.censoring_strata, self.size).values()
        self.curves = [ProductLimit(delayed_entry(reversed_sample.take(rows))) for rows in strata]
        self.components: Sequence[Component] = [
            Component(curve, rows, np.ones(len(rows)))
            for curve, rows in zip(self.curves, strata, strict=True)
        ]

    def influence(self, by_curve: Sequence[Array], by_predictor: Array) -> Array:
        total = np.zeros((len(by_curve[0]), self.size))
        for component, curve, gradient in zip(self.components, self.curves, by_curve, strict=True):
            total[:, component.rows] = curve.influence(gradient)
        return total
