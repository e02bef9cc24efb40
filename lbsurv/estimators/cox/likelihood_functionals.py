"""Quantities that follow from a full-likelihood fit, with their gradients or influence terms."""

from __future__ import annotations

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
