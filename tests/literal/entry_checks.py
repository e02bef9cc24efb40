"""The score test of the entry law's shape, from a dense likelihood and plain differences."""

from itertools import pairwise

import numpy as np


def vardi_masses(y, delta, weights, chance):
    """Maximise by EM, over masses at every distinct time. The largest time counts as a death."""
    times = np.unique(y)
    dies = (delta == 1) | (y == y.max())
    possible = np.where(dies[:, None], times == y[:, None], times >= y[:, None])
    sampled = chance(times)
    mass = 1 / sampled
    for _ in range(20_000):
        before, mass = mass, mass * ((weights / (possible @ mass)) @ possible) / sampled
        if np.abs(mass - before).max() < 1e-12:
            break
    return times, mass


def excess_entries(y, a, delta, weights, cuts, chance):
    """Count the entries in each cell, less those expected of the fitted lives under the law."""
    times, mass = vardi_masses(y, delta, weights, chance)
    edges = [0, *cuts, np.inf]
    return np.array(
        [
            weights @ ((low <= a) & (a < high))
            - mass @ (chance(np.clip(times, low, high)) - chance(low))
            for low, high in pairwise(edges)
        ]
    )
