"""The chance of being sampled under a Cox model, as a function of the linear predictor."""

import numpy as np

from ...numerics.arrays import Array
from ...numerics.interpolation import MAX_NODES, Interpolation

STRIP = 1.5
MAX_ERROR = 1e-6


class MeanLife:
    """The integral of a subject's survival curve over the truncation law, at interpolation nodes.

    Under length bias this is the mean survival time. The baseline cumulative hazard is
    ``levels`` on cells whose truncation probabilities are ``widths``.

    Attributes
    ----------
    risk, mean
        The relative risk and the integral at each node.
    survival
        Shape (nodes, cells).
    slope, bend
        The first two derivatives of ``log(mean)`` in the linear predictor.
    """

    def __init__(self, predictor: Array, levels: Array, widths: Array) -> None:
        accuracy = 10.0
        while True:
            grid = Interpolation(predictor, STRIP, accuracy)
            self.basis = grid.basis
            self.risk = np.exp(grid.nodes)
            self.tabulate(levels, widths)
            # The bound behind the first guess fails where the integral has a nearby complex zero.
            if len(grid.nodes) == MAX_NODES or not grid.error(np.log(self.mean)) > MAX_ERROR:
                break
            accuracy *= 1.6

    def tabulate(self, levels: Array, widths: Array) -> None:
        """Evaluate on a set of cells, keeping the nodes."""
        self.levels, self.widths = levels, widths
        self.survival = np.multiply.outer(-self.risk, levels)
        # Subnormal numbers would slow every later product.
        if self.risk.max() * levels[-1] > 200:
            np.maximum(self.survival, -200, out=self.survival)
        np.exp(self.survival, out=self.survival)
        timed = widths * levels
        self.mean, first, second = np.array([widths, timed, timed * levels]) @ self.survival.T
        self.slope = -self.risk * first / self.mean
        self.bend = self.slope + self.risk**2 * second / self.mean - self.slope**2

    def over_cells(self, values: Array) -> Array:
        """Integrate values given on the cells against each node's scaled survival curve."""
        return values @ self.survival.T / self.mean

    def over_nodes(self, values: Array) -> Array:
        """Sum values given at the nodes against their scaled survival in each cell."""
        return (values / self.mean) @ self.survival

    def mixed_derivative(self, loads: Array) -> Array:
        """Differentiate ``-loads @ log(mean)`` in the linear predictor and in each cell's level."""
        flat = self.over_nodes(loads * (self.risk * (1 - self.slope)))
        return self.widths * (flat - self.levels * self.over_nodes(loads * self.risk**2))
