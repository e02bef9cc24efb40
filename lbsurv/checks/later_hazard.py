"""The test that the entry time says nothing about the later hazard, as delayed entry assumes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..estimators.cox.partial_likelihood import maximise
from ..fitting.setup import Setup
from ..inference.pictures import Picture, Series
from ..inputs.episodes import is_split
from ..numerics.arrays import Array, bin_sums, weighted_quantiles
from ..sampling.risk_sets import delayed_entry
from ..sampling.sample import Sample
from .finding import Finding
from .proxies import centred
from .rounding import TOO_COARSE, shared_unit
from .wald import as_sampled, wald

LATER = "entry and later hazard"
# Rounding both times shifts z by a multiple of the unit over the spread of the entries, times the
# root of the number of exits. Up to this value the shift is harmless.
MAX_ROUNDING = 0.5


def _picture(sample: Sample, entry: Array) -> Picture:
    """Set the exits in each fifth of the entry times against those a Cox model expects."""
    expected = maximise(sample, delayed_entry(sample)).point.expected
    edges = np.unique(weighted_quantiles(entry, sample.weights, np.arange(1, 5) / 5))
    band = np.searchsorted(edges, entry)
    values = np.array([np.ones(len(entry)), entry, sample.event, expected]) * sample.weights
    sums = bin_sums(band, values, len(edges) + 1)
    size, entries, seen, due = sums[:, sums[3] > 0]
    residuals = (band == np.flatnonzero(sums[3] > 0)[:, None]) * (sample.event - expected)
    share = seen / due
    reach = 1.96 * np.sqrt(as_sampled(sample).covariance(residuals).diagonal()) / due
    limits = np.maximum(share - reach, 0), share + reach
    series = [
        Series(None, entries / size, share, "points", limits),
        Series(None, np.array([entry.min(), entry.max()]), np.ones(2), "guide"),
    ]
    return Picture(
        "Time from onset to enrolment, by fifth", "Observed / expected events (95% limits)", series
    )


def later_hazard(conditional: Setup) -> Finding:
    """Add the entry time to the covariates of a delayed-entry model, for exits of any cause."""
    sample = replace(conditional.sample, event=conditional.sample.exited, cause=None)
    assert sample.entry is not None
    if is_split(conditional.cohort):
        raise ValueError("follow-up is split over several rows, whose starts are not enrolments")
    x, weights = sample.covariates, sample.weights
    left = centred(sample.entry, weights, sample.strata)
    whole = np.sqrt(np.average(left**2, weights=weights))
    if whole <= 1e-9 * sample.time.max():
        raise ValueError("everyone enters at the same time")
    if len(x):
        within = centred(x, weights, sample.strata)
        left = (
            left
            - np.linalg.lstsq((within * weights) @ x.T, within @ (left * weights), None)[0] @ within
        )
    spread = float(np.sqrt(np.average(left**2, weights=weights)))
    if spread < 0.05 * whole:
        raise ValueError("the covariates already hold the entry time")
    if shared_unit(sample) * np.sqrt(sample.counts @ sample.event) > MAX_ROUNDING * spread:
        raise ValueError(TOO_COARSE)
    wider = replace(sample, covariates=np.vstack([x, left / spread]))
    solution = conditional.make_problem(wider, conditional.settings).solve()
    if not solution.converged:
        raise ValueError("the fit with the entry time as a covariate did not converge")
    place = [conditional.blocks.design.stop]
    slope = solution.point.params[place]
    test = wald(as_sampled(sample), slope, solution.point.influence()[place])
    if test.df == 0:
        raise ValueError("there are too few events or clusters")
    title = (
        "the hazard at a given time since onset depends on the entry time, so survival may have "
        "changed with the date of onset"
    )
    z = float(np.copysign(np.sqrt(test.statistic), slope[0]))
    return Finding(LATER, title, z, test.pvalue, "", {}, {LATER: _picture(sample, sample.entry)})
