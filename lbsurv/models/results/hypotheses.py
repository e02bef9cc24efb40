"""Tests of the coefficients."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np
import pandas as pd
from statsmodels.stats.contrast import WaldTestResults

from ...inference.likelihood_ratio import likelihood_ratio
from .base import Estimates, fitted_of


class Hypotheses(Estimates):
    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Any = None,
        combine_terms: Any = None,
        scalar: bool = True,
    ) -> WaldTestResults:
        """Test each term of the formula as a whole. The arguments are those of statsmodels."""
        names = self._fitted.blocks.names
        owners = np.array(names, dtype=object)
        for term, columns in self._fitted.cohort.design.terms.items():
            owners[self._fitted.blocks.of_columns(columns)] = term
        identity = np.eye(len(names))
        tests = [
            (term, identity[[owner == term for owner in owners]]) for term in dict.fromkeys(owners)
        ]
        tests = [test for test in tests if len(test[1]) > 1 or not skip_single]
        tests += [(part, identity[[part in o for o in owners]]) for part in combine_terms or []]
        rows = {}
        for name, constraint in tests + list(extra_constraints or []):
            constraint = np.atleast_2d(constraint)
            spread = np.sqrt(self.cov_params(constraint).diagonal())
            rows[name] = [np.nan, np.nan, len(constraint)]
            if (spread > 0).all():
                test = self.wald_test(constraint / spread[:, None], scalar=True)
                rows[name] = [float(test.statistic), float(test.pvalue), int(test.df_denom)]
        headers = ["statistic", "pvalue", "df_constraint"]
        table = pd.DataFrame.from_dict(rows, orient="index", columns=headers)
        return WaldTestResults(None, "chi2", None, table=table)

    def t_test_pairwise(self, *arguments: Any, **options: Any) -> NoReturn:
        """Refuse, since statsmodels' version needs a design with an intercept."""
        raise NotImplementedError('Name the contrasts instead: t_test("g[T.b] = g[T.c]").')

    def compare_lr_test(self, restricted: Estimates) -> tuple[float, float, int]:
        """Test a nested model by the likelihood ratio.

        Parameters
        ----------
        restricted : SurvivalResults
            A fit of a smaller model, by the same likelihood, to the same rows.

        Returns
        -------
        statistic : float
        pvalue : float
        df : int
        """
        return likelihood_ratio(self._fitted, fitted_of(restricted, "compare_lr_test takes a fit."))
