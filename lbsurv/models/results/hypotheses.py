"""Tests of the coefficients."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import patsy
from statsmodels.stats.contrast import (
    ContrastResults,
    MultiCompResult,
    WaldTestResults,
    t_test_multi,
)

from ...inference import wald
from ...inference.likelihood_ratio import LikelihoodRatio, likelihood_ratio
from ...inputs.messages import check_alpha, nearest
from ...numerics.arrays import Array
from ...report.wald_tests import Contrasts, Pairs, TermTests
from .base import Estimates, fitted_of


class Hypotheses(Estimates):
    def _constraints(self, hypothesis: Any) -> tuple[Array, Array]:
        if isinstance(hypothesis, pd.DataFrame):
            hypothesis = hypothesis.to_numpy()
        try:
            parsed = patsy.DesignInfo(self._fitted.blocks.names).linear_constraint(hypothesis)
        except patsy.PatsyError as error:
            raise ValueError(f"{error}\nThe parameters are {self._fitted.blocks.names}.") from error
        return parsed.coefs, parsed.constants

    def t_test(
        self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None
    ) -> ContrastResults:
        """Test each of some linear constraints, as statsmodels does. A fixed one gets NaN."""
        test = Contrasts.of(super().t_test(r_matrix, cov_p, use_t))
        varies = np.ravel(test.sd) > 0
        for name in ("statistic", "tvalue", "pvalue"):
            values = getattr(test, name)
            setattr(test, name, np.where(varies.reshape(np.shape(values)), values, np.nan))
        return test

    def wald_test(
        self, r_matrix: Any, cov_p: Any = None, invcov: Any = None, *more: Any, **options: Any
    ) -> ContrastResults:
        """Test linear constraints jointly, as statsmodels does, whatever the covariates' units."""
        if invcov is None:
            matrix, values = self._constraints(r_matrix)
            r_matrix = wald.standardised(matrix, values, self.cov_params(matrix, cov_p=cov_p))
        return Contrasts.of(super().wald_test(r_matrix, cov_p, invcov, *more, **options))

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Any = None,
        combine_terms: Any = None,
        scalar: bool = True,
    ) -> WaldTestResults:
        """Test each term of the formula as a whole. The arguments are those of statsmodels.

        A row of ``combine_terms`` whose name is that of a term is marked "(combined)".
        """
        terms = wald.term_constraints(self._fitted)
        tests = [(term, rows) for term, rows in terms.items() if len(rows) > 1 or not skip_single]
        for part in [combine_terms] if isinstance(combine_terms, str) else combine_terms or []:
            parts = [rows for term, rows in terms.items() if part in term]
            if not parts:
                raise ValueError(f"No term contains {part!r}. {nearest(part, terms)}")
            tests.append((part + " (combined)" * (part in dict(tests)), np.vstack(parts)))
        tests += list(extra_constraints or [])
        headers = ["statistic", "pvalue", "df_constraint"]
        rows = [self._joint(*self._constraints(hypothesis)) for _, hypothesis in tests]
        table = pd.DataFrame(rows, [name for name, _ in tests], headers)
        return TermTests(None, "chi2", None, table=table)

    def _joint(self, matrix: Array, values: Array) -> tuple[float, float, int]:
        if not (self.cov_params(matrix).diagonal() > 0).all():
            return np.nan, np.nan, len(matrix)
        test = self.wald_test((matrix, values), scalar=True)
        return float(test.statistic), float(test.pvalue), int(test.df_denom)

    def t_test_pairwise(
        self,
        term_name: str,
        method: str | list[str] = "hs",
        alpha: float = 0.05,
        factor_labels: Sequence[str] | None = None,
    ) -> MultiCompResult:
        """Compare every pair of a factor's levels, and adjust the p-values for their number.

        If the factor is also in an interaction, these are its effects where the other term is zero.

        Parameters
        ----------
        term_name : str
            The factor, as the formula writes it.
        method : str or list of str
            The adjustment, as in statsmodels' ``multipletests``. The default is Holm and Sidak's.
        alpha : float
            The level of the adjusted tests.
        factor_labels : sequence of str, optional
            Other names for the levels.

        Returns
        -------
        statsmodels.stats.contrast.MultiCompResult
            Its ``result_frame`` has a row for each pair.
        """
        check_alpha(alpha)
        pairs, contrasts, coding = wald.level_pairs(self._fitted, term_name, factor_labels)
        table = t_test_multi(self, contrasts, method, alpha, contrast_names=pairs)
        # A pair with no test must not be counted as one that passed.
        table.loc[table["std err"].isna(), table.columns.str.startswith("pvalue-")] = np.nan
        return Pairs(
            result_frame=table,
            contrasts=contrasts,
            term=term_name,
            contrast_labels=pairs,
            term_encoding_matrix=coding,
        )

    def compare_lr_test(self, restricted: Estimates) -> LikelihoodRatio:
        """Test a nested model by the likelihood ratio.

        Parameters
        ----------
        restricted : SurvivalResults
            A fit of a smaller model, by the same likelihood, to the same rows in any order.

        Returns
        -------
        named tuple
            ``statistic``, ``pvalue`` and ``df``.
        """
        usage = "compare_lr_test takes a fitted model, as in full.compare_lr_test(model.fit())."
        return likelihood_ratio(self._fitted, fitted_of(restricted, usage))
