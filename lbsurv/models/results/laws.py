"""What a fit says of the time from onset to enrolment."""

from __future__ import annotations

import pandas as pd
from numpy.typing import ArrayLike

from ...inference.truncation_law import law_table
from .base import Estimates


class Laws(Estimates):
    def truncation_law(
        self, times: ArrayLike | None = None, *, within: float | None = None, alpha: float = 0.05
    ) -> pd.DataFrame:
        """Return the distribution of the time from onset to enrolment, among all onsets.

        It counts those who did not live to be enrolled, so its slope is the past incidence.

        Parameters
        ----------
        times : array_like, optional
            By default the distinct entry times, or their percentiles above 2,000 rows.
        within : float, optional
            Describe the onsets no earlier than this before enrolment. The default is the longest
            entry time. Under a free law the longest few stand for very many onsets, so a shorter
            window is estimated much better.
        alpha : float
            One minus the level of the pointwise intervals.

        Returns
        -------
        DataFrame
            Columns ``cdf``, ``se``, ``lower`` and ``upper``, indexed by time, or by law and time
            if strata or levels have a free law each. A law that was stated has no error.
        """
        return law_table(self._fitted, times, within, alpha)
