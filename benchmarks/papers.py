"""A part of each paper's simulations, beside the figures that it prints."""

from functools import partial

import numpy as np
import statsmodels.formula.api as smf
from scipy import optimize, stats

import lbsurv
from lbsurv.fitting.families import SETUPS

from . import designs
from .designs import PREVALENT, TOTAL, fits
from .liu_em import em
from .pages import pair
from .studies import by_fit, cells, study

# Bias and SD of the two coefficients, in thousandths, for each of HUANG_ESTIMATORS.
HUANG_ESTIMATORS = ["delayed-entry", "ipcw", "weighted", "pseudo-profile"]
HUANG = {
    ("1", 0.3): [(3, 5, 132, 89), (-21, -28, 137, 90), (9, 4, 121, 80), (3, 2, 105, 73)],
    ("1", 0.5): [(6, 8, 159, 100), (-101, -97, 206, 118), (10, 6, 154, 96), (5, 5, 118, 79)],
    ("2", 0.3): [(7, 8, 132, 87), (-388, 48, 135, 84), (-127, 30, 119, 79), (2, 4, 105, 73)],
    ("2", 0.5): [(10, 8, 166, 103), (-819, 82, 175, 107), (-252, 51, 161, 97), (-2, 6, 128, 80)],
}
# The means of x1, x2 and the rate, then the SDs of the first two.
LIU = {
    (200, 0.2): (0.505, 1.002, 1.005, 0.144, 0.253),
    (200, 0.5): (0.440, 0.900, 0.910, 0.159, 0.282),
    (400, 0.5): (0.461, 0.925, 0.927, 0.113, 0.202),
}
NING = {
    "uniform": {
        "modified-risk-set, as printed": (14, 28, 32, 59),
        "weighted-rank, as printed": (-11, -25, 32, 62),
        "delayed-entry": (1, -3, 37, 67),
        "least-squares": (-3, -5, 50, 94),
        "buckley-james": (0, 2, 48, 86),
        "mle": (-26, -51, 50, 87),
    },
    "normal": {
        "modified-risk-set, as printed": (24, 44, 56, 98),
        "weighted-rank, as printed": (-21, -44, 51, 96),
        "delayed-entry": (-1, -6, 63, 106),
        "least-squares": (-2, -12, 54, 93),
        "buckley-james": (-1, 2, 50, 85),
        "mle": (-25, -53, 51, 89),
    },
    "exponential": {},
}
WEI = {
    (0, "weighted"): (1, -8, 229, 160),
    (0, "uncorrected"): (490, -501, 295, 214),
    (1, "weighted"): (12, 15, 747, 414),
    (1, "uncorrected"): (-238, 267, 531, 327),
}
CHEN = {
    1: {"complete-cases": (16, 23, 134, 143), "weighted least squares": (215, -266)},
    2: {"complete-cases": (2, 1, 147, 144), "weighted least squares": (202, -122)},
    3: {"complete-cases": (7, 2, 99, 88), "weighted least squares": (36, -25)},
    4: {"complete-cases": (3, 1, 95, 79), "weighted least squares": (4, -5)},
}


def printed(thousandths):
    values = np.array(thousandths or []) / 1000
    return {"paper's bias": pair(values[:2]), "paper's SD": pair(values[2:])}


def _dependent_censoring(proportion):
    """Huang et al.'s Table 2: one group is followed far longer than the rest."""

    def design(longest):
        def follow_up(data, rng):
            apart = (data["x1"] == 1) & (data["x2"] < 0)
            usual = rng.uniform(0, longest, len(data))
            return np.where(apart, rng.exponential(5 * np.exp(-data["x2"])), usual)

        return designs.huang(follow_up)

    def excess(longest):
        return 1 - design(longest)(20_000, 0)["delta"].mean() - proportion

    return design(optimize.brentq(excess, 0.05, 20, xtol=1e-3))


def huang(share):
    for (table, censored), figures in HUANG.items():
        design = designs.huang(censored) if table == "1" else _dependent_censoring(censored)
        result = study(
            ("huang", table, censored), design, fits("cox", HUANG_ESTIMATORS), 400, share
        )
        for (name, rows), paper in zip(by_fit(result), figures, strict=True):
            labels = {"table": table, "censored": f"{censored:.0%}", "estimator": name}
            yield {**labels, **printed(paper), **cells(rows, "bias", "SD", "coverage", "failed")}


def liu(share):
    methods = {"mle": partial(lbsurv.cox, PREVALENT, truncation="exponential"), "EM": em}
    for (n, censored), paper in LIU.items():
        design = designs.liu(censored).but(truncation=stats.expon())
        truth = {**design.truth, "truncation:rate": 1.0}
        # The EM's cost grows as n squared, so at the larger size it sees a fifth of the samples.
        labels = {"n": n, "censored": f"{censored:.0%}"}
        yield {**labels, "method": "paper", "mean": pair(paper[:3]), "SD": pair(paper[3:])}
        for name, method in methods.items():
            part = share / 5 if (n, name) == (400, "EM") else share
            rows = study(("liu", censored), design, {name: method}, n, part, truth)
            yield {
                **labels,
                "method": name,
                "mean": pair(rows["truth"] + rows["bias"]),
                "SD": pair(rows["sd"][:2]),
                **(cells(rows, "coverage", "failed") if name == "mle" else cells(rows, "failed")),
            }


def ning_fits():
    both = fits("aft", ["modified-risk-set", "weighted-rank"], censoring="accelerated")
    as_printed = {f"{name}, as printed": model for name, model in both.items()}
    return {**as_printed, **fits("aft", SETUPS["aft"].estimators)}


def ning(share):
    for errors, paper in NING.items():
        longest = 22 if errors == "exponential" else 13.3
        design = designs.ning(errors, designs.uniform_follow_up(longest))
        for name, rows in by_fit(study(("ning", errors), design, ning_fits(), 200, share)):
            measured = cells(rows, "bias", "SD", "coverage", "failed", "warns")
            yield {"errors": errors, "estimator": name, **printed(paper.get(name)), **measured}


def wei(share):
    for r in (0, 1):
        model = partial(lbsurv.transformation, TOTAL, r=r)
        methods = {
            "weighted": partial(model, sampling_weight="length", increments="linear"),
            "weighted, exact": partial(model, sampling_weight="length"),
            "uncorrected": partial(model, estimator="delayed-entry", increments="linear"),
        }
        for name, rows in by_fit(study(("wei", r), designs.wei(r), methods, 200, share)):
            measured = cells(rows, "bias", "SD", "mean SE", "coverage", "failed")
            yield {"r": r, "estimator": name, **printed(WEI.get((r, name))), **measured}


def _inverse_probability(scheme, data):
    """Weighted least squares with the anchor as an offset, given the true sampling chances."""
    chance = designs.chen_chance(scheme, data["y"]).astype(float)
    return smf.wls("I(y - z) ~ x1 + x2", data, weights=1 / chance).fit(cov_type="HC0")


def chen(share):
    for scheme, paper in CHEN.items():
        methods = {
            "complete-cases": lambda data: lbsurv.rank_correlation("y ~ z + x1 + x2", data).fit(
                "none"
            ),
            "weighted least squares": partial(_inverse_probability, scheme),
        }
        draw, truth = partial(designs.chen, scheme), {"x1": 1.0, "x2": -1.0}
        for name, rows in by_fit(study(("chen", scheme), draw, methods, 200, share, truth)):
            measured = cells(rows, "bias", "SD", "failed")
            yield {"scheme": scheme, "estimator": name, **printed(paper[name]), **measured}
