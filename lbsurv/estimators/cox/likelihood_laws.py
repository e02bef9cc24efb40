"""The truncation law's term in the full Cox likelihood: entries' densities over mean lives.

The manual's page on the likelihood (docs/likelihood.md) derives all of this in the same names.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array
from ...numerics.masses import LowRank, solve_small
from .likelihood_data import Entries
from .mean_life import BalancedMeanLife, MeanLife


@dataclass
class Derivatives:
    """A stratum's derivatives in the parameters and the levels, as its terms add to them.

    Attributes
    ----------
    score, information, level_score
        The gradient in the parameters, minus its derivative, and the gradient in the levels.
    cross
        The information between parameters and levels.
    diagonal
        The diagonal of the tridiagonal part of the levels' information.
    decrement
        The share of Newton's decrement that belongs to whatever has been profiled out.
    """

    score: Array
    information: Array
    level_score: Array
    cross: Array
    diagonal: Array
    decrement: float = 0.0


class LawTerm:
    """The term of the subjects who share one law.

    Attributes
    ----------
    rows, cells
        Those subjects' places in their stratum, and the cells in which the law has mass.
    load
        The weight of subjects that each node of ``life`` stands for.
    log_masses
        The law's own unknowns, if it is free.
    """

    rows: Array | slice = slice(None)
    cells: Array | slice = slice(None)
    log_masses: Array = np.empty(0)
    life: MeanLife
    load: Array
    value: float

    def _add_mean_life(self, total: Derivatives, loads: Array) -> tuple[Array, Array]:
        """Add what every law adds. ``loads`` is ``load`` with each covariate as a factor.

        Returns ``pull`` and ``stiffness``: the relative risks, and their squares, summed over
        the entries expected in each cell, per unit of its width. A higher level makes those
        subjects less likely to have been sampled, so they pull it up.
        """
        life, size = self.life, len(loads)
        pull, stiffness, mixed = life.level_derivatives(self.load, loads)
        total.score[:size] -= loads @ life.slope
        total.level_score[self.cells] += life.widths * pull
        total.cross[:size, self.cells] -= mixed
        return pull, stiffness

    @property
    def log_total(self) -> float:
        """The logarithm of the arbitrary factor in a free law's masses."""
        return 0.0

    def differentiate(self, total: Derivatives, loads: Array) -> LowRank:
        """Add to the derivatives, and return what to take from the levels' information."""
        raise NotImplementedError

    def follow(self, along_params: Array, along_levels: Array, force: Array | float) -> Array:
        """Return how `log_masses` move to stay at their best, under an added gradient."""
        return np.empty((len(along_params), 0))

    def newton_move(self, along_params: Array, along_levels: Array) -> Array:
        """Return the Newton step of `log_masses` that goes with a step of all else."""
        return self.log_masses

    def pass_on(self, by_mass: Array, by_params: Array, by_level: Array) -> None:
        """Add to a gradient in the parameters and levels what acts through `log_masses`."""

    def mean_life_gradient(self, loads: Array, by_params: Array) -> Array:
        """Differentiate ``loads @ log_mean`` in the law: add to ``by_params``, return the rest."""
        raise NotImplementedError

    def scores(self, along_params: Array, along_levels: Array, along_masses: Array) -> Array:
        """Differentiate each subject's term in all but the coefficients, along some directions."""
        raise NotImplementedError

    def entry_pulls(self) -> tuple[Array, Array]:
        """Return the cell of each subject's entry, and their score in its level alone."""
        return np.empty(0, np.intp), np.empty(0)

    def node_loads(self) -> Array:
        """Return the rest of subjects' scores in the levels, as multiples of the spread's rows."""
        return self.life.basis


