"""The simulated populations that the benchmarks and the tests draw from."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

import lbsurv

NULL = "Surv(y, a, delta) ~ 1"
PREVALENT = "Surv(y, a, delta) ~ x1 + x2"
TOTAL = "Surv(y, delta) ~ x1 + x2"


@dataclass(frozen=True)
class Design:
    """True coefficients, and the other arguments of ``lbsurv.simulate``."""

    truth: dict
    options: dict

    def __call__(self, n, rng):
        return lbsurv.simulate(n, self.truth, rng=rng, **self.options)

    def but(self, **options):
        return replace(self, options={**self.options, **options})


def binary_and_uniform(low=0.0):
    def draw(size, rng):
        return pd.DataFrame({"x1": rng.integers(2, size=size), "x2": low + rng.random(size)})

    return draw


def uniform_follow_up(longest):
    return lambda data, rng: rng.uniform(0, longest, len(data))


def liu(censoring):
    """Liu et al.: a Cox model with cumulative hazard t**2."""
    options = {"covariates": binary_and_uniform(-0.5), "baseline": np.sqrt, "censoring": censoring}
    return Design({"x1": 0.5, "x2": 1.0}, options)


def huang(censoring):
    """Huang et al., scenario II: the same hazard, with a normal covariate."""

    def draw(size, rng):
        return pd.DataFrame({"x1": rng.integers(2, size=size), "x2": rng.standard_normal(size)})

    return Design({"x1": 1.0, "x2": 1.0}, {**liu(censoring).options, "covariates": draw})


def ning(errors, censoring):
    """Ning et al.: log T = 1 + x1 / 2 + x2 + error."""
    from scipy import special

    baselines = {
        "uniform": lambda hazard: np.exp(1.5 - np.exp(-hazard)),
        "normal": lambda hazard: np.exp(1 - special.ndtri_exp(-hazard) / np.sqrt(12)),
        "exponential": lambda hazard: np.e * hazard,
    }
    options = {"model": "aft", "covariates": binary_and_uniform(), "baseline": baselines[errors]}
    return Design({"x1": 0.5, "x2": 1.0}, {**options, "censoring": censoring})


def odds_family(r, censoring, power=None):
    """A transformation model with H(t) = power * log(t). An ``r`` of None gives normal errors."""
    from scipy import special

    power = power or 2 + 2 * (r or 0)

    def baseline(hazard):
        if r is None:
            return np.exp(-special.ndtri_exp(-hazard) / power)
        if r == 0:
            return hazard ** (1 / power)
        return np.exp((r * hazard + np.log(-np.expm1(-r * hazard) / r)) / power)

    options = {"model": "transformation", "covariates": binary_and_uniform(), "baseline": baseline}
    return Design({"x1": 1.0, "x2": -1.0}, {**options, **error_options(r), "censoring": censoring})


def error_options(r):
    return {"errors": "normal"} if r is None else {"r": r}


def wei(r):
    """Wei et al., Table 2: x1 is the uniform covariate, and 20% are censored on the total time."""
    rate = {0: 0.0790, 1: 0.0486}[r]

    def draw(size, rng):
        return pd.DataFrame({"x1": rng.random(size), "x2": rng.integers(2, size=size)})

    design = odds_family(r, lambda data, rng: rng.exponential(1 / rate, len(data)), 2 * r or 1)
    return design.but(covariates=draw, sampling_weight="length")


def chen_chance(scheme, y):
    from scipy import special

    return {1: (y < -2) | (y > 4), 2: y > 2.5, 3: special.ndtr(y - 2), 4: y == y}[scheme]


def chen(scheme, n, rng, extra=0):
    """Chen et al.: y = z + x1 - x2 + error, sampled on y. ``extra`` columns have no effect."""
    rng, size = np.random.default_rng(rng), 12 * n + 500
    x1, x2 = rng.multivariate_normal([1, -0.5], [[1, 0.2], [0.2, 1]], size).T
    z, error, *noise = rng.standard_normal((2 + extra, size))
    data = pd.DataFrame({"y": z + x1 - x2 + error, "z": z, "x1": x1, "x2": x2})
    data = data.assign(**{f"x{3 + i}": column for i, column in enumerate(noise)})
    kept = data[rng.random(size) < chen_chance(scheme, data["y"])]
    assert len(kept) >= n
    return kept.iloc[:n].reset_index(drop=True)


def fits(family, estimators, formula=PREVALENT, **options):
    """Return models by estimator, as ``lbsurv.simulation_study`` takes them."""
    build = getattr(lbsurv, family)
    return {name: partial(build, formula, estimator=name, **options) for name in estimators}
