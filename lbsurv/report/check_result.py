"""What every test of an assumption returns."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..checks.agreement import AGREEMENT
from ..checks.assumptions import Assessment
from ..checks.finding import DOUBT, OVERALL, Finding
from ..inference.pictures import Picture
from ..inputs.messages import nearest
from .plots import pictures, style
from .summary import format_pvalue
from .tables import WIDTH, Summary, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class CheckResult:
    """A test of an assumption. A small p-value is evidence against it.

    Attributes
    ----------
    name : str
    statistic, pvalue : float
        Those of the overall test.
    table : DataFrame
        ``statistic`` and ``pvalue`` for each term or group, if there are any, and overall.
    """

    def __init__(
        self,
        name: str,
        table: pd.DataFrame,
        if_rejected: str,
        plots: Mapping[str, Picture | Callable[[Axes], object]],
        obstacle: str = "",
    ) -> None:
        self.name, self.table = name, table
        self.statistic = float(table["statistic"].iloc[-1])
        self.pvalue = float(table["pvalue"].iloc[-1])
        self._if_rejected, self._plots, self._obstacle = if_rejected, plots, obstacle

    def plot(
        self,
        ax: Axes | None = None,
        *,
        term: str | None = None,
        color: Any = None,
        linestyle: Any = None,
        label: Any = None,
    ) -> Axes:
        """Draw what the test compares.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        term : str, optional
            A row of `table`. By default the overall test, the only term, or the check with the
            smallest p-value.
        color, linestyle, label : optional
            As in `SurvivalCurves.plot`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        if not self._plots:
            raise ValueError("There is nothing to plot, as no check could be run.")
        term = None if term == OVERALL and term not in self._plots else term
        if term is not None and term not in self._plots:
            raise ValueError(f"There is no plot for {term!r}. {nearest(term, self._plots)}")
        picture = self._plots[term or next(iter(self._plots))]
        if callable(picture):
            picture(ax := style.axes(ax))
            return ax
        return pictures.draw(picture, ax, style.Look(color, linestyle, label))

    def _paragraphs(self) -> list[str]:
        if self.pvalue < DOUBT:
            return [f"The assumption is rejected at the 5% level. {self._if_rejected}"]
        if self._obstacle:
            return [f"There is no verdict, because {self._obstacle}."]
        if (self.table["pvalue"].iloc[:-1] < DOUBT).any():
            return ["Overall the assumption is not rejected at 5%, but one row casts doubt on it."]
        return ["There is no evidence against the assumption at the 5% level."]

    def __repr__(self) -> str:
        formats = {"statistic": "{:.4f}".format, "pvalue": format_pvalue}
        lines = [self.name, self.table.to_string(formatters=formats)]
        for text in self._paragraphs():
            lines += textwrap.wrap(text, WIDTH, break_on_hyphens=False)
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        rows = [
            [str(name), f"{row['statistic']:.4f}", format_pvalue(row["pvalue"])]
            for name, row in self.table.iterrows()
        ]
        table = Table(rows, ["", "statistic", "pvalue"])
        return Summary(self.name, [table], self._paragraphs()).as_html()


class AssumptionChecks(CheckResult):
    """The checks of what a fit assumes about its entry times.

    The overall statistic is that of the check with the smallest p-value. A check that could not
    be run has NaN.

    Attributes
    ----------
    terms : DataFrame
        Each coefficient, its value with delayed entry, the gap in the fit's own standard errors,
        and the p-value of Hausman's test of its term. It is empty if they were not compared.
    obstacles : dict
        For each check that could not judge, the reason.
    """

    def __init__(self, assessment: Assessment) -> None:
        verdict = assessment.verdict
        rows = {each.code: (each.statistic, each.pvalue) for each in verdict.findings}
        rows[OVERALL] = verdict.made[0].statistic if verdict.made else np.nan, verdict.pvalue
        title = "Checks of the assumptions about entry times"
        super().__init__(title, _table(rows), "", assessment.pictures)
        self.obstacles = {each.code: each.obstacle for each in verdict.findings if each.obstacle}
        self.terms = pd.DataFrame(columns=["coef", "delayed_entry", "gap_in_se", "pvalue"])
        if (gaps := assessment.gaps) is not None:
            parts = next(each.parts for each in verdict.findings if each.code == AGREEMENT)
            pvalues = np.empty(len(gaps.names))
            for name, columns in gaps.terms.items():
                pvalues[columns] = parts[name][1]
            values = np.column_stack([gaps.own, gaps.reference, gaps.moves, pvalues])
            self.terms = pd.DataFrame(values, gaps.names, self.terms.columns)
        self._text = assessment.paragraphs

    def _paragraphs(self) -> list[str]:
        return self._text


def _table(rows: Mapping[str, tuple[float, float]]) -> pd.DataFrame:
    return pd.DataFrame(list(rows.values()), list(rows), ["statistic", "pvalue"])


def presented(finding: Finding) -> CheckResult:
    """Give a finding the table and plots that users see."""
    table = _table({**finding.parts, finding.label: (finding.statistic, finding.pvalue)})
    return CheckResult(finding.title, table, finding.remedy, finding.pictures, finding.obstacle)
