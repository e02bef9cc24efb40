"""What every estimator takes and returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..numerics.arrays import Array
from ..sampling.sample import Sample
from ..sampling.selection import SamplingWeight
from ..sampling.truncation import KnownLaw, Law
from .curves.base import Curve


@dataclass(frozen=True)
class Settings:
    """Everything but the sample that defines an estimate. Each estimator reads its own part."""

    truncation: Law | None = field(default_factory=KnownLaw)
    sampling_weight: SamplingWeight | None = None
    ties: str = "efron"
    # Takes times and rows, and returns the time-varying covariates with shape (q, times, rows).
    time_varying: Callable[[Array, Array], Array] | None = None
    # The covariates of a subject whose censoring is not accelerated, if censoring is.
    accelerated_from: Array | None = None
    errors: str = "logarithmic"
    r: float = 1.0
    increments: str = "exact"
    anchor: int = 0

    @property
    def length_biased(self) -> bool:
        """Whether onsets are taken to be stationary."""
        uniform = self.truncation is not None and self.truncation.uniform
        return uniform and self.sampling_weight is None


class Point:
    """An estimator's equations at one value of the parameters.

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

    def curve(self, covariates: Array, stratum: int = 0) -> Curve:
        """Return the population's survival curve at some covariates."""
        raise NotImplementedError

    def details(self) -> dict[str, float | str | list[float]]:
        """Return plain facts about the estimate for the results to keep."""
        return {}


@dataclass(frozen=True)
class Fit:
    """Where a solver stopped.

    ``unbounded`` holds, as rows, the directions in which there is no finite solution.
    ``settled`` says that the equations are solved in all other directions.
    ``last_step`` is the change of the parameters that was too small to be worth evaluating.
    """

    point: Point
    settled: bool
    iterations: int
    unbounded: Array = field(default_factory=lambda: np.empty((0, 0)))
    last_step: Array | float = 0.0

    @property
    def converged(self) -> bool:
        return self.settled and len(self.unbounded) == 0


class Problem:
    """An estimator applied to a sample."""

    def __init__(self, sample: Sample, settings: Settings) -> None:
        self.sample = sample
        self.settings = settings

    def at(self, params: Array) -> Point:
        """Evaluate the equations, with any baseline profiled out."""
        raise NotImplementedError

    def solve(self, start: Point | None = None) -> Fit:
        """Solve the equations. ``start`` is a solution under other case weights."""
        raise NotImplementedError

    def cautions(self, point: Point) -> list[str]:
        """Return reasons to distrust a solution."""
        return []


def invert(information: Array) -> Array:
    """Invert an information matrix, leaving out directions in which it holds none."""
    if information.size == 0 or not np.isfinite(information).all():
        return np.full(information.shape, np.nan)
    scale = unit_scale(information)
    return np.linalg.pinv(information * scale, 1e-13) * scale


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
