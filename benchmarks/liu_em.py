"""The EM algorithm of Liu, Ning, Qin and Shen (section 2.3), for exponential truncation.

Each step builds their table of expected unseen deaths, subjects by times. Their M-step passes that
table to a weighted Cox program; this one solves the same equation, (2.8), by Newton's method.
"""

import numpy as np
import pandas as pd
from scipy import optimize

import lbsurv

from .studies import Estimates


def _tails(table):
    return np.cumsum(table[..., ::-1], axis=-1)[..., ::-1]


def _weighted_cox(b, x, deaths, at_risk):
    """Return the coefficients and the jumps of the hazard, for tables of subjects by times."""
    by_time, by_subject = deaths.sum(axis=0), deaths.sum(axis=1)
    for _ in range(50):
        relative = np.exp(x @ b)
        total = relative @ at_risk
        mean, jumps = (x.T * relative) @ at_risk / total, by_time / total
        information = (x.T * relative * (at_risk @ jumps)) @ x - (mean * by_time) @ mean.T
        step = np.linalg.solve(information, by_subject @ x - mean @ by_time)
        if np.abs(step).max() < 1e-7:
            break
        b = b + step
    return b, jumps


def _rate(mean, end):
    """Return the rate of an exponential law, cut off at ``end``, that has this mean."""
    return optimize.brentq(lambda u: 1 / u - 1 / np.expm1(u) - mean / end, -99, 100) / end


def em(data, tolerance=1e-5, limit=5000):
    """Iterate from the delayed-entry fit until no parameter moves by ``tolerance``."""
    y, a, delta = (data[name].to_numpy(float) for name in ("y", "a", "delta"))
    x = data[["x1", "x2"]].to_numpy(float)
    times = np.unique(y)
    end, leaves = times[-1], 1.0 * (y[:, None] == times)
    start = lbsurv.Cox(lbsurv.Surv(y, a, delta), x, estimator="delayed-entry").fit("none")
    # A mass at every time, since one that starts at zero stays there.
    b, rate = start.params, _rate(a.mean(), end)
    jumps = 1 / (np.exp(x @ b) @ _tails(leaves))
    for _ in range(limit):
        relative = np.exp(x @ b)
        density = np.outer(relative, jumps) * np.exp(-np.outer(relative, np.cumsum(jumps)))
        later = (np.exp(-rate * times) - np.exp(-rate * end)) / -np.expm1(-rate * end)
        sampled = density @ (1 - later)
        unseen = density * later / sampled[:, None]

        # The mean entry time of the unseen, given that it came after their death.
        moment = (times + 1 / rate) * np.exp(-rate * times) - (end + 1 / rate) * np.exp(-rate * end)
        late_entry = (density @ moment / -np.expm1(-rate * end)) / (density @ later)
        # The paper also writes this as (1 - sampled) / sampled, but its density does not sum to
        # one, and that form halves the rate.
        missed = unseen.sum(axis=1)
        new_rate = _rate((a.sum() + missed @ late_entry) / (len(y) + missed.sum()), end)
        new_b, jumps = _weighted_cox(
            b, x, unseen + leaves * delta[:, None], _tails(unseen + leaves)
        )
        change = max(np.abs(new_b - b).max(), abs(new_rate - rate))
        b, rate = new_b, new_rate
        if change < tolerance:
            break
    params = pd.Series([*b, rate], ["x1", "x2", "truncation:rate"])
    return Estimates(params, converged=change < tolerance)
