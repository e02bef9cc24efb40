"""The life table, the log-rank test and the table of numbers at risk, by plain counting."""

import numpy as np


def life_table(y, a, delta, width):
    """Return survival and Greenwood's error at the end of each interval. All are late entrants."""
    survival, total, rows = 1.0, 0.0, []
    for k in range(int(max(y) // width) + 1):
        low, high = k * width, (k + 1) * width
        leaves = (low <= y) & (y < high)
        exposed = np.sum((a < low) & (y >= low)) + np.sum((low <= a) & (a < high)) / 2
        exposed -= np.sum(leaves & (delta == 0)) / 2
        deaths = np.sum(leaves & (delta == 1))
        if deaths >= max(exposed, 1):
            survival = 0.0
        elif deaths:
            survival *= 1 - deaths / exposed
            total += deaths / (exposed * (exposed - deaths))
        rows.append([high, survival, survival * np.sqrt(total)])
    return np.array(rows)


def log_rank(y, a, delta, group, stratum):
    """Add up a table of groups by outcome at each death time of each stratum."""
    levels = np.unique(group)
    gap, covariance = np.zeros(len(levels)), np.zeros((len(levels), len(levels)))
    for s, t in set(zip(stratum[delta == 1], y[delta == 1], strict=True)):
        dies = (stratum == s) & (y == t) & (delta == 1)
        present = dies | ((stratum == s) & (a < t) & (t <= y))
        n, d = present.sum(), dies.sum()
        share = np.array([np.mean(group[present] == level) for level in levels])
        gap += [np.sum(group[dies] == level) for level in levels] - d * share
        if n > 1:
            covariance += d * (n - d) / (n - 1) * (np.diag(share) - np.outer(share, share))
    return gap[1:] @ np.linalg.solve(covariance[1:, 1:], gap[1:])


def risk_table(y, a, delta, times):
    rows, before = [], -1
    for t in times:
        leaves = (before < y) & (y <= t)
        at_risk = ((a < t) | (a == 0)) & (t <= y)
        entries = (before < a) & (a <= t)
        rows.append([at_risk, leaves & (delta == 1), leaves & (delta == 0), entries])
        before = t
    return np.sum(rows, axis=2)
