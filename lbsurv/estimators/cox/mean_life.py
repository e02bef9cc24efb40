"""The chance of being sampled under a Cox model, as a function of the linear predictor."""

import numpy as np

from ...numerics.arrays import Array
from ...numerics.interpolation import Interpolation

STRIP = 1.5
MAX_ERROR = 1e-6
# Subnormal numbers would slow every later product, so anything below exp(FLOOR) counts as zero.
FLOOR = -200.0


def _exponentiate(table: Array, lowest: float) -> None:
    if lowest > FLOOR:
        np.exp(table, out=table)
        return
    kept = table > FLOOR
    np.exp(np.maximum(table, FLOOR, out=table), out=table)
    table *= kept


class MeanLife:
    """The integral of a subject's survival curve over the truncation law, at interpolation nodes.

    Under length bias this is the mean survival time. The baseline cumulative hazard is
    ``levels`` on cells whose truncation probabilities are ``widths``. Subjects marked ``apart`` get
    nodes of their own.

    Attributes
    ----------
    risk, log_mean
        The relative risk, and the logarithm of the integral, at each node.
    survival
        Shape (nodes, cells). ``survival * widths / mean[:, None]`` is the chance that a sampled
        subject with a node's risk entered in a cell.
    slope, bend
        The first two derivatives of ``log_mean`` in the linear predictor.
    """

    def __init__(
        self, predictor: Array, levels: Array, widths: Array, apart: Array | None = None
    ) -> None:
        accuracy = 10.0
        while True:
            grid = Interpolation(predictor, STRIP, accuracy, apart=apart)
            self.basis = grid.basis
            self.risk = np.exp(grid.nodes)
            self.tabulate(levels, widths)
            # The bound behind the first guess fails where the integral has a nearby complex zero.
            if not grid.error(self.log_mean) > MAX_ERROR:
                break
            accuracy *= 1.6

    def tabulate(self, levels: Array, widths: Array) -> None:
        """Evaluate on a set of cells, keeping the nodes."""
        self.levels, self.widths = levels, widths
        self.survival = np.multiply.outer(-self.risk, levels)
        _exponentiate(self.survival, self.survival[:, -1].min())
        self._integrate()

    def _integrate(self) -> None:
        timed = self.widths * self.levels
        sums = np.array([self.widths, timed, timed * self.levels]) @ self.survival.T
        self.mean, self.log_mean = sums[0], np.log(sums[0])
        first, second = sums[1:] * (self.risk / self.mean)
        self.slope, self.bend = -first, self.risk * second - first * (1 + first)

    def over_cells(self, values: Array) -> Array:
        """Integrate values given on the cells against each node's scaled survival curve."""
        return values @ self.survival.T / self.mean

    def over_nodes(self, values: Array) -> Array:
        """Sum values given at the nodes against their scaled survival in each cell."""
        return (values / self.mean) @ self.survival

    def level_derivatives(self, load: Array, loads: Array) -> tuple[Array, Array, Array]:
        """Sum all that the levels need over the nodes, in one pass over the table.

        These are ``load`` times the risk and times its square, and the derivative of
        ``-loads @ log_mean`` in the linear predictor and in each cell's level.
        """
        pulls = np.concatenate([load[None], loads]) * self.risk
        bends = pulls * self.risk
        pulls[1:] *= 1 - self.slope
        sums, size = self.over_nodes(np.concatenate([pulls, bends])), len(pulls)
        return sums[0], sums[size], self.widths * (sums[1:size] - self.levels * sums[size + 1 :])


class BalancedMeanLife(MeanLife):
    """The same for a law with a free mass in each cell, improved by some rounds of EM.

    A round scales each mass by the entries seen in its cell over those expected, and never lowers
    the likelihood. The masses grow as survival falls, so they are kept as logarithms and folded
    into ``survival``, which then holds the chances of entering in each cell.
    """

    def __init__(
        self,
        predictor: Array,
        levels: Array,
        log_masses: Array,
        weights: Array,
        entries: Array,
        rounds: int,
        apart: Array | None = None,
    ) -> None:
        self._weights, self._entries, self._rounds = weights, entries, rounds
        super().__init__(predictor, levels, log_masses, apart)

    def tabulate(self, levels: Array, widths: Array) -> None:
        table = np.multiply.outer(-self.risk, levels)
        table += widths
        peaks = table.max(axis=1)
        table -= peaks[:, None]
        _exponentiate(table, table.min())
        load, factors = self.basis @ self._weights, np.ones(len(levels))
        for _ in range(self._rounds):
            expected = factors * ((load / (table @ factors)) @ table)
            # Interpolation cannot tell a tiny expectation from a negative one.
            factors *= self._entries / np.maximum(expected, 1e-3 * self._entries)
        self.log_masses = widths + np.log(factors)
        totals = table @ factors
        table *= factors
        table /= totals[:, None]
        self.levels, self.widths, self.survival = levels, np.ones(len(levels)), table
        self._integrate()
        self.log_mean = peaks + np.log(totals)
