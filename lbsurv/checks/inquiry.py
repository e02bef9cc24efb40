"""The checks that apply to one regression fit."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..fitting.fitted import Fitted
from ..fitting.setup import Setup
from ..numerics.arrays import Array
from ..sampling.sample import Sample
from . import proxies
from .agreement import AGREEMENT, Gaps, agreement
from .entry_law import EntryLawChecks, attempt, unable
from .finding import Finding
from .rounding import shared_unit
from .verdict import Verdict, reach

PROXY = "entry time in the covariates"


def assumes_a_law(setup: Setup) -> bool:
    return setup.settings.truncation is not None


def _sharing_a_law(setup: Setup) -> Array | None:
    """Return codes for the subjects who share a law, or None if all do."""
    law, sample = setup.settings.truncation, setup.sample
    if law is None or not law.cellwise:
        return None
    given = [codes for codes in (sample.strata, law.level_of(sample.rows)) if codes is not None]
    if not given:
        return None
    return np.unique(given[0] * (given[-1].max() + 1) + given[-1], return_inverse=True)[1]


def entry_proxy(setup: Setup) -> list[Finding]:
    """Find terms that nearly reproduce the entry time among subjects who share a law."""
    sample, codes = setup.cohort.sample, _sharing_a_law(setup)
    assert sample.entry is not None
    terms = setup.cohort.design.terms
    found = proxies.among_terms(sample.entry, sample.covariates, terms, sample.weights, codes)
    if found is None and codes is None and sample.strata is not None:
        found = proxies.among_strata(sample.entry, sample.weights, sample.strata)
    if found is None:
        return []
    subject = " and ".join(found.terms)
    verb = "nearly reproduces" if len(found.terms) == 1 else "together nearly reproduce"
    title = (
        f"{subject} {verb} the entry time ({found.share:.0%} of its variance), which this "
        "estimator takes to be unrelated to the covariates"
    )
    return [Finding(PROXY, title, found.share, 0.0, "")]


@dataclass(frozen=True)
class Inquiry:
    """The checks of a fit that assumes a law for its entry times.

    ``known`` is the same model with delayed entry, if that is already fitted.
    """

    fitted: Fitted
    known: Fitted | None = None

    @cached_property
    def reference(self) -> Fitted:
        return self.known or self.fitted.refit(self.fitted.setup.conditional(), "robust")

    @cached_property
    def gaps(self) -> Gaps:
        if not self.fitted.converged:
            raise ValueError("the fit did not converge")
        return Gaps.between(self.fitted, self.reference)

    def _of_the_law(self, sample: Sample) -> EntryLawChecks:
        setup, record = self.fitted.setup, self.fitted.record
        law, blocks = setup.settings.truncation, setup.blocks
        assert law is not None
        if not self.fitted.converged:
            return EntryLawChecks(sample, law, None, None, setup.row.likelihood)
        inner = setup.coordinates.inward(record.params)
        predictor = inner[blocks.design] @ sample.covariates
        return EntryLawChecks(sample, law, inner[blocks.law], predictor, setup.row.likelihood)

    def _agreement(self, sample: Sample) -> Finding:
        return agreement(self.gaps, sample, shared_unit(sample))

    def _findings(self, sample: Sample) -> list[Finding]:
        findings = self._of_the_law(sample).findings()
        if self.fitted.setup.n_slopes:
            findings.append(attempt(AGREEMENT, partial(self._agreement, sample)))
        return findings + self._proxy

    @cached_property
    def _proxy(self) -> list[Finding]:
        try:
            with np.errstate(all="ignore"):
                return entry_proxy(self.fitted.setup)
        except ValueError as error:
            return [unable(PROXY, str(error))]

    @cached_property
    def verdict(self) -> Verdict:
        return reach(self.fitted.setup.sample, self._findings)
