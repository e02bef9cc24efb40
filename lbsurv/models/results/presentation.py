"""A fit as tables and plots."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...inference.estimates import estimate_table
from ...inference.levels import effects_by_level
from ...report.plots.forest import forest
from ...report.plots.style import Look
from ...report.publication import Effects, effect_table
from ...report.summary import summarise
from ...report.tables import Summary
from .base import Estimates

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Presentation(Estimates):
    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the table of estimates, with hazard, odds or time ratios where they apply.

        Parameters
        ----------
        alpha : float
            One minus the level of the intervals.

        Returns
        -------
        DataFrame
            Columns ``coef``, ``se``, ``z``, ``pvalue``, ``lower`` and ``upper``; then, for
            instance, ``hazard_ratio``, ``hazard_ratio_lower`` and ``hazard_ratio_upper``.
        """
        return estimate_table(self._fitted, alpha)

    def summary(self, alpha: float = 0.05) -> Summary:
        """Describe the fit in words and tables, as text, HTML, LaTeX or CSV.

        Parameters
        ----------
        alpha : float
            One minus the level of the intervals.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        return summarise(self._fitted, alpha)

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def _effects(self, alpha: float) -> dict[str, Effects]:
        return {
            "": Effects(effects_by_level(self._fitted, alpha), self._fitted.setup.wording.ratio)
        }

    def table(
        self, labels: Mapping[Any, Any] | None = None, alpha: float = 0.05, digits: int = 2
    ) -> pd.DataFrame:
        """Lay the fit out for a paper: a row for each level, the reference included.

        Parameters
        ----------
        labels : dict, optional
            Your names for variables, levels and headings, as in
            ``{"age": "Age, years", "sex=Male": "Men", "Events": "Deaths"}``.
        alpha : float
            One minus the level of the intervals.
        digits : int
            The fewest decimals. A row gets more if these would hide the width of its interval.

        Returns
        -------
        DataFrame
            The subjects, the events, the ratio with its interval, and p, all as text. A spline has
            one row, with the test of all its columns. ``to_html``, ``to_latex``, ``to_markdown``,
            ``to_csv`` and ``to_excel`` keep every name as text.
        """
        return effect_table(self._effects(alpha), alpha, labels, digits)

    def plot(
        self,
        ax: Axes | None = None,
        alpha: float = 0.05,
        *,
        labels: Mapping[Any, Any] | None = None,
        numbers: bool = True,
        color: Any = None,
        marker: Any = None,
        linestyle: Any = None,
        label: Any = None,
    ) -> Axes:
        """Draw the rows of `table` as a forest plot.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        alpha : float
            One minus the level of the intervals.
        labels : dict, optional
            Your names for variables and levels, as in `table`.
        numbers : bool
            Write each estimate and its interval beside the plot.
        color, marker, linestyle : optional
            matplotlib's values.
        label : str, optional
            A name for the fit, in a legend.

        Returns
        -------
        matplotlib.axes.Axes
        """
        look = Look(color, linestyle, label, marker)
        return forest(self._effects(alpha), alpha, ax, labels, numbers, look)
