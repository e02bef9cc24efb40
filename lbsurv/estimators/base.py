"""What every estimator takes and returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from ..numerics import newton, stopping
from ..numerics.arrays import Array
from ..numerics.equations import Equations, Solution
from ..sampling.sample import Sample
from ..sampling.selection import SamplingWeight
from ..sampling.truncation import Law, UniformLaw
from .curves.base import Curve


@dataclass(frozen=True)
class Settings:
    """Everything but the sample that defines an estimate. Each estimator reads its own part."""

    truncation: Law | None = field(default_factory=UniformLaw)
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
    # Where the search starts, in the solver's coordinates, and the most steps that it may take.
    first_guess: Array | None = None
    max_iterations: int | None = None

    @property
    def length_biased(self) -> bool:
        """Whether onsets are taken to be stationary."""
        uniform = self.truncation is not None and self.truncation.uniform
        return uniform and self.sampling_weight is None


class Point(Equations):
    """An estimator's equations at one value of the parameters, and what they say of survival."""

    def curve(self, covariates: Array, stratum: int = 0) -> Curve:
        """Return the population's survival curve at some covariates."""
        raise NotImplementedError

    def details(self) -> dict[str, float | str | list[float]]:
        """Return plain facts about the estimate for the results to keep."""
        return {}


class SmoothPoint(newton.Smooth, Point):
    """A point that Newton's method can step from."""


Fit = Solution[Point]


class Problem:
    """An estimator applied to a sample.

    Attributes
    ----------
    ends_vary
        Whether searches from different starts end at different points, as on a step function.
    """

    ends_vary: ClassVar[bool] = False

    def __init__(self, sample: Sample, settings: Settings) -> None:
        self.sample = sample
        self.settings = settings

    def at(self, params: Array) -> Point:
        """Evaluate the equations, with any baseline profiled out."""
        raise NotImplementedError

    def search(self, guess: Array | None = None, limit: int | None = None) -> Fit:
        """Search from ``guess`` in at most ``limit`` steps. Each defaults to the estimator's."""
        raise NotImplementedError

    def resume(self, start: Point) -> Fit:
        """Solve roughly, given a solution under other case weights."""
        return self.search()

    def solve(self, start: Point | None = None) -> Fit:
        """Solve the equations. ``start`` is a solution under other case weights."""
        if start is not None:
            return self.resume(start)
        guess, limit = self.settings.first_guess, self.settings.max_iterations
        if guess is None:
            return self.search(None, limit)
        # A guess may save or cost time, or rescue a search, but must not change an answer.
        first, second = (None, guess) if self.ends_vary else (guess, None)
        fit = self.search(first, limit)
        if fit.converged or fit.iterations == limit:
            return fit
        again = self.search(second, None if limit is None else limit - fit.iterations)
        best = again if again.converged or second is None else fit
        return replace(best, iterations=fit.iterations + again.iterations)

    def cautions(self, point: Point) -> list[str]:
        """Return reasons to distrust a solution."""
        return []


class SmoothProblem(Problem):
    """A problem for Newton's method."""

    def at(self, params: Array) -> SmoothPoint:
        raise NotImplementedError

    def own_guess(self) -> Array:
        return np.zeros(len(self.sample.covariates))

    def predictor(self, params: Array) -> Array:
        """Map parameters to the linear predictors, by which the length of a step is judged."""
        return params @ self.sample.covariates

    def search(self, guess: Array | None = None, limit: int | None = None) -> Fit:
        params = self.own_guess() if guess is None else guess
        return newton.solve(lambda: self.at(params), self.predictor, limit=limit)

    def resume(self, start: Point) -> Fit:
        tolerance = stopping.COEFFICIENTS.resample
        return newton.solve(lambda: self.at(start.params), self.predictor, tolerance)
