"""The transformation model's equations, solved one death time at a time."""

import numpy as np
from scipy import optimize, special


def error_law(r):
    """Return the error's cumulative hazard and hazard. None stands for the normal law."""
    if r is None:
        return (
            lambda u: -special.log_ndtr(-u),
            lambda u: np.exp(-u * u / 2 - special.log_ndtr(-u)) / np.sqrt(2 * np.pi),
        )
    if r == 0:
        return np.exp, np.exp
    return lambda u: np.logaddexp(0, u + np.log(r)) / r, lambda u: special.expit(u + np.log(r)) / r


def equations(b, x, risk, dies, r, increments):
    """Return the score and the transformation."""
    cumulative, hazard = error_law(r)
    predictor, levels, residuals = x @ b, [], dies.sum(axis=1)

    def jump(level):
        if not levels:
            return cumulative(level + predictor)
        if increments == "exact":
            return cumulative(level + predictor) - cumulative(levels[-1] + predictor)
        return hazard(levels[-1] + predictor) * (level - levels[-1])

    def excess(level, at_risk, deaths):
        return at_risk @ jump(level) - deaths

    for at_risk, deaths in zip(risk.T, dies.sum(axis=0), strict=True):
        level = optimize.brentq(excess, -300, 300, (at_risk, deaths), xtol=1e-14)
        residuals = residuals - at_risk * jump(level)
        levels.append(level)
    return x.T @ residuals, np.array(levels)
