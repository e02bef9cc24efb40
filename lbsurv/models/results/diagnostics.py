"""The residuals, baseline hazard and concordance of a fitted Cox model."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from ...inference import diagnostics
from ...inputs.messages import warn
from ...report.plots import pictures
from ...report.plots.style import Look
from ..curves import _as_times
from .base import Estimates

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Concordance(float):
    """A concordance. It is a number, and has these attributes too.

    Attributes
    ----------
    se : float
        The standard error, by the infinitesimal jackknife.
    lower, upper : float
        Confidence limits, symmetric on the logit scale.
    concordant, discordant, tied : float
        The numbers of pairs in which the earlier event had the higher, the lower and the same
        linear predictor.
    """

    se: float
    lower: float
    upper: float
    concordant: float
    discordant: float
    tied: float

    def __repr__(self) -> str:
        return (
            f"Concordance {self:.4f} (se {self.se:.4f}, limits {self.lower:.4f} to "
            f"{self.upper:.4f}) on {self.concordant + self.discordant + self.tied:,.0f} pairs"
        )

    def __str__(self) -> str:
        return repr(float(self))


class CoxDiagnostics(Estimates):
    """The part of a Cox model's results that describes how it fits."""

    @property
    def martingale_residuals(self) -> pd.Series:
        """Observed minus expected events, over each subject's time at risk."""
        return diagnostics.martingale_residuals(self._fitted)

    @property
    def deviance_residuals(self) -> pd.Series:
        """The martingale residuals, made more nearly symmetric so that outliers stand out."""
        return diagnostics.deviance_residuals(self._fitted)

    @property
    def schoenfeld_residuals(self) -> pd.DataFrame:
        """Each event's covariates minus their mean over its risk set, weighted by the hazards.

        There is a column for each coefficient, and a row for each event under its label in the
        data. The rows are in R's order: by stratum, then by time.
        """
        return diagnostics.schoenfeld_residuals(self._fitted)

    def plot_schoenfeld(
        self,
        term: str | None = None,
        ax: Axes | None = None,
        *,
        df: int = 4,
        residuals: bool = True,
        alpha: float = 0.05,
        color: Any = None,
        linestyle: Any = None,
        label: Any = None,
    ) -> Axes:
        """Draw a coefficient against time, by smoothing its scaled Schoenfeld residuals.

        Under proportional hazards the curve is flat.

        Parameters
        ----------
        term : str, optional
            A coefficient, or a term that has only one. By default the first.
        ax : matplotlib.axes.Axes, optional
        df : int
            The number of knots of the natural spline. With 2 it is a straight line.
        residuals : bool
            Draw the residuals as well as the curve.
        alpha : float
            One minus the level of the pointwise band.
        color, linestyle, label : optional
            As in `SurvivalCurves.plot`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        picture = diagnostics.schoenfeld_picture(self._fitted, term, df, residuals, alpha)
        return pictures.draw(picture, ax, Look(color, linestyle, label))

    def baseline_hazard(self, times: Any = None, *, centered: bool = False) -> pd.DataFrame:
        """Return the population's cumulative hazard at covariates of zero.

        Multiplied by ``exp(predict(row))`` it gives a row's cumulative hazard.

        Parameters
        ----------
        times : float or array_like, optional
            By default every distinct exit time of each stratum.
        centered : bool
            Give it at the covariates' means instead, with indicators at 0, as R does by default.

        Returns
        -------
        DataFrame
            Indexed by time, with the column ``cumulative_hazard`` and, if there are strata,
            ``stratum``.
        """
        at = None if times is None else _as_times(times)
        if at is not None:
            for doubt in diagnostics.hazard_carried_forward(self._fitted, at):
                warn(doubt)
        return diagnostics.baseline_hazard(self._fitted, at, centered)

    def concordance(self, alpha: float = 0.05) -> Concordance:
        """Return how often an event had a higher linear predictor than another subject at risk.

        Each event is paired with those in its stratum who had entered by then and outlived it.
        Ties in the predictor count a half. This is Harrell's C, allowing for delayed entry.

        Parameters
        ----------
        alpha : float
            One minus the level of the limits.

        Returns
        -------
        Concordance
            A float, which also has ``se``, ``lower``, ``upper`` and the numbers of pairs.
        """
        details = dict(vars(diagnostics.concordance(self._fitted, alpha)))
        result = Concordance(details.pop("estimate"))
        vars(result).update(details)
        return result
