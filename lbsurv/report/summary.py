"""A fit in words: the estimator, what it assumes, the counts and the estimates."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..inputs.bias import describe_distribution, truncation_kind
from .tables import Summary, Table

if TYPE_CHECKING:
    from ..models.base import SurvivalModel
    from ..models.results import SurvivalResults


def format_number(value: float) -> str:
    """Show four decimals, or four digits of a number that those would hide."""
    if np.isnan(value):
        return "nan"
    return f"{value:.4f}" if value == 0 or 0.01 <= abs(value) < 1e5 else f"{value:.4g}"


def format_pvalue(value: float) -> str:
    return "<0.0001" if value < 1e-4 else f"{value:.4f}"


def _sampling(model: SurvivalModel) -> str:
    options = model._options
    if "truncation" not in options:
        return "sampling that depends on the response alone, and errors with a log-concave density"
    if options["sampling_weight"] is not None:
        length = isinstance(options["sampling_weight"], str)
        return "sampling in proportion to " + ("length" if length else "the known weight given")
    if model._settings.truncation is None:
        if model._sample.entry is None:
            return "an unbiased sample (there is no entry time, so nothing is corrected)"
        return "nothing about onsets (it conditions on the entry times)"
    law = options["truncation"]
    kind = truncation_kind(law)
    if kind == "uniform":
        return "length bias: onsets are stationary, so truncation is uniform"
    if kind == "known":
        return f"the known truncation law {describe_distribution(law)}"
    return f"{law if isinstance(law, str) else type(law).__name__} truncation, which is estimated"


def _censoring(model: SurvivalModel) -> str:
    sample, stated = model._sample, model._options.get("censoring", "independent")
    if sample.event.all():
        return "none"
    if stated == "accelerated":
        return "assumed to be stretched by the covariates just as survival is"
    if stated != "independent":
        kind = "Kaplan-Meier curves by" if sample.censoring_covariates is None else "a Cox model in"
        return f"assumed independent of survival, with {kind} {stated.strip('~ ')}"
    if model._row.censoring or model._row.needs_unrelated_censoring:
        return "assumed independent of survival and of the covariates"
    return "assumed independent of survival, given the covariates"


def _errors(results: SurvivalResults) -> str:
    groups, draws = results.model._sample.groups, results._record.draws
    text = {
        "nonrobust": "from the information matrix",
        "robust": "robust (sandwich)",
        "none": "not computed",
    }.get(results.cov_type, results.cov_type)
    if draws is not None:
        kept = int((~np.isnan(draws).any(axis=1)).sum())
        text += f", {kept} of {len(draws)} draws, with percentile intervals"
    return text if groups is None else f"{text}, by {groups.max() + 1} clusters"


def _facts(results: SurvivalResults) -> Iterator[tuple[str, str]]:
    model = results.model
    source, sample = model._cohort.source, model._sample
    if source.arrays is None:
        yield "Formula", model.formula
    if source.simulated:
        yield "Data", "simulated"
    yield "Estimator", f"{model.estimator}: {model._row.title}"
    yield "Assumes", _sampling(model)
    yield "Censoring", _censoring(model)
    counts = f"{results.nobs:.10g}, with {results.nevents:.10g} events"
    yield (
        "Subjects",
        counts + f" (weighted, from {len(sample)} rows)" * (results.nobs != len(sample)),
    )
    if source.n_missing:
        yield "Rows dropped", f"{source.n_missing} with missing values"
    if source.n_weightless:
        yield "Rows of weight 0", f"{source.n_weightless}, left out"
    if sample.residual is not None and not sample.residual.all():
        count = sample.weights @ (sample.residual == 0)
        yield "Left at entry", f"{count:.10g} with entry equal to exit, kept"
    yield "Standard errors", _errors(results)
    if hasattr(results, "llf"):
        yield "Log-likelihood", f"{results.llf:.3f}"
    yield from results._facts()
    yield "Converged", "yes" if results.converged else "NO"


def summarise(results: SurvivalResults, alpha: float) -> Summary:
    title, ratio, meaning = results.model._describe()
    frame = results.summary_frame(alpha)
    limits = [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    estimates, ratios = [], []
    for name, (coef, se, z, pvalue, lower, upper, *powers) in frame.iterrows():
        cells = [format_number(se), f"{z:.3f}", format_pvalue(pvalue)]
        cells += [format_number(lower), format_number(upper)]
        if name == results._fixed:
            cells = ["fixed", "", "", "", ""]
        estimates.append([name, format_number(coef), *cells])
        if powers and not np.isnan(powers[0]):
            ratios.append([name, *map(format_number, powers)])
    tables = [Table(list(_facts(results)))]
    if estimates:
        tables.append(Table(estimates, ["", "coef", "std err", "z", "P>|z|", *limits]))
    if ratio and ratios:
        tables.append(Table(ratios, ["", ratio, *limits]))
    lead = meaning if results.df_model else "A null model: it has a baseline and no coefficients."
    return Summary(title, tables, [lead, *(f"Warning: {note}" for note in results.notes)])
