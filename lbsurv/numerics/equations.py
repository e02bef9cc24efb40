"""Estimating equations at a point, and where a solver stopped."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np
from scipy.linalg import lapack

from .arrays import Array


class Equations:
    """Some equations at one value of the parameters.

    Attributes
    ----------
    value
        The objective, which a step of the solver must not lower.
    score, information
        The estimating function, and minus its derivative.
    """

    params: Array
    value: float
    score: Array
    information: Array

    def score_influence(self) -> Array:
        """Return the derivative of the score in each case weight, shape (parameters, n)."""
        raise NotImplementedError

    def influence(self) -> Array:
        """Return the derivative of the estimates in each case weight."""
        if "_influence" not in self.__dict__:
            self._influence = invert(self.information) @ self.score_influence()
        return self._influence


At = TypeVar("At", bound=Equations, covariant=True)


@dataclass(frozen=True)
class Solution(Generic[At]):
    """Where a solver stopped.

    ``unbounded`` holds, as rows, the directions in which there is no finite solution.
    ``settled`` says that the equations are solved in all other directions.
    ``last_step`` is the change of the parameters that was too small to be worth evaluating.
    """

    point: At
    settled: bool
    iterations: int
    unbounded: Array = field(default_factory=lambda: np.empty((0, 0)))
    last_step: Array | float = 0.0

    @property
    def converged(self) -> bool:
        return self.settled and len(self.unbounded) == 0


def invert(information: Array) -> Array:
    """Invert an information matrix, leaving out directions in which it holds none."""
    if information.size == 0 or not np.isfinite(information).all():
        return np.full(information.shape, np.nan)
    scale = unit_scale(information)
    *_, inverse, failed = lapack.dgesv(information * scale, np.eye(len(scale)))
    if not failed and np.abs(inverse).max() < 1e6:
        return inverse * scale
    return np.linalg.pinv(information * scale, 1e-13) * scale


def well_conditioned(information: Array) -> bool:
    """Whether a finite information matrix holds more than rounding error in every direction."""
    _, sizes, _, failed = lapack.dgesvd(information * unit_scale(information), compute_uv=0)
    return not failed and bool(sizes[0] < 1e13 * sizes[-1])


def unit_scale(information: Array) -> Array:
    """Return the factors that bring a matrix's large diagonal entries down to one."""
    root = 1 / np.sqrt(np.maximum(np.abs(information.diagonal()), 1.0))
    return root[:, None] * root


def linear_predictor(params: Array, covariates: Array) -> Array:
    """Multiply out column by column: unlike BLAS, this gives equal rows exactly equal values."""
    total = np.zeros(covariates.shape[1])
    for coefficient, column in zip(params, covariates, strict=True):
        total += coefficient * column
    return total


def first_equal(covariates: Array) -> Array:
    """Return, for each point, the first that has the same covariates."""
    # Points differ if any sum of their covariates does, and as a rule only then.
    key = linear_predictor(np.sqrt(np.arange(len(covariates)) + np.pi), covariates)
    _, firsts, codes = np.unique(key, return_index=True, return_inverse=True)
    twins = firsts[codes]
    return np.where((covariates == covariates[:, twins]).all(axis=0), twins, np.arange(len(key)))
