"""A spec applied to a cohort: all that a solver needs, and what its answer will mean."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import pandas as pd

from ..estimators.base import Point, Problem, Settings
from ..estimators.curves.base import Curve
from ..inputs import bias, functions
from ..inputs.cohort import Cohort
from ..inputs.episodes import split_follow_up
from ..inputs.messages import choose
from ..inputs.snapshot import snapshot
from ..inputs.source import Source, select
from ..inputs.whitening import Whitening, whiten
from ..numerics.arrays import Array
from ..sampling.sample import Sample
from ..sampling.truncation import TruncationFamily
from . import cautions, competing
from .blocks import Blocks
from .catalogue import Estimator, Request, check_request
from .coordinates import Coordinates
from .record import Record
from .spec import Spec


@dataclass(frozen=True)
class Rows:
    """The user's arguments that choose and weight the rows."""

    weights: object
    groups: object
    subset: object
    missing: str


@dataclass(frozen=True)
class Wording:
    """A model's title, what ``exp(coef)`` is called if anything, and what its sign means."""

    title: str
    ratio: str | None
    meaning: str


class Setup:
    """The base of the families. Each gives a table of estimators, and overrides what differs.

    Attributes
    ----------
    options
        The fields of `Spec` that the family takes.
    row
        The estimator's row of the table.
    sample
        The cohort's sample as solvers see it: whitened, and with any censoring model.
    fixed
        The name of a parameter that is fixed, not estimated.
    """

    estimators: ClassVar[Mapping[str, Estimator]]
    options: ClassVar[tuple[str, ...]]
    weighted_default: ClassVar[str] = "weighted"
    takes_strata: ClassVar[bool] = False
    any_number: ClassVar[bool] = False
    if_infinite: ClassVar[str] = (
        "The term separates the events from the rest, or does not vary among them. Merge levels "
        "or remove it."
    )
    fixed: str | None = None

    def __init__(self, spec: Spec, cohort: Cohort) -> None:
        self.spec = spec = self.completed(spec)
        self.cohort = cohort
        self.estimator = str(spec.estimator)
        self.row = row = self.estimators[self.estimator]
        sample = cohort.sample
        if spec.censoring_formula is not None:
            sample = cohort.censored_by(spec.censoring_formula)
        self._check_request(sample)
        self.whitening = self._whiten()
        self.sample = replace(sample, covariates=self.whitening.apply(sample.covariates))
        law = bias.truncation_law(spec.truncation, cohort) if row.truncation else None
        weight = functions.sampling_weight(spec.sampling_weight, cohort)
        self.settings = self._configure(Settings(law, weight))
        extras = ["log_scale"] * row.parametric
        self.blocks = Blocks.of(
            ["Intercept"] * row.intercept,
            cohort.design.names,
            list(spec.time_varying),
            extras,
            [] if law is None else [f"truncation:{name}" for name in law.names],
        )
        self.coordinates = Coordinates(self._whitening_of_slopes(), row.intercept, len(extras), law)

    @classmethod
    def completed(cls, spec: Spec) -> Spec:
        """Fill in the defaults that depend on other options."""
        if spec.estimator is None:
            first = next(iter(cls.estimators))
            default = first if spec.sampling_weight is None else cls.weighted_default
            return replace(spec, estimator=default)
        choose("estimator", spec.estimator, cls.estimators)
        return spec

    @classmethod
    def read(cls, spec: Spec, source: Source, rows: Rows) -> Setup:
        """Select the rows and columns that a spec uses, and set it up on them."""
        # The user's functions as they are now, whatever becomes of the variables that they read.
        own = {name: getattr(spec, name) for name in ("sampling_weight", "time_varying")}
        if isinstance(spec.truncation, TruncationFamily):
            own["truncation"] = spec.truncation
        if spec.time_varying or callable(spec.sampling_weight) or "truncation" in own:
            spec = replace(spec, **snapshot(own))
        varying = list(spec.time_varying)
        source = select(
            source,
            extra=spec.side_formulas,
            skip=varying,
            every_column=bool(varying) or functions.takes_data(spec.sampling_weight),
            **vars(rows),
        )
        return cls(spec, Cohort(source, skip=varying, any_number=cls.any_number, cause=spec.cause))

    def _check_request(self, sample: Sample) -> None:
        spec, formula = self.spec, self.cohort.formula
        censoring = "accelerated" if spec.accelerated_censoring else None
        if sample.censoring_strata is not None or sample.censoring_covariates is not None:
            censoring = "strata" if sample.censoring_covariates is None else "cox"
        request = Request(
            bias.truncation_kind(spec.truncation),
            censoring,
            sampling_weight=spec.sampling_weight is not None,
            entry=sample.entry is not None,
            censored=not sample.exited.all(),
            time_varying=bool(spec.time_varying),
            causes=spec.cause is not None,
        )
        check_request(self.estimators, self.estimator, request)
        if formula.strata and not self.takes_strata:
            raise ValueError("strata() is for Cox models only. Use the factor as a term: C(g).")
        if self.row.intercept and not formula.intercept:
            raise ValueError(
                f"estimator={self.estimator!r} needs its intercept, which carries the unit of "
                "time. Remove 0 + or - 1 from the formula."
            )

    def _whiten(self) -> Whitening:
        design = self.cohort.design
        return whiten(design.matrix, self.cohort.weights, design.names, design.strata)

    def _whitening_of_slopes(self) -> Whitening:
        return self.whitening

    def _configure(self, settings: Settings) -> Settings:
        """Add the family's own options to the settings."""
        return settings

    @property
    def make_problem(self) -> Callable[[Sample, Settings], Problem]:
        varying = self.row.time_varying if self.settings.time_varying else None
        return varying or self.row.problem

    @cached_property
    def problem(self) -> Problem:
        return self.make_problem(self.sample, self.settings)

    @property
    def n_slopes(self) -> int:
        return len(self.blocks.names[self.blocks.slopes])

    @property
    def wording(self) -> Wording:
        raise NotImplementedError

    @property
    def scale(self) -> str:
        """What the coefficients measure. Only those on one scale can be compared."""
        return self.wording.ratio or self.wording.title

    @property
    def cov_types(self) -> list[str]:
        """The valid kinds of covariance, the default first."""
        plain = self.row.likelihood and self.sample.groups is None
        return ["nonrobust"] * plain + ["robust", "bootstrap", "none"]

    @property
    def fewest_times(self) -> int:
        return self.row.fewest_times

    def conditional(self) -> Spec:
        """Return the spec of the same model, assuming nothing about the entry times."""
        name = next(name for name, row in self.estimators.items() if row.conditional)
        return replace(self.spec, estimator=name, truncation="uniform", censoring="independent")

    def cautions(self) -> Iterator[str]:
        """Say what in the cohort should worry someone who uses this estimator."""
        if self.settings.truncation is not None:
            yield from competing.taken_as_censoring(self.cohort)
            yield from split_follow_up(self.cohort)
        yield from competing.nobody_censored(self.cohort)
        yield from cautions.thin_levels(self.cohort)
        yield from cautions.misspelt_levels(self.cohort)
        yield from cautions.weights_and_clusters(self.cohort)
        if self.row.largest_share is not None:
            yield from cautions.long_tails(self.cohort, self.row.largest_share)
        if self.n_slopes:
            censored = not self.sample.event.all()
            yield from cautions.few_events(self.cohort, self.row.fewest_events[censored])
        yield from cautions.coarse_times(self.sample, self.fewest_times)

    def screen_draws(self, record: Record) -> None:
        """Blank any resampled estimates that must not be pooled with the rest."""

    def facts(self, record: Record) -> list[tuple[str, str]]:
        """Return the family's own lines for a summary."""
        return []

    @property
    def curves_on_risk_sets(self) -> bool:
        """Whether its curves learn nothing of the times at which nobody was under observation."""
        law = self.settings.truncation
        return law is None or law.cellwise or self.row.delayed_baseline

    def check_curves(self) -> None:
        """Refuse if the model gives no survival curves."""

    def curve(self, point: Point, covariates: Array, stratum: int, row: pd.DataFrame) -> Curve:
        """Return the curve of one row of new data, whose design is ``covariates``."""
        return point.curve(self.whitening.apply(covariates[:, None])[:, 0], stratum)
