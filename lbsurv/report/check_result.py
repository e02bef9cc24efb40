"""What every test of an assumption returns."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from ..checks.finding import Finding
from ..inputs.messages import nearest
from .plots import pictures, style
from .summary import format_pvalue
from .tables import WIDTH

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
        plots: Mapping[str, Callable[[Axes], object]],
    ) -> None:
        self.name, self.table = name, table
        self.statistic = float(table["statistic"].iloc[-1])
        self.pvalue = float(table["pvalue"].iloc[-1])
        self._if_rejected, self._plots = if_rejected, plots

    def plot(self, ax: Axes | None = None, *, term: str | None = None) -> Axes:
        """Draw what the test compares.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        term : str, optional
            A row of `table`. By default the overall test, or the only term.

        Returns
        -------
        matplotlib.axes.Axes
        """
        if term is not None and term not in self._plots:
            raise ValueError(f"There is no plot for {term!r}. {nearest(term, self._plots)}")
        ax = style.axes(ax)
        self._plots[term or next(iter(self._plots))](ax)
        return ax

    def __repr__(self) -> str:
        verdict = "There is no evidence against the assumption at the 5% level."
        if (self.table["pvalue"].iloc[:-1] < 0.05).any():
            verdict = "Overall the assumption is not rejected at 5%, but one row casts doubt on it."
        if self.pvalue < 0.05:
            verdict = f"The assumption is rejected at the 5% level. {self._if_rejected}"
        formats = {"statistic": "{:.4f}".format, "pvalue": format_pvalue}
        lines = [self.name, self.table.to_string(formatters=formats)]
        return "\n".join(lines + textwrap.wrap(verdict, WIDTH, break_on_hyphens=False))


def presented(finding: Finding) -> CheckResult:
    """Give a finding the table and plots that users see."""
    rows = {**finding.parts, finding.label: (finding.statistic, finding.pvalue)}
    table = pd.DataFrame(list(rows.values()), list(rows), ["statistic", "pvalue"])
    plots = {name: partial(pictures.draw, picture) for name, picture in finding.pictures.items()}
    return CheckResult(finding.title, table, finding.remedy, plots)