class SmoothTerm(LawTerm):
    """A law with a density: uniform, known or parametric.

    Parameters
    ----------
    cumulative, density
        The law's integral at the stratum's times and its log density at the entries, each with
        its first two derivatives if the law has parameters.
    places
        The times at which the levels change.
    """

    def __init__(
        self,
        cumulative: tuple[Array, ...],
        density: tuple[Array, ...],
        predictor: Array,
        extreme: Array | None,
        weights: Array,
        levels: Array,
        places: Array,
    ) -> None:
        self.cumulative, self.density, self.weights = cumulative, density, weights
        self.places = places
        self.life = MeanLife(predictor, levels, self.widths(cumulative[0]), extreme)
        self.load = self.life.basis @ weights
        self.value = weights @ density[0] - self.load @ self.life.log_mean

    def widths(self, cumulative: Array) -> Array:
        """Turn an integral at the times into its increase over each cell."""
        widths = np.empty((*cumulative.shape[:-1], len(self.places) + 1))
        widths[..., :-1] = ends = cumulative.take(self.places, -1)
        widths[..., -1] = cumulative[..., -1]
        widths[..., 1:] -= ends
        return widths

    def lay(self, levels: Array, places: Array) -> None:
        self.places = places
        self.life.tabulate(levels, self.widths(self.cumulative[0]))

    def pull_by_time(self, cell_of_time: Array) -> Array:
        """Return the pull on the level between each time and the next."""
        pull = self.life.over_nodes(self.load * self.life.risk)[cell_of_time]
        pull[:-1] *= self.cumulative[0][1:] - self.cumulative[0][:-1]
        pull[-1] = 0
        return pull

    def share_derivatives(self, part: Array, loads: Array) -> tuple[Array, Array, Array]:
        """Differentiate the expected number of entries that fall in ``part`` of the widths.

        Returns each node's share of entries there, then the gradients in the coefficients and in
        the levels. With a derivative of the widths as ``part``, these are the law's information.
        """
        life = self.life
        shares = life.over_cells(part)
        by_predictor = -life.risk * life.over_cells(part * life.levels) - shares * life.slope
        pulls = self.load * life.risk
        by_level = life.widths * life.over_nodes(shares * pulls) - part * life.over_nodes(pulls)
        return shares, by_predictor @ loads.T, by_level

    def differentiate(self, total: Derivatives, loads: Array) -> LowRank:
        life, size = self.life, len(loads)
        stiffness = self._add_mean_life(total, loads)[1]
        total.diagonal += np.maximum(life.widths * stiffness, 0)
        if len(self.cumulative) > 1:
            first, second = self.widths(self.cumulative[1]), self.widths(self.cumulative[2])
            self.law_slopes, mixed, total.cross[size:] = self.share_derivatives(first, loads)
            own = life.over_cells(second) @ self.load - self.density[2] @ self.weights
            total.information[size:, size:] = (
                own - (self.law_slopes * self.load) @ self.law_slopes.T
            )
            total.information[size:, :size], total.information[:size, size:] = mixed, mixed.T
            total.score[size:] = self.density[1] @ self.weights - self.law_slopes @ self.load
        spread = life.survival * life.widths
        spread *= (life.risk / life.mean)[:, None]
        return LowRank(self.cells, spread, np.diag(self.load))

    def mean_life_gradient(self, loads: Array, by_params: Array) -> Array:
        if len(self.cumulative) > 1:
            by_params[:, -len(self.law_slopes) :] += loads @ self.law_slopes.T
        return np.empty((len(loads), 0))

    def scores(self, along_params: Array, along_levels: Array, along_masses: Array) -> Array:
        life = self.life
        at_nodes = life.risk * life.over_cells(along_levels * life.widths)
        if len(self.cumulative) == 1:
            return at_nodes @ life.basis
        along_law = along_params[:, -len(self.law_slopes) :]
        return along_law @ self.density[1] + (at_nodes - along_law @ self.law_slopes) @ life.basis


