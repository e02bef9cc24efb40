"""Vardi's nonparametric estimator, by Newton's method."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...numerics import masses, newton
from ...numerics.arrays import Array, bin_sums, head_sums, ratio, tail_sums
from ...numerics.staircase import Staircase, solved_steps
from ...sampling.product_limit import Steps
from ...sampling.sample import Sample
from ...sampling.truncation import Law
from .base import StepCurve
from .uncertainty import Tabulate

_NO_PARAMETERS = np.empty(0)


class Vardi:
    """The maximum likelihood estimate of a distribution from a sample with known truncation.

    Dropping the constraint that the masses add to one leaves a concave problem with the same
    solution up to scale. Its information in the tail sums of the masses is tridiagonal.

    Parameters
    ----------
    deaths_only
        Allow mass only at deaths and at the largest time.
    free
        The law's parameters, if it has any. `VardiWithLaw` estimates them.
    """

    def __init__(
        self, sample: Sample, law: Law, deaths_only: bool = False, free: Array = _NO_PARAMETERS
    ) -> None:
        self.sample = sample
        self.deaths_only = deaths_only
        self.times, self.point = np.unique(sample.time, return_inverse=True)
        size = len(self.times)
        self.deaths = bin_sums(self.point, sample.weights * sample.event, size)
        self.censored = bin_sums(self.point, sample.weights * ~sample.event, size)
        # To be censored at the largest time is to die there.
        self.deaths[-1] += self.censored[-1]
        self.censored[-1] = 0
        self.chance = law.cumulative(self.times, free)
        fit = newton.solve(self._start, lambda _: np.zeros(1))
        self.converged = fit.converged
        self.solution = fit.point
        self.masses = fit.point.masses

    def _start(self) -> VardiPoint:
        """Give each censored subject to the next death, then take a few EM steps."""
        places = np.flatnonzero(self.deaths)
        deaths, chance = self.deaths[places], self.chance[places]
        censored = np.diff(np.cumsum(self.censored)[places], prepend=0)
        mass = deaths / chance
        for _ in range(10):
            mass = (deaths + mass * np.cumsum(censored / tail_sums(mass))) / chance
        return VardiPoint(self, bin_sums(places, mass, len(self.times)))

    def _solve(self, by_mass: Array) -> tuple[Array, Array]:
        """Apply the inverse information to a gradient, giving changes of tail sums and masses."""
        point = self.solution
        by_tail = np.diff(by_mass.take(point.places, axis=1), axis=1, prepend=0)
        tails = point.information_matrix.solve(by_tail)
        return tails, -np.diff(tails, axis=1, append=0)

    def response(self, by_mass: Array) -> Array:
        """Return how the masses would move if this gradient were added to the likelihood's."""
        return bin_sums(self.solution.places, self._solve(by_mass)[1], len(self.times))

    def influence(self, by_mass: Array) -> Array:
        """Differentiate ``by_mass @ masses`` in the case weights."""
        point = self.solution
        tails, jumps = self._solve(by_mass)
        cell = np.searchsorted(point.places, np.arange(len(self.times)))[self.point]
        dies = self.sample.event | (self.point == len(self.times) - 1)
        as_death = jumps.take(cell, axis=1) * ratio(dies, self.masses[self.point])
        return as_death + tails.take(cell, axis=1) * (~dies / point.tails[self.point])

    def tabulate(self) -> Staircase | None:
        """Return the influence terms of the sum of the masses from each of them on."""
        point, size = self.solution, len(self.sample)
        cell = np.searchsorted(point.places, np.arange(len(self.times)))[self.point]
        dies = self.sample.event | (self.point == len(self.times) - 1)
        per_mass = ratio(dies, self.masses[self.point])
        scores = per_mass + ~dies / point.tails[self.point], -per_mass
        solve, shape = point.information_matrix.solve, (len(point.places), size)
        table = solved_steps(solve, shape, (cell + 1, np.arange(size)), scores)
        return table and table.take(np.flatnonzero(self.masses[point.places]))

    def curve(self) -> StepCurve:
        return mass_curve(self.sample, self.times, self.masses, self.influence, self.tabulate)


