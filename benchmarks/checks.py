"""How often the checks of the entry times warn, rightly and wrongly."""

import zlib
from functools import partial

import numpy as np
from scipy import stats

import lbsurv
from lbsurv.checks.inquiry import Inquiry
from lbsurv.checks.screen import screen_curves

from . import designs
from .designs import PREVALENT

# Its lives are Weibull, so that a Cox model, an AFT model and a transformation at r = 0 all hold.
LIU = designs.liu(0.5)
FAMILIES = {
    "Cox": lbsurv.cox,
    "AFT": lbsurv.aft,
    "transformation": partial(lbsurv.transformation, r=0),
}
CHECKS = ["stationary onsets", "shape of the entry law", "agreement with delayed entry"]
ROUNDINGS = ["onset", "nearest", "down", "up", "outward"]


def plain(design, formula=PREVALENT, **options):
    """Return a case: a function of a size and a generator that gives a model's arguments."""
    return lambda n, rng: (formula, design(n, rng), options)


def survey(n, rng):
    data = LIU(n, rng).assign(w=rng.lognormal(0, 0.5, n), id=np.arange(n))
    return PREVALENT, data, {"weights": "w", "groups": "id"}


def whole_weights(n, rng):
    return PREVALENT, LIU(n, rng).assign(w=rng.integers(1, 4, n)), {"weights": "w"}


def clusters(n, rng):
    """Households of four, in which each pair has one life and one entry."""
    half = LIU(n // 2, rng).assign(home=np.arange(n // 2) // 2)
    return PREVALENT, half.loc[half.index.repeat(2)].reset_index(drop=True), {"groups": "home"}


def strata(n, rng):
    data = LIU(n, rng).assign(site=rng.integers(4, size=n))
    data[["y", "a"]] = data[["y", "a"]].mul(1 + data["site"], axis=0)
    return PREVALENT + " + strata(site)", data, {}


def ten_covariates(n, rng):
    noise = {f"z{i}": rng.normal(size=n) if i % 2 else rng.random(n) < 0.15 for i in range(8)}
    return " + ".join([PREVALENT, *noise]), LIU(n, rng).assign(**noise), {}


def age_at_enrolment(n, rng):
    """Survival is of a few years, and age at onset has a standard deviation of six."""
    data = LIU(n, rng)
    data[["y", "a"]] *= 10
    return PREVALENT + " + age", data.assign(age=rng.normal(70, 6, n) + data["a"]), {}


def competing(n, rng, cause=False):
    other = LIU.but(competing=lambda data, rng: rng.exponential(np.exp(data["x1"]) / 1.2))
    data = other(n, rng)
    if cause:
        return "Surv(y, a, cause) ~ x1 + x2", data, {"cause": 1}
    return PREVALENT, data.assign(delta=1 * (data["cause"] == 1)), {}


def _by_x1(data, rng):
    size = len(data)
    return np.where(data["x1"] == 1, rng.exponential(1 / 0.6, size), rng.uniform(0, 4, size))


def _follow_up_by_x1(data, rng):
    return rng.uniform(0, np.where(data["x1"] == 1, 0.3, 2))


FALLING = LIU.but(truncation=stats.expon(scale=1 / 0.6))
EVERY_FAMILY = {
    "stationary": plain(LIU),
    "survey weights": survey,
    "clusters": clusters,
    "ten covariates": ten_covariates,
}
COX_ONLY = {
    "strata": strata,
    "whole weights": whole_weights,
    "85% censored": plain(designs.liu(0.85)),
    "censoring depends on x1": plain(LIU.but(censoring=_follow_up_by_x1)),
    "cause=, with a competing death": partial(competing, cause=True),
    "exponential entry, known": plain(FALLING, truncation=stats.expon(scale=1 / 0.6)),
    "exponential entry, estimated": plain(FALLING, truncation="exponential"),
    "exponential entry, free law": plain(FALLING, truncation="free"),
}
VIOLATIONS = {
    "exponential entry, rate 0.6": plain(FALLING),
    "entry up to 0.9 only": plain(LIU.but(truncation=stats.uniform(0, 0.9))),
    "gamma entry": plain(LIU.but(truncation=stats.gamma(2, scale=0.6))),
    "age at enrolment is a covariate": age_at_enrolment,
    "a competing death treated as censoring": competing,
    "8% enrolled at onset": plain(LIU.but(incident=0.08)),
    "the law depends on x1": plain(LIU.but(truncation=_by_x1)),
}


def _cohorts(label, case, n, replicates):
    rng = np.random.default_rng(zlib.crc32(repr((label, n)).encode()))
    return (case(n, rng) for _ in range(max(int(replicates), 2)))


def _percent(flags):
    return f"{100 * np.mean(flags):.1f}"


def _rates(label, case, families, replicates, n=400):
    """Give the share of fits that warn and, for the first family, of each check's rejections."""
    verdicts, curves = {name: [] for name in families}, []
    for formula, data, options in _cohorts(label, case, n, replicates):
        for name, build in families.items():
            fitted = build(formula, data, **options).fit("none", check=False)._fitted
            verdicts[name].append(Inquiry(fitted).verdict)
        if len(families) > 1:
            law = fitted.setup.settings.truncation
            curves.append(bool(screen_curves({"all": fitted.cohort.sample}, law)[1]))
    row = {"cohort": label, "cohorts": len(verdicts[name])}
    row |= {name: _percent([each.alarming for each in found]) for name, found in verdicts.items()}
    row["Vardi"] = _percent(curves) if curves else ""
    for check in CHECKS:
        found = [f for each in next(iter(verdicts.values())) for f in each.findings]
        pvalues = [finding.pvalue for finding in found if finding.code == check]
        row[f"{check}, at 5%"] = _percent(np.less(pvalues, 0.05)) if pvalues else ""
    return row


def false_alarms(share):
    rows = [_rates(label, case, FAMILIES, 1000 * share) for label, case in EVERY_FAMILY.items()]
    cox = {"Cox": lbsurv.cox}
    return rows + [_rates(label, case, cox, 1000 * share) for label, case in COX_ONLY.items()]


def power(share):
    return [_rates(label, case, FAMILIES, 1000 * share) for label, case in VIOLATIONS.items()]


def rounding(share):
    """Stationary cohorts on about 22 distinct times: the share rejected at 5%, and not judged."""
    rows = []
    for n, replicates in ((1000, 200), (20_000, 20)):
        for way in ROUNDINGS:
            case, found = plain(LIU.but(rounding=way, resolution=0.1)), []
            for formula, data, _ in _cohorts(way, case, n, replicates * share):
                fit = lbsurv.cox(formula, data[data["y"] > 0]).fit("none", check=False)
                found.append(Inquiry(fit._fitted).verdict)
            row = {"rounding": way, "n": n, "cohorts": len(found)}
            row["warned"] = _percent([verdict.alarming for verdict in found])
            for check in CHECKS:
                own = [f for verdict in found for f in verdict.findings if f.code == check]
                rejected, unjudged = [f.pvalue < 0.05 for f in own], [bool(f.obstacle) for f in own]
                row[check] = f"{_percent(rejected)} ({_percent(unjudged)})"
            rows.append(row)
    return rows
