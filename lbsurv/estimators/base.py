"""What every estimator takes and returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from ..numerics.arrays import Array
from ..numerics.equations import Equations, Solution
from ..numerics.newton import Smooth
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


class SmoothPoint(Smooth, Point):
    """A point that Newton's method can step from."""


Fit = Solution[Point]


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
