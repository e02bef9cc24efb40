"""Tests of stationary onsets, which is what makes a prevalent cohort length-biased."""

from __future__ import annotations

from dataclasses import replace

from scipy import special

from ..fitting import cautions, competing
from ..fitting.families.cox import CoxSetup
from ..fitting.fitted import fit
from ..fitting.spec import Spec
from ..inference.likelihood_ratio import likelihood_ratio
from ..inference.truncation_law import law_picture
from ..inputs.cohort import Cohort, grouped_cohort
from ..inputs.episodes import split_follow_up
from ..inputs.messages import warn
from ..inputs.source import Source
from .finding import DOUBT, OVERALL, Finding
from .rounding import TOO_COARSE, shared_unit
from .symmetry import addona_wolfson, symmetry_picture

_REMEDY = (
    'Length bias is doubtful: estimator="delayed-entry" (for a curve, "product-limit") is the '
    "safe course. A fit's check_assumptions() says whether a weaker law passes its checks."
)
_NEEDS_ENTRY = "A test of stationarity needs the entry times: write Surv(y, a, delta)."


def by_symmetry(source: Source) -> Finding:
    remedy = 'To adjust for covariates use method="likelihood-ratio"'
    cohort, samples = grouped_cohort(source, remedy)
    if cohort.sample.entry is None:
        raise ValueError(_NEEDS_ENTRY)
    for doubts in (split_follow_up, cautions.weights_and_clusters, competing.taken_as_censoring):
        for caution in doubts(cohort):
            warn(caution)
    smallest = min(samples, key=lambda label: samples[label].weights.sum())
    if (size := samples[smallest].weights.sum()) < 10:
        warn(f"The group {smallest!r} has only {size:g} subjects, too few for a reliable p-value.")
    unit = shared_unit(cohort.sample)
    tests = {label: addona_wolfson(sample, unit) for label, sample in samples.items()}
    pictures = {OVERALL: symmetry_picture(cohort.sample)}
    title, parts = "Addona-Wolfson test of stationary onsets", {}
    if len(tests) == 1:
        (test,) = tests.values()
        title, statistic, pvalue = f"{title} (z)", test.z, test.pvalue
    else:
        title += f" (z by group; overall, chi-square on {len(tests)} df)"
        parts = {label: (test.z, test.pvalue) for label, test in tests.items()}
        pictures.update({label: symmetry_picture(sample) for label, sample in samples.items()})
        statistic = sum(test.z**2 for test in tests.values())
        pvalue = _together([test.tail(test.z) for test in tests.values()])
        if pvalue < DOUBT:
            pvalue = _together([test.tail(test.least) for test in tests.values()])
    obstacle = ""
    if pvalue >= DOUBT and any(test.undecided for test in tests.values()):
        obstacle = (
            f"{TOO_COARSE}: entries and exits lie on one grid of spacing {unit:.3g}, and the "
            "verdict depends on how they were rounded"
        )
        warn(f"For the test of stationarity {obstacle}.")
    return Finding(
        "stationarity", title, statistic, pvalue, _REMEDY, parts, pictures, obstacle=obstacle
    )


def _together(pvalues: list[float]) -> float:
    """Refer the sum of the squared normal scores of independent tests to chi-square."""
    return float(special.chdtrc(len(pvalues), special.chdtri(1, pvalues).sum()))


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
