"""A fit in words: the estimator, what it assumes, the counts and the estimates."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..checks.screen import VERDICT
from ..fitting.fitted import Fitted
from ..fitting.setup import Setup
from ..inference.estimates import estimate_table
from ..inputs.episodes import head_counts
from .tables import Summary, Table


def format_number(value: float) -> str:
    """Show four decimals, or four digits of a number that those would hide."""
    if np.isnan(value):
        return "nan"
    return f"{value:.4f}" if value == 0 or 0.01 <= abs(value) < 1e5 else f"{value:.4g}"


def format_pvalue(value: float) -> str:
    return "<0.0001" if value < 1e-4 else f"{value:.4f}"


def _sampling(setup: Setup) -> str:
    weight = setup.spec.sampling_weight
    if "truncation" not in setup.options:
        return "sampling that depends on the response alone, and errors with a log-concave density"
    if weight is not None:
        length = isinstance(weight, str)
        return "sampling in proportion to " + ("length" if length else "the known weight given")
    if setup.settings.truncation is None:
        if setup.sample.entry is None:
            return "an unbiased sample (there is no entry time, so nothing is corrected)"
        return "nothing about onsets (it conditions on the entry times)"
    return setup.settings.truncation.title


def _censoring(setup: Setup) -> str:
    sample, stated = setup.sample, setup.spec.censoring
    if sample.exited.all():
        return "none"
    if setup.spec.accelerated_censoring:
        return "assumed to be stretched by the covariates just as survival is"
    if setup.spec.censoring_formula is not None:
        kind = "Kaplan-Meier curves by" if sample.censoring_covariates is None else "a Cox model in"
        return f"assumed independent of survival, with {kind} {stated.strip('~ ')}"
    if setup.row.censoring or setup.row.needs_unrelated_censoring:
        return "assumed independent of survival and of the covariates"
    return "assumed independent of survival, given the covariates"


def _errors(fitted: Fitted) -> str:
    groups, record = fitted.setup.sample.groups, fitted.record
    text = {
        "nonrobust": "from the information matrix",
        "robust": "robust (sandwich)",
        "none": "not computed",
    }.get(record.cov_type, record.cov_type)
    if (draws := record.draws) is not None:
        kept = int((~np.isnan(draws).any(axis=1)).sum())
        text += f", {kept} of {len(draws)} draws, with percentile intervals and Wald p-values"
    return text if groups is None else f"{text}, by {groups.max() + 1} clusters"


def _facts(fitted: Fitted) -> Iterator[tuple[str, str]]:
    setup, cohort = fitted.setup, fitted.cohort
    source, sample = cohort.source, setup.sample
    if source.arrays is None:
        yield "Formula", source.formula
    if source.simulated:
        yield "Data", "simulated"
    yield "Estimator", f"{setup.estimator}: {setup.row.title}"
    yield "Assumes", _sampling(setup)
    if VERDICT in fitted.record.details:
        yield "Checks", str(fitted.record.details[VERDICT])
    yield "Censoring", _censoring(setup)
    people = head_counts(cohort)[0]
    counts = f"{people:.10g}, with {cohort.n_events:.10g} events"
    if not np.isclose(people, cohort.n_subjects):
        counts += f" (follow-up is split over {len(sample)} rows)"
    elif cohort.survey:
        counts += " (each with a sampling weight)"
    elif cohort.n_subjects != len(sample):
        counts += f" (weighted, from {len(sample)} rows)"
    yield "Subjects", counts
    if source.n_missing:
        yield "Rows dropped", f"{source.n_missing} with missing values"
    if source.n_weightless:
        yield "Rows of weight 0", f"{source.n_weightless}, left out"
    if sample.residual is not None and not sample.residual.all():
        count = cohort.people[sample.rows] @ (sample.residual == 0)
        yield "Left at entry", f"{count:.10g} with entry equal to exit, kept"
    yield "Standard errors", _errors(fitted)
    if fitted.record.llf is not None:
        yield "Log-likelihood", f"{fitted.record.llf:.3f}"
    yield from setup.facts(fitted.record)
    yield "Converged", "yes" if fitted.converged else "NO"


def summarise(fitted: Fitted, alpha: float) -> Summary:
    setup = fitted.setup
    title, ratio, meaning = setup.wording.title, setup.wording.ratio, setup.wording.meaning
    frame = estimate_table(fitted, alpha)
    limits = [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    estimates, ratios = [], []
    for name, (coef, se, z, pvalue, lower, upper, *powers) in frame.iterrows():
        cells = [format_number(se), f"{z:.3f}", format_pvalue(pvalue)]
        cells += [format_number(lower), format_number(upper)]
        if name == setup.fixed:
            cells = ["fixed", "", "", "", ""]
        estimates.append([name, format_number(coef), *cells])
        if powers and not np.isnan(powers[0]):
            ratios.append([name, *map(format_number, powers)])
    tables = [Table(list(_facts(fitted)))]
    if estimates:
        tables.append(Table(estimates, ["", "coef", "std err", "z", "P>|z|", *limits]))
    if ratio and ratios:
        tables.append(Table(ratios, ["", ratio, *limits]))
    lead = meaning if setup.n_slopes else "A null model: it has a baseline and no coefficients."
    return Summary(title, tables, [lead, *(f"Warning: {note}" for note in fitted.notes)])
