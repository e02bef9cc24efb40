"""One stratum's share of the full Cox likelihood, with its derivatives.

The manual's page on the likelihood (docs/likelihood.md) derives all of this in the same names.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...numerics import masses
from ...numerics.arrays import Array, bin_sums, head_sums, ratio, tail_sums
from ...numerics.equations import linear_predictor
from ...numerics.extremes import is_wide
from ...numerics.masses import NearlyTridiagonal, Pairs
from ...numerics.staircase import Staircase
from .likelihood_data import Stratum
from .likelihood_gaps import close_idle_gaps
from .likelihood_laws import Derivatives, FreeTerm, LawTerm, SmoothTerm

# Beyond this the square of a relative risk would overflow or vanish.
MAX_PREDICTOR = 300.0


class Unknowns(NamedTuple):
    """What a stratum estimates besides the parameters.

    These are the baseline hazard's jump at each time, and the log masses of each free law, to be
    improved by ``rounds`` of EM. With no masses given, the stratum guesses them.
    ``meant_for`` holds the predictors that go with the jumps, if they may not be the stratum's.
    """

    jumps: Array
    log_masses: Sequence[Array] = ()
    rounds: int = 10
    meant_for: Array | None = None


class Plan(NamedTuple):
    """The unknowns after a fraction of a step, and the fraction at which a jump first vanishes."""

    after: Callable[[float], Unknowns]
    boundary: float


class StratumLikelihood:
    """The log-likelihood at given parameters and jumps of the baseline hazard.

    Derivatives are in the parameters and in the *levels* of the cumulative hazard on the cells
    between the times of the support. In those coordinates the information is a tridiagonal
    matrix minus one of low rank, so a Newton step takes time linear in the number of cells.
    Arrays over the cells include the first, whose level is held at zero.
    """

    def __init__(self, data: Stratum, params: Array, unknowns: Unknowns) -> None:
        self.data = data
        weights, jumps, meant_for = data.sample.weights, unknowns.jumps, unknowns.meant_for
        predictor = linear_predictor(params[: len(data.centre)], data.covariates)
        self.predictor, self.covariates = predictor, data.covariates
        self.wide = is_wide(predictor)
        if self.wide:
            self.predictor, self.covariates = close_idle_gaps(
                predictor, self.covariates, data.sample
            )
            predictor = np.maximum(self.predictor, -MAX_PREDICTOR)
            predictor = np.minimum(predictor, MAX_PREDICTOR)
        if meant_for is not None:
            jumps = data.rescaled(jumps, self.predictor - meant_for)
        self.jumps = jumps
        self.risk = np.exp(predictor)
        self.exposure = jumps.cumsum()[data.point]
        if data.escape is not None:
            self.exposure -= data.escape * jumps[data.point]
        self.expected = self.exposure * self.risk
        levels = self._lay(data.deaths > 0 if data.entries else jumps > 0)
        self.smooth: SmoothTerm | None = None
        self.terms: list[LawTerm]
        if data.entries:
            start = unknowns.log_masses or [own.guess(predictor, levels) for own in data.entries]
            self.terms = [
                FreeTerm(own, predictor, data.extreme, levels, log_masses, unknowns.rounds)
                for own, log_masses in zip(data.entries, start, strict=True)
            ]
        else:
            cumulative, density = data.truncation(params[len(data.centre) :])
            self.smooth = SmoothTerm(
                cumulative, density, predictor, data.extreme, weights, levels, self.places
            )
            self.terms = [self.smooth]
        self.value = (
            data.deaths[data.dead] @ np.log(jumps[data.dead])
            + data.observed @ self.predictor
            - weights @ self.expected
            + sum(term.value for term in self.terms)
        )
        if self.wide and self.predictor.max() > MAX_PREDICTOR:
            self.value = -np.inf
        self._size = len(params)
        self._factorised = False

    @property
    def unknowns(self) -> Unknowns:
        """What gives this likelihood again."""
        return Unknowns(self.jumps, [term.log_masses for term in self.terms], 0)

    def _lay(self, support: Array) -> Array:
        self.support = support
        self.places = support.nonzero()[0]
        self.cell_of_time = support.cumsum()
        self._exit_cell = self.cell_of_time[self.data.point]
        return head_sums(self.jumps[self.places])

    def set_support(self, support: Array) -> None:
        """Let times without a jump take part in the derivatives, or stop them doing so."""
        if support is not self.support and self.smooth is not None:
            self.smooth.lay(self._lay(support), self.places)
            self._factorised = False

    def jump_gradient(self) -> Array:
        """Return the derivative of the log-likelihood in a jump at each censored time."""
        data = self.data
        if self.smooth is None:
            # Under a free law the hazard jumps only at deaths.
            return np.zeros(len(data.times))
        leaving = np.bincount(data.point, data.sample.weights * self.risk, len(data.times))
        return tail_sums(self.smooth.pull_by_time(self.cell_of_time) - leaving)

    def _by_cell(self, values: Array) -> Array:
        """Sum subjects' values against the derivative of their exposure in each level."""
        cell, size = self._exit_cell, len(self.places) + 1
        sums = bin_sums(cell, values, size)
        if self.data.escape is not None:
            escaped = bin_sums(cell, values * self.data.escape, size)
            sums -= escaped
            sums[..., :-1] += escaped[..., 1:]
        return sums

    def differentiate(self) -> None:
        """Find the score and information of the parameters, with all else profiled out."""
        if self._factorised:
            return
        data, size, cells = self.data, self._size, len(self.places) + 1
        x, weights = self.covariates, data.sample.weights
        weighted = x * weights
        total = Derivatives(
            np.zeros(size),
            np.zeros((size, size)),
            -self._by_cell(weights * self.risk),
            np.zeros((size, cells)),
            np.zeros(cells),
        )
        total.score[: len(x)] = weighted @ (data.sample.event - self.expected)
        total.cross[: len(x)] = self._by_cell(weighted * self.risk)

        # The deaths' term, deaths * log(jump), pushes the two levels beside a jump apart by
        # ``push``, and ties them together as a ``spring`` would. That is the tridiagonal part.
        jumps = self.jumps[self.places]
        jumps[jumps == 0] = np.inf
        push = data.deaths[self.places] / jumps
        spring = push / jumps
        total.level_score[1:] += push
        total.level_score[:-1] -= push
        total.diagonal[1:] += spring
        total.diagonal[:-1] += spring

        curvature, low_rank = self.expected.copy(), []
        for term in self.terms:
            curvature[term.rows] += term.life.bend @ term.life.basis
            low_rank.append(term.differentiate(total, weighted[:, term.rows] @ term.life.basis.T))
        total.information[: len(x), : len(x)] += (weighted * curvature) @ x.T
        total.diagonal[0] = np.inf
        self._levels = NearlyTridiagonal(total.diagonal, -spring, low_rank)

        # Profile the levels out: their own Newton step, and minus their slopes in the parameters.
        solved = self.solve_levels(np.concatenate([total.level_score[None], total.cross]))
        self.level_step, self.level_slopes = solved[0], solved[1:]
        self.decrement = total.decrement + total.level_score @ self.level_step
        self.score = total.score - total.cross @ self.level_step
        self.information = total.information - total.cross @ self.level_slopes.T
        self._factorised = True

    def solve_levels(self, right: Array) -> Array:
        """Apply the inverse information of the levels to each row."""
        return self._levels.solve(right)

    def as_jumps(self, levels: Array) -> Array:
        """Turn a change of the levels into one of the jump at each time."""
        jumps = np.zeros(len(self.jumps))
        jumps[self.places] = levels[1:] - levels[:-1]
        return jumps

    def plan(self, change: Array, step: Array) -> Plan:
        """Lay out a Newton step, given that of the parameters and that of the levels."""
        places, own = self.places, self.level_step
        old, own, move = self.jumps[places], own[1:] - own[:-1], step[1:] - step[:-1]
        deaths, boundary = self.data.deaths[places], np.inf
        # A death's jump follows the parameters by a ratio: a straight line leaves the ridge.
        if len(places) == len(self.data.dead):
            growth, move = (move - own) / old, own
        else:
            boundary = masses.first_boundary(old, move, deaths)
            growth, move = ratio(move - own, old * (deaths > 0)), np.where(deaths > 0, own, move)
        shifts = [(term.log_masses, term.newton_move(change, step)) for term in self.terms]
        # If gaps are closed, the predictors will not end where the step takes them.
        line = None
        if self.wide or self.data.extreme is not None:
            line = self.predictor, change[: len(self.covariates)] @ self.covariates
        size = len(self.jumps)

        def after(fraction: float) -> Unknowns:
            jumps = np.zeros(size)
            jumps[places] = masses.move(old, fraction * move, deaths) * np.exp(fraction * growth)
            log_masses = [start + fraction * shift for start, shift in shifts]
            return Unknowns(jumps, log_masses, 2, line and line[0] + fraction * line[1])

        return Plan(after, boundary)

    def subject_scores(
        self, along_params: Array, along_levels: Array, along_masses: Sequence[Array]
    ) -> Array:
        """Differentiate each subject's log-likelihood along each row of the directions."""
        data = self.data
        x, event = self.covariates, data.sample.event
        cell = self._exit_cell
        exposure = along_levels.take(cell, axis=1)
        jump = exposure - along_levels.take(cell - 1, axis=1)
        if data.escape is not None:
            exposure -= data.escape * jump
        total = jump * ratio(event, self.jumps[data.point]) - exposure * self.risk
        residual = event - self.expected
        for term, along_own in zip(self.terms, along_masses, strict=True):
            residual[term.rows] -= term.life.slope @ term.life.basis
            total[:, term.rows] += term.scores(along_params, along_levels, along_own)
        return total + (along_params[:, : len(x)] @ x) * residual

    def level_table(self, subjects: int) -> Staircase | None:
        """Return all the levels' influence terms at fixed parameters, on a whole sample."""
        data = self.data
        push = ratio(data.sample.event, self.jumps[data.point])
        if data.escape is not None:
            push = push + data.escape * self.risk
        pairs = [(self._exit_cell, data.rows, -push, push - self.risk)]
        for term in self.terms:
            cells, pulls = term.entry_pulls()
            pairs.append((cells, data.rows[term.rows][: len(cells)], 0 * pulls, pulls))

        def loads() -> Array:
            table, first = np.zeros((sum(len(term.load) for term in self.terms), subjects)), 0
            for term in self.terms:
                table[first : first + len(term.load), data.rows[term.rows]] = term.node_loads()
                first += len(term.load)
            return table

        return self._levels.solve_table(
            Pairs(*map(np.concatenate, zip(*pairs, strict=True))), loads
        )
