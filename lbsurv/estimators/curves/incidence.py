"""Aalen and Johansen's cumulative incidence, on delayed-entry risk sets."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...numerics.arrays import Array, head_sums, ratio, tail_sums
from ...numerics.staircase import Flight, Staircase
from ...sampling.product_limit import Steps
from .base import StepCurve
from .nonparametric import ProductLimitCurve


class AalenJohansen:
    """Each cause's share of the falls in the product-limit curve of exits of any cause."""

    def __init__(self, event_free: ProductLimitCurve) -> None:
        self.sample, self.overall = event_free.sample, event_free.estimate
        self._alive = np.append(1.0, self.overall.values)[:-1]

    def spared(self, cause: int) -> StepCurve:
        """Return one minus the cumulative incidence of a cause.

        That falls from 1, and so has a survival curve's limits, bands and contrasts.
        """
        overall, risk, alive = self.overall, self.overall.risk, self._alive
        own = np.asarray(self.sample.cause == cause)
        hazard = risk.death_sums(own) / overall.at_risk
        places = np.flatnonzero(hazard)
        values = np.maximum(1 - np.cumsum(alive * hazard), 0)

        def pull_back(gradient: Array) -> Array:
            by_value = np.zeros((len(gradient), len(hazard)))
            by_value[:, places] = gradient
            by_jump = -tail_sums(by_value)
            per_death = by_jump * (alive / overall.at_risk)
            direct = own * risk.at_death(per_death) - risk.accumulate(per_death * hazard)
            # Each jump is also in proportion to the overall curve just before it.
            by_overall = np.zeros(by_jump.shape)
            by_overall[:, :-1] = (by_jump * hazard)[:, 1:]
            return direct + overall.influence(by_overall)

        tabulate = partial(self._tabulate, own, hazard, places)
        steps = Steps(risk.times[places], values[places])
        sample = replace(self.sample, event=own)
        return StepCurve(sample, steps, float(sample.time.max()), pull_back, tabulate)

    def _tabulate(self, own: Array, hazard: Array, places: Array) -> Staircase:
        """Return the influence terms of one minus an incidence, at all its steps at once.

        An exit of any cause at s scales all later rises, F(t) - F(s). So a subject's term in F(t)
        is A(t) - F(t) B(t), where A and B are running sums of their martingale increments.
        """
        overall, risk = self.overall, self.overall.risk
        incidence = np.cumsum(self._alive * hazard)
        direct = self._alive / overall.at_risk
        thinning = ratio(1.0, overall.at_risk * (1 - overall.hazard))
        # The first rows are for A and the second for B.
        per_exit = np.array([incidence * thinning, thinning])
        observed, expected = risk.at_death(per_exit), per_exit * overall.hazard
        observed[0] += own * risk.at_death(direct)
        expected[0] += direct * hazard
        expected = head_sums(expected)

        edges = np.concatenate([edge for edge, _ in risk.blocks[0].edges])
        signs = np.repeat([sign for _, sign in risk.blocks[0].edges], len(own))
        settled = signs * expected[:, edges]
        settled[:, : len(own)] -= observed
        reached, running = incidence[places], expected[:, places + 1]
        flights = (
            Flight(settled[0], np.ones(len(places))),
            Flight(settled[1], -reached),
            Flight(signs, running[0] - reached * running[1], falling=True),
        )
        rows, subjects = np.searchsorted(places, edges - 1), np.arange(len(edges)) % len(own)
        return Staircase(
            rows, subjects, flights, np.empty((0, len(places))), np.empty((0, len(own)))
        )
