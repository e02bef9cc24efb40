"""Linear predictors with their intervals, in the form that statsmodels gives predictions."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..inference.effects import Combinations
from ..numerics.arrays import Array
from .frames import html_of, text_of


class Prediction:
    """What ``get_prediction`` returns. It holds none of the data that were fitted.

    Attributes
    ----------
    predicted_mean, se_mean : ndarray
        The linear predictor, less the reference's if one was given, and its standard error.
        ``predicted`` and ``se`` are the same, under statsmodels' other names.
    row_labels : Index
    """

    def __init__(self, combinations: Combinations, row_labels: pd.Index, ratio: str | None) -> None:
        self._combinations, self._ratio, self.row_labels = combinations, ratio, row_labels
        self.predicted_mean = self.predicted = combinations.values
        self.se_mean = self.se = combinations.errors

    def conf_int(self, alpha: float = 0.05) -> Array:
        """Return confidence limits: percentiles of the draws after resampling, or else Wald's.

        Parameters
        ----------
        alpha : float
            One minus the level.

        Returns
        -------
        ndarray, shape (rows, 2)
        """
        return self._combinations.limits(alpha).T

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the predictions as a table.

        Parameters
        ----------
        alpha : float
            One minus the level of the intervals.

        Returns
        -------
        DataFrame
            Columns ``mean``, ``mean_se``, ``mean_ci_lower`` and ``mean_ci_upper``. Against a
            reference there are also, for instance, ``hazard_ratio``, ``hazard_ratio_lower`` and
            ``hazard_ratio_upper``.
        """
        mean, (lower, upper) = self.predicted_mean, self.conf_int(alpha).T
        columns = {"mean": mean, "mean_se": self.se_mean}
        columns.update(mean_ci_lower=lower, mean_ci_upper=upper)
        if self._ratio is not None:
            for suffix, values in (("", mean), ("_lower", lower), ("_upper", upper)):
                with np.errstate(over="ignore"):
                    columns[self._ratio.replace(" ", "_") + suffix] = np.exp(values)
        return pd.DataFrame(columns, self.row_labels)

    def __repr__(self) -> str:
        return text_of("Linear predictor", self.summary_frame())

    def _repr_html_(self) -> str:
        return html_of("Linear predictor", self.summary_frame())
