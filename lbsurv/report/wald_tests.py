"""statsmodels' tests of coefficients, with a form for notebooks."""

from __future__ import annotations

import numpy as np
import pandas as pd
from statsmodels.stats.contrast import ContrastResults, MultiCompResult, WaldTestResults

from .frames import html_of


class Contrasts(ContrastResults):
    @classmethod
    def of(cls, test: ContrastResults) -> Contrasts:
        shown = cls.__new__(cls)
        shown.__dict__ = dict(vars(test))
        return shown

    def _repr_html_(self) -> str:
        if self.effect is not None:
            return html_of("Tests of constraints", self.summary_frame())
        names = {"statistic": "statistic", "pvalue": "pvalue", "df_num": "df", "df_denom": "df"}
        if self.distribution == "F":
            names["df_denom"] = "df of the denominator"
        row = {
            text: np.ravel(getattr(self, name))
            for name, text in names.items()
            if hasattr(self, name)
        }
        return html_of("Wald test", pd.DataFrame(row, [self.distribution]))


class TermTests(WaldTestResults):
    def _repr_html_(self) -> str:
        return html_of("Wald tests of the terms", self.table)


class Pairs(MultiCompResult):
    def __repr__(self) -> str:
        return str(self.result_frame)

    def _repr_html_(self) -> str:
        return html_of(f"Pairs of levels of {self.term}", self.result_frame)
