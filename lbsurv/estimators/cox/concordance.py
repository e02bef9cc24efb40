"""How often a death had a higher predictor than another member of its risk set."""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, bin_sums, chunks
from ...numerics.equations import linear_predictor
from ...numerics.ranges import sums_by_rank
from ...sampling.risk_sets import RiskSets
from .time_varying import TimeVaryingCox


@dataclass(frozen=True)
class Pairs:
    """The weight of concordant, tied and discordant partners of each subject, shape (3, n).

    A subject is counted both as the death and as the survivor, so each pair appears twice.
    """

    partners: Array
    weights: Array

    @property
    def counts(self) -> Array:
        return self.partners @ self.weights / 2

    @property
    def concordance(self) -> float:
        """The share of pairs that are concordant, with ties counting a half."""
        concordant, tied, _ = self.counts
        return float((concordant + tied / 2) / self.counts.sum())

    def influence(self) -> Array:
        """Differentiate the concordance in the case weights, at a fixed predictor."""
        return (np.array([1, 0.5, 0]) - self.concordance) @ self.partners / self.counts.sum()


def _split(rank: Array, mass: Array, count: Array, query: Array) -> Array:
    """Sum the first ``count`` masses whose ranks are below, at and above each query."""
    below, equal = sums_by_rank(rank, mass, np.zeros_like(count), count, query)
    return np.array([below, equal, np.append(0, np.cumsum(mass))[count] - below - equal])


def risk_set_pairs(risk: RiskSets, predictor: Array) -> Pairs:
    """Pair each death with those in its risk set who did not die then, by their shares in it."""
    grid, weights = risk.grid, risk.weights
    ranks = np.unique(predictor, return_inverse=True)[1]
    deaths = np.flatnonzero(grid.event)
    deaths = deaths[np.argsort(grid.stop[deaths], kind="stable")]
    points = grid.stop[deaths] - 1
    outlived = grid.stop - grid.event
    partners = np.zeros((3, len(ranks)))
    for block in risk.blocks:
        rows = np.arange(len(ranks))[block.rows]
        # Each edge stands for a share in the risk sets before it.
        edge = np.concatenate([np.minimum(edge, outlived[rows]) for edge, _ in block.edges])
        share = np.concatenate([np.broadcast_to(factor, len(rows)) for _, factor in block.edges])
        order = np.flatnonzero((edge > 0) & (share != 0))
        order = order[np.argsort(-edge[order], kind="stable")]
        edge, share, subject = edge[order], share[order], rows[order % len(rows)]
        timed = block.timed(np.ones(len(grid)))[points]

        later = np.searchsorted(-edge, -points)
        as_death = _split(ranks[subject], weights[subject] * share, later, ranks[deaths])
        partners[:, deaths] += timed * as_death
        earlier = np.searchsorted(points, edge)
        as_survivor = _split(ranks[deaths], weights[deaths] * timed, earlier, ranks[subject])
        partners += bin_sums(subject, share * as_survivor[::-1], len(ranks))
    return Pairs(partners, weights)


def time_varying_pairs(problem: TimeVaryingCox, params: Array) -> Pairs:
    """Compare the predictors of each pair as they stood at the time of its death."""
    sample, risk = problem.sample, problem.layout.risk
    grid, weights = risk.grid, sample.weights
    start, outlived = grid.start(sample.entry), grid.stop - grid.event
    partners, size = np.zeros((3, len(sample))), len(sample.covariates)
    fixed = linear_predictor(params[:size], sample.covariates)
    for rows, *_ in problem.layout.strata:
        deaths = np.flatnonzero(sample.event[rows])
        for part in chunks(len(deaths), 4 * len(rows) * len(params)):
            dead = rows[deaths[part]]
            varying = problem.paths(sample.time[dead], sample.rows[rows])
            moving = linear_predictor(params[size:], varying.reshape(len(varying), -1))
            predictor = fixed[rows] + moving.reshape(len(dead), -1)
            gap = predictor[np.arange(len(dead)), deaths[part], None] - predictor
            point = grid.stop[dead, None] - 1
            kinds = np.array([gap > 0, gap == 0, gap < 0])
            kinds &= (start[rows] <= point) & (point < outlived[rows])
            partners[:, dead] += kinds @ weights[rows]
            partners[:, rows] += weights[dead] @ kinds
    return Pairs(partners, weights)
