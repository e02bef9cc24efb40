"""What every test of an assumption returns."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import pandas as pd

from ..inputs.messages import nearest
from .plots import style
from .summary import format_pvalue
from .tables import WIDTH

if TYPE_CHECKING:
    from matplotlib.axes import Axes

OVERALL = "overall"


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
        plots: Mapping[str, Callable[[Axes], None]],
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
