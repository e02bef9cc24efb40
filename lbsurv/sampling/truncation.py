"""Laws of the time from onset to enrolment in the population."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from itertools import combinations
from typing import Protocol

import numpy as np

from ..numerics.arrays import Array

_NO_PARAMETERS = np.empty(0)


class Law(ABC):
    """A truncation law as estimators see it. Laws are equal if they state the same model.

    A law has parameters of up to two sorts. Those in `names` are few, are reported, and follow the
    coefficients in a solver's vector; ``free`` is their value in its coordinates. A law that is
    `cellwise` has a mass in each cell between deaths as well. The likelihood profiles those out
    with the baseline, so that such a law has no `cumulative` until it is fitted.

    Attributes
    ----------
    title
        What a fit assumes by using it, in words.
    uniform
        Whether it is length bias.
    start
        Starting values for ``free``.
    """

    title: str
    uniform = False
    cellwise = False
    names: tuple[str, ...] = ()
    start: Array = _NO_PARAMETERS

    @property
    def estimated(self) -> bool:
        return self.cellwise or bool(self.names)

    @abstractmethod
    def cumulative(self, times: Array, free: Array = _NO_PARAMETERS) -> Array:
        """Return the integral of the density from 0, up to a constant factor."""

    @abstractmethod
    def log_density(self, times: Array, free: Array = _NO_PARAMETERS) -> Array:
        """Return the logarithm of the density, with the same factor."""

    @abstractmethod
    def __eq__(self, other: object) -> bool: ...

    def contains(self, other: Law) -> bool:
        """Say whether the other law is this one, or a special case of it."""
        return self == other

    def level_of(self, rows: Array) -> Array | None:
        """Return codes for these rows of the data, if subjects have different laws."""
        return None

    def reordered(self, rows: Array) -> Law:
        """Return the same law for the data's rows in another order."""
        return self

    def to_free(self, params: Array) -> Array:
        return params

    def from_free(self, free: Array) -> Array:
        return free

    def derivatives(self, function: Callable[[Array], Array], free: Array) -> tuple[Array, ...]:
        """Return a function of ``free``, then its first two derivatives if there are any."""
        return (function(free),)


class Distribution(Protocol):
    """What is needed of a frozen scipy distribution."""

    def cdf(self, times: Array | float, /) -> Array: ...

    def logpdf(self, times: Array, /) -> Array: ...

    def ppf(self, levels: Array, /) -> Array: ...


class UniformLaw(Law):
    """Length bias."""

    title = "length bias: onsets are stationary, so truncation is uniform"
    uniform = True

    def cumulative(self, times: Array, free: Array = _NO_PARAMETERS) -> Array:
        return times

    def log_density(self, times: Array, free: Array = _NO_PARAMETERS) -> Array:
        return np.zeros(len(times))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, UniformLaw)


class KnownLaw(Law):
    """A distribution that is stated in full."""

    def __init__(self, distribution: Distribution, name: str = "") -> None:
        self.distribution = distribution
        self.title = f"the known truncation law {name}"

    def cumulative(self, times: Array, free: Array = _NO_PARAMETERS) -> Array:
        return self.distribution.cdf(times) - self.distribution.cdf(0)

    def log_density(self, times: Array, free: Array = _NO_PARAMETERS) -> Array:
        """Return a constant of the likelihood, leaving out a pole or zero at the law's edge."""
        values = self.distribution.logpdf(times)
        return np.where(np.isfinite(values), values, 0.0)

    def __eq__(self, other: object) -> bool:
        # By its quantiles, since scipy has many ways to spell one distribution.
        levels = np.linspace(0, 1, 101)[1:-1]
        return isinstance(other, KnownLaw) and np.allclose(
            self.distribution.ppf(levels), other.distribution.ppf(levels), rtol=1e-9, atol=0
        )


class FreeLaw(Law):
    """No law is assumed: each stratum has one of its own, or one for each level of some factors.

    Parameters
    ----------
    levels
        The code of each subject's level, in the order of the user's data.
    labels
        What each code is called.
    factors
        What they are levels of.
    """

    cellwise = True

    def __init__(
        self, levels: Array | None = None, labels: Sequence[str] = (), factors: str = ""
    ) -> None:
        self.levels, self.labels = levels, tuple(labels)
        self.title = "entry times follow one law, of any shape, whatever the covariates"
        if levels is not None:
            self.title = f"entry times follow a law of any shape, which depends only on {factors}"

    def cumulative(self, times: Array, free: Array = _NO_PARAMETERS) -> Array:
        raise NotImplementedError("A free law has no distribution until it is fitted.")

    def log_density(self, times: Array, free: Array = _NO_PARAMETERS) -> Array:
        raise NotImplementedError("A free law has no density.")

    def level_of(self, rows: Array) -> Array | None:
        return None if self.levels is None else self.levels[rows]

    def reordered(self, rows: Array) -> Law:
        law = copy(self)
        law.levels = self.level_of(rows)
        return law

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, FreeLaw):
            return False
        mine, theirs = (
            np.zeros(1, int) if law.levels is None else law.levels for law in (self, other)
        )
        if len(mine) != len(theirs):
            return not (np.ptp(mine) or np.ptp(theirs))
        # The same division of the subjects, however its parts are numbered.
        pairs = len(np.unique(mine * (theirs.max() + 1) + theirs))
        return pairs == len(np.unique(mine)) == len(np.unique(theirs))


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


# Each of these families is a special case of the next.
_LADDER = (Exponential, Weibull)


class EstimatedLaw(Law):
    """A family in the optimiser's coordinates, with its derivatives."""

    def __init__(self, family: TruncationFamily, entry: Array, weights: Array) -> None:
        self.family = family
        self.names = tuple(family.names)
        name = type(family).__name__
        self.title = (
            f"{name.lower() if type(family) in _LADDER else name} truncation, which is estimated"
        )
        self.unit = float(np.average(entry, weights=weights))
        self.start = self.to_free(np.asarray(family.start(entry), dtype=float))
        self._steps = 1e-4 * np.where(self.start == 0, 1.0, np.abs(self.start))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, EstimatedLaw) or self.names != other.names:
            return False
        # By their densities, since two instances of a user's class may be different families.
        times = self.unit * np.geomspace(0.01, 10, 50)
        with np.errstate(all="ignore"):
            params = self.from_free(
                self.start + 100 * self._steps * np.arange(1, len(self.names) + 1)
            )
            mine, theirs = (law.family.log_density(times, params) for law in (self, other))
        return np.allclose(mine, theirs, rtol=1e-9, atol=1e-12, equal_nan=True)

    def contains(self, other: Law) -> bool:
        if isinstance(other, EstimatedLaw) and (type(other.family), type(self.family)) == _LADDER:
            return True
        return other.uniform or self == other

    def to_free(self, params: Array) -> Array:
        return np.asarray(self.family.to_free(params, self.unit), dtype=float)

    def from_free(self, free: Array) -> Array:
        return np.asarray(self.family.from_free(free, self.unit), dtype=float)

    def cumulative(self, times: Array, free: Array = _NO_PARAMETERS) -> Array:
        return self.family.cumulative(times, self.from_free(free))

    def log_density(self, times: Array, free: Array = _NO_PARAMETERS) -> Array:
        return self.family.log_density(times, self.from_free(free))

    def derivatives(self, function: Callable[[Array], Array], free: Array) -> tuple[Array, ...]:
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
