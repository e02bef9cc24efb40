"""Cumulative incidence, Schoenfeld residuals and concordance, a death at a time."""

import numpy as np


def incidence(y, a, status, weights, cause, until):
    alive, total = 1.0, 0.0
    for t in np.unique(y[(status > 0) & (y <= until)]):
        leaving = (y == t) & (status > 0)
        at_risk = weights @ (((a < t) & (t <= y)) | leaving)
        total += alive * (weights @ (leaving & (status == cause))) / at_risk
        alive *= 1 - weights @ leaving / at_risk
    return total


def composite_for_a_cause(y, a, status, cause):
    """Reflect every exit, and count only this cause's. Returns what `risk_sets.matrix` does."""
    times = np.unique(y[status == cause])
    alive, dies = times <= y[:, None], (times == y[:, None]) * (status == cause)[:, None]
    forward, back = (np.maximum(alive * (e[:, None] < times), dies) for e in (a, y - a))
    return times, forward / 2 + (status > 0)[:, None] * back / 2, dies


def schoenfeld(b, x, risk, dies, efron):
    """Return a row for each death, by time and then by row."""
    rows, relative = [], np.exp(x @ b)
    for at_risk, dying in zip(risk.T, dies.T, strict=True):
        tied = int(dying.sum())
        shares = [at_risk * relative * (1 - efron * dying * rank / tied) for rank in range(tied)]
        mean = np.mean([share @ x / share.sum() for share in shares], axis=0)
        rows += [x[i] - mean for i in np.flatnonzero(dying)]
    return np.array(rows)


def concordance(predictor, risk, dies, weights):
    agree = total = 0.0
    for i, column in zip(*np.nonzero(dies), strict=True):
        pairs = weights[i] * weights * risk[:, column] * (1 - dies[:, column])
        agree += pairs @ (np.sign(predictor[i] - predictor) + 1) / 2
        total += pairs.sum()
    return agree / total
