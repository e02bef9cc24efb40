"""Interpolation in the linear predictor, which turns sums over n by K pairs into O(n + K) work."""

from functools import lru_cache

import numpy as np

from .arrays import Array
from .extremes import bands, is_wide

MAX_NODES = 800


@lru_cache(maxsize=MAX_NODES)
def _chebyshev(size: int) -> tuple[Array, Array, Array]:
    """Return nodes on (-1, 1), their barycentric weights, and the last two coefficients' rows."""
    angles = (np.arange(size) + 0.5) * (np.pi / size)
    weights = np.sin(angles)
    weights[1::2] *= -1
    return np.cos(angles), weights, np.cos(np.outer([size - 2, size - 1], angles)) * (2 / size)


class _Piece:
    """Chebyshev interpolation over one interval, or the distinct points themselves."""

    def __init__(
        self, points: Array, strip: float, accuracy: float, allow_exact: bool, spare: int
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
        standard, self._weights, self._last = _chebyshev(size)
        self.nodes = (low + high) / 2 + self._half * standard
        # The barycentric formula. The tiny shift makes it right at a point that is a node.
        self.basis = points - self.nodes[:, None]
        self.basis += 1e-200
        np.divide(self._weights[:, None], self.basis, out=self.basis)
        self.basis *= 1 / self.basis.sum(axis=0)

    def error(self, values: Array) -> float:
        if self.exact or len(self.nodes) == MAX_NODES:
            return 0.0
        return float(np.abs(self._last @ values).max())

    def slopes(self) -> Array:
        gaps = self.nodes[:, None] - self.nodes
        np.fill_diagonal(gaps, np.inf)
        derivative = self._weights / self._weights[:, None] / gaps
        np.fill_diagonal(derivative, -derivative.sum(axis=1))
        return derivative.T @ self.basis


class Interpolation:
    """A few nodes that stand in for many points, for any smooth function of those points.

    Points that span a wide range are cut into bands, each with its own nodes, so that a few far
    out need few nodes and lend no rounding error to the others.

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
    apart
        Marks points whose errors would be magnified. They are banded apart from the others.

    Attributes
    ----------
    basis
        Shape (nodes, points): ``f(nodes) @ basis`` approximates ``f(points)``.
    band, node_band
        The band of each point and of each node, or None if there is only one.
    """

    def __init__(
        self,
        points: Array,
        strip: float,
        accuracy: float,
        allow_exact: bool = True,
        spare: int = 5,
        apart: Array | None = None,
    ) -> None:
        self.band = bands(points) if is_wide(points) else None
        if apart is not None and apart.any() and np.isfinite(points).all():
            self.band = np.unique(2 * bands(points) + apart, return_inverse=True)[1]
        self.node_band = None
        members = [points]
        if self.band is not None:
            members = [points[self.band == code] for code in range(self.band.max() + 1)]
        self._pieces = [_Piece(part, strip, accuracy, allow_exact, spare) for part in members]
        self.exact = all(piece.exact for piece in self._pieces)
        self.nodes = np.concatenate([piece.nodes for piece in self._pieces])
        if self.band is not None:
            sizes = [len(piece.nodes) for piece in self._pieces]
            self.node_band = np.repeat(np.arange(len(sizes)), sizes)
        self.basis = self._joined([piece.basis for piece in self._pieces])

    def _joined(self, blocks: list[Array]) -> Array:
        if self.band is None:
            return blocks[0]
        whole = np.zeros((len(self.nodes), len(self.band)))
        for code, block in enumerate(blocks):
            whole[np.ix_(np.flatnonzero(self.node_band == code), self.band == code)] = block
        return whole

    def error(self, values: Array) -> float:
        """Estimate the error that more nodes could remove, from the last Chebyshev coefficients."""
        if self.band is None:
            return self._pieces[0].error(values)
        return max(p.error(values[self.node_band == code]) for code, p in enumerate(self._pieces))

    def slopes(self) -> Array:
        """Return the derivative of ``basis`` in each point. The nodes must not be exact."""
        return self._joined([piece.slopes() for piece in self._pieces])
