"""The population behind a fit: whom to average over, and whether the fit can say."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..estimators.curves.models import CurveModel
from ..estimators.population.averages import Standard
from ..estimators.population.chances import log_chance
from ..fitting.fitted import Fitted
from ..inputs.episodes import is_split
from ..inputs.messages import listing, reject
from ..numerics.arrays import Array

# The weights are in few hands if they are worth less than this share of the subjects, or if one
# subject holds both HEAVY of them and TIMES_FAIR times an equal share.
FEW = 0.25
HEAVY, TIMES_FAIR = 0.05, 10


@dataclass(frozen=True)
class Mix:
    """Some weights on the fitted rows, with the words that should go with them.

    Attributes
    ----------
    description
        Whom the weights describe.
    effective_size
        The number of equally weighted subjects that would give a mean as precise (Kish's).
    models
        The model of each stratum, kept so that the curves averaged over this mix share its errors.
    """

    standard: Standard
    description: str
    effective_size: float
    cautions: list[str]
    models: dict[int, CurveModel] = field(default_factory=dict)


def check_fit(fitted: Fitted) -> None:
    """Refuse a fit that does not give every subject a survival curve."""
    setup, sample = fitted.setup, fitted.setup.sample
    setup.check_curves()
    if sample.strata is not None:
        labels = np.array(fitted.cohort.design.stratum_labels)
        empty = np.bincount(sample.strata, sample.event, len(labels)) == 0
        if empty.any():
            raise ValueError(
                f"The stratum {listing(labels[empty].tolist())} has no events, so nothing is known "
                "of how long its subjects live. Merge it with another, or leave it out by subset=."
            )


def _laws(fitted: Fitted) -> Array | None:
    """Code the sets of subjects who have a free law to themselves, if there are several."""
    law, sample = fitted.setup.settings.truncation, fitted.setup.sample
    if law is None or not law.cellwise:
        return None
    codes = np.zeros(len(sample), np.intp)
    for division in (sample.strata, law.level_of(sample.rows)):
        if division is not None:
            codes = np.unique(codes * (division.max() + 1) + division, return_inverse=True)[1]
    return codes if codes.any() else None


def _people(fitted: Fitted) -> Array:
    return fitted.cohort.people[fitted.setup.sample.rows]


def _effective_size(fitted: Fitted, standard: Standard) -> float:
    return float(1 / np.sum(standard.weights**2 / _people(fitted)))


def _few_hands(fitted: Fitted, standard: Standard) -> list[str]:
    sample, subjects = standard.sample, fitted.cohort.n_subjects
    # A row with a fraction of a person is still one observation.
    each, size = (
        standard.weights / np.maximum(_people(fitted), 1),
        _effective_size(fitted, standard),
    )
    if size >= FEW * subjects and each.max() <= max(HEAVY, TIMES_FAIR / subjects):
        return []
    top = np.argsort(-each)[:3]
    return [
        f"A few subjects carry the population weights: the rows "
        f"{listing(fitted.cohort.index[sample.rows[top]])} hold {standard.weights[top].sum():.0%} "
        f"of them, and the {subjects:.10g} subjects are worth about {size:.0f}. People like them "
        "seldom live to be sampled, so the estimates for the population are unstable, and their "
        "intervals may be too narrow. Check those rows' covariates, narrow the population with "
        'subset=, or use marginal_survival(over="cohort").'
    ]


def _estimator_cautions(fitted: Fitted) -> list[str]:
    if not fitted.setup.row.narrow_averages:
        return []
    return [
        f'With estimator="{fitted.setup.estimator}", a few short times carry much of the weight, '
        "so the intervals of a case mix or a standardised curve are too narrow. Use another "
        'estimator, such as "gehan".'
    ]


def population(fitted: Fitted, within: bool = False) -> Mix:
    """Weight each subject by one over their chance of being sampled."""
    check_fit(fitted)
    setup, sample = fitted.setup, fitted.setup.sample
    law = setup.settings.truncation
    if law is None:
        raise ValueError(
            "This fit assumes no law for the entry times, so it cannot tell who was likely to be "
            'sampled. For the population, fit lbsurv.cox(..., truncation="free"), which needs no '
            'stationarity. For the cohort\'s own mix, use marginal_survival(over="cohort").'
        )
    parts = _laws(fitted)
    if parts is not None and not within:
        raise ValueError(
            "Each level or stratum has a free law of its own, so their shares of the population "
            "are not identified. Pass within=True to case_mix or marginal_survival, which keeps "
            'their shares of the cohort and corrects the mix within each; or fit truncation="free" '
            "with the factor as a term, and no strata."
        )
    if parts is None and within:
        raise ValueError(
            "within=True is for a fit with a free law in each level or stratum. This fit has one "
            "law, which identifies the whole population: leave within= out."
        )
    chance = log_chance(fitted.point, setup.problem)
    reject(
        fitted.cohort.in_data_order(~np.isfinite(chance.values)),
        fitted.cohort.index,
        "The fit gives no chance of being sampled",
        "Check those rows' covariates, or leave them out with subset=.",
    )
    standard = Standard(sample, chance, parts)
    whom = "everyone who gets the disease, whether or not they live to be sampled"
    if setup.settings.sampling_weight is not None:
        whom = "the population from which the sample was drawn"
    elif law.cellwise and sample.entry is not None:
        first, last = sample.entry.min(), sample.entry.max()
        whom = f"everyone whose onset was {first:.3g} to {last:.3g} before enrolment"
        whom += ", whether or not they lived to be sampled"
    description = f"Standardised to {whom}."
    if parts is not None:
        description += " The levels that have laws of their own keep their shares of the cohort."
    size = _effective_size(fitted, standard)
    return Mix(
        standard, description, size, _few_hands(fitted, standard) + _estimator_cautions(fitted)
    )


def cohort_mix(fitted: Fitted) -> Mix:
    """Weight the subjects as the data do."""
    check_fit(fitted)
    if is_split(fitted.cohort):
        raise ValueError(
            "Some subjects' follow-up is split over several rows, so a mean over the rows is not "
            "one over people. Give each subject one row, with the covariates known at onset."
        )
    standard, sample = Standard(fitted.setup.sample), fitted.setup.sample
    description = (
        f"Standardised to the covariates of the cohort's {fitted.cohort.n_subjects:.10g} subjects"
    )
    if fitted.setup.settings.truncation is not None or (
        sample.entry is not None and sample.entry.any()
    ):
        description += (
            ", with time counted from onset. The sampling chose them for how long they lived, so "
            "their mix is not that of everyone who gets the disease"
        )
    size = _effective_size(fitted, standard)
    return Mix(standard, description + ".", size, _estimator_cautions(fitted))


def mix_over(fitted: Fitted, over: str, within: bool) -> Mix:
    if over == "population":
        return population(fitted, within)
    if within:
        raise ValueError('within=True corrects the mix, and over="cohort" does not. Choose one.')
    return cohort_mix(fitted)


def weight_series(fitted: Fitted, mix: Mix) -> pd.Series:
    weights = fitted.cohort.in_data_order(mix.standard.weights)
    return pd.Series(weights, fitted.cohort.index, name="population_weight")
