"""The smoothed rank correlation for large samples, in linear time and memory."""

import numpy as np
from scipy import optimize, special
from scipy.linalg import toeplitz

from ...numerics.arrays import Array, bin_sums, head_sums
from .concordance import ComparablePairs
from .search import Budget, unit

GROUPS = 128
# Whitened indices further out than this are treated as if they lay here.
MAX_INDEX = 10.0


class BinnedObjective:
    """Deaths are pooled into groups of neighbouring times, and the index spread over a grid.

    A subject is compared with the groups that they are known to have outlived whole.
    """

    def __init__(self, pairs: ComparablePairs, covariates: Array, weights: Array) -> None:
        self.covariates, self.weights, self.deaths = covariates, weights, pairs.deaths
        running = head_sums(weights[pairs.deaths])
        tie_starts = np.searchsorted(pairs.times, pairs.times)
        level = np.floor(running[tie_starts] * (GROUPS / running[-1]) + 1e-9)
        _, firsts, self.group = np.unique(level, return_index=True, return_inverse=True)
        bounds = np.append(firsts, len(level))
        self.size = len(bounds)
        self.last = np.searchsorted(bounds, pairs.last, "right") - 1
        self.first = np.minimum(np.searchsorted(bounds, pairs.first), self.last)
        self.total = pairs.total(weights)

    def loss(self, vector: Array, width: float) -> tuple[float, Array]:
        """Return minus the smoothed share of concordant pairs, with its gradient."""
        direction, cell = unit(vector), width / 2
        index = direction @ self.covariates
        place = np.clip(index, -MAX_INDEX, MAX_INDEX) / cell
        nearest = np.rint(place)
        offset = place - nearest
        cells = (nearest - nearest.min()).astype(np.intp) + np.arange(3)[:, None]
        count = int(cells.max()) + 1
        # Quadratic B-splines keep the objective differentiable.
        spread = np.array([(0.5 - offset) ** 2 / 2, 0.75 - offset**2, (0.5 + offset) ** 2 / 2])
        spread *= self.weights
        dying = self.group * count + cells[:, self.deaths]
        first, last = self.first * count + cells, self.last * count + cells

        def table(slots: Array, values: Array) -> Array:
            return bin_sums(slots.ravel(), values.ravel(), self.size * count).reshape(-1, count)

        shorter = table(dying, spread[:, self.deaths])
        longer = np.cumsum(table(first, spread) - table(last, spread), axis=0)
        gaps = np.arange(count) * (cell / width)
        kernel = toeplitz(special.expit(gaps), special.expit(-gaps))
        outlived = longer @ kernel
        beaten = shorter @ kernel.T
        beaten = (np.cumsum(beaten, axis=0) - beaten).ravel()

        by_cell = beaten[last] - beaten[first]
        by_cell[:, self.deaths] += outlived.ravel()[dying]
        by_place = (np.array([offset - 0.5, -2 * offset, offset + 0.5]) * by_cell).sum(axis=0)
        gradient = self.covariates @ (by_place * self.weights * (np.abs(index) < MAX_INDEX))
        gradient -= (gradient @ direction) * direction
        scale = cell * np.linalg.norm(vector) * self.total
        return -float((outlived * shorter).sum()) / self.total, -gradient / scale

    def start(self) -> Array:
        """Return the mean difference of the covariates within pairs, as a direction."""
        x, weights = self.covariates, self.weights
        moments = np.vstack([weights, x * weights])
        running = head_sums(bin_sums(self.group, moments[:, self.deaths], self.size - 1))
        shorter = running[:, self.last] - running[:, self.first]
        return unit((x * shorter[0] - shorter[1:]) @ weights)

    def maximise(self, direction: Array, width: float, budget: Budget) -> tuple[Array, bool]:
        options = {"gtol": 1e-6, "maxiter": min(budget.left, 200 * len(direction))}
        result = optimize.minimize(
            self.loss, direction, args=(width,), jac=True, method="BFGS", options=options
        )
        budget.used += result.nit
        return unit(result.x), bool(np.abs(result.jac).max() < 1e-4)
