"""The pseudo-profile likelihood of Huang, Qin and Follmann."""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import Array, bin_sums, head_sums, tail_sums
from ...numerics.extremes import is_wide
from ...sampling.risk_sets import delayed_entry
from ...sampling.sample import Sample, split_rows
from ...sampling.ties import with_ties
from ..base import Settings, SmoothPoint, SmoothProblem
from ..curves.base import Curve
from .mean_life import MeanLife
from .partial_likelihood import PartialLikelihood
from .risk_set import rough_start


class EntryLayout:
    """Where each stratum's subjects and entries lie among the columns of the risk sets.

    Each item of ``strata`` holds the rows, their columns, the number of those columns that come
    before each entry, and the truncation probability of each cell between columns.
    """

    def __init__(self, sample: Sample, settings: Settings) -> None:
        self.risk = with_ties(delayed_entry(sample), sample.counts, settings.ties)
        law = settings.truncation
        assert law is not None
        self.entered = self.risk.columns_before(self.risk.grid.start(sample.entry))
        self.strata: list[tuple[Array, slice, Array, Array]] = []
        for code, rows in split_rows(sample.strata, len(sample)).items():
            columns = slice(*np.searchsorted(self.risk.strata, [code, code + 1]))
            if columns.stop > columns.start:
                edges = np.append(self.risk.times[columns], sample.time[rows].max())
                widths = np.diff(law.cumulative(edges), prepend=0)
                self.strata.append((rows, columns, self.entered[rows] - columns.start, widths))


class PseudoProfilePoint(SmoothPoint):
    """The partial likelihood plus the likelihood of the entry times, at Breslow's hazard."""

    def __init__(self, problem: PseudoProfile, params: Array) -> None:
        self.problem = problem
        self.params = params
        sample, layout = problem.sample, problem.layout
        self.partial = PartialLikelihood(sample, layout.risk, params)
        partial = self.partial.centred
        x = partial.sample.covariates
        self.value = partial.value
        self.information = partial.information.copy()
        # Each subject's own score, and how the entry likelihood and its score respond to the jumps.
        self._own = np.zeros(x.shape)
        self._by_jump = np.zeros(len(partial.hazard))
        self._score_by_jump = np.zeros(partial.mean.shape)
        for stratum in layout.strata:
            self._add_entries(*stratum)
        self.score = partial.score + self._own @ sample.weights

        # Breslow's jumps bend in the coefficients too.
        load = self._by_jump * partial.hazard
        exposure = partial.risk_score * partial.risk.accumulate(load / partial.total)
        self.information += (x * (sample.weights * exposure)) @ x.T
        self.information -= 2 * (partial.mean * load) @ partial.mean.T

    def _add_entries(self, rows: Array, columns: slice, entered: Array, widths: Array) -> None:
        partial = self.partial.centred
        sample = partial.sample
        x, weights = sample.covariates.take(rows, axis=1), sample.weights[rows]
        risk = partial.risk_score[rows]
        levels = head_sums(partial.hazard[columns])
        # Minus the derivative of the levels in the coefficients.
        drift = head_sums(partial.hazard[columns] * partial.mean[:, columns])
        life = MeanLife(partial.predictor[rows], levels, widths)
        weighted = x * weights
        load, loads = life.basis @ weights, weighted @ life.basis.T
        expected = levels[entered] * risk
        self.value -= weights @ expected + load @ np.log(life.mean)

        mean_drift = life.over_cells(drift * widths)
        own = risk * drift.take(entered, axis=1) - (life.risk * mean_drift) @ life.basis
        self._own[:, rows] = own - x * (expected + life.slope @ life.basis)

        pull, stiffness, mixed = life.level_derivatives(load, loads)
        by_level = widths * pull - bin_sums(entered, weights * risk, len(levels))
        mixed -= bin_sums(entered, weighted * risk, len(levels))
        bent = widths * (stiffness * drift - life.over_nodes(mean_drift * (load * life.risk**2)))
        self._by_jump[columns] = tail_sums(by_level)[1:]
        self._score_by_jump[:, columns] = tail_sums(mixed + bent)[:, 1:]
        self.information += (weighted * (expected + life.bend @ life.basis)) @ x.T
        self.information += (mixed + bent) @ drift.T + drift @ mixed.T

    def at(self, params: Array) -> PseudoProfilePoint:
        return PseudoProfilePoint(self.problem, params)

    @property
    def residuals(self) -> Array:
        return self.partial.residuals

    def score_influence(self) -> Array:
        partial = self.partial.centred
        through_jumps = partial.hazard_influence(self._score_by_jump - self._by_jump * partial.mean)
        per_risk = self._by_jump * partial.hazard / partial.total
        through_means = partial.risk.influence(
            [
                (partial.sample.covariates * partial.risk_score, -per_risk),
                (partial.risk_score, per_risk * partial.mean),
            ]
        )
        return partial.score_influence() + self._own + through_jumps[0] + through_means

    def curve(self, covariates: Array, stratum: int = 0) -> Curve:
        return self.partial.curve_given(self, covariates, stratum)


class PseudoProfile(SmoothProblem):
    def __init__(self, sample: Sample, settings: Settings) -> None:
        super().__init__(sample, settings)
        self.layout = EntryLayout(sample, settings)

    def at(self, params: Array) -> PseudoProfilePoint:
        return PseudoProfilePoint(self, params)

    def own_guess(self) -> Array:
        rough = rough_start(self.sample, self.settings)
        if not is_wide(rough.predictor):
            return rough.params
        # A subject who is extreme at no cost to the partial likelihood may not be so for entry.
        with np.errstate(all="ignore"):
            better = self.at(rough.params).value > self.at(0 * rough.params).value
        return rough.params * better
