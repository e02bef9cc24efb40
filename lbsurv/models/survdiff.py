"""Tests of equal survival between groups."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..checks.screen import screen
from ..fitting import cautions
from ..fitting.catalogue import Request, check_request
from ..fitting.spec import Spec
from ..inference.between_groups import TESTS, Difference, Grouping
from ..inputs import bias
from ..inputs.messages import choose, warn
from ..inputs.source import select
from ..report.frames import html_of, text_of
from ..report.summary import format_pvalue
from .base import formula_source


class SurvivalDifference:
    """A test of equal survival in some groups. `lbsurv.survdiff` returns it.

    Attributes
    ----------
    name : str
    statistic, pvalue : float
    df : int
        The statistic is chi-square on these degrees of freedom.
    table : DataFrame
        For each group: ``n``, the ``observed`` events, and those ``expected`` from the
        delayed-entry risk sets if survival is equal. The full likelihood adds the
        ``hazard_ratio`` against the first group, with its ``lower`` and ``upper`` 95% limits.
    notes : list of str
        The warnings given by the test.
    """

    def __init__(self, difference: Difference, notes: Sequence[str]) -> None:
        self.name, self.table, self.notes = difference.name, difference.table, list(notes)
        self.statistic, self.df = difference.statistic, difference.df
        self.pvalue = difference.pvalue

    def _overview(self) -> tuple[str, pd.DataFrame, list[str]]:
        table = self.table.rename_axis(None).round({"observed": 1, "expected": 1})
        pvalue = format_pvalue(self.pvalue)
        pvalue = f"< {pvalue[1:].strip()}" if pvalue.startswith("<") else f"= {pvalue}"
        test = f"chi-square = {self.statistic:.3f} on {self.df} df, p {pvalue}"
        cells = table.map(lambda value: "" if pd.isna(value) else f"{round(value, 3):.12g}")
        return self.name, cells, [test, *(f"Note: {note}" for note in self.notes)]

    def __repr__(self) -> str:
        return text_of(*self._overview())

    def _repr_html_(self) -> str:
        return html_of(*self._overview())


def survdiff(
    formula: str,
    data: pd.DataFrame,
    estimator: str = "mle",
    *,
    truncation: Any = "uniform",
    weights: Any = None,
    groups: Any = None,
    subset: Any = None,
    missing: str = "drop",
    check: bool = True,
) -> SurvivalDifference:
    """Test whether survival in the population is the same in two or more groups.

    Both tests are most powerful against proportional hazards, and may miss curves that cross.
    For those, see `SurvivalCurves.contrast`.

    Parameters
    ----------
    formula : str
        Such as ``"Surv(y, a, delta) ~ sex + strata(site)"``. Each combination of the factors'
        levels is a group, and groups are compared within strata.
    data : DataFrame
        It is never modified.
    estimator : {"mle", "delayed-entry"}
        The likelihood-ratio test of a Cox model's full likelihood, which uses the entry times and
        is the more powerful; or the log-rank test, which assumes nothing about them. With
        ``groups`` they become the robust Wald and score tests.
    truncation, weights, groups, subset, missing
        As in `lbsurv.cox`. ``groups`` are clusters, not the groups that are compared.
    check : bool
        Check what the full likelihood assumes of the entry times, and warn if it fails.

    Returns
    -------
    SurvivalDifference

    Examples
    --------
    >>> data = lbsurv.datasets.load_mgus(enrolled=1995)
    >>> round(lbsurv.survdiff("Surv(y, a, delta) ~ sex", data, "delayed-entry").statistic, 3)
    1.381
    """
    choose("estimator", estimator, TESTS)
    row, spec = TESTS[estimator], Spec(family="cox", estimator=estimator, truncation=truncation)
    source = select(
        formula_source(formula, data, 0),
        extra=spec.side_formulas,
        weights=weights,
        groups=groups,
        subset=subset,
        missing=missing,
    )
    grouping = Grouping.read(source, allow_zero=not row.truncation)
    sample = grouping.cohort.sample
    request = Request(
        bias.truncation_kind(truncation),
        censoring=None,
        sampling_weight=False,
        entry=sample.entry is not None,
        censored=not sample.event.all(),
        time_varying=False,
    )
    check_request(TESTS, estimator, request)
    difference = row.run(grouping, spec)
    notes = [*cautions.dropped_rows(source), *difference.notes]
    if check and difference.fitted is not None:
        notes += screen(difference.fitted)
    for note in notes:
        warn(note)
    if difference.failure is not None:
        warn(difference.failure, ConvergenceWarning)
        notes.insert(0, difference.failure)
    return SurvivalDifference(difference, notes)
