"""Vardi's nonparametric estimator, by Newton's method."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...numerics import masses, newton
from ...numerics.arrays import Array, bin_sums, head_sums, ratio, tail_sums
from ...sampling.product_limit import Steps
from ...sampling.sample import Sample
from ...sampling.truncation import Law
from .base import StepCurve


class Vardi:
    """The maximum likelihood estimate of a distribution from a sample with known truncation.

    Dropping the constraint that the masses add to one leaves a concave problem with the same
    solution up to scale. Its information in the tail sums of the masses is tridiagonal.

    Parameters
    ----------
    deaths_only
        Allow mass only at deaths and at the largest time.
    """

    def __init__(self, sample: Sample, law: Law, deaths_only: bool = False) -> None:
        self.sample = sample
        self.deaths_only = deaths_only
        self.times, self.point = np.unique(sample.time, return_inverse=True)
        size = len(self.times)
        self.deaths = bin_sums(self.point, sample.weights * sample.event, size)
        self.censored = bin_sums(self.point, sample.weights * ~sample.event, size)
        # To be censored at the largest time is to die there.
        self.deaths[-1] += self.censored[-1]
        self.censored[-1] = 0
        self.chance = law.cumulative(self.times)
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

    def influence(self, by_mass: Array) -> Array:
        """Differentiate ``by_mass @ masses`` in the case weights."""
        point = self.solution
        by_tail = np.diff(by_mass.take(point.places, axis=1), axis=1, prepend=0)
        tails = point.information_matrix.solve(by_tail)
        jumps = -np.diff(tails, axis=1, append=0)
        cell = np.searchsorted(point.places, np.arange(len(self.times)))[self.point]
        dies = self.sample.event | (self.point == len(self.times) - 1)
        as_death = jumps.take(cell, axis=1) * ratio(dies, self.masses[self.point])
        return as_death + tails.take(cell, axis=1) * (~dies / point.tails[self.point])

    def curve(self) -> StepCurve:
        return mass_curve(self.sample, self.times, self.masses, self.influence)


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


def mass_curve(
    sample: Sample, times: Array, mass: Array, pull_back: Callable[[Array], Array]
) -> StepCurve:
    """Return the curve of masses at sorted times. ``pull_back`` takes a gradient in the masses."""
    places = np.flatnonzero(mass)
    total = mass.sum()
    steps = Steps(times[places], np.append(tail_sums(mass[places])[1:], 0) / total)

    def through_masses(gradient: Array) -> Array:
        by_mass = head_sums(bin_sums(places, gradient, len(times)))[:, :-1]
        return pull_back((by_mass - (gradient @ steps.values)[:, None]) / total)

    return StepCurve(sample, steps, float(sample.time.max()), through_masses)
