"""Simulated samples for the tests, and the list of every estimator."""

import warnings
from contextlib import contextmanager
from functools import partial

import numpy as np
import pandas as pd

import lbsurv
from lbsurv.fitting.families import SETUPS

FORMULA = "Surv(y, a, delta) ~ x1 + x2"
TOTAL = "Surv(y, delta) ~ x1 + x2"
# Read from the package's own tables, so that a new estimator joins every common test.
EVERY = [(family, name) for family, setup in SETUPS.items() for name in setup.estimators]
WITH_CURVES = [pair for pair in EVERY if pair[0] != "rank_correlation"]
COX = [name for family, name in EVERY if family == "cox"]


def cohort(n=120, seed=0, follow_up=2.5, digits=None):
    """Draw a length-biased cohort by plain rejection. Its Cox coefficients are 0.5 and 1."""
    rng = np.random.default_rng(seed)
    size = 12 * n + 200
    x1, x2 = rng.integers(2, size=size), rng.uniform(-0.5, 0.5, size)
    time = np.sqrt(rng.exponential(size=size) * np.exp(-0.5 * x1 - x2))
    entry = rng.uniform(0, 5, size)
    end = entry + rng.uniform(0, follow_up, size)
    data = pd.DataFrame({"y": np.minimum(time, end), "a": entry, "delta": 1 * (time <= end)})
    data = data.assign(x1=x1, x2=x2, site=rng.choice(["north", "south", "west"], size))
    data = data[entry < time].iloc[:n].reset_index(drop=True)
    if digits is not None:
        # Whole numbers, so that ties are exact in the literal versions too.
        data["y"], data["a"] = np.ceil(data["y"] * 10**digits), np.floor(data["a"] * 10**digits)
    return data


@contextmanager
def quiet():
    """Ignore doubts about assumptions. Any other warning is still an error."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lbsurv.AssumptionWarning)
        yield


def build(family, estimator, data, formula=FORMULA, **options):
    return getattr(lbsurv, family)(formula, data, estimator=estimator, **options)


def fit(family, estimator, data, formula=FORMULA, cov_type=None, **options):
    with quiet():
        return build(family, estimator, data, formula, **options).fit(cov_type, n_boot=12, rng=1)


def arrays(data):
    y, a, delta = (data[name].to_numpy(float) for name in ("y", "a", "delta"))
    return y, a, delta, data[["x1", "x2"]].to_numpy(float)


def slope(function, at, step=1e-5):
    """Differentiate by central differences. The last axis is that of ``at``."""
    shifts = step * np.eye(len(at))
    return np.stack([(function(at + s) - function(at - s)) / (2 * step) for s in shifts], axis=-1)


close = partial(np.testing.assert_allclose, rtol=0, atol=1e-6)
