"""What is particular to the results of a transformation model."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from ...inference.transformation import transformation_picture, transformation_table
from ...report.plots import pictures
from ...report.plots.style import Look
from . import SurvivalResults

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class TransformationResults(SurvivalResults):
    """A fitted transformation model. It has everything in `SurvivalResults`."""

    @property
    def partial_loglike(self) -> float:
        """The log chance that each death is the one observed, among its risk set.

        Use it to compare values of ``r`` under one estimator and formula: higher is better. It is
        not maximised, so differences have no chi-square law.
        """
        return self._fitted.record.number("partial_loglike")

    def transformation(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the estimate of H at the event times, for covariates of zero.

        Parameters
        ----------
        alpha : float
            One minus the level of the pointwise intervals.

        Returns
        -------
        DataFrame
            Columns ``H``, ``se``, ``lower`` and ``upper``, indexed by time.
        """
        return transformation_table(self._fitted, alpha)

    def plot_transformation(
        self,
        ax: Axes | None = None,
        alpha: float = 0.05,
        *,
        color: Any = None,
        linestyle: Any = None,
        label: Any = None,
    ) -> Axes:
        """Draw the estimate of H against log time, where a parametric AFT model is a line.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        alpha : float
            One minus the level of the pointwise band.
        color, linestyle, label : optional
            As in `SurvivalCurves.plot`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return pictures.draw(
            transformation_picture(self._fitted, alpha), ax, Look(color, linestyle, label)
        )
