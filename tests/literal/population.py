"""Population weights and standardised curves, one subject and one time at a time."""

import numpy as np
from scipy import integrate


def chance_from_steps(curve, weight):
    """Average ``weight(t)`` over a step curve's masses, with what is left at its horizon."""
    total, before = 0.0, 1.0
    for time, after in zip(curve.knots, curve.survival(curve.knots), strict=True):
        total += (before - after) * weight(time)
        before = after
    return total + before * weight(curve.horizon)


def chance_from_density(curve, density):
    """Integrate a smooth curve against the density of the entry time."""

    def integrand(log_time):
        time = np.exp(log_time)
        return curve.survival(np.array([time]))[0] * density(time) * time

    return integrate.quad(integrand, -30, 8, points=np.log(curve.knots[::60]))[0]


def chances_under_free_law(curves, entry, counts):
    """Find the law's masses at the entries by self-consistency, given everyone's curve."""
    alive = np.array([curve.survival(entry) for curve in curves])
    masses = counts.astype(float)
    for _ in range(2000):
        masses = counts / ((counts / (alive @ masses)) @ alive)
    return alive @ masses


def weights(chances, counts):
    inverse = np.asarray(counts) / np.asarray(chances)
    return inverse / inverse.sum()


def standardised(curves, shares, times):
    return sum(share * curve.survival(times) for curve, share in zip(curves, shares, strict=True))
