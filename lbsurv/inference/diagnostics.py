"""A Cox fit's residuals, baseline hazard and concordance."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from ..estimators import schemes
from ..estimators.cox import concordance as pairs
from ..estimators.cox import schoenfeld
from ..estimators.cox.partial_likelihood import PartialLikelihood
from ..estimators.cox.time_varying import TimeVaryingCox
from ..estimators.curves.base import Curve, ModelCurve
from ..estimators.curves.models import LinkedModel
from ..fitting.fitted import Fitted
from ..inputs.functions import CovariatePaths
from ..inputs.messages import check_alpha, listing, nearest, whole_number
from ..numerics.arrays import Array, locate
from ..numerics.equations import linear_predictor
from ..sampling.risk_sets import RiskSets
from ..sampling.sample import as_recorded, split_rows
from ..sampling.ties import with_ties
from ..sampling.weighted_risk_sets import TabulatedBlock
from .pictures import Picture, Series


def _slopes(fitted: Fitted) -> Array:
    """Return the effects of covariates, in the solver's coordinates."""
    return fitted.point.params[fitted.blocks.slopes]


def _observed_risk_sets(fitted: Fitted) -> RiskSets:
    """Return who was under follow-up at each death. Without entry times weights stand in."""
    sample, settings = fitted.setup.sample, fitted.setup.settings
    if sample.entry is not None:
        return schemes.DELAYED_ENTRY.build(sample, settings)
    return schemes.most_efficient(sample, settings).build(sample, settings)


def _equation(fitted: Fitted) -> PartialLikelihood:
    """Return the fit's risk-set equation. A likelihood has none, and takes the observed sets."""
    if isinstance(fitted.point, PartialLikelihood):
        return fitted.point
    sample = fitted.setup.sample
    risk = with_ties(_observed_risk_sets(fitted), sample.counts, fitted.spec.ties)
    return PartialLikelihood(sample, risk, _slopes(fitted))


def _by_row(fitted: Fitted, values: Array, name: str) -> pd.Series:
    return pd.Series(fitted.cohort.in_data_order(values), fitted.cohort.index, name=name)


def _martingale(fitted: Fitted) -> Array:
    setup = fitted.setup
    # Counting from onset would expect events in the time that the sampling guaranteed.
    unknown_entry = setup.sample.entry is None and setup.settings.truncation is not None
    return (_equation(fitted) if unknown_entry else fitted.point).residuals  # type: ignore[attr-defined]


def martingale_residuals(fitted: Fitted) -> pd.Series:
    return _by_row(fitted, _martingale(fitted), "martingale")


def deviance_residuals(fitted: Fitted) -> pd.Series:
    residuals, event = _martingale(fitted), fitted.setup.sample.event
    squares = -2 * (residuals + special.xlogy(event, np.maximum(event - residuals, 1e-300)))
    return _by_row(fitted, np.sign(residuals) * np.sqrt(np.maximum(squares, 0)), "deviance")


def _scores(fitted: Fitted) -> schoenfeld.Scores:
    setup = fitted.setup
    if setup.settings.time_varying is None:
        return schoenfeld.FixedScores(_equation(fitted))
    problem = TimeVaryingCox(setup.sample, setup.settings, use_entries=False)
    return schoenfeld.VaryingScores(problem.at(_slopes(fitted)))


def _to_user(fitted: Fitted) -> Array:
    """Return the matrix that turns the solver's slopes into the user's."""
    slopes = fitted.blocks.slopes
    return fitted.setup.coordinates.linear[slopes, slopes]


def schoenfeld_residuals(fitted: Fitted) -> pd.DataFrame:
    sample = fitted.setup.sample
    strata = np.zeros(len(sample)) if sample.strata is None else sample.strata
    order = np.lexsort((sample.rows, sample.time, strata))
    order = order[sample.event[order]]
    values = np.linalg.solve(_to_user(fitted).T, _scores(fitted).residuals[:, order])
    names = fitted.blocks.names[fitted.blocks.slopes]
    return pd.DataFrame(values.T, fitted.cohort.index[sample.rows[order]], names)


def _place_of(fitted: Fitted, term: str | None) -> int:
    """Find a coefficient by its name or its term's."""
    names, terms = fitted.blocks.names[fitted.blocks.slopes], fitted.cohort.design.terms
    if not names:
        raise ValueError("A null model has no coefficients, and so no Schoenfeld residuals.")
    if term is None:
        return 0
    if term in names:
        return names.index(term)
    if term not in terms:
        raise ValueError(f"{term!r} is not in the model. {nearest(term, names)}")
    if len(names[terms[term]]) > 1:
        raise ValueError(
            f"{term!r} has several coefficients. Name one of {listing(names[terms[term]], 12)}."
        )
    return int(terms[term].start)


def coefficient_trend(fitted: Fitted, place: int, df: int) -> schoenfeld.Trend:
    """Smooth the scaled residuals of the coefficient at ``place`` against time."""
    influence = fitted.point.influence()[fitted.blocks.slopes]
    combination = _to_user(fitted)[place]
    return schoenfeld.trend(_scores(fitted), _slopes(fitted), influence, combination, df)


