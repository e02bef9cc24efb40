"""One stratum's share of the full Cox likelihood, with its derivatives."""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import Array, bin_sums, head_sums, ratio, tail_sums
from ...numerics.equations import linear_predictor
from ...numerics.masses import Tridiagonal
from ...sampling.sample import Sample
from ...sampling.truncation import Law
from .mean_life import MeanLife


class Stratum:
    """The data of a stratum, laid on its distinct times."""

    def __init__(self, sample: Sample, rows: Array, law: Law, ties: str) -> None:
        self.rows = rows
        self.sample = sample = sample if len(rows) == len(sample) else sample.take(rows)
        self.law = law
        self.times, self.point = np.unique(sample.time, return_inverse=True)
        self.observed = sample.weights * sample.event
        self.deaths = bin_sums(self.point, self.observed, len(self.times))
        # The part of its own time's jump that a tied death escapes, on average.
        self.escape: Array | None = None
        if ties == "efron":
            tied = bin_sums(self.point, sample.counts * sample.event, len(self.times))
            if tied.max() > 1:
                self.escape = ratio(tied - 1, 2 * tied)[self.point] * sample.event
        self._known: tuple[tuple[Array, ...], tuple[Array, ...]] | None = None

    def truncation(self, free: Array) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
        """Return the law's integral at the times and its log density at the entries.

        Each comes with its first two derivatives in the law's parameters.
        """
        law, entry = self.law, self.sample.entry
        if law.names:
            assert entry is not None
            return (
                law.derivatives(lambda values: law.cumulative(self.times, values), free),
                law.derivatives(lambda values: law.log_density(entry, values), free),
            )
        if self._known is None:
            density = np.zeros(len(self.sample)) if entry is None else law.log_density(entry)
            self._known = (law.cumulative(self.times),), (density,)
        return self._known


