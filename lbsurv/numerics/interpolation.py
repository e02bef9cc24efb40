"""Interpolation in the linear predictor, which turns sums over n by K pairs into O(n + K) work."""

import numpy as np

from .arrays import Array

MAX_NODES = 800


class Interpolation:
    """A few nodes that stand in for many points, for any smooth function of those points.

    Parameters
    ----------
    points
        The subjects' linear predictors.
    strip
        The distance from the real axis within which the functions are analytic.
    accuracy
        The natural logarithm of the factor by which the error should shrink.
    allow_exact
        Use the distinct points themselves if they are few enough.
    spare
        Nodes beyond those that the accuracy calls for.

    Attributes
    ----------
    basis
        Shape (nodes, points): ``f(nodes) @ basis`` approximates ``f(points)``.
    """

    def __init__(
        self, points: Array, strip: float, accuracy: float, allow_exact: bool = True, spare: int = 5
    ) -> None:
        low, high = points.min(), points.max()
        self._half = max((high - low) / 2, 1e-3 * strip)
        size = int(min(accuracy / np.arcsinh(strip / self._half) + spare, MAX_NODES))
        self.exact = False
        if allow_exact and len(set(points[: 2 * size].tolist())) <= size:
            self.nodes = np.unique(points)
            self.exact = len(self.nodes) <= size
        if self.exact:
            self.basis = (points == self.nodes[:, None]).astype(float)
            return
        self._angles = (np.arange(size) + 0.5) * (np.pi / size)
        self.nodes = (low + high) / 2 + self._half * np.cos(self._angles)
        self._weights = np.sin(self._angles)
        self._weights[1::2] *= -1
        # The barycentric formula. The tiny shift makes it right at a point that is a node.
        self.basis = points - self.nodes[:, None]
        self.basis += 1e-200
        np.divide(self._weights[:, None], self.basis, out=self.basis)
        self.basis *= 1 / self.basis.sum(axis=0)

    def error(self, values: Array) -> float:
        """Estimate the error for a function from the size of its last Chebyshev coefficients."""
        if self.exact:
            return 0.0
        size = len(self.nodes)
        last = np.cos(np.array([[size - 2], [size - 1]]) * self._angles) @ values
        return float(np.abs(last).max() * 2 / size)

    def slopes(self) -> Array:
        """Return the derivative of ``basis`` in each point. The nodes must not be exact."""
        gaps = self.nodes[:, None] - self.nodes
        np.fill_diagonal(gaps, np.inf)
        derivative = self._weights / self._weights[:, None] / gaps
        np.fill_diagonal(derivative, -derivative.sum(axis=1))
        return derivative.T @ self.basis
