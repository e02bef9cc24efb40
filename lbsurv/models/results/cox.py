"""What is particular to the results of a Cox model."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...checks import cumulative_residuals
from ...fitting.parallel import Seed
from ...inference.truncation_law import law_picture
from ...inputs.functions import CovariatePaths
from ...report.check_result import CheckResult, presented
from ...report.plots import pictures
from ...report.plots.style import Look
from . import SurvivalResults
from .diagnostics import CoxDiagnostics

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class CoxResults(SurvivalResults, CoxDiagnostics):
    """A fitted Cox model. It has everything in `SurvivalResults`, and checks of the model."""

    def test_proportional_hazards(self, rng: Seed = None, n_draws: int = 1000) -> CheckResult:
        """Test proportional hazards by cumulating residuals over time.

        Parameters
        ----------
        rng : int or numpy.random.Generator, optional
        n_draws : int
            The number of paths simulated under the model.

        Returns
        -------
        CheckResult
            The overall test. Its ``table`` has a row for each term, and ``plot(term=...)``
            draws one.
        """
        return presented(cumulative_residuals.proportional_hazards(self._fitted, rng, n_draws))

    def test_functional_form(self, term: str, rng: Seed = None, n_draws: int = 1000) -> CheckResult:
        """Test the form in which a covariate enters, by cumulating residuals over its values.

        Parameters
        ----------
        term : str
            A numeric term or variable of the formula.
        rng : int or numpy.random.Generator, optional
        n_draws : int
            The number of paths simulated under the model.

        Returns
        -------
        CheckResult
        """
        return presented(cumulative_residuals.functional_form(self._fitted, term, rng, n_draws))

    def plot_truncation(
        self,
        ax: Axes | None = None,
        alpha: float = 0.05,
        *,
        color: Any = None,
        linestyle: Any = None,
        label: Any = None,
    ) -> Axes:
        """Draw the fit's truncation law, up to the 95% point of the entry times.

        A free law is set against stationary onsets, and any other against a nonparametric estimate.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        alpha : float
            One minus the level of the pointwise bands.
        color, linestyle, label : optional
            As in `SurvivalCurves.plot`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return pictures.draw(
            law_picture(self._fitted, alpha, band=True), ax, Look(color, linestyle, label)
        )

    def predict(
        self, newdata: Any = None, *, exog: Any = None, time: float | None = None
    ) -> pd.Series:
        """Return the linear predictor: the log hazard ratio against covariates of zero.

        Parameters
        ----------
        newdata : DataFrame, optional
            By default the rows that were fitted. A row with a missing value gives NaN.
        exog : DataFrame, optional
            statsmodels' name for ``newdata``.
        time : float, optional
            When to evaluate time-varying covariates. It is needed if there are any.

        Returns
        -------
        Series
            On the index of ``newdata``.
        """
        newdata = exog if newdata is None else newdata
        fixed, functions = super().predict(newdata), self._fitted.spec.time_varying
        if not functions:
            return fixed
        if time is None:
            raise ValueError("With time-varying covariates, say when: predict(newdata, time=...).")
        frame = self._fitted.cohort.source.frame if newdata is None else self._new_frame(newdata)
        rows = np.flatnonzero(~np.isnan(fixed))
        varying = np.zeros(len(frame))
        paths = self._fitted.setup.settings.time_varying
        assert isinstance(paths, CovariatePaths)
        paths = paths if newdata is None else paths.for_rows(frame)
        if len(rows):
            values = [function(time, rows) for function in paths.functions]
            varying[rows] = self.params[self._fitted.blocks.varying] @ values
        return fixed + varying
