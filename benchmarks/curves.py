"""Curves: the coverage of their intervals and bands, and tests between groups."""

import warnings
from collections import defaultdict

import numpy as np
import pandas as pd
from scipy import special, stats

import lbsurv

from . import designs
from .designs import NULL, PREVALENT

BY_GROUP = "Surv(y, a, delta) ~ x1"
ROWS = pd.DataFrame({"x1": [0, 1], "x2": 0.0})
TIME, END, SHARES = 0.8, 1.2, np.array([0.25, 0.5, 0.75])
FALLING = {"truncation": stats.expon(scale=1 / 0.6)}
# The cumulative hazard is rate * t**2 in the two groups, so the AFT model holds as well as Cox's.
RATES = np.exp([0.0, 0.5])


def _two_groups(effect=0.5, **options):
    design = designs.liu(0.3).but(**options)
    return designs.Design({"x1": effect, "x2": 0.0}, design.options)


def _hits(curves, rates):
    """Say whether each kind of interval, averaged over the two curves, holds the truth."""

    def inside(table, truth):
        return np.mean((table["lower"] <= truth) & (truth <= table["upper"].fillna(np.inf)))

    survival = np.exp(-rates * TIME**2)
    area = np.sqrt(np.pi / rates) / 2 * special.erf(np.sqrt(rates) * END)
    quantiles = np.sqrt(-np.log1p(-SHARES) / rates[:, None])
    table = curves.quantile(SHARES)
    hits = {
        f"quantile {q}": inside(table.xs(q, level="q"), truth)
        for q, truth in zip(SHARES, quantiles.T, strict=True)
    }
    hits["survival contrast"] = inside(curves.contrast(TIME), np.diff(survival)[0])
    hits["mean contrast"] = inside(curves.contrast(END, "restricted_mean"), np.diff(area)[0])
    band = curves.summary_frame(simultaneous=True).dropna()
    holds = []
    for label, rate in zip(curves.labels, rates, strict=True):
        times, lower, upper = band.loc[band["curve"] == label, ["time", "lower", "upper"]].T.values
        truth = np.exp(-rate * times**2)
        # A step of the band must hold the falling curve until the next one.
        holds.append((truth <= upper).all() and (lower <= np.append(truth[1:], truth[-1])).all())
    return {**hits, "band": np.mean(holds)}


def _in_pairs(data, rng):
    """Enter each subject twice, with survey weights that are unrelated to survival."""
    data = data.assign(id=np.arange(len(data)), w=rng.uniform(1, 3, len(data)))
    return pd.concat([data, data], ignore_index=True)


def _intervals(n, rng):
    data, survey = _two_groups()(n, rng), {"groups": "id", "weights": "w"}

    def fitted(family, **options):
        return family(PREVALENT, data, **options).fit(check=False).survfit(ROWS)

    def grouped(data, **options):
        return lbsurv.survfit(BY_GROUP, data, check=False, **options)

    cases = {
        "Vardi": grouped(data),
        "Vardi, clusters and weights": grouped(_in_pairs(data, rng), **survey),
        "Vardi, exponential law": grouped(_two_groups(**FALLING)(n, rng), truncation="exponential"),
        "product-limit": grouped(data, estimator="product-limit"),
        "Cox mle": fitted(lbsurv.cox),
        "Cox delayed-entry": fitted(lbsurv.cox, estimator="delayed-entry"),
        "transformation, r = 0": fitted(lbsurv.transformation, r=0),
        "AFT composite": fitted(lbsurv.aft),
    }
    return pd.DataFrame({name: _hits(curves, RATES) for name, curves in cases.items()}).T


def _rejections(n, rng):
    def both(data, formula=BY_GROUP, truncation="uniform", **options):
        full = lbsurv.survdiff(formula, data, truncation=truncation, check=False, **options)
        ranks = lbsurv.survdiff(formula, data, "delayed-entry", **options)
        return {"full likelihood": full.pvalue < 0.05, "log-rank": ranks.pvalue < 0.05}

    def draw(ratio, **options):
        return _two_groups(np.log(ratio), **options)(n, rng)

    null, three = draw(1), draw(1.65).assign(g=rng.integers(3, size=n))
    cases = {
        "size": both(null),
        "size, three groups in strata": both(three, "Surv(y, a, delta) ~ g + strata(x1)"),
        "size, clusters and weights": both(_in_pairs(null, rng), groups="id", weights="w"),
        "size, exponential entry, free law": both(draw(1, **FALLING), truncation="free"),
        "power, hazard ratio 1.3": both(draw(1.3)),
        "power, 70% censored": both(draw(1.3, censoring=0.7)),
        "power, exponential entry, free law": both(draw(1.3, **FALLING), truncation="free"),
    }
    return pd.DataFrame(cases, dtype=float).T


def _percentages(label, replicate, replicates, n, seed):
    replicates = max(int(replicates), 2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lbsurv.AssumptionWarning)
        total = sum(replicate(n, np.random.default_rng([seed, k])) for k in range(replicates))
    return (100 * total / replicates).round(1).rename_axis(label).reset_index()


def coverage(share, replicates=2000, n=400):
    """Return the percentage of 95% intervals and bands that hold the truth, at 30% censored."""
    return _percentages("curve", _intervals, replicates * share, n, seed=0)


def tests(share, replicates=4000, n=400):
    """Return the percentage of cohorts in which each test rejects equal survival at 5%."""
    return _percentages("case", _rejections, replicates * share, n, seed=1)


def whole_years(share, replicates=1000, n=400, seed=2):
    """Compare curves from times in completed years, of which there are about 22, with the truth."""
    found, truth = defaultdict(list), np.exp(-(0.8**2) * RATES[1])
    for number in range(max(int(replicates * share), 2)):
        rng = np.random.default_rng([seed, number])
        data = designs.Design({"x1": 0.0, "x2": 0.0}, designs.liu(0.3).options)(n, rng)
        data[["y", "a"]] = np.floor(data[["y", "a"]] * 10 / np.sqrt(RATES[1]))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", lbsurv.AssumptionWarning)
            for name in ("life-table", "product-limit"):
                curves = lbsurv.survfit(NULL, data, name)
                lower, upper = curves.conf_int(8).iloc[0]
                median = curves.median().iloc[0]
                holds = median["lower"] <= 10 * np.sqrt(np.log(2) / RATES[1]) <= median["upper"]
                estimate = curves.at(8).iloc[0, 0]
                found[name].append([truth, estimate, 100 * (lower <= truth <= upper), 100 * holds])
    columns = ["true S(8)", "mean estimate", "coverage", "coverage of the median"]
    table = pd.DataFrame({k: np.mean(v, axis=0) for k, v in found.items()}, columns).T
    return table.round(3).rename_axis("curve").reset_index()
