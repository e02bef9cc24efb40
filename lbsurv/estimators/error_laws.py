"""The standard error distributions of the parametric AFT models."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..numerics.arrays import Array

# A function's values with its first two derivatives.
Expansion = tuple[Array, Array, Array]


@dataclass(frozen=True)
class ErrorLaw:
    """A law for the error of log time.

    Attributes
    ----------
    log_mean
        ``log E[exp(scale * error)]`` as a function of the scale.
    span
        An interval outside which the density is negligible.
    scale_limit
        The scale from which the time has no mean.
    """

    log_density: Callable[[Array], Expansion]
    log_survival: Callable[[Array], Expansion]
    log_mean: Callable[[float], tuple[float, float, float]]
    quantile: Callable[[Array], Array]
    span: tuple[float, float]
    scale_limit: float = np.inf


def _normal_density(z: Array) -> Expansion:
    return -(z**2 + np.log(2 * np.pi)) / 2, -z, np.full(z.shape, -1.0)


def _normal_survival(z: Array) -> Expansion:
    value = special.log_ndtr(-z)
    hazard = np.exp(_normal_density(z)[0] - value)
    return value, -hazard, hazard * (z - hazard)


def _extreme_density(z: Array) -> Expansion:
    hazard = np.exp(np.minimum(z, 300))
    return z - hazard, 1 - hazard, -hazard


def _extreme_survival(z: Array) -> Expansion:
    hazard = np.exp(np.minimum(z, 300))
    return -hazard, -hazard, -hazard


def _extreme_mean(scale: float) -> tuple[float, float, float]:
    return special.gammaln(1 + scale), special.digamma(1 + scale), special.zeta(2, 1 + scale)


def _logistic_survival(z: Array) -> Expansion:
    chance = special.expit(z)
    return special.log_expit(-z), -chance, chance * (chance - 1)


def _logistic_density(z: Array) -> Expansion:
    value, slope, bend = _logistic_survival(z)
    return z + 2 * value, 1 + 2 * slope, 2 * bend


def _logistic_mean(scale: float) -> tuple[float, float, float]:
    if scale >= 1:
        return np.inf, np.nan, np.nan
    up, down = _extreme_mean(scale), _extreme_mean(-scale)
    return up[0] + down[0], up[1] - down[1], up[2] + down[2]


ERROR_LAWS = {
    "lognormal": ErrorLaw(
        _normal_density,
        _normal_survival,
        lambda scale: (scale**2 / 2, scale, 1.0),
        special.ndtri,
        (-10, 14),
    ),
    "weibull": ErrorLaw(
        _extreme_density,
        _extreme_survival,
        _extreme_mean,
        lambda level: np.log(-np.log1p(-level)),
        (-30, 5),
    ),
    "loglogistic": ErrorLaw(
        _logistic_density, _logistic_survival, _logistic_mean, special.logit, (-30, 60), 1.0
    ),
}
