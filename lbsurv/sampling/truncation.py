"""Laws of the time from onset to enrolment in the population."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np

from ..numerics.arrays import Array


class KnownLaw:
    """A frozen scipy distribution, or the uniform law of length bias if there is none."""

    def __init__(self, distribution: Any = None) -> None:
        self.distribution = distribution
        self.uniform = distribution is None

    def cumulative(self, times: Array) -> Array:
        return times if self.uniform else self.distribution.cdf(times) - self.distribution.cdf(0)

    def log_density(self, times: Array) -> Array:
        """Return a constant of the likelihood, leaving out a pole or zero at the law's edge."""
        if self.uniform:
            return np.zeros(len(times))
        values = self.distribution.logpdf(times)
        return np.where(np.isfinite(values), values, 0.0)


class TruncationFamily(ABC):
    """A parametric law of the time from onset to enrolment, to be estimated by ``mle``.

    Subclass this and pass an instance as ``truncation=``. The density need not integrate to
    one, so long as `cumulative` is its integral. Derivatives are taken numerically. Return NaN
    for parameters outside the family, or override `to_free` and `from_free`.

    Attributes
    ----------
    names : tuple of str
        The parameters' names. A fit reports each as ``truncation:name``.
    """

    names: tuple[str, ...]

    @abstractmethod
    def start(self, entry: Array) -> Array:
        """Return starting parameters, given the observed entry times."""

    @abstractmethod
    def log_density(self, times: Array, params: Array) -> Array:
        """Return the logarithm of the density at ``times``."""

    @abstractmethod
    def cumulative(self, times: Array, params: Array) -> Array:
        """Return the integral of the density from 0 to each of ``times``."""

    def to_free(self, params: Array, unit: float) -> Array:
        """Map parameters to the optimiser's coordinates. ``unit`` is the mean entry time."""
        return params

    def from_free(self, free: Array, unit: float) -> Array:
        """Undo `to_free`."""
        return free


class Exponential(TruncationFamily):
    """Density ``exp(-rate * a)``, for any real rate. Rate 0 is length bias."""

    names = ("rate",)

    def start(self, entry: Array) -> Array:
        return np.zeros(1)

    def log_density(self, times: Array, params: Array) -> Array:
        return -params[0] * times

    def cumulative(self, times: Array, params: Array) -> Array:
        exponent = -params[0] * times
        growth = np.ones_like(exponent)
        return times * np.divide(np.expm1(exponent), exponent, out=growth, where=exponent != 0)

    def to_free(self, params: Array, unit: float) -> Array:
        return params * unit

    def from_free(self, free: Array, unit: float) -> Array:
        return free / unit


class Weibull(TruncationFamily):
    """Density ``a**(shape - 1) * exp(-sign(rate) * abs(rate * a)**shape)``.

    A positive rate is one over the usual scale. The sign puts length bias (shape 1, rate 0)
    inside the family, where the usual form has it at an infinite scale.
    """

    names = ("shape", "rate")

    def start(self, entry: Array) -> Array:
        return np.array([1.0, 0.0])

    def log_density(self, times: Array, params: Array) -> Array:
        shape, rate = params
        log_times = np.log(times)
        decay = np.sign(rate) * abs(rate) ** shape * np.exp(shape * log_times)
        return np.log(shape) + (shape - 1) * log_times - decay

    def cumulative(self, times: Array, params: Array) -> Array:
        shape, rate = params
        return Exponential().cumulative(
            times**shape, np.array([np.sign(rate) * abs(rate) ** shape])
        )

    def to_free(self, params: Array, unit: float) -> Array:
        shape, rate = params
        return np.array([np.log(shape), np.sign(rate) * abs(rate * unit) ** shape])

    def from_free(self, free: Array, unit: float) -> Array:
        shape = np.exp(free[0])
        return np.array([shape, np.sign(free[1]) * abs(free[1]) ** (1 / shape) / unit])


FAMILIES: dict[str, TruncationFamily] = {"exponential": Exponential(), "weibull": Weibull()}


class EstimatedLaw:
    """A family in the optimiser's coordinates, with its derivatives."""

    uniform = False

    def __init__(self, family: TruncationFamily, entry: Array, weights: Array) -> None:
        self.family = family
        self.unit = float(np.average(entry, weights=weights))
        self.start = self.to_free(np.asarray(family.start(entry), dtype=float))
        self._steps = 1e-4 * np.where(self.start == 0, 1.0, np.abs(self.start))

    def to_free(self, params: Array) -> Array:
        return np.asarray(self.family.to_free(params, self.unit), dtype=float)

    def from_free(self, free: Array) -> Array:
        return np.asarray(self.family.from_free(free, self.unit), dtype=float)

    def cumulative(self, times: Array, free: Array) -> Array:
        return self.family.cumulative(times, self.from_free(free))

    def log_density(self, times: Array, free: Array) -> Array:
        return self.family.log_density(times, self.from_free(free))

    def derivatives(
        self, function: Callable[[Array], Array], free: Array
    ) -> tuple[Array, Array, Array]:
        """Return a function's values with their first and second central differences."""
        shifts = np.diag(self._steps)
        centre = function(free)
        first = np.empty((len(free), len(centre)))
        second = np.empty((len(free), len(free), len(centre)))
        bends = []
        for i, (shift, step) in enumerate(zip(shifts, self._steps, strict=True)):
            up, down = function(free + shift), function(free - shift)
            first[i] = (up - down) / (2 * step)
            bends.append(up + down - 2 * centre)
            second[i, i] = bends[i] / step**2
        for i, j in combinations(range(len(free)), 2):
            shift = shifts[i] + shifts[j]
            bend = function(free + shift) + function(free - shift) - 2 * centre
            area = 2 * self._steps[i] * self._steps[j]
            second[i, j] = second[j, i] = (bend - bends[i] - bends[j]) / area
        return centre, first, second


Law = KnownLaw | EstimatedLaw
