"""The free truncation law: its bias, coverage and efficiency, and its failures."""

import zlib

import numpy as np
import pandas as pd
from scipy import stats

import lbsurv

from . import designs
from .designs import PREVALENT
from .pages import pair

EXPONENTIAL = stats.expon(scale=1 / 0.6)


def by_x1(data, rng):
    return np.where(data["x1"], rng.exponential(1 / 0.6, len(data)), rng.uniform(0, 5, len(data)))


LAWS = {
    "uniform": {},
    "exponential, rate 0.6": {"truncation": EXPONENTIAL},
    "uniform up to 0.9": {"truncation": stats.uniform(0, 0.9)},
    "gamma, shape 2": {"truncation": stats.gamma(2, scale=0.6)},
    "a quarter incident": {"incident": 0.25},
    "exponential if x1 is 1": {"truncation": by_x1},
}


def cohorts(label, design, n, count):
    """Draw many cohorts at a time. The seed comes from the label, and is never chosen."""
    rng, count = np.random.default_rng(zlib.crc32(repr((label, n)).encode())), max(int(count), 2)
    for first in range(0, count, 50):
        many = design(n * min(50, count - first), rng)
        yield from (many.iloc[start : start + n] for start in range(0, len(many), n))


def fit(data, formula=PREVALENT, **options):
    return lbsurv.cox(formula, data, **options).fit(check=False)


def _covered(lower, upper, truth):
    return 100 * ((lower <= truth) & (truth <= upper)).mean(axis=0)


def free_law(share):
    """The curve is that at covariates of zero, exp(-t**2), read at its quartiles."""
    levels, origin = np.array([0.75, 0.5, 0.25]), pd.DataFrame({"x1": [0], "x2": [0.0]})
    times, truth = np.sqrt(-np.log(levels)), np.array([0.5, 1, *levels])
    for name, options in LAWS.items():
        law = "~ C(x1)" if options.get("truncation") is by_x1 else "free"
        rows, delayed, failed = [], [], 0
        for data in cohorts(name, designs.liu(0.5).but(**options), 400, 2000 * share):
            free = fit(data, truncation=law)
            failed += not free.converged
            if free.converged:
                curves = free.survfit(origin)
                values = np.append(free.params, curves.at(times))
                rows.append([values, *np.vstack([free.conf_int(), curves.conf_int(times)]).T])
                delayed.append(fit(data, estimator="delayed-entry").params.to_numpy())
        values, lower, upper = np.swapaxes(rows, 0, 1)
        bias = (values.mean(axis=0) - truth) / values.std(axis=0)
        covered = _covered(lower, upper, truth)
        yield {
            "law of entry": name,
            "truncation=": f"`{law}`",
            "bias / SD": pair(bias[:2], 2),
            "coverage": pair(covered[:2], 1),
            "delayed entry's variance": pair(
                np.var(delayed, axis=0) / values[:, :2].var(axis=0), 2
            ),
            "curve: bias / SD": pair(bias[2:], 2),
            "curve: coverage": pair(covered[2:], 1),
            "failed": failed,
        }


def fitted_law(share):
    """Exponential entry. The law is read at 0.25, 0.5 and 1, and a curve at its quartiles."""
    times, levels = np.array([0.25, 0.5, 1]), np.array([0.75, 0.5, 0.25])
    design = designs.liu(0.5).but(truncation=EXPONENTIAL)
    found = {}
    for data in cohorts("fitted law", design, 400, 1000 * share):
        free, family = fit(data, truncation="free"), fit(data, truncation="exponential")
        for name, result, within in (
            ("free law, within 1.25", free, 1.25),
            ("free law, within the longest entry", free, data["a"].max()),
            ("exponential law, within 1.25", family, 1.25),
        ):
            table = result.truncation_law(times, within=within)[["cdf", "lower", "upper"]]
            truth = EXPONENTIAL.cdf(times) / EXPONENTIAL.cdf(within)
            found.setdefault(name, []).append(table.to_numpy().T - truth)
    quartiles = np.sqrt(-np.log(levels))
    for data in cohorts("curve", designs.Design({}, design.options), 400, 1000 * share):
        curves = lbsurv.survfit(designs.NULL, data, truncation="exponential")
        table = np.column_stack([curves.at(quartiles), curves.conf_int(quartiles)])
        found.setdefault("Vardi's curve, exponential law", []).append(table.T - levels)
    for name, errors in found.items():
        error, lower, upper = np.swapaxes(errors, 0, 1)
        bias, covered = error.mean(axis=0) / error.std(axis=0), _covered(lower, upper, 0)
        yield {"estimate": name, "bias / SD": pair(bias, 2), "coverage": pair(covered, 1)}


def hard_cohorts(share):
    usual = designs.liu(0.5).but(truncation=EXPONENTIAL)
    for name, design, n in (
        ("85% censored", usual.but(censoring=0.85), 400),
        ("n = 50", usual, 50),
        ("a quarter of entries at 0", usual.but(incident=0.25), 400),
        ("n = 50, gamma entry", usual.but(**LAWS["gamma, shape 2"]), 50),
    ):
        fits = [fit(data, truncation="free") for data in cohorts(name, design, n, 1000 * share)]
        limits = np.array([result.conf_int() for result in fits])
        yield {
            "cohort": name,
            "failed": sum(not result.converged for result in fits),
            "warned": sum(bool(result.notes) for result in fits),
            "coverage": pair(_covered(limits[..., 0], limits[..., 1], np.array([0.5, 1])), 1),
        }


def small_groups(share):
    """Many arbitrary groups in length-biased cohorts of 1,000, against the fit that has none."""
    samples = list(cohorts("small groups", designs.liu(0.5), 1000, 10 * share))
    stratified = PREVALENT + " + strata(g)"
    fits = {
        "strata, uniform law": (stratified, "uniform", "uniform"),
        "strata, free law": (stratified, "free", "free"),
        "levels of a free law": (PREVALENT, "~ C(g)", "free"),
    }
    for size in (5, 10, 20, 40):
        row, groups = {"subjects in a group": size}, np.arange(1000) // size
        for name, (formula, law, whole) in fits.items():
            parted = sum(fit(d.assign(g=groups), formula, truncation=law).params for d in samples)
            pooled = sum(fit(d, truncation=whole).params for d in samples)
            row[name] = f"{(parted / pooled).mean() - 1:+.1%}"
        yield row
