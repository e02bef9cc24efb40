"""Linear predictors and curves for new data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...inference.fitted_curves import baselines_of, curves_of, strata_of
from ...inputs.messages import listing
from ...inputs.source import as_frame, covariate_frame
from ...report.legends import RowLegends
from ..curves import SurvivalCurves
from .base import Estimates


class Predictions(Estimates):
    def _new_frame(self, newdata: Any) -> pd.DataFrame:
        design, arrays = self._fitted.cohort.design, self._fitted.cohort.source.arrays
        if arrays is None or isinstance(newdata, pd.DataFrame | dict):
            frame = as_frame(newdata, "newdata")
            return frame if arrays is None else covariate_frame(frame)
        values, size = np.asarray(newdata), len(design.variables)
        if values.ndim == 1 and (size == 1 or len(values) == size):
            values = values.reshape(-1, size)
        if values.ndim != 2 or values.shape[1] != size:
            raise ValueError(f"newdata must have {size} columns, but its shape is {values.shape}.")
        return pd.DataFrame(values, columns=design.variables)

    def predict(self, newdata: Any = None, *, exog: Any = None) -> pd.Series:
        """Return the linear predictor, which is not centred.

        Parameters
        ----------
        newdata : DataFrame, optional
            By default the rows that were fitted. A row with a missing value gives NaN.
        exog : DataFrame, optional
            statsmodels' name for ``newdata``.

        Returns
        -------
        Series
            On the index of ``newdata``.
        """
        cohort = self._fitted.cohort
        newdata = exog if newdata is None else newdata
        frame = cohort.source.frame if newdata is None else self._new_frame(newdata)
        matrix = cohort.design.matrix if newdata is None else cohort.design.transform(frame)
        blocks = self._fitted.blocks
        values = self.params[blocks.intercept].sum() + self.params[blocks.design] @ matrix
        return values if cohort.source.arrays == "numpy" else pd.Series(values, frame.index)

    def survfit(self, newdata: Any = None, *, given: float | None = None) -> SurvivalCurves:
        """Estimate survival in the population, for each row of new data.

        The intervals allow for the uncertainty in both the coefficients and the baseline.
        Those of a delayed-entry Cox fit are R's, unless the fit is robust or bootstrapped.

        Parameters
        ----------
        newdata : DataFrame, optional
            It may be left out if the model has no covariates.
        given : float, optional
            Condition on survival to this time.

        Returns
        -------
        SurvivalCurves
            One curve for each row, labelled by the index of ``newdata``.
        """
        fitted, design = self._fitted, self._fitted.cohort.design
        fitted.setup.check_curves()
        if newdata is not None:
            frame = self._new_frame(newdata)
            curves, labels = curves_of(fitted, frame), frame.index
            legends: Sequence[str] = RowLegends(frame, design.variables)
        elif self.df_model:
            raise ValueError(
                f"survfit needs newdata, with the columns {listing(design.variables, 99)}."
            )
        else:
            curves, labels = baselines_of(fitted), design.stratum_labels
            legends = design.stratum_labels
        on_risk_sets = fitted.setup.curves_on_risk_sets
        return SurvivalCurves(
            curves, labels, legends, strata_of(fitted), given, on_risk_sets=on_risk_sets
        )
