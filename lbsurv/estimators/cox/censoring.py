"""A Cox model for censoring."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...numerics.arrays import Array, tail_sums
from ...numerics.interpolation import Interpolation
from ...sampling.censoring import Component
from ...sampling.product_limit import Steps
from ...sampling.risk_sets import delayed_entry
from ...sampling.sample import Sample
from .partial_likelihood import maximise


class CoxCensoring:
    """Each subject's censoring curve, interpolated between the curves at a few relative risks."""

    def __init__(self, reversed_sample: Sample, covariates: Array) -> None:
        sample = replace(reversed_sample, covariates=covariates)
        fit = maximise(sample, delayed_entry(sample))
        if not fit.converged:
            raise ValueError(
                "The Cox model in censoring= has no finite solution: censoring is too rare, or a "
                "covariate separates the censored from the rest. Use fewer terms, or factors "
                'alone, as in censoring="~ C(site)".'
            )
        self.point = fit.point
        grid = Interpolation(self.point.predictor, 1.5, 20, allow_exact=False)
        self.risks = np.exp(grid.nodes)
        cumulative = np.cumsum(self.point.hazard)
        rows = np.arange(len(sample))
        self.components: Sequence[Component] = [
            Component(Steps(self.point.risk.times, np.exp(-risk * cumulative)), rows, *loadings)
            for risk, *loadings in zip(self.risks, grid.basis, grid.slopes(), strict=True)
        ]

    def influence(self, by_curve: Sequence[Array], by_predictor: Array) -> Array:
        by_cumulative = np.zeros(by_curve[0].shape)
        for risk, part, gradient in zip(self.risks, self.components, by_curve, strict=True):
            by_cumulative -= risk * part.curve.values * gradient
        influence, by_params = self.point.hazard_influence(tail_sums(by_cumulative))
        by_params += by_predictor @ self.point.sample.covariates.T
        return influence + by_params @ self.point.influence()
