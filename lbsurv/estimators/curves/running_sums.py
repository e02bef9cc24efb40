"""Influence terms of a cumulative hazard on risk sets, at all its jumps at once."""

import numpy as np

from ...numerics.arrays import Array, head_sums
from ...numerics.staircase import Flight, Staircase
from ...sampling.risk_sets import Block, RiskSets
from ...sampling.ties import EfronRiskSets


def has_staircase(risk: RiskSets) -> bool:
    """Whether subjects' shares in the risk sets change only where they enter and leave."""
    base = risk.base if isinstance(risk, EfronRiskSets) else risk
    return type(base) is RiskSets and [type(block) for block in base.blocks] == [Block]


def running_residuals(
    risk: RiskSets, stratum: int, risk_score: Array, hazard: Array, per_death: Array
) -> Staircase:
    """Tabulate each subject's sum of ``per_death`` times their martingale increments.

    The table has a row for each death time of the stratum, to which the sum runs. While a subject
    is at risk their sum follows a common function of time; once they leave it stays as it is.
    A subject's hazard is ``risk_score * hazard``, or the sum of those products over a first axis.
    """
    grid, (block,) = risk.grid, risk.blocks
    per_death = per_death * (risk.strata == stratum)
    first, last = np.searchsorted(grid.strata, [stratum, stratum + 1])
    ends = risk.columns_before(np.arange(first, last + 1))
    subjects = np.arange(len(risk.weights))
    if grid.subject_strata is not None:
        subjects = np.flatnonzero(grid.subject_strata == stratum)
    edges = np.array([edge[subjects] - first for edge, _ in block.edges])
    final, settled, flights = risk.at_death(per_death), np.zeros(edges.shape), []
    for score, jumps in zip(np.atleast_2d(risk_score), np.atleast_2d(hazard), strict=True):
        final -= score * risk.accumulate(per_death * jumps)
        expected = head_sums(per_death * jumps)[ends]
        slopes = np.array([-(factor * score)[subjects] for _, factor in block.edges])
        settled += slopes * expected[edges]
        flights.append(Flight(slopes.ravel(), expected[1:], falling=True))
    # The first edge is the exit. It takes the death, and whatever Efron's rule does to it.
    settled[0] = final[subjects] - settled[1:].sum(axis=0)
    return Staircase(
        np.maximum(edges - 1, 0).ravel(),
        np.tile(subjects, len(edges)),
        (Flight(settled.ravel(), np.ones(last - first)), *flights),
        np.empty((0, last - first)),
        np.empty((0, len(final))),
    )
