"""Tests of equal survival in two or more groups."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import special

from ..estimators.curves.log_rank import chi_square, log_rank
from ..fitting import cautions
from ..fitting.catalogue import Capabilities
from ..fitting.families import SETUPS
from ..fitting.fitted import Fitted, fit
from ..fitting.spec import Spec
from ..inputs.cohort import MAX_GROUPS, Cohort
from ..inputs.design import Design
from ..inputs.episodes import head_counts
from ..inputs.formula import parse
from ..inputs.messages import listing
from ..inputs.source import Source
from ..numerics.arrays import Array


@dataclass(frozen=True)
class Grouping:
    """A cohort with its strata and no covariates, and each row's group, in the data's order."""

    cohort: Cohort
    codes: Array
    labels: list[str]

    @classmethod
    def read(cls, source: Source, allow_zero: bool) -> Grouping:
        """Cross the factors on the right of a formula, other than those in ``strata()``."""
        formula = parse(source.formula)
        factors = replace(formula, strata=()).as_strata()
        if not formula.response or not factors.strata:
            raise ValueError(
                'survdiff needs a response and groups to compare, as in "Surv(y, a, delta) ~ sex".'
            )
        design = Design(factors, source.frame, source.namespace, False)
        codes, labels = design.strata, design.stratum_labels
        if len(labels) < 2 or codes is None:
            raise ValueError(f"{listing(factors.strata)} makes only one group, {labels[0]!r}.")
        if len(labels) > MAX_GROUPS:
            raise ValueError(
                f"{listing(factors.strata)} makes {len(labels)} groups, and the limit is "
                f"{MAX_GROUPS}. Cut a number into bands with pd.cut, or test it with cox(...)."
            )
        right = " + ".join(["1", *(f"strata({code})" for code in formula.strata)])
        null = replace(source, formula=f"{formula.response} ~ {right}")
        return cls(Cohort(null, allow_zero=allow_zero), codes, labels)

    def with_groups(self) -> Cohort:
        """Return the cohort with the group as its one factor."""
        source, name = self.cohort.source, "group"
        while name in source.frame or name in source.namespace:
            name += "_"
        frame = source.frame.assign(**{name: pd.Categorical.from_codes(self.codes, self.labels)})
        return Cohort(replace(source, frame=frame, formula=f"{source.formula} + {name}"))


@dataclass(frozen=True)
class Difference:
    """A chi-square test between groups. ``fitted`` is the model behind it, if there is one."""

    name: str
    statistic: float
    df: int
    table: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    failure: str | None = None
    fitted: Fitted | None = None

    @property
    def pvalue(self) -> float:
        return float(special.chdtrc(self.df, self.statistic))


def _log_rank(grouping: Grouping, spec: Spec) -> Difference:
    cohort, sample = grouping.cohort, grouping.cohort.sample
    test = log_rank(sample, grouping.codes[sample.rows])
    floor = 1e-12 * test.observed.sum()
    statistic, df = chi_square(test.observed - test.expected, test.covariance, floor)
    people = head_counts(cohort, grouping.codes, len(grouping.labels))
    columns = {"n": people.astype(int) if cohort.whole_weights else people}
    table = pd.DataFrame(
        {**columns, "observed": test.observed, "expected": test.expected},
        pd.Index(grouping.labels, name="group"),
    )
    notes = list(cautions.weights_and_clusters(cohort))
    if df < len(table) - 1:
        notes.append(
            f"The test makes only {df} of the {len(table) - 1} comparisons: some groups are never "
            "at risk together when there is a death in their stratum, or clusters are too few."
        )
    elif test.expected.min() < 5:
        notes.append(
            f"Fewer than 5 events are expected in {listing(table.index[test.expected < 5])}, so "
            "the p-value is rough. Merge small groups."
        )
    name = "Log-rank test" if sample.groups is None else "Robust log-rank test"
    late = " with delayed entry" * (sample.entry is not None)
    return Difference(name + late, statistic if df else np.nan, df, table, notes)


def _likelihood(grouping: Grouping, spec: Spec) -> Difference:
    """Compare the groups in a Cox model. A likelihood ratio does not allow for clusters."""
    family = SETUPS[spec.family]
    full = fit(family(spec, grouping.with_groups()))
    slopes, failure = full.blocks.slopes, full.record.failure
    estimate, error = full.record.params[slopes], full.errors[slopes]
    name, statistic = "Robust Wald test", np.nan
    if grouping.cohort.sample.groups is None:
        name, null = "Likelihood-ratio test", fit(family(spec, grouping.cohort), "none")
        failure = failure or null.record.failure
        if full.record.llf is not None and null.record.llf is not None:
            statistic = max(2 * (full.record.llf - null.record.llf), 0.0)
    elif failure is None:
        statistic, df = chi_square(estimate, full.record.covariance[slopes, slopes])
        statistic = statistic if df == len(estimate) else np.nan
    table, half = _log_rank(grouping, spec).table, special.ndtri(0.975) * error
    with np.errstate(over="ignore"):
        table["hazard_ratio"] = np.append(1.0, np.exp(estimate))
        table["lower"] = np.append(np.nan, np.exp(estimate - half))
        table["upper"] = np.append(np.nan, np.exp(estimate + half))
    notes = list(full.record.notes)
    name += " from the full likelihood"
    return Difference(name, statistic, len(estimate), table, notes, failure, full)


@dataclass(frozen=True)
class GroupTest(Capabilities):
    """A row of the table of tests."""

    run: Callable[[Grouping, Spec], Difference]


TESTS = {
    "mle": GroupTest(_likelihood, truncation=("uniform", "known", "estimated", "free")),
    "delayed-entry": GroupTest(_log_rank, truncation=()),
}