class FreeTerm(LawTerm):
    """A law with a mass in each cell. They are profiled out here, unseen by the stratum."""

    life: BalancedMeanLife

    def __init__(
        self,
        entries: Entries,
        predictor: Array,
        extreme: Array | None,
        levels: Array,
        log_masses: Array,
        rounds: int,
    ) -> None:
        self.entries, self.rows, self.cells = entries, entries.rows, entries.cells
        self.life = life = BalancedMeanLife(
            predictor[self.rows],
            levels[self.cells],
            log_masses,
            entries.weights,
            entries.totals,
            rounds,
            None if extreme is None else extreme[self.rows],
        )
        self.log_masses = life.log_masses
        self.load = life.basis @ entries.weights
        self.value = entries.totals @ self.log_masses - self.load @ life.log_mean

    def differentiate(self, total: Derivatives, loads: Array) -> LowRank:
        life, load, seen = self.life, self.load, self.entries.totals
        chances = life.survival
        self._pull, stiffness = self._add_mean_life(total, loads)
        expected = load @ chances
        self._score = seen - expected
        # The two are equal at the maximum. Far from it, this keeps the step short.
        self._expected = expected = np.maximum(expected, seen / 2)
        # Only ratios of masses matter. Centring the loads fixes their scale, and nothing else.
        self._coupling = np.diag(load) - np.multiply.outer(load, load / load.sum())
        self._overlap = (chances / expected) @ chances.T
        self._core = solve_small(np.eye(len(load)) - self._coupling @ self._overlap, self._coupling)
        self._with_params = -life.levels * ((loads * life.risk) @ chances)
        self._with_params -= (loads * life.slope) @ chances

        solved = self._solve(np.vstack([self._score, self._with_params]))
        through_params, through_levels = solved @ self._with_params.T, self._to_levels(solved)
        total.decrement += solved[0] @ self._score
        total.score -= through_params[0]
        total.information -= through_params[1:]
        total.level_score[self.cells] -= through_levels[0]
        total.cross[:, self.cells] -= through_levels[1:]
        # With its mass free to follow, a cell resists only by the spread of its entrants' risks.
        mean_risk = self._pull / expected
        total.diagonal[self.cells] += np.maximum(stiffness - self._pull * mean_risk, 0)
        return LowRank(self.cells, chances * (life.risk[:, None] - mean_risk), self._core)

    def _solve(self, right: Array) -> Array:
        """Apply the inverse information of the log masses, by Woodbury's identity."""
        chances, plain = self.life.survival, right / self._expected
        return plain + ((plain @ chances.T) @ self._core.T) @ chances / self._expected

    def _to_levels(self, along_masses: Array) -> Array:
        """Apply the information between log masses and levels."""
        at_nodes = (along_masses @ self.life.survival.T) @ self._coupling
        return (at_nodes * self.life.risk) @ self.life.survival - along_masses * self._pull

    def follow(self, along_params: Array, along_levels: Array, force: Array | float) -> Array:
        chances, levels = self.life.survival, along_levels[:, self.cells]
        at_nodes = ((levels @ chances.T) * self.life.risk) @ self._coupling
        resisted = along_params @ self._with_params + at_nodes @ chances - levels * self._pull
        return self._solve(force - resisted)

    def newton_move(self, along_params: Array, along_levels: Array) -> Array:
        return self.follow(along_params[None], along_levels[None], self._score)[0]

    def pass_on(self, by_mass: Array, by_params: Array, by_level: Array) -> None:
        solved = self._solve(by_mass)
        by_params -= solved @ self._with_params.T
        by_level[:, self.cells] -= self._to_levels(solved)

    def mean_life_gradient(self, loads: Array, by_params: Array) -> Array:
        # Of the law scaled to add up to one, so that the gradient ignores the masses' scale.
        return loads @ self.life.survival - loads.sum(axis=1)[:, None] * self.probabilities

    @property
    def log_total(self) -> float:
        top = self.log_masses.max()
        return float(top + np.log(np.exp(self.log_masses - top).sum()))

    @property
    def probabilities(self) -> Array:
        return np.exp(self.log_masses - self.log_total)

    def scores(self, along_params: Array, along_levels: Array, along_masses: Array) -> Array:
        life, levels = self.life, along_levels[:, self.cells]
        at_nodes = life.risk * life.over_cells(levels) - life.over_cells(along_masses)
        return along_masses.take(self.entries.slot, axis=1) + at_nodes @ life.basis

    def entry_pulls(self) -> tuple[Array, Array]:
        slot = self.entries.slot
        return self.entries.cells[slot], (self._pull / self._expected)[slot]

    def node_loads(self) -> Array:
        through_own_mass = self._core @ (self.life.survival / self._expected)
        loads = (np.eye(len(self.load)) + self._core @ self._overlap) @ self.life.basis
        return loads - through_own_mass.take(self.entries.slot, axis=1)
