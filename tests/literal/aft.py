"""The AFT estimating equations and likelihoods."""

import numpy as np
from scipy import integrate, stats

from .likelihoods import vardi
from .risk_sets import kaplan_meier, selection

LAWS = {
    "lognormal": lambda location, scale: stats.lognorm(scale, scale=np.exp(location)),
    "weibull": lambda location, scale: stats.weibull_min(1 / scale, scale=np.exp(location)),
    "loglogistic": lambda location, scale: stats.fisk(1 / scale, scale=np.exp(location)),
}


def rank_score(kind, b, y, a, delta, x, printed=False):
    """Sum, over deaths, the risk set's mean covariates less the death's own."""
    speed, w = np.exp(x @ b), selection(y, a, delta)
    uncensored = np.vectorize(kaplan_meier(y - a, 1 - delta)[1])
    time = y / speed
    restore = delta * y / w(y)
    restore /= restore.sum() / delta.sum()
    clock, pace = (time, 1.0) if printed else (y, speed)
    whole = np.where(delta, w(clock), 1 - uncensored(clock))
    score = np.zeros(len(b))
    for i in np.flatnonzero(delta):
        at_risk, outer = time >= time[i], 1.0
        dying = (time == time[i]) & (delta == 1)
        if kind == "delayed-entry":
            share = dying | (a / speed < time[i])
        elif kind == "composite":
            share = (dying | (a / speed < time[i])) + delta * (dying | ((y - a) / speed < time[i]))
        elif kind == "modified-risk-set":
            left = np.maximum((time - time[i]) * pace, 0).round(11)
            part = np.where(delta, w(left), 1 - uncensored(left))
            share = 1 - np.divide(part, whole, out=np.zeros(len(y)), where=whole > 0)
        elif kind == "gehan":
            share, outer = restore, restore[i] * (restore @ at_risk) / delta.sum()
        elif printed:
            share = delta / np.where(delta, whole, 1)
        else:
            share, outer = restore / time, restore[i]
        score += outer * ((share * at_risk) @ x / (share * at_risk).sum() - x[i])
    return score


def least_squares(y, a, delta, x):
    design = np.column_stack([np.ones(len(y)), x])
    weighted = design.T * delta / selection(y, a, delta)(y)
    return np.linalg.solve(weighted @ design, weighted @ np.log(y))


def buckley_james_score(b, y, delta, x):
    design = np.column_stack([np.ones(len(y)), x])
    time = y * np.exp(-design @ b)
    times, mass = vardi(time, delta, deaths_only=True, steps=3000)
    chances = np.where(delta[:, None], times == time[:, None], mass * (times >= time[:, None]))
    chances /= chances.sum(axis=1, keepdims=True)
    return design.T @ chances @ (np.log(times) / times) / (chances / times).sum()


def log_likelihood(params, distribution, y, a, delta, x, truncation="uniform"):
    total = 0.0
    for time, entry, died, row in zip(y, a, delta, x, strict=True):
        law = LAWS[distribution](params[0] + row @ params[1:3], np.exp(params[3]))
        total += law.logpdf(time) if died else law.logsf(time)
        if truncation is None:
            total -= law.logsf(entry)
        elif truncation == "uniform":
            total -= np.log(law.mean())
        else:
            chance = integrate.quad(lambda t, law=law: law.sf(t) * truncation.pdf(t), 0, np.inf)
            total += truncation.logpdf(entry) - np.log(chance[0])
    return total
