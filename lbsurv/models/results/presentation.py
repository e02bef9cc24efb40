"""A fit as tables and plots."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from ...inference.estimates import estimate_table
from ...report.plots import fits as fit_plots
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

    def plot(self, ax: Axes | None = None, alpha: float = 0.05) -> Axes:
        """Draw a forest plot of the coefficients.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        alpha : float
            One minus the level of the intervals.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return fit_plots.forest(
            {"": self.summary_frame(alpha)}, [""] * (not self.converged), alpha, ax
        )
