"""From a selected source to the sample of arrays."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..numerics.arrays import Array, sort_order
from ..sampling.sample import Sample, split_rows
from .design import Design
from .factors import Columns, evaluate
from .formula import parse
from .messages import listing
from .response import check_response
from .source import GROUPS, WEIGHTS, Source
from .whitening import whiten

MAX_GROUPS = 50


def _count(value: float) -> float:
    return int(value) if value == int(value) else float(value)


class Cohort:
    """A source's response and design, and its sample in order of time.

    Parameters
    ----------
    skip
        Terms of the formula that are not columns.
    any_number
        Accept a response that is not a survival time.
    as_groups
        Take every factor as a grouping, and give this remedy if one is continuous.
    cause, allow_zero
        As in `check_response`.

    Attributes
    ----------
    survey
        Whether the weights are sampling weights, as they are with clusters. Their scale then means
        nothing, so they are brought to a mean of one.
    people
        How many subjects each row stands for, in the order of the data.
    """

    def __init__(
        self,
        source: Source,
        skip: Sequence[str] = (),
        any_number: bool = False,
        as_groups: str | None = None,
        cause: Hashable = None,
        allow_zero: bool = False,
    ) -> None:
        self.source = source
        frame, namespace = source.frame, source.namespace
        self.index = frame.index
        self.formula = formula = parse(source.formula, skip=skip)
        if not formula.response:
            raise ValueError('The formula needs a response, as in "Surv(y, a, delta) ~ x".')
        self.codes = formula.response_codes()
        response = evaluate(formula.response, Columns(frame), namespace)
        self.outcome = outcome = check_response(
            response, self.codes, self.index, any_number, cause, allow_zero
        )
        if as_groups is not None:
            formula = formula.as_strata()
        self.design = Design(formula, frame, namespace, unquote=source.arrays is not None)
        if as_groups is not None and len(self.design.stratum_labels) > MAX_GROUPS:
            raise ValueError(
                f"{listing(formula.strata)} makes {len(self.design.stratum_labels)} groups, and "
                f"the limit is {MAX_GROUPS}. Cut a number into bands with pd.cut. {as_groups}."
            )
        self.weights = frame[WEIGHTS].to_numpy(float) if WEIGHTS in frame else np.ones(len(frame))
        self.survey = WEIGHTS in frame and GROUPS in frame and not source.weights_count_people
        if self.survey:
            self.weights = self.weights / self.weights.mean()
        self.people = np.ones(len(frame)) if self.survey else self.weights
        self.whole_weights = bool((self.people == np.rint(self.people)).all())
        groups = None
        if GROUPS in frame:
            groups = pd.factorize(frame[GROUPS], sort=frame[GROUPS].dtype.kind != "O")[0]
            if groups.max() == 0:
                raise ValueError("groups has a single value. It should name each row's cluster.")
        sample = Sample(
            outcome.time,
            outcome.entry,
            outcome.residual,
            outcome.event,
            self.design.matrix,
            self.weights,
            counts=self.people if self.whole_weights else np.ones(len(frame)),
            rows=np.arange(len(frame)),
            strata=self.design.strata,
            groups=groups,
            cause=None if outcome.causes is None else outcome.causes.codes,
        )
        self.sample = sample.take(sort_order(outcome.time))

    @property
    def n_subjects(self) -> float:
        return _count(self.people.sum())

    @property
    def n_events(self) -> float:
        return _count(self.people[self.outcome.event].sum())

    def censored_by(self, text: str) -> Sample:
        """Return the sample with the censoring model that a right-hand side states."""
        formula, sample = parse(text), self.sample
        if formula.response:
            raise ValueError(f'censoring={text!r} must be a right-hand side, as in "~ C(site)".')
        design = Design(formula, self.source.frame, self.source.namespace, unquote=False)
        if len(design.categories) == len(formula.factors):
            grouping = Design(formula.as_strata(), self.source.frame, self.source.namespace, False)
            strata = grouping.strata
            return (
                sample if strata is None else replace(sample, censoring_strata=strata[sample.rows])
            )
        if formula.strata:
            raise ValueError(
                f"censoring={text!r} mixes strata() with a Cox model. Use factors alone, as in "
                '"~ C(site)", or covariates alone, as in "~ age + C(site)".'
            )
        whitening = whiten(design.matrix, self.weights, design.names)
        return replace(sample, censoring_covariates=whitening.apply(design.matrix[:, sample.rows]))

    def in_data_order(self, values: Array) -> Array:
        """Put values for the sample's subjects back in the order of the data."""
        result = np.empty_like(values)
        result[..., self.sample.rows] = values
        return result


def grouped_cohort(
    source: Source, remedy: str, cause: Hashable = None, allow_zero: bool = False
) -> tuple[Cohort, dict[str, Sample]]:
    """Read a formula whose right-hand side makes groups, and return each group's sample."""
    cohort = Cohort(source, as_groups=remedy, cause=cause, allow_zero=allow_zero)
    codes, labels = cohort.sample.strata, cohort.design.stratum_labels
    whole = replace(cohort.sample, strata=None)
    if codes is None:
        return cohort, {labels[0]: whole}
    parts = split_rows(codes, len(whole))
    return cohort, {labels[code]: whole.take(rows) for code, rows in parts.items()}