def schoenfeld_picture(
    fitted: Fitted, term: str | None, df: int, residuals: bool, alpha: float
) -> Picture:
    check_alpha(alpha)
    whole_number("df", df, 2)
    place = _place_of(fitted, term)
    trend = coefficient_trend(fitted, place, df)
    # The last few events can span most of the axis, and there the smooth is an extrapolation.
    last = np.quantile(trend.death_times, 0.99, method="higher")
    times = np.linspace(trend.death_times.min(), last, 201)
    smooth, error = trend.at(times)
    half = special.ndtri(1 - alpha / 2) * error
    label = f"Smoothed, with {100 * (1 - alpha):g}% interval"
    constant = np.full(2, fitted.record.params[place])
    series = [
        Series(label, times, smooth, limits=(smooth - half, smooth + half)),
        Series("Fitted constant", times[[0, -1]], constant, "trend"),
    ]
    if residuals:
        series.append(Series("Scaled residuals", trend.death_times, trend.scaled, "cloud"))
    return Picture("Time since onset", f"Log hazard ratio for {fitted.blocks.names[place]}", series)


def _reference(fitted: Fitted, centered: bool) -> tuple[Array, Array]:
    """Return the covariates at which the solver's baseline stands, and those asked for."""
    centre, paths = fitted.setup.whitening.centre, fitted.setup.settings.time_varying
    if isinstance(paths, CovariatePaths):
        centre = np.append(centre, paths.centre)
    if not centered:
        return centre, np.zeros(len(centre))
    # As in R, an indicator stays at its reference level.
    indicators = np.zeros(len(centre), bool)
    indicators[fitted.blocks.design] = np.isin(fitted.cohort.design.matrix, [-1, 0, 1]).all(axis=1)
    return centre, np.where(indicators, 0.0, centre)


def _cumulative_hazard(curve: Curve, shift: float, times: Array) -> Array:
    """Return a curve's cumulative hazard times ``exp(shift)``. Its survival may underflow."""
    assert isinstance(curve, ModelCurve) and isinstance(curve.model, LinkedModel)
    shift += curve.model.predictor(curve.covariates)[0]
    if abs(shift) > 600:
        raise ValueError(
            f"The baseline hazard is about exp({shift:.0f}) times a typical subject's, which is "
            "too far to represent. Use centered=True, or centre the covariates."
        )
    return np.append(0.0, curve.model.levels)[locate(curve.model.times, times)] * np.exp(shift)


def baseline_hazard(fitted: Fitted, times: Array | None, centered: bool) -> pd.DataFrame:
    sample, labels = fitted.setup.sample, fitted.cohort.design.stratum_labels
    centre, reference = _reference(fitted, centered)
    point, shift = fitted.point, fitted.record.params[fitted.blocks.slopes] @ (reference - centre)
    tables, recorded = [], None if times is None else as_recorded(times, [sample])
    for code, rows in split_rows(sample.strata, len(sample)).items():
        at = np.unique(sample.time[rows]) if times is None else times
        values = np.zeros(len(at))
        if sample.event[rows].any():
            curve = point.curve(np.zeros(len(centre)), code)
            values = _cumulative_hazard(curve, shift, at if recorded is None else recorded)
        table = pd.DataFrame({"cumulative_hazard": values}, pd.Index(at, name="time"))
        tables.append(table if sample.strata is None else table.assign(stratum=labels[code]))
    return pd.concat(tables)


def hazard_carried_forward(fitted: Fitted, times: Array) -> Iterator[str]:
    """Warn of times beyond the follow-up of any stratum."""
    sample, labels = fitted.setup.sample, fitted.cohort.design.stratum_labels
    strata = split_rows(sample.strata, len(sample))
    end, code = min((sample.time[rows].max(), code) for code, rows in strata.items())
    if (as_recorded(times, [sample]) > end).any():
        place = "" if sample.strata is None else f" in {labels[code]!r}"
        yield f"Follow-up ends at {end:.4g}{place}. Later values only carry its hazard forward."


@dataclass(frozen=True)
class Agreement:
    """The concordance, its error and limits, and the weight of each kind of pair."""

    estimate: float
    se: float
    lower: float
    upper: float
    concordant: float
    tied: float
    discordant: float


def concordance(fitted: Fitted, alpha: float) -> Agreement:
    check_alpha(alpha)
    slopes, sample, problem = _slopes(fitted), fitted.setup.sample, fitted.setup.problem
    if isinstance(problem, TimeVaryingCox):
        found = pairs.time_varying_pairs(problem, slopes)
    else:
        risk = _observed_risk_sets(fitted)
        if any(isinstance(block, TabulatedBlock) for block in risk.blocks):
            raise ValueError(
                "Concordance is not offered under a sampling weight W(t, data). It needs entry "
                "times, or a weight W(t) of the time alone."
            )
        found = pairs.risk_set_pairs(risk, linear_predictor(slopes, sample.covariates))
    if not found.counts.sum() > 0:
        raise ValueError("Nobody in a risk set outlived its event, so no pair can be compared.")
    estimate = found.concordance
    error = float(np.sqrt(sample.covariance(found.influence()[None])[0, 0]))
    lower = upper = estimate
    if 0 < estimate < 1:
        half = special.ndtri(1 - alpha / 2) * error / (estimate * (1 - estimate))
        lower, upper = special.expit(special.logit(estimate) + np.array([-half, half])).tolist()
    return Agreement(estimate, error, lower, upper, *found.counts.tolist())
