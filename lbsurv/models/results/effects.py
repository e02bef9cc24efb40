"""Predictions with intervals, and the effect of a covariate as a curve."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...inference import effects
from ...inputs.messages import warn
from ...report.plots import pictures
from ...report.plots.style import Look
from ...report.prediction import Prediction
from .predictions import Predictions

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Effects(Predictions):
    def get_prediction(
        self, newdata: Any = None, *, reference: Any = None, exog: Any = None
    ) -> Prediction:
        """Return the linear predictor of `predict`, with its standard error and interval.

        Parameters
        ----------
        newdata : DataFrame, optional
            By default the rows that were fitted. A row with a missing value gives NaN.
        reference : DataFrame or dict, optional
            One subject to compare each row with, or one for each row. The result is then the
            difference of the predictors, and its table has the hazard, odds or time ratio.
        exog : DataFrame, optional
            statsmodels' name for ``newdata``.

        Returns
        -------
        Prediction
            With ``summary_frame()``, ``conf_int()``, ``predicted_mean`` and ``se_mean``.
        """
        fitted = self._fitted
        if newdata is not None and exog is not None:
            raise ValueError("exog is another name for newdata. Give only one of them.")
        newdata = exog if newdata is None else newdata
        frame = fitted.cohort.source.frame if newdata is None else self._new_frame(newdata)
        if fitted.record.failure is not None:
            warn(fitted.record.failure)
        if reference is None:
            values = effects.predictors(fitted, None if newdata is None else frame)
            return Prediction(values, frame.index, None)
        gaps = effects.differences(fitted, frame, self._new_frame(reference))
        return Prediction(gaps, frame.index, fitted.setup.wording.ratio)

    def plot_effect(
        self,
        variable: str,
        reference: Any = None,
        *,
        at: Any = None,
        values: Any = None,
        ax: Axes | None = None,
        bands: bool = True,
        alpha: float = 0.05,
        color: Any = None,
        linestyle: Any = None,
        label: Any = None,
    ) -> Axes:
        """Draw the hazard, odds or time ratio against a covariate, through all its terms.

        This is how to read a spline, ``age + I(age**2)`` or an interaction. A model that has no
        ratio shows the difference in its linear predictor. `get_prediction` gives the numbers.

        Parameters
        ----------
        variable : str
            A column that the formula uses. A factor is drawn as points.
        reference : optional
            The value at which the ratio is 1. By default the median, or the reference level.
        at : dict, optional
            Values of the columns that it interacts with, as in ``{"sex": "Male"}``. A list gives
            a line for each. By default a factor has each of its levels, and a number its median.
        values : array_like, optional
            Where to draw it. By default over the range of the data.
        ax : matplotlib.axes.Axes, optional
        bands : bool
            Show the pointwise intervals.
        alpha : float
            One minus their level.
        color, linestyle, label : optional
            One for all the lines, or a list with one for each.

        Returns
        -------
        matplotlib.axes.Axes
        """
        fitted = self._fitted
        if fitted.record.failure is not None:
            raise ValueError(f"This needs a fit that converged. {fitted.record.failure}")
        picture = effects.effect_picture(fitted, variable, reference, values, at, alpha, bands)
        return pictures.draw(picture, ax, Look(color, linestyle, label))
