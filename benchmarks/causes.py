"""Competing causes: bias and coverage."""

import zlib
from collections import defaultdict

import numpy as np
import pandas as pd
from scipy import integrate

import lbsurv

from .pages import pair

CAUSES = "Surv(y, a, status) ~ x1 + x2"
PREVALENT = "Surv(y, a, delta) ~ x1 + x2"
TRUTH = np.array([0.5, 1.0])
TIMES = np.array([0.4, 0.8, 1.2])


def competing(n, rng, rival=1.2, follow_up=2.5):
    """Draw a length-biased cohort by rejection.

    Cause 1 has the hazard ``2 t exp(x1 / 2 + x2)``, and cause 2 ``rival * exp(-x1)``.
    """
    size = 14 * n + 400
    x1, x2 = rng.integers(2, size=size), rng.uniform(-0.5, 0.5, size)
    first = np.sqrt(rng.exponential(size=size) * np.exp(-0.5 * x1 - x2))
    second = rng.exponential(size=size) * np.exp(x1) / rival if rival else np.inf
    life, entry = np.minimum(first, second), rng.uniform(0, 4.5, size)
    end = entry + rng.uniform(0, follow_up, size)
    status = np.where(life <= end, 1 + (second < first), 0)
    data = pd.DataFrame({"y": np.minimum(life, end), "a": entry, "status": status})
    data = data.assign(delta=1 * (status == 1), x1=x1, x2=x2)
    return data[entry < life].iloc[:n].reset_index(drop=True)


def true_incidence(cause, until, given=0.0, levels=(0, 1)):
    def average(function):
        return sum(integrate.quad(function, -0.5, 0.5, (x1,))[0] for x1 in levels)

    def alive(t, x2, x1):
        return np.exp(-(t**2) * np.exp(0.5 * x1 + x2) - 1.2 * t * np.exp(-x1))

    def density(t, x2, x1):
        hazard = 2 * t * np.exp(0.5 * x1 + x2) if cause == 1 else 1.2 * np.exp(-x1)
        return hazard * alive(t, x2, x1)

    ended = average(lambda x2, x1: integrate.quad(density, given, until, (x2, x1))[0])
    return ended / average(lambda x2, x1: alive(given, x2, x1))


def generator(label):
    return np.random.default_rng(zlib.crc32(label.encode()))


def coverage_table(found, truths):
    """Lay out each quantity's replicates, which are an estimate with its limits."""
    for name, replicates in found.items():
        (estimate, lower, upper), truth = np.moveaxis(np.array(replicates), 1, 0), truths[name]
        yield {
            "quantity": name,
            "truth": pair(truth),
            "mean": pair(estimate.mean(axis=0)),
            "SD": pair(estimate.std(axis=0, ddof=1)),
            "coverage": pair(100 * ((lower <= truth) & (truth <= upper)).mean(axis=0), 1),
        }


def causes(share, replicates=2000):
    rng, found, truths = generator("causes"), defaultdict(list), defaultdict(lambda: TRUTH)
    fits = {
        "`status == 1`, mle (wrong)": (PREVALENT, {}),
        "`cause=1`, composite": (CAUSES, {"cause": 1}),
        "`cause=1`, delayed-entry": (CAUSES, {"cause": 1, "estimator": "delayed-entry"}),
    }
    for _ in range(int(replicates * share)):
        data = competing(400, rng)
        for name, (formula, options) in fits.items():
            fit = lbsurv.cox(formula, data, **options).fit(check=False)
            found[name].append([fit.params, *fit.conf_int().T.to_numpy()])
        for given in (None, 0.2):
            curves = lbsurv.cumulative_incidence("Surv(y, a, status) ~ 1", data, given=given)
            estimates, limits = curves.at(TIMES)["all"], curves.conf_int(TIMES)["all"]
            for cause in (1, 2):
                name = f"incidence of cause {cause}" + f", `given={given}`" * bool(given)
                found[name].append([estimates[cause], *limits[cause].T.to_numpy()])
                if name not in truths:
                    truths[name] = np.array([true_incidence(cause, t, given or 0) for t in TIMES])
    return list(coverage_table(found, truths))


def contrasts(share, replicates=2000):
    rng, found, truths = generator("contrasts"), defaultdict(list), {}
    for _ in range(int(replicates * share)):
        curves = lbsurv.cumulative_incidence("Surv(y, a, status) ~ x1", competing(400, rng))
        table = curves.contrast(TIMES)[["estimate", "lower", "upper"]]
        for cause in (1, 2):
            found[f"contrast of x1, cause {cause}"].append(table.xs(cause, level="cause").T)
    for cause, name in enumerate(found, 1):
        low, high = ([true_incidence(cause, t, levels=[x1]) for t in TIMES] for x1 in (0, 1))
        truths[name] = np.subtract(high, low)
    return list(coverage_table(found, truths))
