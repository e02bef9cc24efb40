"""From the cohort that was sampled to the population that gets the disease."""

from __future__ import annotations

from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ...inference import marginal
from ...inference.case_mix import case_mix
from ...inference.population import Mix, mix_over, weight_series
from ...inputs.messages import choose, warn
from ...inputs.variables import describe
from ...report.publication import CaseMix
from ..curves import SurvivalCurves
from .base import Estimates


class Population(Estimates):
    @cached_property
    def _mixes(self) -> dict[tuple[str, bool], Mix]:
        return {}

    def _mix(self, over: str, within: bool) -> Mix:
        choose("over", over, ["population", "cohort"])
        if not isinstance(within, bool | np.bool_):
            raise ValueError(f"within must be True or False, not {within!r}.")
        if (over, within) not in self._mixes:
            self._mixes[over, within] = mix_over(self._fitted, over, within)
        return self._mixes[over, within]

    def _population(self, within: bool = False) -> Mix:
        mix = self._mix("population", within)
        for caution in mix.cautions:
            warn(caution)
        return mix

    @property
    def population_weights(self) -> pd.Series:
        """Each fitted row's share of the population: a Series that sums to 1.

        It is the row's case weight over its chance of being sampled, given its covariates. The fit
        must have a truncation law or a sampling weight.
        """
        return weight_series(self._fitted, self._population())

    def case_mix(self, alpha: float = 0.05, *, within: bool = False) -> pd.DataFrame:
        """Compare the covariates of the cohort with those of everyone who gets the disease.

        Long lives are sampled more often, and so are the covariates that go with them.
        `population_weights` undo that. The limits allow for the weights having been estimated.

        Parameters
        ----------
        alpha : float
            One minus the level of the intervals.
        within : bool
            For a fit with a free law in each level or stratum, whose shares of the population are
            not identified: keep their shares of the cohort, and correct the mix within each.

        Returns
        -------
        DataFrame
            A row for the mean of each number, as ``age``, and for the share of each level, as
            ``sex=Male``. The columns are ``cohort``, ``population``, and the population's
            ``lower`` and ``upper``. Its ``table`` method lays it out for a paper.
        """
        mix = case_mix(self._fitted, self._population(within), alpha)
        return CaseMix(mix).__finalize__(mix)

    def marginal_survival(
        self,
        by: Any = None,
        over: str = "population",
        *,
        within: bool = False,
        given: float | None = None,
    ) -> SurvivalCurves:
        """Estimate standardised survival: the mean of everyone's fitted curve.

        The intervals allow for the coefficients, the baseline, the truncation law and the mix.

        Parameters
        ----------
        by : str, list of str or dict, optional
            Give a curve for each level of this column, as if everyone had that level and kept
            their other covariates. For a number, choose the values: ``{"age": [60, 70, 80]}``.
        over : {"population", "cohort"}
            Average over everyone who gets the disease, or over the subjects as they were sampled.
            Only the second serves a delayed-entry fit.
        within : bool
            As in `case_mix`.
        given : float, optional
            Condition each curve on survival to this time.

        Returns
        -------
        SurvivalCurves
            Labelled as ``sex=Male``. Their ``contrast`` gives adjusted differences, and their
            ``description`` says whom they describe.
        """
        fitted = self._fitted
        mix, settings = self._mix(over, within), marginal.read_by(fitted, by)
        curves = [marginal.marginal_curve(fitted, mix, setting) for setting in settings]
        labels = [describe(setting) or over for setting in settings]
        start = given if isinstance(given, Real) and given > 0 else 0
        stratified = fitted.cohort.design.strata is not None
        return SurvivalCurves(
            curves,
            labels,
            labels,
            marginal.observed_groups(fitted, settings),
            given,
            on_risk_sets=fitted.setup.curves_on_risk_sets and not stratified,
            notes=[*mix.cautions, *marginal.stratum_doubts(fitted, float(start))],
            description=mix.description,
        )
