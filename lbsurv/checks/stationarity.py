"""Tests of stationary onsets, which is what makes a prevalent cohort length-biased."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from ..estimators.curves.nonparametric import ProductLimitCurve
from ..fitting import cautions
from ..inputs.cohort import grouped_cohort
from ..inputs.formula import parse
from ..inputs.messages import choose, warn
from ..inputs.source import Source, select
from ..models.base import formula_source
from ..models.cox import Cox
from ..report.check_result import OVERALL, CheckResult
from ..report.plots import curves as curve_plots
from ..report.plots import fits as fit_plots
from ..sampling.sample import Sample
from .symmetry import addona_wolfson

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REMEDY = (
    'Length bias is doubtful: use estimator="delayed-entry", or "mle" with '
    'truncation="exponential" or "weibull".'
)
_NEEDS_ENTRY = "A test of stationarity needs the entry times: write Surv(y, a, delta)."


def _draw_symmetry(sample: Sample, ax: Axes) -> None:
    bare = replace(sample, entry=None, residual=None)
    assert sample.entry is not None and sample.residual is not None
    halves = {
        "Backward: onset to enrolment": replace(
            bare, time=sample.entry, event=np.ones(len(sample), bool)
        ),
        "Forward: enrolment to event": replace(bare, time=sample.residual),
    }
    lines = []
    for name, half in halves.items():
        curve = ProductLimitCurve(half)
        table = pd.DataFrame({"time": curve.knots, "survival": curve.survival(curve.knots)})
        lines.append((name, curve, table))
    curve_plots.survival(lines, 0.0, {}, ax)
    ax.set(xlabel="Time", ylabel="Share lasting longer (Kaplan-Meier)")


def _by_symmetry(source: Source) -> CheckResult:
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
    table = pd.DataFrame({"statistic": scores, "pvalue": pvalues}, list(samples))
    whole = {OVERALL: replace(cohort.sample, strata=None)}
    name = "Addona-Wolfson test of stationary onsets"
    if len(samples) == 1:
        name, table, samples = f"{name} (z)", table.set_axis([OVERALL]), {}
    else:
        name += f" (z by group; overall, chi-square on {len(scores)} df)"
        table.loc[OVERALL] = scores @ scores, special.chdtrc(len(scores), scores @ scores)
    drawn: Mapping[str, Sample] = {**whole, **samples}
    plots = {label: partial(_draw_symmetry, sample) for label, sample in drawn.items()}
    return CheckResult(name, table, _REMEDY, plots)


def _by_likelihood_ratio(source: Source) -> CheckResult:
    if "entry" not in parse(source.formula).response_codes():
        raise ValueError(_NEEDS_ENTRY)
    null = Cox(source)
    if null._sample.groups is not None:
        raise ValueError('With groups= the likelihood ratio is not valid. Use "addona-wolfson".')
    general = Cox(source, truncation="exponential").fit()
    restricted = null._problem.solve()
    if not (general.converged and restricted.converged):
        raise ValueError(
            "No likelihood-ratio test is possible, as a fit did not converge. Use fewer terms, "
            'or method="addona-wolfson".'
        )
    statistic = max(2 * (general.llf - restricted.point.value), 0.0)
    table = pd.DataFrame(
        {"statistic": statistic, "pvalue": special.chdtrc(1, statistic)}, [OVERALL]
    )
    name = "Likelihood-ratio test of stationary onsets, against exponential truncation (1 df)"

    def draw(ax: Axes) -> None:
        fit_plots.truncation(general._results, ax)

    return CheckResult(name, table, _REMEDY, {OVERALL: draw})


def stationarity_test(
    formula: str,
    data: pd.DataFrame,
    method: str = "addona-wolfson",
    *,
    weights: Any = None,
    groups: Any = None,
    subset: Any = None,
    missing: str = "drop",
) -> CheckResult:
    """Test whether onsets are stationary, so that length bias may be assumed.

    Parameters
    ----------
    formula : str
        ``"Surv(y, a, delta) ~ 1"``. On the right, the Addona-Wolfson test takes factors and tests
        within each of their groups; the likelihood ratio takes the terms of a Cox model.
    data : DataFrame
        It is never modified.
    method : {"addona-wolfson", "likelihood-ratio"}
        The first compares the times before and after enrolment, which have one distribution if
        onsets are stationary; its z is positive when the times before are longer. The second
        tests uniform against exponential truncation.
    weights, groups, subset, missing
        As in `lbsurv.cox`.

    Returns
    -------
    CheckResult

    Examples
    --------
    >>> test = lbsurv.stationarity_test("Surv(y, a, delta) ~ 1", lbsurv.datasets.load_channing())
    >>> round(test.statistic, 4)
    0.3415
    """
    choose("method", method, ["addona-wolfson", "likelihood-ratio"])
    source = formula_source(formula, data, 0)
    source = select(source, weights=weights, groups=groups, subset=subset, missing=missing)
    for caution in cautions.dropped_rows(source):
        warn(caution)
    return _by_symmetry(source) if method == "addona-wolfson" else _by_likelihood_ratio(source)
