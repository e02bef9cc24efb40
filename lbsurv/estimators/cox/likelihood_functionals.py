"""Quantities that follow from a full-likelihood fit, with their gradients or influence terms."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array, bin_sums
from .likelihood import Gradient, LikelihoodPoint
from .likelihood_laws import FreeTerm


def log_mean_life(point: LikelihoodPoint) -> Array:
    """Return the logarithm of each subject's chance of being sampled, given their covariates.

    It is known up to a constant that is common to those who share a law. A free law is scaled to
    add up to one. A stratum with no death has no estimate, and gives NaN.
    """
    values = np.full(len(point.problem.sample), np.nan)
    for part in point.parts.values():
        for term in part.terms:
            at_nodes = term.life.log_mean - term.log_total
            values[part.data.rows[term.rows]] = at_nodes @ term.life.basis
    return values


def add_log_mean_life(point: LikelihoodPoint, gradient: Gradient, coefficients: Array) -> None:
    """Add the gradient of ``coefficients @ log_mean_life(point)``. Their shape is (rows, n)."""
    point.differentiate()
    for code, part in point.parts.items():
        x = part.covariates
        by_level = np.zeros((len(coefficients), len(part.places) + 1))
        for place, term in enumerate(part.terms):
            life, own = term.life, coefficients[:, part.data.rows[term.rows]]
            loads = own @ life.basis.T
            gradient.params[:, : len(x)] += (own * (life.slope @ life.basis)) @ x[:, term.rows].T
            by_level[:, term.cells] -= life.widths * life.over_nodes(loads * life.risk)
            by_mass = term.mean_life_gradient(loads, gradient.params)
            gradient.log_masses[code, place] = gradient.log_masses.get((code, place), 0) + by_mass
        gradient.add_levels(code, by_level)


class EntryScores(NamedTuple):
    """Entries seen less entries expected up to each cut, with their variance and influence terms.

    The last two allow for everything that was estimated.
    """

    score: Array
    information: Array
    influence: Array


def entry_scores(point: LikelihoodPoint, cuts: Array) -> EntryScores:
    """Return the score test of a law with a density against itself times a step function."""
    point.differentiate()
    sample, law = point.problem.sample, point.problem.law
    size = len(sample.covariates)
    at_cuts = law.derivatives(lambda free: law.cumulative(cuts, free), point.params[size:])
    own = np.zeros((len(cuts), len(sample)))
    gradient, information = point.gradient(len(cuts)), np.zeros((len(cuts), len(cuts)))
    for code, part in point.parts.items():
        data, term = part.data, part.smooth
        assert term is not None and data.sample.entry is not None
        life, before = term.life, data.times < cuts[:, None]
        widths = term.widths(np.where(before, term.cumulative[0], at_cuts[0][:, None]))
        loads = (part.covariates * data.sample.weights) @ life.basis.T
        shares, by_coefficients, by_level = term.share_derivatives(widths, loads)
        own[:, data.rows] = (data.sample.entry <= cuts[:, None]) - shares @ life.basis
        expected = shares @ term.load
        information += np.minimum.outer(expected, expected) - (shares * term.load) @ shares.T
        gradient.params[:, :size] += by_coefficients
        gradient.add_levels(code, by_level)
        for j in range(len(law.names)):
            slopes = term.widths(np.where(before, term.cumulative[1][j], at_cuts[1][j][:, None]))
            change = life.over_cells(slopes) - shares * term.law_slopes[j]
            gradient.params[:, size + j] += change @ term.load
    return EntryScores(
        own @ sample.weights,
        information - point.covariance_of(gradient),
        own - point.influence_of(gradient),
    )


def free_law(
    point: LikelihoodPoint, stratum: int, place: int, times: Array, last: float
) -> tuple[Array, Array]:
    """Return a free law's distribution given an entry by ``last``, and its influence terms.

    Survival is constant within a cell, so its entries share its mass by their weights.
    """
    point.differentiate()
    part = point.parts[stratum]
    term, entry = part.terms[place], part.data.sample.entry
    assert isinstance(term, FreeTerm) and entry is not None
    entries, entry = term.entries, entry[term.rows]
    kept, reached = entry <= last, entry <= np.minimum(times, last)[:, None]
    log_masses = (term.log_masses - np.log(entries.totals))[entries.slot]
    each = np.exp(np.where(kept, log_masses - log_masses[kept].max(), -np.inf))
    each /= each @ entries.weights
    values = reached @ (each * entries.weights)
    direct = (reached - values[:, None]) * each
    by_mass = bin_sums(entries.slot, direct * entries.weights, len(entries.cells))
    gradient = point.gradient(len(times))
    gradient.log_masses[stratum, place] = by_mass
    influence = point.influence_of(gradient)
    direct -= (by_mass / entries.totals).take(entries.slot, axis=1)
    influence[:, part.data.rows[term.rows]] += direct
    return values, influence
