"""Tests of stationary onsets, which is what makes a prevalent cohort length-biased."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from ..estimators.curves.nonparametric import ProductLimitCurve
from ..fitting import cautions
from ..fitting.families.cox import CoxSetup
from ..fitting.fitted import fit
from ..fitting.spec import Spec
from ..inference.likelihood_ratio import likelihood_ratio
from ..inference.pictures import Picture, Series
from ..inference.truncation_law import law_picture
from ..inputs.cohort import Cohort, grouped_cohort
from ..inputs.messages import warn
from ..inputs.source import Source
from ..sampling.sample import Sample
from .finding import OVERALL, Finding
from .symmetry import addona_wolfson

_REMEDY = (
    'Length bias is doubtful: use estimator="delayed-entry", or "mle" with '
    'truncation="exponential" or "weibull".'
)
_NEEDS_ENTRY = "A test of stationarity needs the entry times: write Surv(y, a, delta)."


def symmetry_picture(sample: Sample) -> Picture:
    bare = replace(sample, entry=None, residual=None)
    assert sample.entry is not None and sample.residual is not None
    halves = {
        "Backward: onset to enrolment": replace(
            bare, time=sample.entry, event=np.ones(len(sample), bool)
        ),
        "Forward: enrolment to event": replace(bare, time=sample.residual),
    }
    series = []
    for name, half in halves.items():
        curve = ProductLimitCurve(half)
        times = np.union1d([0, curve.horizon], curve.knots)
        series.append(Series(name, times, curve.survival(times), "steps"))
    return Picture("Time", "Share lasting longer (Kaplan-Meier)", series)


def by_symmetry(source: Source) -> Finding:
    remedy = 'To adjust for covariates use method="likelihood-ratio"'
    cohort, samples = grouped_cohort(source, remedy)
    if cohort.sample.entry is None:
        raise ValueError(_NEEDS_ENTRY)
    for caution in cautions.weights_and_clusters(cohort):
        warn(caution)
    smallest = min(samples, key=lambda label: samples[label].weights.sum())
    if (size := samples[smallest].weights.sum()) < 10:
        warn(f"The group {smallest!r} has only {size:g} subjects, too few for a reliable p-value.")
    scores = np.array([addona_wolfson(sample) for sample in samples.values()])
    pvalues = 2 * special.ndtr(-np.abs(scores))
    pictures = {OVERALL: symmetry_picture(replace(cohort.sample, strata=None))}
    code, title = "stationarity", "Addona-Wolfson test of stationary onsets"
    if len(samples) == 1:
        return Finding(code, f"{title} (z)", scores[0], pvalues[0], _REMEDY, pictures=pictures)
    title += f" (z by group; overall, chi-square on {len(scores)} df)"
    parts = dict(zip(samples, zip(scores, pvalues, strict=True), strict=True))
    pictures.update({label: symmetry_picture(sample) for label, sample in samples.items()})
    total = scores @ scores
    return Finding(code, title, total, special.chdtrc(len(scores), total), _REMEDY, parts, pictures)


def by_likelihood_ratio(source: Source) -> Finding:
    cohort = Cohort(source)
    if cohort.sample.entry is None:
        raise ValueError(_NEEDS_ENTRY)
    if cohort.sample.groups is not None:
        raise ValueError('With groups= the likelihood ratio is not valid. Use "addona-wolfson".')
    restricted = fit(CoxSetup(Spec(family="cox"), cohort), "none")
    general = restricted.refit(replace(restricted.spec, truncation="exponential"))
    if not (general.converged and restricted.converged):
        raise ValueError(
            "No likelihood-ratio test is possible, as a fit did not converge. Use fewer terms, "
            'or method="addona-wolfson".'
        )
    for note in general.notes:
        warn(note)
    statistic, pvalue, _ = likelihood_ratio(general, restricted)
    title = "Likelihood-ratio test of stationary onsets, against exponential truncation (1 df)"
    pictures = {OVERALL: law_picture(general)}
    return Finding("stationarity", title, statistic, pvalue, _REMEDY, pictures=pictures)