class VardiPoint(newton.Smooth):
    params = score = np.empty(0)
    information = np.empty((0, 0))

    def __init__(self, data: Vardi, mass: Array) -> None:
        self.data = data
        self.masses = mass
        self.tails = tail_sums(mass)
        dead = data.deaths > 0
        self.value = (
            data.deaths[dead] @ np.log(mass[dead])
            + data.censored @ np.log(self.tails)
            - data.chance @ mass
        )

    def propose(self) -> newton.Step:
        data, mass = self.data, self.masses
        per_mass = ratio(data.deaths, mass)
        per_tail = data.censored / self.tails
        gradient = per_mass + np.cumsum(per_tail) - data.chance
        support = mass > 0 if data.deaths_only else masses.with_entrants(mass > 0, gradient)
        while True:
            self.places = places = np.flatnonzero(support)
            spring = ratio(per_mass[places], mass[places])
            firsts = np.concatenate([[0], places[:-1] + 1])
            diagonal = spring + np.add.reduceat(per_tail / self.tails, firsts)
            diagonal[1:] += spring[:-1]
            self.information_matrix = masses.Tridiagonal(diagonal, -spring[:-1])
            score = np.diff(gradient[places], prepend=0)
            step = self.information_matrix.solve(score)
            change = bin_sums(places, -np.diff(step, append=0), len(mass))
            refused = (change < 0) & (mass == 0)
            if not refused.any():
                break
            support = support & ~refused
        return newton.Step(
            self.params,
            score @ step,
            lambda part: VardiPoint(data, masses.move(mass, part * change, data.deaths)),
            masses.first_boundary(mass, change, data.deaths),
        )


class VardiWithLaw(newton.Smooth):
    """Vardi's likelihood as a function of a truncation law's parameters, its masses profiled out.

    Attributes
    ----------
    slopes
        The derivatives of the masses in the parameters.
    """

    def __init__(self, sample: Sample, law: Law, params: Array) -> None:
        self.sample, self.law, self.params = sample, law, params
        entry, weights = sample.entry, sample.weights
        assert entry is not None
        self.estimate = estimate = Vardi(sample, law, free=params)
        _, self._chance_slopes, bends = law.derivatives(
            lambda free: law.cumulative(estimate.times, free), params
        )
        density, self._density_slopes, density_bends = law.derivatives(
            lambda free: law.log_density(entry, free), params
        )
        self.value = estimate.solution.value + density @ weights if estimate.converged else np.nan
        self.slopes = -estimate.response(self._chance_slopes)
        self.score = self._density_slopes @ weights - self._chance_slopes @ estimate.masses
        self.information = bends @ estimate.masses - density_bends @ weights
        self.information += self._chance_slopes @ self.slopes.T

    def at(self, params: Array) -> VardiWithLaw:
        return VardiWithLaw(self.sample, self.law, params)

    def score_influence(self) -> Array:
        return self._density_slopes - self.estimate.influence(self._chance_slopes)

    def curve(self) -> StepCurve:
        def pull_back(by_mass: Array) -> Array:
            return self.estimate.influence(by_mass) + (by_mass @ self.slopes.T) @ self.influence()

        def tabulate() -> Staircase | None:
            table, slopes = estimate.tabulate(), tail_sums(self.slopes)[:, estimate.masses > 0]
            return table and table.plus(slopes, self.influence())

        estimate = self.estimate
        return mass_curve(self.sample, estimate.times, estimate.masses, pull_back, tabulate)


def vardi_curve(sample: Sample, law: Law) -> tuple[StepCurve, bool]:
    """Return the curve under a law with a density, estimating any parameters that the law has.

    The flag says whether the search converged.
    """
    if not law.names:
        estimate = Vardi(sample, law)
        return estimate.curve(), estimate.converged
    fit = newton.solve(lambda: VardiWithLaw(sample, law, law.start), lambda params: params)
    return fit.point.curve(), fit.converged


def mass_curve(
    sample: Sample,
    times: Array,
    mass: Array,
    pull_back: Callable[[Array], Array],
    tabulate: Tabulate | None = None,
) -> StepCurve:
    """Return the curve of masses at sorted times. ``pull_back`` takes a gradient in the masses.

    ``tabulate`` gives the influence terms of the sum of the masses from each positive one on.
    """
    places = np.flatnonzero(mass)
    total = mass.sum()
    steps = Steps(times[places], np.append(tail_sums(mass[places])[1:], 0) / total)

    def through_masses(gradient: Array) -> Array:
        by_mass = head_sums(bin_sums(places, gradient, len(times)))[:, :-1]
        return pull_back((by_mass - (gradient @ steps.values)[:, None]) / total)

    def normalised() -> Staircase | None:
        tails = None if tabulate is None else tabulate()
        if tails is None:
            return None
        # Survival is the next tail sum over the first, and after the last mass it is zero.
        size = len(places)
        first = tails.combine(np.eye(1, size))
        following = tails.take(np.minimum(np.arange(size) + 1, size - 1))
        return following.plus(-steps.values[None], first).scaled((steps.values > 0) / total)

    horizon = float(sample.time.max())
    return StepCurve(sample, steps, horizon, through_masses, tabulate and normalised)
