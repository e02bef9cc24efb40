"""The map between the parameters that solvers see and those that users see."""

import numpy as np
from scipy.linalg import block_diag
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

from ..inputs.whitening import Whitening
from ..numerics.arrays import Array
from ..sampling.truncation import Law


class Coordinates:
    """Parameters in order: any intercept, the coefficients, plain extras, the truncation law's."""

    def __init__(self, whitening: Whitening, intercept: bool, extras: int, law: Law | None) -> None:
        linear, spread = whitening.back, whitening.spread
        if intercept:
            linear = block_diag(1.0, linear)
            linear[0, 1:] = -whitening.centre @ whitening.back
            spread = np.append(1.0, spread)
        self.linear = np.eye(len(linear) + extras)
        self.linear[: len(linear), : len(linear)] = linear
        self.spread = np.append(spread, np.ones(extras))
        self.size = len(self.linear)
        self.law = law if law is not None and law.names else None

    def outward(self, internal: Array) -> Array:
        tail = np.empty(0) if self.law is None else self.law.from_free(internal[self.size :])
        return np.append(self.linear @ internal[: self.size], tail)

    def inward(self, params: Array) -> Array:
        tail = np.empty(0) if self.law is None else self.law.to_free(params[self.size :])
        return np.append(np.linalg.solve(self.linear, params[: self.size]), tail)

    def jacobian(self, internal: Array) -> Array:
        """Differentiate `outward`."""
        jacobian = np.eye(len(internal))
        jacobian[: self.size, : self.size] = self.linear
        if self.law is not None:
            slopes = approx_fprime(internal[self.size :], self.law.from_free, centered=True)
            jacobian[self.size :, self.size :] = slopes
        return jacobian

    def score(self, internal: Array, score: Array) -> Array:
        return np.linalg.solve(self.jacobian(internal).T, score)

    def hessian(self, internal: Array, score: Array, information: Array) -> Array:
        hessian = -information
        if (law := self.law) is not None:
            outer = self.score(internal, score)[self.size :]
            bend = approx_hess3(internal[self.size :], lambda free: outer @ law.from_free(free))
            hessian[self.size :, self.size :] -= bend
        inverse = np.linalg.inv(self.jacobian(internal))
        return inverse.T @ hessian @ inverse

    def involved(self, directions: Array, count: int) -> Array:
        """Say which of ``count`` parameters move along any of some internal directions."""
        involved = np.zeros(count, bool)
        for direction in directions:
            scaled = self.spread * (self.linear @ direction[: self.size])
            size = np.abs(np.append(scaled, direction[self.size :]))
            involved |= size > 1e-3 * size.max()
        return involved
