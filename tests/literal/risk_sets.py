"""Each scheme as a matrix of subjects by death times."""

from itertools import pairwise

import numpy as np
from scipy import optimize


def kaplan_meier(time, event):
    """Return the times of the steps, and the curve as a function."""
    steps = np.unique(time[event == 1])
    factors = np.array([1 - ((time == s) * event).sum() / (time >= s).sum() for s in steps])
    return steps, lambda t, before=False: factors[steps < t if before else steps <= t].prod()


def selection(y, a, delta, cdf=lambda t: t):
    """Return w(t): the chance of being uncensored at t - a, integrated over the entry a."""
    steps, uncensored = kaplan_meier(y - a, 1 - delta)

    def w(t):
        edges = [0, *steps[(steps > 0) & (steps < t)], t]
        return sum(uncensored(lo) * (cdf(t - lo) - cdf(t - hi)) for lo, hi in pairwise(edges))

    return np.vectorize(w)


def matrix(scheme, y, a, delta, weight=None, cdf=lambda t: t):
    times = np.unique(y[delta == 1])
    alive, dies = times <= y[:, None], (times == y[:, None]) * delta[:, None]

    def entered(entry):
        return np.maximum(alive * (entry[:, None] < times), dies)

    if scheme == "delayed-entry":
        return times, entered(a), dies
    if scheme == "composite":
        return times, (entered(a) + delta[:, None] * entered(y - a)) / 2, dies
    shares = np.zeros(alive.shape)
    w, by_residual = selection(y, a, delta, cdf), kaplan_meier(y - a, 1 - delta)[1]
    by_total, at_times = kaplan_meier(y, 1 - delta)[1], w(times)
    for i in np.flatnonzero(delta):
        if weight is not None:
            own = [weight(t, i) * by_total(t, True) for t in (*times, y[i])]
            shares[i] = np.array(own[:-1]) / own[-1]
        elif scheme == "weighted":
            shares[i] = at_times / w(y[i])
        else:
            shares[i] = at_times / (y[i] * by_residual(y[i] - a[i], True))
    return times, shares * alive, dies


def cox_score(b, x, risk, dies, efron=False):
    score, relative = np.zeros(len(b)), np.exp(x @ b)
    for at_risk, dying in zip(risk.T, dies.T, strict=True):
        tied = int(dying.sum())
        for rank in range(tied):
            share = at_risk * relative * (1 - efron * dying * rank / tied)
            score += dying @ x / tied - share @ x / share.sum()
    return score


def root(function, start):
    solution = optimize.root(function, start, tol=1e-12).x
    assert np.abs(function(solution)).max() < 1e-7
    return solution
