"""Groups within which censoring is unrelated to survival.

The checks that ignore covariates need that, and a regression model does not: it allows censoring
to depend on its covariates and strata. Subjects of one stratum and much the same linear predictor
have one law of survival, so among them it holds again.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..estimators.cox.partial_likelihood import PartialLikelihood
from ..numerics.arrays import Array, bin_sums, weighted_quantiles
from ..sampling.censoring import censoring_sample
from ..sampling.risk_sets import delayed_entry
from ..sampling.sample import Sample
from .wald import wald

# A survival curve for fewer subjects would bias the sum of the groups' scores.
SMALLEST = 50
MOST_GROUPS = 200


def _grouped(sample: Sample, codes: Array) -> Sample:
    """Make the codes the strata, pooling those that are too small to stand alone."""
    codes = np.unique(codes, return_inverse=True)[1]
    sizes = bin_sums(codes, sample.counts, int(codes.max()) + 1)
    exits = bin_sums(codes, sample.counts * sample.exited, len(sizes))
    alone = (sizes >= max(SMALLEST, sizes.sum() / MOST_GROUPS / 2)) & (exits > 0)
    if alone.any() and sizes[~alone].sum() < SMALLEST:
        return replace(sample, strata=np.where(alone[codes], codes, np.argmax(sizes * alone)))
    return replace(sample, strata=np.where(alone[codes], codes, len(sizes)))


def within_strata(sample: Sample) -> Sample:
    """Return the sample without covariates, in the strata of its baseline and of its censoring."""
    bare = replace(sample, covariates=sample.covariates[:0], censoring_covariates=None)
    given = [codes for codes in (sample.strata, sample.censoring_strata) if codes is not None]
    if not given:
        return bare
    return _grouped(bare, given[0] * (given[-1].max() + 1) + given[-1])


def within_risk(sample: Sample, predictor: Array) -> Sample:
    """Cut each stratum into bands of the linear predictor, which are finer in a larger sample."""
    strata = np.zeros(len(sample), np.intp) if sample.strata is None else sample.strata
    size = sample.counts.sum() / len(np.unique(strata))
    count = int(min(size / (1.5 * SMALLEST), size ** (1 / 3)))
    if count < 2:
        return sample
    edges = weighted_quantiles(predictor, sample.weights, np.arange(1, count) / count)
    return _grouped(sample, strata * count + np.searchsorted(edges, predictor))


def censoring_trend(sample: Sample, values: Array) -> float:
    """Return the p-value of a log-rank test that censoring is unrelated to ``values``."""
    if sample.exited.all() or np.ptp(values) == 0:
        return 1.0
    scaled = ((values - values.mean()) / values.std())[None]
    flipped = replace(censoring_sample(sample, False), covariates=scaled, strata=sample.strata)
    point = PartialLikelihood(flipped, delayed_entry(flipped), np.zeros(1))
    test = wald(flipped, point.score, point.score_influence())
    return test.pvalue if test.df else 1.0
