"""The two Cox likelihoods, and Vardi's EM algorithm."""

import numpy as np
from scipy import optimize


def profile(b, y, a, delta, x, efron=False, cdf=lambda t: t, log_density=lambda t: 0 * t):
    """Maximise the full likelihood over a jump at every distinct time."""
    times, point = np.unique(y, return_inverse=True)
    deaths, relative = np.bincount(point, delta), np.exp(x @ b)
    widths, dead = np.diff(cdf(times), prepend=0), deaths > 0
    exposed = 1.0 * (times <= y[:, None])
    if efron:
        tied = np.maximum(deaths[point], 1)
        exposed[np.arange(len(y)), point] -= delta * (tied - 1) / (2 * tied)
    earlier = 1.0 * (times[None, :] < times[:, None])

    def loss(jumps):
        areas = widths * np.exp(-np.outer(relative, earlier @ jumps))
        mean = areas.sum(axis=1)
        value = deaths[dead] @ np.log(jumps[dead]) + delta @ x @ b - relative @ exposed @ jumps
        gradient = (relative / mean) @ areas @ earlier - relative @ exposed
        gradient[dead] += deaths[dead] / jumps[dead]
        return np.log(mean).sum() - value - log_density(a).sum(), -gradient

    scale = 1 / (relative @ (times <= y[:, None]))
    best = optimize.minimize(
        lambda free: (lambda value, slope: (value, slope * scale))(*loss(free * scale)),
        deaths,
        jac=True,
        method="L-BFGS-B",
        bounds=[(1e-6 * is_death, None) for is_death in dead],
        options={"ftol": 1e-16, "gtol": 1e-10, "maxcor": 50},
    )
    return -best.fun


def pseudo_profile(b, y, a, delta, path, cdf=lambda t: t, use_entries=True):
    """``path(t)`` gives everyone's covariates at time t. Ties are Breslow's."""
    times = np.unique(y[delta == 1])
    value, cumulative = 0.0, np.zeros(len(y))
    edges = cdf(np.append(times, y.max()))
    mean_life = np.full(len(y), edges[0])
    for t, width in zip(times, np.diff(edges), strict=True):
        relative, dying = np.exp(path(t) @ b), (y == t) & (delta == 1)
        total = relative[((a < t) & (t <= y)) | dying].sum()
        value += np.log(relative[dying] / total).sum()
        jumps = relative * dying.sum() / total
        value -= use_entries * jumps[(t <= a) & ~dying].sum()
        cumulative += jumps
        mean_life += width * np.exp(-cumulative)
    return value - use_entries * np.log(mean_life).sum()


def vardi(y, delta, cdf=lambda t: t, deaths_only=False, steps=20000):
    """Return the times and the population's masses."""
    times, point = np.unique(y, return_inverse=True)
    deaths, censored = np.bincount(point, delta), np.bincount(point, 1 - delta)
    biased = np.where(deaths_only & (deaths == 0) & (times < y.max()), 0.0, 1 / len(times))
    for _ in range(steps):
        mass = biased / cdf(times)
        biased = (deaths + mass * np.cumsum(censored / np.cumsum(mass[::-1])[::-1])) / len(y)
    return times, mass / mass.sum()


def free_profile(b, y, a, delta, x, efron=False, levels=None, weights=None):
    """Maximise over a jump at each death, and a mass at each subject's own entry time.

    Returns the log-likelihood, the jumps and the masses. Each level has a law of its own.
    """
    weights = np.ones(len(y)) if weights is None else weights
    levels = np.zeros(len(y)) if levels is None else levels
    times, relative = np.unique(y[delta == 1]), np.exp(x @ b)
    dies = (y[:, None] == times) * delta[:, None]
    tied = dies.sum(axis=0)
    exposed = (times <= y[:, None]) - efron * dies * (tied - 1) / (2 * tied)
    survived = (times <= a[:, None]) * (1 - dies)
    same_law = levels[:, None] == levels

    def loss(free):
        jumps, masses = np.split(np.exp(free), [len(times)])
        chances = same_law * masses * np.exp(-np.outer(relative, survived @ jumps))
        mean = chances.sum(axis=1)
        own = dies @ np.log(jumps) + delta * (x @ b) - relative * (exposed @ jumps)
        chances *= (weights / mean)[:, None]
        by_jump = relative @ chances @ survived - (weights * relative) @ exposed
        gradient = np.append(weights @ dies + jumps * by_jump, weights - chances.sum(axis=0))
        return -weights @ (own + np.log(masses / mean)), -gradient

    start = np.append(-np.log(relative @ (exposed - survived)), np.zeros(len(y)))
    options = {"ftol": 1e-16, "gtol": 1e-10, "maxcor": 50}
    best = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options=options)
    return -best.fun, *np.split(np.exp(best.x), [len(times)])