class StratumLikelihood:
    """The log-likelihood at given parameters and jumps of the baseline hazard.

    Derivatives are in the parameters and in the *levels* of the cumulative hazard on the cells
    between the times of the support. In those coordinates the information is a tridiagonal
    matrix minus one of low rank, so a Newton step takes time linear in the number of cells.
    """

    def __init__(self, data: Stratum, params: Array, masses: Array) -> None:
        self.data = data
        self.masses = masses
        sample = data.sample
        size = len(sample.covariates)
        self.cumulative, self.density = data.truncation(params[size:])
        predictor = linear_predictor(params[:size], sample.covariates)
        self.risk = np.exp(predictor)
        self.exposure = np.cumsum(masses)[data.point]
        if data.escape is not None:
            self.exposure -= data.escape * masses[data.point]
        self.life = MeanLife(predictor, *self._lay(masses > 0))
        self.load = self.life.basis @ sample.weights
        dead = data.deaths > 0
        self.value = (
            data.deaths[dead] @ np.log(masses[dead])
            + data.observed @ predictor
            + sample.weights @ (self.density[0] - self.exposure * self.risk)
            - self.load @ np.log(self.life.mean)
        )
        self._factorised = False

    def _lay(self, support: Array) -> tuple[Array, Array]:
        self.support = support
        self.places = np.flatnonzero(support)
        self.cell_of_time = np.cumsum(support)
        return head_sums(self.masses[self.places]), self._widths(self.cumulative[0])

    def _widths(self, cumulative: Array) -> Array:
        widths = np.concatenate([cumulative.take(self.places, -1), cumulative[..., -1:]], axis=-1)
        widths[..., 1:] -= widths[..., :-1].copy()
        return widths

    def set_support(self, support: Array) -> None:
        """Let times without mass take part in the derivatives, or stop them doing so."""
        if support is not self.support:
            self.life.tabulate(*self._lay(support))
            self._factorised = False

    def mass_gradient(self) -> Array:
        """Return the derivative of the log-likelihood in a mass at each censored time."""
        data = self.data
        pull = self.life.over_nodes(self.load * self.life.risk)[self.cell_of_time]
        pull[:-1] *= np.diff(self.cumulative[0])
        pull[-1] = 0
        leaving = bin_sums(data.point, data.sample.weights * self.risk, len(data.times))
        return tail_sums(pull - leaving)

    def _by_cell(self, values: Array) -> Array:
        """Sum subjects' values against the derivative of their exposure in each level."""
        cell, size = self.cell_of_time[self.data.point], len(self.places) + 1
        sums = bin_sums(cell, values, size)
        if self.data.escape is not None:
            escaped = bin_sums(cell, values * self.data.escape, size)
            sums -= escaped
            sums[..., :-1] += escaped[..., 1:]
        return sums

    def differentiate(self) -> None:
        """Find the score, the information and the profile versions of both."""
        if self._factorised:
            return
        sample, life = self.data.sample, self.life
        x, weights = sample.covariates, sample.weights
        weighted = x * weights
        loads = weighted @ life.basis.T
        pull, stiffness = life.over_nodes(self.load * np.array([life.risk, life.risk**2]))
        jumps = self.masses[self.places]
        per_mass = ratio(self.data.deaths[self.places], jumps)
        spring = ratio(per_mass, jumps)

        level_score = (life.widths * pull - self._by_cell(weights * self.risk))[1:] + per_mass
        level_score[:-1] -= per_mass[1:]
        expected = self.exposure * self.risk
        score = weighted @ (sample.event - expected) - loads @ life.slope
        information = (weighted * (expected + life.bend @ life.basis)) @ x.T
        cross = self._by_cell(weighted * self.risk) - life.mixed_derivative(loads)
        if len(self.cumulative) > 1:
            score, information, cross = self._add_law(score, information, cross, loads, pull)
        self.cross = cross[:, 1:]

        diagonal = spring + np.maximum(life.widths * stiffness, 0)[1:]
        diagonal[:-1] += spring[1:]
        self._banded = Tridiagonal(diagonal, -spring[1:])
        spread = life.survival[:, 1:] * life.widths[1:]
        self._spread_solved = self._banded.solve(spread)
        coupling = self.load * (life.risk / life.mean) ** 2
        core = np.eye(len(coupling)) - coupling[:, None] * (spread @ self._spread_solved.T)
        self._core = np.linalg.solve(core, np.diag(coupling)) if np.isfinite(core).all() else core

        solved = self.solve_levels(np.vstack([level_score, self.cross]))
        self.level_step, self.level_slopes = solved[0], solved[1:]
        self.level_decrement = level_score @ self.level_step
        self.score = score - self.cross @ self.level_step
        self.information = information - self.cross @ self.level_slopes.T
        self._factorised = True

    def _add_law(
        self, score: Array, information: Array, cross: Array, loads: Array, pull: Array
    ) -> tuple[Array, Array, Array]:
        """Extend the derivatives to the parameters of the truncation law."""
        life, weights = self.life, self.data.sample.weights
        first, second = self._widths(self.cumulative[1]), self._widths(self.cumulative[2])
        self._law_slopes = slopes = life.over_cells(first)
        own = life.over_cells(second) @ self.load - self.density[2] @ weights
        own -= (slopes * self.load) @ slopes.T
        mixed = -life.risk * life.over_cells(first * life.levels) - slopes * life.slope
        mixed = loads @ mixed.T
        with_levels = life.widths * life.over_nodes(slopes * (self.load * life.risk)) - first * pull
        return (
            np.concatenate([score, self.density[1] @ weights - slopes @ self.load]),
            np.block([[information, mixed], [mixed.T, own]]),
            np.vstack([cross, with_levels]),
        )

    def solve_levels(self, right: Array) -> Array:
        """Apply the inverse information of the levels to each row, by Woodbury's identity."""
        correction = (right @ self._spread_solved.T) @ self._core.T
        return self._banded.solve(right) + correction @ self._spread_solved

    def mass_change(self, change: Array) -> Array:
        """Return the Newton step of the masses that goes with a step of the parameters."""
        levels = self.level_step - change @ self.level_slopes
        levels[1:] -= levels[:-1].copy()
        masses = np.zeros(len(self.masses))
        masses[self.places] = levels
        return masses

    def subject_scores(self, along_levels: Array, along_params: Array) -> Array:
        """Differentiate each subject's log-likelihood along each row of the two directions."""
        data, life = self.data, self.life
        x, event = data.sample.covariates, data.sample.event
        levels = np.concatenate([np.zeros((len(along_levels), 1)), along_levels], axis=1)
        cell = self.cell_of_time[data.point]
        exposure = levels.take(cell, axis=1)
        jump = exposure - levels.take(cell - 1, axis=1)
        if data.escape is not None:
            exposure -= data.escape * jump
        at_nodes = life.risk * life.over_cells(levels * life.widths)
        residual = event - self.exposure * self.risk - life.slope @ life.basis
        total = jump * ratio(event, self.masses[data.point]) - exposure * self.risk
        total += (along_params[:, : len(x)] @ x) * residual
        if len(self.cumulative) > 1:
            total += along_params[:, len(x) :] @ self.density[1]
            at_nodes -= along_params[:, len(x) :] @ self._law_slopes
        return total + at_nodes @ life.basis
